//! Where a build's output goes, and the files that it must not replace.

use crate::api::artifact::is_compiled_program;
use crate::api::error::quoted;
use crate::api::program;
use crate::driver::source::is_standard_stream;
use crate::support::input::{self, has_extension};
use crate::support::output::is_existing;
use crate::toolchain::find_target;
use crate::{Artifact, Emit, Error, asm};
use std::path::{Path, PathBuf};

const WINDOWS: &str = "x86_64-pc-windows-gnu";

/// What to make, and where it goes.
pub struct Destination<'a> {
    pub emit: Emit,
    pub target: Option<&'a str>,
    /// `-` is standard output.
    pub path: PathBuf,
    is_named: bool,
}

impl<'a> Destination<'a> {
    /// Fills in what the user has not said: the stage and the target from the output's name, or the name from the input's.
    pub fn new(
        input: &Path,
        output: Option<&Path>,
        emit: Option<Emit>,
        target: Option<&'a str>,
    ) -> Result<Self, Error> {
        let emit = match (emit, output) {
            (Some(emit), _) => emit,
            // Writing over source has an error of its own.
            (None, Some(path)) if !is_existing("tal", path) => Emit::for_output(path)?,
            (None, _) => Emit::Executable,
        };
        let is_for_windows = emit == Emit::Executable && output.is_some_and(|path| has_extension(path, "exe"));
        let target = target.or((is_for_windows && !cfg!(windows)).then_some(WINDOWS));
        let path = output.map_or_else(|| default_output(input, emit, target), |path| Ok(path.to_owned()))?;
        Ok(Self { emit, target, path, is_named: output.is_some() })
    }

    /// Fails if the artifact would replace a file that the user cannot have meant to lose.
    pub fn refuse_overwriting(&self, artifact: &Artifact) -> Result<(), Error> {
        let output = &*self.path;
        // The artifact itself refuses to replace an input, and says so.
        if is_standard_stream(output) || artifact.was_made_from(output) {
            return Ok(());
        }
        // No build makes source, so this is a slip, such as `uxnc game.rom -o game.tal`.
        if is_existing("tal", output) {
            return Err(Error::setting(format!(
                "the output {} is a source file\nname another with -o; `uxnc dis` is what turns a ROM into source",
                quoted(output)
            )));
        }
        let Some(path) = (!self.is_named).then(|| self.foreign_file(artifact)).flatten() else { return Ok(()) };
        Err(Error::setting(format!(
            "{} is in the way, and uxnc did not build it\nname another output with -o, or name this one to replace it",
            quoted(path)
        )))
    }

    /// The file that would be replaced, unless it is the result of an earlier build.
    fn foreign_file(&self, artifact: &Artifact) -> Option<PathBuf> {
        let exists = |path: &PathBuf| path.symlink_metadata().is_ok();
        let (output, symbols) = (self.path.clone(), asm::symbol_file_path(&self.path));
        let old = output.is_file().then(|| input::read(&output).ok()).flatten();
        if self.emit != Emit::Rom {
            Some(output).filter(|output| exists(output) && !old.is_some_and(|old| is_compiled_program(&old)))
        } else if asm::is_symbol_file(&symbols) {
            // A ROM has no mark of its maker. The symbol file beside it shows that it was assembled here.
            None
        } else if exists(&output) && old.as_deref() != Some(artifact.bytes()) {
            Some(output)
        } else {
            Some(symbols).filter(exists)
        }
    }
}

fn default_output(input: &Path, emit: Emit, target: Option<&str>) -> Result<PathBuf, Error> {
    let suffix = match emit {
        Emit::Executable => find_target(target)?.executable_suffix(),
        Emit::Page => ".html",
        Emit::Module => ".mjs",
        Emit::Rom => ".rom",
        Emit::Object => ".o",
        Emit::Library => ".a",
        Emit::Ir | Emit::Clif | Emit::Assembly => return Ok("-".into()),
    };
    if is_standard_stream(input) {
        return Err(Error::setting("standard input has no name to give the output\nname it with -o"));
    }
    let mut path = Path::new(".").join(program::name_of(input)).into_os_string();
    path.push(suffix);
    Ok(path.into())
}
