//! A file that the user has named in a `UXNC_` variable.

use super::staged_file::StagedFile;
use crate::host::Result;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::PathBuf;

#[derive(Clone)]
pub struct NamedFile {
    pub variable: &'static str,
    pub path: PathBuf,
}

impl NamedFile {
    /// Replaces the file with all that `write` produces, or else leaves it as it was.
    pub fn replace(&self, write: &dyn Fn(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let staged = StagedFile::create(&self.path, false);
        let result = staged.and_then(|mut staged| write(&mut staged.writer).and_then(|()| staged.commit()));
        result.map_err(|error| self.failure("write", error))
    }

    /// The message for a failure to `verb` this file.
    pub fn failure(&self, verb: &str, cause: impl Display) -> String {
        format!("{}: cannot {verb} {:?}: {cause}", self.variable, self.path)
    }
}
