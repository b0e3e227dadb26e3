//! Checking an included file as a part of its program.

use crate::api::error::quoted;
use crate::driver::{Reporter, Source};
use crate::tools::workspace::Workspace;
use crate::{Error, Program, asm};
use std::path::Path;

/// Loads the source, or else the program that includes it.
pub fn load_whole_program(source: &Source, reporter: &dyn Reporter) -> Result<Program, Error> {
    source.read().or_else(|error| load_includer(source, reporter).unwrap_or(Err(error)))
}

/// A file that does not assemble alone may be part of a program, whose other files define what it lacks.
fn load_includer(source: &Source, reporter: &dyn Reporter) -> Option<Result<Program, Error>> {
    let here = asm::canonical(Path::new("."));
    let from_here = |path: &Path| path.strip_prefix(&here).unwrap_or(path).to_owned();
    let (part, options) = (&*source.path, &source.options);
    let workspace = part.is_file().then(|| Workspace::around(part, std::slice::from_ref(&here), options))?;
    let main = workspace.programs_including(part).into_iter().next()?;

    let mut options = workspace.options_for(&main, options);
    for folder in options.include_folders.iter_mut().chain([&mut options.working_folder]) {
        *folder = from_here(folder);
    }
    let main = from_here(&main);
    let loaded = Program::load_with(&main, &options);
    // The include may be in a macro that is never used.
    if loaded.as_ref().is_ok_and(|program| program.files().all(|file| asm::canonical(file) != asm::canonical(part))) {
        return None;
    }
    reporter.status(&format!("{} is part of {}, which is checked instead", quoted(part), quoted(&main)));
    Some(loaded)
}
