//! What a compilation gives.

use crate::asm::{Diagnostics, symbol_file_path};
use crate::error::{self, Error, quoted};
use crate::output::{self, File};
use std::fmt;
use std::path::{Path, PathBuf};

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
        output::replace(&files)
    }

    pub(crate) fn was_made_from(&self, path: &Path) -> bool {
        output::is_among(path, &self.inputs)
    }
}

impl fmt::Debug for Artifact {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Artifact").field("size", &self.bytes.len()).finish_non_exhaustive()
    }
}
