//! Errors and warnings as data. `render` turns them into text.

use super::{MessageFormat, Span, Warning};
use std::fmt;
use std::path::PathBuf;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

impl Severity {
    pub const fn name(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
        }
    }
}

/// A place that a diagnostic points at.
#[derive(Clone, Debug)]
pub struct Mark {
    pub span: Span,
    /// What to write beside it. It may be empty.
    pub label: String,
}

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub severity: Severity,
    /// Every warning has one, and no error.
    pub name: Option<Warning>,
    pub message: String,
    /// The fault's own place, then related ones. A fault of a whole file has none.
    pub marks: Vec<Mark>,
    /// Facts that explain the fault.
    pub notes: Vec<String>,
    /// What the author can do about it.
    pub helps: Vec<String>,
    /// Other places with the same fault. Messages only count them; an editor marks each.
    pub repeats: Box<[Span]>,
    /// How many faults it stands for, apart from the repeats.
    pub(super) count: u32,
}

impl Diagnostic {
    pub fn error(message: impl Into<String>) -> Self {
        let (severity, message) = (Severity::Error, message.into());
        Self {
            severity,
            name: None,
            message,
            marks: vec![],
            notes: vec![],
            helps: vec![],
            repeats: [].into(),
            count: 1,
        }
    }

    pub fn warning(name: Warning, message: impl Into<String>) -> Self {
        Self::error(message).into_warning(name)
    }

    pub fn into_warning(self, name: Warning) -> Self {
        Self { severity: Severity::Warning, name: Some(name), ..self }
    }

    /// A warning that stands for `count` more of its kind, which are too many to keep.
    pub fn more_warnings(name: Warning, count: usize) -> Self {
        Self { count: count as u32, ..Self::warning(name, format!("{count} more warnings are not shown")) }
    }

    /// Points at `span`. The first place given is the fault's own.
    pub fn at(self, span: &Span) -> Self {
        self.mark(span, "")
    }

    /// Points at `span`, with a few words beside it.
    pub fn mark(mut self, span: &Span, label: impl Into<String>) -> Self {
        self.marks.push(Mark { span: span.clone(), label: label.into() });
        self
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.helps.push(help.into());
        self
    }
}

/// The diagnostics of one build, in the order in which to show them.
#[derive(Clone, Debug, Default)]
pub struct Diagnostics {
    pub(super) list: Vec<Diagnostic>,
    files: Vec<PathBuf>,
}

impl Diagnostics {
    pub fn push(&mut self, diagnostic: Diagnostic) {
        self.list.push(diagnostic);
    }

    pub fn iter(&self) -> std::slice::Iter<'_, Diagnostic> {
        self.list.iter()
    }

    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// All but the warnings of these names.
    pub fn without(&self, allowed: &[Warning]) -> Self {
        self.iter().filter(|diagnostic| diagnostic.name.is_none_or(|name| !allowed.contains(&name))).cloned().collect()
    }

    /// For a failed build: the files that it read or looked for, a change to which may mend it.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    pub fn with_files(self, files: Vec<PathBuf>) -> Self {
        Self { files, ..self }
    }

    /// All of them as text, which ends with a line break unless there are none.
    pub fn render(&self, format: MessageFormat) -> String {
        self.iter().map(|diagnostic| diagnostic.render(format)).collect()
    }

    /// The same, but many warnings of one kind are summed up in a line.
    pub fn render_briefly(&self, format: MessageFormat) -> String {
        /// A kind is summed up if it has more warnings than this.
        const FEW: usize = 2;
        /// Of warnings about what the program does, this many are shown in full all the same.
        const SHOWN_FAULTS: usize = 5;
        let mut text = String::new();
        for (index, diagnostic) in self.iter().enumerate() {
            let is_alike = |other: &&Diagnostic| diagnostic.name.is_some() && other.name == diagnostic.name;
            let shown = if diagnostic.name.is_some_and(Warning::is_about_style) { 0 } else { SHOWN_FAULTS };
            let rank = self.list[..index].iter().filter(is_alike).count();
            if rank < shown || self.iter().filter(is_alike).count() <= shown + FEW {
                text += &diagnostic.render(format);
            } else if rank == shown {
                let faults =
                    self.list[index..].iter().filter(is_alike).map(|alike| alike.count as usize + alike.repeats.len());
                let more = faults.sum::<usize>() - 1;
                let message =
                    format!("{}, and {more} more like it, which `--message-format short` lists", diagnostic.message);
                text += &Diagnostic { message, helps: vec![], ..diagnostic.clone() }.render(MessageFormat::Short);
            }
        }
        text
    }
}

impl From<Diagnostic> for Diagnostics {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::from_iter([diagnostic])
    }
}

impl FromIterator<Diagnostic> for Diagnostics {
    fn from_iter<I: IntoIterator<Item = Diagnostic>>(diagnostics: I) -> Self {
        Self { list: diagnostics.into_iter().collect(), files: vec![] }
    }
}

impl Extend<Diagnostic> for Diagnostics {
    fn extend<I: IntoIterator<Item = Diagnostic>>(&mut self, diagnostics: I) {
        self.list.extend(diagnostics);
    }
}

impl IntoIterator for Diagnostics {
    type Item = Diagnostic;
    type IntoIter = std::vec::IntoIter<Diagnostic>;

    fn into_iter(self) -> Self::IntoIter {
        self.list.into_iter()
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.render(MessageFormat::Human { color: false }).trim_end())
    }
}

impl std::error::Error for Diagnostics {}
