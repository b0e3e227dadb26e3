//! An error or a warning, as the library's users see it.

use crate::asm;
use std::fmt;
use std::path::Path;

/// An error or a warning. It displays as the `uxnc` command would report it.
///
/// ```
/// use uxnc::{Dialect, Program};
///
/// let error = Program::assemble("game.tal", "|100\n\t;nowhere", Dialect::Current).unwrap_err();
/// let diagnostic = error.diagnostics().next().unwrap();
/// assert!(diagnostic.is_error() && diagnostic.message().contains("nowhere"));
///
/// let location = diagnostic.location().unwrap();
/// assert_eq!((location.path.to_str(), location.line, location.column), (Some("game.tal"), 2, 2));
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Diagnostic<'a>(pub(crate) &'a asm::Diagnostic);

/// A place in a source file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location<'a> {
    /// The file, as it was named.
    pub path: &'a Path,
    /// Counted from 1.
    pub line: usize,
    /// In characters, counted from 1.
    pub column: usize,
}

impl<'a> Diagnostic<'a> {
    /// Whether it is an error, rather than a warning.
    pub fn is_error(&self) -> bool {
        self.0.severity == asm::Severity::Error
    }

    /// The name of a warning, such as `unused-label`. An error has none.
    pub fn name(&self) -> Option<&'static str> {
        self.0.name.map(asm::Warning::name)
    }

    /// What is wrong, in one line. The wording may change between releases.
    pub fn message(&self) -> &'a str {
        &self.0.message
    }

    /// Where the word at fault starts. A fault of a whole file, or of a setting, has no place.
    pub fn location(&self) -> Option<Location<'a>> {
        let span = &self.0.marks.first()?.span;
        Some(Location { path: span.path(), line: span.line(), column: span.column() })
    }
}

impl fmt::Display for Diagnostic<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        asm::Diagnostics::from(self.0.clone()).fmt(f)
    }
}
