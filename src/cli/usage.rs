//! Advice on mistakes in the command line that clap cannot give, since a build has no command of its own.

use super::definition;
use crate::api::error::quoted;
use crate::asm;
use clap::error::{ContextKind, ContextValue, Error, ErrorKind};
use std::ffi::{OsStr, OsString};
use std::path::Path;

/// How alike a word and a command must be for one to be taken for a misspelling of the other.
const LIKENESS: f64 = 0.8;

/// Rewords clap's complaint about `words`, the arguments of uxnc, where it would mislead.
pub fn clarify(mut error: Error, words: &[OsString]) -> Error {
    let context = |kind| error.get(kind).map(ContextValue::to_string);
    match (error.kind(), context(ContextKind::InvalidSubcommand), context(ContextKind::InvalidArg)) {
        // Clap takes any word after the input for a command.
        (ErrorKind::ArgumentConflict, Some(extra), _) => unexpected(&extra, words),
        (ErrorKind::UnknownArgument, _, Some(option)) if is_option_of_run(option.as_ref()) => {
            let tip = format!("'{option}' is an option of 'uxnc run'");
            error.remove(ContextKind::SuggestedArg);
            error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
            error
        }
        _ => error,
    }
}

/// The complaint about a command that has neither an input nor a project.
pub fn missing_input() -> Error {
    let message = "the following required arguments were not provided:\n  <INPUT>\n\n  \
                   tip: only a project needs none, and there is no uxnc.toml here or above; 'uxnc new NAME' makes one";
    definition().error(ErrorKind::MissingRequiredArgument, message)
}

/// The word with its controls spelt out.
pub fn safe_to_show(word: &OsStr) -> OsString {
    let text = word.to_string_lossy();
    let escaped = asm::escape_controls(&text);
    if escaped == text { word.to_owned() } else { escaped.into() }
}

/// The complaint about `extra`, a word after the input of a build.
pub fn unexpected(extra: &str, words: &[OsString]) -> Error {
    let message = format!("unexpected argument '{extra}' found\n\n  tip: {}", tip_for_extra(extra, words));
    definition().error(ErrorKind::UnknownArgument, message)
}

/// What to say if one of the `arguments` that `uxnc run` hands to the program looks meant for uxnc.
pub fn misplaced_option(arguments: &[OsString]) -> Option<String> {
    let option = quoted(arguments.iter().find(|word| is_option_of_run(word))?);
    Some(format!("{option} goes to the program; uxnc's own options come before the input"))
}

fn tip_for_extra(extra: &str, words: &[OsString]) -> String {
    let definition = definition();
    let commands = || definition.get_subcommands().map(clap::Command::get_name);
    let first = words.first().map(|word| word.to_string_lossy()).unwrap_or_default();
    let is_like_first = |command: &&str| !first.contains('.') && strsim::jaro(&first, command) >= LIKENESS;
    if let Some(command) = commands().find(|command| words.iter().any(|word| word == command)) {
        format!("the command comes first: 'uxnc {command} [OPTIONS] <INPUT>'")
    } else if first == "build" {
        format!("a build needs no command: 'uxnc {extra}'")
    } else if let Some(command) = commands().find(is_like_first) {
        format!("'{first}' is not a command, but '{command}' is")
    } else if !first.starts_with('-') && !first.contains('.') && !Path::new(&*first).exists() {
        format!("'{first}' is neither a command nor a file")
    } else if asm::is_named_as_source(extra.as_ref()) || Path::new(extra).exists() {
        // To take it for the output would destroy it.
        "uxnc takes one input, which may include others with '~'".to_owned()
    } else {
        format!("uxnc takes one input; to name the output, use '-o {extra}'")
    }
}

fn is_option_of_run(word: &OsStr) -> bool {
    let name = word.to_str().and_then(|word| word.strip_prefix("--")?.split('=').next());
    let has_it = |run: &clap::Command| run.get_arguments().any(|option| option.get_long() == name);
    name.is_some() && definition().find_subcommand("run").is_some_and(has_it)
}
