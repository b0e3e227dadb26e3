//! What a compilation gives.

use super::error::{self, Error, quoted};
use crate::asm::{Diagnostics, symbol_file_path};
use crate::support::output::{self, File};
use std::fmt;
use std::path::{Path, PathBuf};
use uxnc_runtime::definitions::image;

/// An executable, a ROM, an object file or a listing, in memory.
pub struct Artifact {
    pub(crate) bytes: Vec<u8>,
    pub(crate) executable: bool,
    /// The `.sym` file that goes beside a ROM.
    pub(crate) symbols: Option<Vec<u8>>,
    /// Everything that was read to make it.
    pub(crate) inputs: Vec<PathBuf>,
    pub(crate) warnings: Diagnostics,
}

impl Artifact {
    /// The contents of the file.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// What the user should know about how it was built. Those about the source are [`Program::warnings`].
    ///
    /// [`Program::warnings`]: crate::Program::warnings
    pub fn warnings(&self) -> impl Iterator<Item = impl fmt::Display> {
        error::displayed(&self.warnings)
    }

    /// Saves it at `path`, and the labels of an assembled ROM at `path` plus `.sym`.
    ///
    /// An earlier file is replaced in one step, or else left whole. A file that the artifact was made from is never
    /// replaced.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let symbols_path = symbol_file_path(path);
        let mut files = vec![File { path, bytes: &self.bytes, executable: self.executable }];
        if let Some(bytes) = self.symbols.as_ref().filter(|_| !output::is_stream(path)) {
            files.push(File { path: &symbols_path, bytes, executable: false });
        }
        if let Some(file) = files.iter().find(|file| self.was_made_from(file.path)) {
            let name = quoted(file.path);
            return Err(Error::setting(format!("the output {name} is an input of this build\nname another with -o")));
        }
        Ok(output::replace(&files)?)
    }

    pub(crate) fn was_made_from(&self, path: &Path) -> bool {
        output::is_among(path, &self.inputs)
    }
}

/// Whether these are the bytes of an executable, object file, page or module that any version of uxnc built.
pub fn is_compiled_program(bytes: &[u8]) -> bool {
    let holds = |mark: &[u8]| memchr::memmem::find(bytes, mark).is_some();
    if bytes.starts_with(b"<!doctype html>\n") || bytes.starts_with(b"#!/usr/bin/env node\n") {
        holds(b"\nconst PAYLOAD = ")
    } else {
        object::FileKind::parse(bytes).is_ok() && holds(&image::MARK)
    }
}

impl fmt::Debug for Artifact {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Artifact").field("size", &self.bytes.len()).finish_non_exhaustive()
    }
}
