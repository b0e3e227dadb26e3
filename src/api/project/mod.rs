//! `uxnc.toml`: a program, and the settings that every command takes for it. `file` reads the text, and `trust`
//! keeps a stranger's project to its own folder.

mod file;
mod trust;

use super::choices::{Emit, Platform};
use super::compiler::Compiler;
use super::error::Error;
use super::program::{Dialect, Program};
use crate::asm::{self, MessageFormat, Span, Warning};
use crate::support::input;
use std::env;
use std::path::{Path, PathBuf};

pub(crate) const FILE_NAME: &str = "uxnc.toml";
/// The folder of a project in which `uxnc ship` writes.
pub(crate) const DIST: &str = "dist";

/// What a project file says.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let folder = tempfile::tempdir()?;
/// std::fs::write(folder.path().join("uxnc.toml"), "name = 'hi'\nmain = 'hi.tal'\nemit = 'rom'")?;
/// std::fs::write(folder.path().join("hi.tal"), "|100 #6818 DEO")?;
///
/// let project = uxnc::Project::load(folder.path().join("uxnc.toml"))?;
/// let artifact = project.compiler().compile(&project.program()?)?;
/// assert_eq!(artifact.bytes(), [0xa0, 0x68, 0x18, 0x17]);
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Debug)]
pub struct Project {
    // Every path here starts at the working directory.
    pub(crate) name: String,
    pub(crate) main: PathBuf,
    pub(crate) dialect: Dialect,
    pub(crate) include_folders: Vec<PathBuf>,
    pub(crate) compiler: Compiler,
    /// Whether it says `save-dir = false`.
    pub(crate) refuses_save_dir: bool,
    pub(crate) targets: Vec<Platform>,
    pub(crate) messages: Messages,
    pub(crate) output: Output,
    pub(crate) training: Training,
}

/// How its warnings and errors are reported.
#[derive(Clone, Debug, Default)]
pub(crate) struct Messages {
    pub format: Option<MessageFormat>,
    pub denies_warnings: bool,
    pub allowed: Vec<Warning>,
}

/// What a plain build makes. The other commands make something else, and pay no heed to it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Output {
    pub path: Option<PathBuf>,
    pub emit: Option<Emit>,
    pub target: Option<String>,
    pub depfile: Option<PathBuf>,
}

/// The runs of `--train`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Training {
    pub lines: Vec<String>,
    pub frames: Option<u32>,
    pub replay: Option<PathBuf>,
    pub clock: Option<String>,
}

impl Project {
    /// Reads a project file. An error points at the line of the mistake. A project that would run a program of this
    /// machine, or reach beyond its own folder, is refused until it is [trusted](Self::trust).
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let project = Self::read(path.as_ref())?;
        project.require_trust().map(|()| project)
    }

    /// The same without that refusal, for a command that only reads source.
    fn read(path: &Path) -> Result<Self, Error> {
        file::parse(&text_of(path)?)
    }

    /// What the program and its archives are called.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Assembles or reads the project's `main`.
    pub fn program(&self) -> Result<Program, Error> {
        let program = Program::load_with(&self.main, &self.assembler_options())?;
        Ok(Program { name: self.name.clone(), ..program })
    }

    /// A compiler with the project's settings.
    pub fn compiler(&self) -> Compiler {
        let (emit, target) = (self.output.emit.unwrap_or_default(), self.output.target.clone());
        Compiler { emit, target, ..self.compiler.clone() }
    }

    /// The path of the nearest project file at or above the working directory, from there.
    pub(crate) fn nearest() -> Option<PathBuf> {
        let height = env::current_dir().ok()?.ancestors().position(|folder| folder.join(FILE_NAME).is_file())?;
        Some(std::iter::repeat_n("..", height).chain([FILE_NAME]).collect())
    }

    /// The project of a command with that input: the one in `file`, unless the input is another file than its `main`.
    pub(crate) fn of_input(file: &Path, input: Option<&Path>) -> Result<Option<Self>, Error> {
        let text = text_of(file)?;
        // A mistake in some other key is no reason to refuse a file that has nothing to do with the project.
        let is_unrelated = |(input, main): (&Path, PathBuf)| asm::canonical(input) != asm::canonical(&main);
        if input.zip(file::main(&text)).is_some_and(is_unrelated) {
            return Ok(None);
        }
        file::parse(&text).map(Some)
    }

    /// The nearest project, if that file or folder lies in it.
    pub(crate) fn holding(path: &Path) -> Result<Option<Self>, Error> {
        let holds = |file: &PathBuf| {
            asm::canonical(path).starts_with(asm::canonical(&Path::new(".").join(file).with_file_name("")))
        };
        Self::nearest().filter(holds).map(|file| Self::read(&file)).transpose()
    }

    /// The nearest project at or above a file, whose path must be absolute.
    pub(crate) fn around(file: &Path) -> Option<Result<Self, Error>> {
        let mut candidates = file.ancestors().skip(1).map(|folder| folder.join(FILE_NAME));
        candidates.find(|path| path.is_file()).map(|path| Self::read(&path))
    }

    pub(crate) fn file(&self) -> &Path {
        self.compiler.project_file.as_deref().expect("a project's settings name its file")
    }

    /// An empty path is the working directory.
    pub(crate) fn folder(&self) -> &Path {
        self.compiler.root()
    }

    pub(crate) fn tests_folder(&self) -> PathBuf {
        self.folder().join("tests")
    }

    pub(crate) fn assembler_options(&self) -> asm::Options {
        let (working_folder, include_folders) = (self.folder().into(), self.include_folders.clone());
        asm::Options { working_folder, include_folders, ..asm::Options::new(self.dialect.of_machine()) }
    }
}

fn text_of(path: &Path) -> Result<Span, Error> {
    Ok(Span::of_file(path, &input::read(path)?))
}

/// A project's name goes into the names of files and into a desktop entry, so it is kept to what is safe in all.
pub(crate) fn check_name(name: &str) -> Result<(), &'static str> {
    let is_plain = name.chars().all(|c| c.is_alphanumeric() || c == '-' || c == '_');
    if is_plain && name.starts_with(char::is_alphanumeric) && name.len() <= 40 {
        return Ok(());
    }
    Err("a name starts with a letter or a digit, holds only those, `-` and `_`, and takes at most 40 bytes")
}

/// A save folder lies directly among the user's data.
pub(crate) fn is_save_dir(name: &str) -> bool {
    !name.trim_matches(['.', ' ']).is_empty() && !name.contains(['/', '\\', ':'])
}
