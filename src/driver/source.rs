//! The program that a command names.

use super::reporter::Reporter;
use crate::api::program::STANDARD_INPUT;
use crate::support::watched::Watched;
use crate::{Compiler, Error, Program, Project, asm};
use std::io;
use std::path::{Path, PathBuf};

/// Where a program is, and how to read it.
pub struct Source {
    /// Uxntal or a ROM, or `-` for standard input.
    pub path: PathBuf,
    pub options: asm::Options,
    /// The project whose `main` it is.
    pub project: Option<Project>,
}

impl Source {
    /// A compiler with the settings of its project, if it has one.
    pub fn compiler(&self) -> Compiler {
        self.project.as_ref().map(|project| project.compiler.clone()).unwrap_or_default()
    }

    pub fn project_file(&self) -> Option<PathBuf> {
        self.project.as_ref().map(|project| project.file().into())
    }

    /// Loads the program, and reports nothing.
    pub fn read(&self) -> Result<Program, Error> {
        if !is_standard_stream(&self.path) {
            let program = Program::load_with(&self.path, &self.options)?;
            let name = self.project.as_ref().map_or(program.name, |project| project.name.clone());
            return Ok(Program { name, ..program });
        }
        let mut options = self.options.clone();
        options.unsaved.insert(STANDARD_INPUT.into(), read_standard_input()?.into());
        Program::load_with(Path::new(STANDARD_INPUT), &options)
    }

    /// Loads the program, and reports its warnings.
    pub fn load(&self, reporter: &dyn Reporter) -> Result<Program, Error> {
        let program = self.read()?;
        reporter.warn(&program.assembled.warnings)?;
        Ok(program)
    }

    /// The same, and watches all that was read or looked for, even if loading fails.
    pub fn load_watching(&self, watched: &mut Watched, reporter: &dyn Reporter) -> Result<Program, Error> {
        watched.add([&self.path]);
        let program = self.read().inspect_err(|error| watched.add(error.files()))?;
        watched.add(program.files());
        reporter.warn(&program.assembled.warnings)?;
        Ok(program)
    }
}

/// How `--watch` follows the project file, if there is one. `R` is a command's request.
pub struct Following<'a, R> {
    pub project_file: Option<PathBuf>,
    /// Makes the request again, from that file as it is now.
    pub reread: &'a dyn Fn(&Path) -> Result<R, Error>,
}

impl<R> Following<'_, R> {
    /// Watches the project file, and gives `request` the settings that it has now.
    pub fn update(&self, request: &mut R, watched: &mut Watched) -> Result<(), Error> {
        let Some(file) = &self.project_file else { return Ok(()) };
        watched.add([file]);
        *request = (self.reread)(file)?;
        Ok(())
    }
}

/// Whether the path is `-`, which stands for standard input or standard output.
pub fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub fn read_standard_input() -> Result<Vec<u8>, Error> {
    asm::read_stream(io::stdin().lock()).map_err(Error::io("read", Path::new(STANDARD_INPUT)))
}
