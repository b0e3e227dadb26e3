//! Why a build failed.

use crate::asm::{Diagnostic, Diagnostics, escape_controls};
use crate::support::file_error::{FileError, cannot};
use std::path::{Path, PathBuf};
use std::{fmt, io};

/// Why a program could not be loaded, compiled or written. It displays as the `uxnc` command would report it.
#[derive(Debug)]
pub struct Error {
    kind: ErrorKind,
    pub(crate) diagnostics: Diagnostics,
}

/// What an [`Error`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The source or ROM is missing or has errors.
    Program,
    /// A setting, or a file that one names, cannot be used.
    Setting,
    /// Some other file could not be read or written.
    Io,
    /// The linker or the runtime is missing or failed.
    Toolchain,
    /// A fault in uxnc.
    Internal,
}

impl Error {
    /// What the error is about.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Each fault, with any warnings that were found beside them.
    pub fn diagnostics(&self) -> impl Iterator<Item = crate::Diagnostic<'_>> {
        self.diagnostics.iter().map(crate::Diagnostic)
    }

    /// The first line of `text` names the cause. Any others say what to do about it.
    pub(crate) fn new(kind: ErrorKind, text: impl AsRef<str>) -> Self {
        Self { kind, diagnostics: with_help(Diagnostic::error, text.as_ref()).into() }
    }

    /// An error whose details are another program's or pass's own words.
    pub(crate) fn with_log(kind: ErrorKind, message: impl Into<String>, log: &str) -> Self {
        Self { kind, diagnostics: log.lines().fold(Diagnostic::error(message), Diagnostic::note).into() }
    }

    pub(crate) fn of(kind: ErrorKind, diagnostics: Diagnostics) -> Self {
        Self { kind, diagnostics }
    }

    pub(crate) fn program(diagnostics: Diagnostics) -> Self {
        Self { kind: ErrorKind::Program, diagnostics }
    }

    pub(crate) fn setting(text: impl AsRef<str>) -> Self {
        Self::new(ErrorKind::Setting, text)
    }

    pub(crate) fn toolchain(text: impl AsRef<str>) -> Self {
        Self::new(ErrorKind::Toolchain, text)
    }

    pub(crate) fn no_thread(cause: std::io::Error) -> Self {
        Self::toolchain(format!("cannot start a thread: {cause}\na limit on memory or on processes may be too low"))
    }

    /// For `map_err`: "cannot `verb` `path`", and why.
    pub(crate) fn io(verb: &'static str, path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| cannot(verb, path)(cause).into()
    }

    /// The source files that were read or looked for, a change to which may mend it.
    pub(crate) fn files(&self) -> &[PathBuf] {
        self.diagnostics.files()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.diagnostics.fmt(f)
    }
}

impl std::error::Error for Error {}

#[doc(hidden)]
impl From<FileError> for Error {
    fn from(FileError { verb, path, cause }: FileError) -> Self {
        Self::new(ErrorKind::Io, format!("cannot {verb} {}: {cause}", quoted(path)))
    }
}

/// A diagnostic whose message is the first line of `text`, with the other lines as help.
pub(crate) fn with_help(severity: impl Fn(String) -> Diagnostic, text: &str) -> Diagnostic {
    let mut lines = text.lines();
    let message = lines.next().unwrap_or_default().to_owned();
    lines.fold(severity(message), Diagnostic::help)
}

/// A name in backticks, on one line whatever it holds.
pub(crate) fn quoted(name: impl AsRef<Path>) -> String {
    format!("`{}`", escape_controls(&name.as_ref().to_string_lossy()))
}

/// Diagnostics as the library's users see them.
pub(crate) fn displayed(diagnostics: &Diagnostics) -> impl Iterator<Item = impl fmt::Display> {
    diagnostics.iter().cloned().map(Diagnostics::from)
}
