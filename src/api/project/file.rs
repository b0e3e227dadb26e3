//! The text of a project file.

use super::{DIST, Messages, Output, Project, Training, check_name, is_save_dir};
use crate::api::choices::{DIALECTS, FORMATS, PLATFORMS, Platform, RUNTIMES, STAGES, VARVARAS, Words};
use crate::api::compiler::Compiler;
use crate::api::error::{Error, ErrorKind, quoted};
use crate::api::keys;
use crate::asm::{Diagnostic, Span, Warning};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Component, Path, PathBuf};
use toml::{Spanned, Value};
use uxnc_runtime::definitions::moment::Moment;
use uxnc_runtime::package::{KeyBinding, LARGEST_ZOOM};

const USUAL_TARGETS: [Platform; 3] = [Platform::Linux, Platform::Windows, Platform::Web];

/// One of a few words. A number counts as its digits, so that `dialect = 2021` needs no quotes.
type Word = Spanned<Value>;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
struct File {
    name: Option<Spanned<String>>,
    main: Option<PathBuf>,
    version: Option<Spanned<String>>,
    targets: Option<Vec<Word>>,

    title: Option<String>,
    icon: Option<PathBuf>,
    zoom: Option<Spanned<i64>>,
    fullscreen: bool,
    keys: BTreeMap<Spanned<String>, Vec<Word>>,

    args: Vec<String>,
    embed: Vec<PathBuf>,
    save_dir: Option<Spanned<Value>>,
    allow_path: Vec<PathBuf>,
    sandbox: Option<bool>,

    dialect: Option<Word>,
    include: Vec<PathBuf>,
    message_format: Option<Word>,
    deny_warnings: bool,
    allow: Vec<Word>,

    opt_level: Option<Word>,
    exact_stacks: Option<bool>,
    checked: bool,
    strict: bool,
    varvara: Option<Word>,
    profile: Vec<PathBuf>,
    rehearsal: Option<bool>,
    cpu: Option<String>,
    debug_info: bool,
    runtime: Option<Word>,
    linker: Option<String>,
    runtime_lib: Option<PathBuf>,

    train: Vec<String>,
    frames: Option<u32>,
    replay: Option<PathBuf>,
    clock: Option<Spanned<String>>,

    output: Option<PathBuf>,
    emit: Option<Word>,
    target: Option<String>,
    depfile: Option<PathBuf>,
}

/// The file's `main`, if that much can be read.
pub fn main(text: &Span) -> Option<PathBuf> {
    let table: toml::Table = toml::from_str(text.text()).ok()?;
    Some(Reader(text).path(table.get("main")?.as_str()?))
}

pub fn parse(text: &Span) -> Result<Project, Error> {
    let reader = Reader(text);
    let file: File = toml::from_str(text.text()).map_err(|error| reader.syntax_error(&error))?;
    let missing = |key: &str, example: &str| {
        let path = quoted(text.path());
        Error::setting(format!("{path} has no `{key}`\nadd a line such as `{key} = \"{example}\"` at its top"))
    };
    let name = file.name.as_ref().ok_or_else(|| missing("name", "gems"))?;
    check_name(name.get_ref()).map_err(|rule| reader.error(name.span(), "this cannot be a project's name", rule))?;
    let targets = file.targets.as_ref().map(|words| reader.words(words, PLATFORMS)).transpose()?;
    if let Some(clock) = file.clock.as_ref().filter(|clock| clock.get_ref().parse::<Moment>().is_err()) {
        return Err(reader.error(clock.span(), "this is not a time", "write one such as \"2026-03-14T15:09:26\""));
    }
    Ok(Project {
        name: name.get_ref().clone(),
        main: reader.optional_path(&file.main).ok_or_else(|| missing("main", "src/main.tal"))?,
        dialect: reader.optional_word(&file.dialect, DIALECTS)?.unwrap_or_default(),
        include_folders: reader.paths(&file.include),
        compiler: reader.compiler(&file)?,
        refuses_save_dir: file.save_dir.as_ref().is_some_and(|value| value.get_ref().as_bool() == Some(false)),
        targets: targets.unwrap_or(USUAL_TARGETS.into()),
        messages: Messages {
            format: reader.optional_word(&file.message_format, FORMATS)?,
            denies_warnings: file.deny_warnings,
            allowed: reader.words(&file.allow, Warning::NAMES)?,
        },
        output: Output {
            path: reader.optional_path(&file.output),
            emit: reader.optional_word(&file.emit, STAGES)?,
            target: file.target,
            depfile: reader.optional_path(&file.depfile),
        },
        training: Training {
            lines: file.train,
            frames: file.frames,
            replay: reader.optional_path(&file.replay),
            clock: file.clock.map(Spanned::into_inner),
        },
    })
}

/// Turns the file's values into settings, or into errors that point at them.
struct Reader<'a>(&'a Span);

