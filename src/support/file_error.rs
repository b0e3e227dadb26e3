//! An I/O error that says what was being done, and to which file.

use std::io;
use std::path::{Path, PathBuf};

/// It is reported as "cannot `verb` `path`: `cause`".
#[derive(Debug)]
pub struct FileError {
    pub verb: &'static str,
    pub path: PathBuf,
    pub cause: io::Error,
}

/// For `map_err`.
pub fn cannot(verb: &'static str, path: &Path) -> impl Fn(io::Error) -> FileError {
    move |cause| FileError { verb, path: path.to_owned(), cause }
}
