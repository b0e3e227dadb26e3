//! Which files `uxnc fmt` takes, and reading them.

use crate::Error;
use crate::api::error::quoted;
use crate::api::program::STANDARD_INPUT;
use crate::asm::{Diagnostic, Options, canonical};
use crate::driver::{is_standard_stream, read_standard_input};
use crate::support::input::has_extension;
use crate::tools::workspace;
use std::path::{Path, PathBuf};

/// A source file, before and after it is laid out.
pub struct Formatted<'a> {
    pub name: &'a Path,
    pub old: Vec<u8>,
    pub new: Vec<u8>,
}

/// The file itself, or the sources below a folder.
pub fn files_named(path: &Path) -> Result<Vec<PathBuf>, Error> {
    if path.is_dir() && !is_standard_stream(path) {
        let mut sources = workspace::sources_below(path).map_err(Error::io("search", path))?;
        // A link that is only named as source could lead to any of the user's files.
        sources.retain(|source| has_extension(&canonical(source), "tal"));
        Ok(sources)
    } else {
        Ok(vec![path.to_owned()])
    }
}

/// Reads a file, or `-`, and lays it out. Nothing is written.
pub fn format_file<'a>(path: &'a Path, options: &Options) -> Result<Formatted<'a>, Error> {
    let (name, old) = if is_standard_stream(path) {
        (Path::new(STANDARD_INPUT), read_standard_input()?)
    } else {
        (path, read_source(path, options)?)
    };
    Ok(Formatted { name, new: super::format(name, &old, options).map_err(refusal)?, old })
}

/// Any text can be cut into words, so the name must say that it is Uxntal: `uxnc fmt *` spares the Makefile.
fn read_source(path: &Path, options: &Options) -> Result<Vec<u8>, Error> {
    if path.exists() && !(has_extension(path, "tal") && path.is_file()) {
        let name = quoted(path);
        return Err(Error::setting(format!(
            "{name} is not a `.tal` file\nif it is source, pipe it through `uxnc fmt -`"
        )));
    }
    options.read(path).map_err(refusal)
}

fn refusal(error: Diagnostic) -> Error {
    Error::program(error.into())
}