impl Reader<'_> {
    fn compiler(&self, file: &File) -> Result<Compiler, Error> {
        Ok(Compiler {
            no_optimise: self.optional_word(&file.opt_level, &[("0", true), ("2", false)])?.unwrap_or_default(),
            no_exact_stacks: file.exact_stacks == Some(false),
            checked: file.checked,
            strict: file.strict,
            no_rehearsal: file.rehearsal == Some(false),
            profiles: self.paths(&file.profile),
            runtime: self.optional_word(&file.runtime, RUNTIMES)?.unwrap_or_default(),
            varvara: self.optional_word(&file.varvara, VARVARAS)?,
            arguments: file.args.clone(),
            embedded: self.paths(&file.embed),
            save_dir: file.save_dir.as_ref().map_or(Ok(None), |value| self.save_dir(value))?,
            // These are paths on the user's machine, so they stay as they are.
            allowed_paths: file.allow_path.clone(),
            no_sandbox: file.sandbox == Some(false),
            cpu: file.cpu.clone(),
            linker: file.linker.clone(),
            runtime_library: self.optional_path(&file.runtime_lib),
            debug_info: file.debug_info,
            title: file.title.clone(),
            icon: self.optional_path(&file.icon),
            zoom: file.zoom.as_ref().map(|zoom| self.zoom(zoom)).transpose()?,
            fullscreen: file.fullscreen,
            keys: self.keys(file)?,
            version: file.version.as_ref().map(|version| self.version(version)).transpose()?,
            by_products: vec![self.path(DIST)],
            project_file: Some(self.0.path().into()),
            ..Compiler::new()
        })
    }

    fn save_dir(&self, value: &Spanned<Value>) -> Result<Option<String>, Error> {
        match value.get_ref() {
            Value::Boolean(false) => Ok(None),
            Value::String(name) if is_save_dir(name) => Ok(Some(name.clone())),
            _ => Err(self.error(value.span(), "this is not the name of one folder", "give a name, or `false`")),
        }
    }

    fn zoom(&self, zoom: &Spanned<i64>) -> Result<u8, Error> {
        let known = u8::try_from(*zoom.get_ref()).ok().filter(|zoom| (1..=LARGEST_ZOOM).contains(zoom));
        known.ok_or_else(|| self.error(zoom.span(), "this is not a zoom", &format!("it is from 1 to {LARGEST_ZOOM}")))
    }

    fn version(&self, version: &Spanned<String>) -> Result<String, Error> {
        let text = version.get_ref();
        let is_plain = text.chars().all(|c| c.is_ascii_alphanumeric() || ".-+".contains(c));
        if is_plain && text.starts_with(|c: char| c.is_ascii_digit()) {
            return Ok(text.clone());
        }
        Err(self.error(version.span(), "this is not a version", "write one such as \"1.2\" or \"1.2.0-beta\""))
    }

    fn keys(&self, file: &File) -> Result<Vec<KeyBinding<'static>>, Error> {
        let known: Vec<_> = keys::all().map(|key| (key.name, (key.name, key.place))).collect();
        let mut bindings = Vec::new();
        for (button, words) in &file.keys {
            let button = self.choose(button.get_ref(), button.span(), keys::BUTTONS)?;
            for word in words {
                let (name, place) = self.word(word, &known)?;
                bindings.push(KeyBinding { button, place, name });
            }
        }
        Ok(bindings)
    }

    fn words<T: Copy>(&self, words: &[Word], choices: Words<T>) -> Result<Vec<T>, Error> {
        words.iter().map(|word| self.word(word, choices)).collect()
    }

    fn optional_word<T: Copy>(&self, word: &Option<Word>, choices: Words<T>) -> Result<Option<T>, Error> {
        word.as_ref().map(|word| self.word(word, choices)).transpose()
    }

    fn word<T: Copy>(&self, word: &Word, choices: &[(&str, T)]) -> Result<T, Error> {
        self.choose(word.get_ref().as_str().unwrap_or(&self.0.text()[word.span()]), word.span(), choices)
    }

    fn choose<T: Copy>(&self, text: &str, place: Range<usize>, choices: &[(&str, T)]) -> Result<T, Error> {
        let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text)).map(|&(_, value)| value);
        found.ok_or_else(|| {
            let names: Vec<_> = choices.iter().map(|&(name, _)| name).collect();
            self.error(
                place,
                &format!("{} is not known here", quoted(text)),
                &format!("use one of: {}", names.join(" ")),
            )
        })
    }

    /// A path of the file, as one from the working directory.
    fn path(&self, path: impl AsRef<Path>) -> PathBuf {
        let joined = self.0.path().with_file_name("").join(path);
        let parts: PathBuf = joined.components().filter(|part| *part != Component::CurDir).collect();
        if parts.as_os_str().is_empty() { ".".into() } else { parts }
    }

    fn optional_path(&self, path: &Option<PathBuf>) -> Option<PathBuf> {
        path.as_ref().map(|path| self.path(path))
    }

    fn paths(&self, paths: &[PathBuf]) -> Vec<PathBuf> {
        paths.iter().map(|path| self.path(path)).collect()
    }

    /// For an unknown key, serde lists every known one in backticks. The likeliest is more use.
    fn syntax_error(&self, error: &toml::de::Error) -> Error {
        let (place, message) = (error.span().unwrap_or(0..0), error.message());
        let Some((key, known)) = message.strip_prefix("unknown field `").and_then(|rest| rest.split_once("`, ")) else {
            return self.error(place, message, "");
        };
        let known = known.split('`').skip(1).step_by(2);
        let nearest = known.min_by_key(|name| strsim::damerau_levenshtein(key, name)).unwrap_or_default();
        let is_near = strsim::damerau_levenshtein(key, nearest) <= 3;
        let help = if is_near { format!("did you mean `{nearest}`?") } else { String::new() };
        self.error(place, &format!("a project has no key {}", quoted(key)), &help)
    }

    fn error(&self, place: Range<usize>, message: &str, help: &str) -> Error {
        let text = self.0.text();
        let span = self.0.part(text.floor_char_boundary(place.start)..text.ceil_char_boundary(place.end));
        Error::of(ErrorKind::Setting, help.lines().fold(Diagnostic::error(message).at(&span), Diagnostic::help).into())
    }
}
