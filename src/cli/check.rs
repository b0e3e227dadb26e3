//! `uxnc check`

use super::Failed;
use super::options::SourceOptions;
use crate::error::quoted;
use crate::tools::workspace::Workspace;
use crate::{Error, Program, asm};
use clap::Args;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

#[derive(Args)]
#[group(skip)]
pub struct Arguments {
    /// Uxntal source or a ROM
    input: PathBuf,
    #[command(flatten)]
    source: SourceOptions,
}

pub fn execute(Arguments { input, source }: &Arguments) -> Result<ExitCode, Failed> {
    let loaded = source.read(input).or_else(|error| load_includer(input, source).unwrap_or(Err(error)));
    let program = source.reporter.unless_failed(loaded)?;
    let mut warnings = program.assembled.warnings.clone();
    warnings.extend(program.lint());
    source.reporter.warn(&warnings)?;
    Ok(ExitCode::SUCCESS)
}

/// A file that does not assemble alone may be part of a program, whose other files define what it lacks.
fn load_includer(part: &Path, source: &SourceOptions) -> Option<Result<Program, Error>> {
    let here = asm::canonical(Path::new("."));
    let from_here = |path: &Path| path.strip_prefix(&here).unwrap_or(path).to_owned();
    let options = source.assembler_options();
    let workspace = part.is_file().then(|| Workspace::around(part, std::slice::from_ref(&here), &options))?;
    let main = workspace.programs_including(part).into_iter().next()?;

    let mut options = workspace.options_for(&main, &options);
    for folder in options.include_folders.iter_mut().chain([&mut options.working_folder]) {
        *folder = from_here(folder);
    }
    let main = from_here(&main);
    let loaded = Program::load_with(&main, &options);
    // The include may be in a macro that is never used.
    if loaded.as_ref().is_ok_and(|program| program.files().all(|file| asm::canonical(file) != asm::canonical(part))) {
        return None;
    }
    source.reporter.status(&format!("{} is part of {}, which is checked instead", quoted(part), quoted(&main)));
    Some(loaded)
}
