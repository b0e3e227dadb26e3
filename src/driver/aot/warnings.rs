//! Warnings about what a build leaves out.

use crate::Program;
use crate::api::error::{quoted, with_help};
use crate::asm::{Diagnostic, Warning};
use std::path::{Component, Path};

pub fn rom_embeds_nothing() -> Diagnostic {
    with_help(
        |text| Diagnostic::warning(Warning::NotEmbedded, text),
        "a ROM cannot hold files, so --embed does nothing here\nship them beside it, or build an executable or a page",
    )
}

/// One for each file beside the program's source that the rehearsal looked for among the embedded ones, in vain.
pub fn files_left_out(program: &Program, missed_paths: &[Vec<u8>]) -> Vec<Diagnostic> {
    let Some(folder) = program.files().next().and_then(Path::parent) else { return Vec::new() };
    let stays_below =
        |path: &&Path| path.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir));
    let paths = missed_paths.iter().filter_map(|path| str::from_utf8(path).ok()).map(Path::new).filter(stays_below);
    let warn = |path: &Path| {
        let name = quoted(path);
        let place =
            if folder.as_os_str().is_empty() { String::new() } else { format!("build in {} and ", quoted(folder)) };
        let text = format!(
            "the program opens {name}, which is in its folder but is not embedded\n\
             if it needs that file wherever it runs, {place}add `--embed {}`",
            name.trim_matches('`')
        );
        with_help(|text| Diagnostic::warning(Warning::NotEmbedded, text), &text)
    };
    paths.filter(|path| folder.join(path).is_file()).map(warn).collect()
}
