//! Diagnostics as text, for people and for editors.
//!
//! Names and paths come from untrusted files, so nothing leaves here that a terminal would take as a command.

use super::{Diagnostic, Expansion, Mark, Severity, Span, Warning};
use annotate_snippets::{AnnotationKind, Element, Group, Level, Origin, Renderer, Snippet};
use serde_json::{Value, json};
use uxnc_runtime::definitions::text::is_control;

pub use uxnc_runtime::definitions::text::escape_controls;

/// A longer source line is named by its number, and not shown.
const LONGEST_LINE: usize = 2000;
/// Of a longer chain of macros and includes, only the two ends are shown.
const LONGEST_CHAIN: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MessageFormat {
    /// With source lines and advice; `color` adds ANSI styles.
    Human { color: bool },
    /// One line each: `file:line:column: severity: message`.
    Short,
    /// One JSON object a line.
    Json,
}

impl Diagnostic {
    /// The diagnostic as text that ends with a line break.
    pub fn render(&self, format: MessageFormat) -> String {
        match format {
            MessageFormat::Human { color } => human(self, color) + "\n\n",
            MessageFormat::Short => short(self) + "\n",
            MessageFormat::Json => json_line(self) + "\n",
        }
    }
}

/// The value on one line, with each control in JSON's own escape.
pub fn json_text(value: &Value) -> String {
    replace_controls(&value.to_string(), |c| format!("\\u{:04x}", u32::from(c)))
}

fn replace_controls(text: &str, replacement: impl Fn(char) -> String) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if is_control(c) {
            safe += &replacement(c);
        } else {
            safe.push(c);
        }
    }
    safe
}

fn human(diagnostic: &Diagnostic, color: bool) -> String {
    let level = match diagnostic.severity {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
    };
    let mut group = Group::with_title(level.primary_title(escape_controls(&diagnostic.message) + &tag(diagnostic)));
    let mut notes = diagnostic.notes.clone();
    if let Some((primary, related)) = diagnostic.marks.split_first() {
        // No word includes an appendix.
        let written = primary.span.expansions().filter(|expansion| !expansion.site().text().is_empty());
        let mut chain: Vec<Mark> = written.map(expansion_mark).collect();
        if chain.len() > LONGEST_CHAIN {
            let hidden = chain.drain(LONGEST_CHAIN / 2..chain.len() - LONGEST_CHAIN / 2).count();
            notes.push(format!("it came through {hidden} more macros or includes"));
        }
        let others = related.iter().chain(&chain).map(|mark| (mark, AnnotationKind::Context));
        let marks: Vec<_> = std::iter::once((primary, AnnotationKind::Primary)).chain(others).collect();
        let line_of = |mark: &Mark| (mark.span.path().to_owned(), mark.span.line());
        group = group.elements(marks.chunk_by(|(one, _), (next, _)| line_of(one) == line_of(next)).map(snippet));
    }
    group = group.elements(notes.iter().map(|note| Level::NOTE.message(escape_controls(note))));
    group = group.elements(diagnostic.helps.iter().map(|help| Level::HELP.message(escape_controls(help))));
    if color { Renderer::styled() } else { Renderer::plain() }.render(&[group])
}

fn expansion_mark(expansion: &Expansion) -> Mark {
    let label = match expansion {
        Expansion::Macro(_) => "in this use of the macro",
        Expansion::Include(_) => "in the file included here",
    };
    Mark { span: expansion.site().clone(), label: label.to_owned() }
}

/// One source line, with the marks that are on it.
fn snippet(marks: &[(&Mark, AnnotationKind)]) -> Element<'static> {
    let span = &marks[0].0.span;
    let path = escape_controls(&span.path().to_string_lossy());
    if span.line_text().len() > LONGEST_LINE {
        return Origin::path(path).line(span.line()).char_column(span.column()).into();
    }
    // Each stand-in is as long in bytes as the character it replaces, so that the span still fits.
    let stand_in = |c: char| if c == '\t' { "\t" } else { ["?", "¿", "\u{fffd}"][c.len_utf8() - 1] }.to_owned();
    let line = replace_controls(span.line_text(), stand_in);
    let annotations = marks.iter().map(|(Mark { span, label }, kind)| {
        kind.span(span.range_in_line()).label((!label.is_empty()).then(|| escape_controls(label)))
    });
    Snippet::source(line).path(path).line_start(span.line()).annotations(annotations).into()
}

fn short(diagnostic: &Diagnostic) -> String {
    let place = diagnostic.marks.first().map(|mark| format!("{}: ", mark.span)).unwrap_or_default();
    let helps: String = diagnostic.helps.iter().map(|help| format!("; {help}")).collect();
    escape_controls(&format!("{place}{}: {}{helps}{}", diagnostic.severity.name(), diagnostic.message, tag(diagnostic)))
}

/// What ends the first line of a warning.
fn tag(diagnostic: &Diagnostic) -> String {
    diagnostic.name.map(|name| format!(" [{}]", name.name())).unwrap_or_default()
}

fn json_line(diagnostic: &Diagnostic) -> String {
    let object = json!({
        "severity": diagnostic.severity.name(),
        "name": diagnostic.name.map(Warning::name),
        "message": diagnostic.message,
        "spans": diagnostic.marks.iter().map(json_mark).collect::<Value>(),
        "notes": diagnostic.notes,
        "help": diagnostic.helps,
    });
    json_text(&object)
}

fn json_mark(Mark { span, label }: &Mark) -> Value {
    let json_expansion = |expansion: &Expansion| {
        let site = expansion.site();
        let kind = if matches!(expansion, Expansion::Macro(_)) { "macro" } else { "include" };
        json!({ "kind": kind, "file": site.path().to_string_lossy(), "line": site.line() })
    };
    let mut object = json_span(span);
    object["label"] = label.as_str().into();
    object["via"] = span.expansions().map(json_expansion).collect();
    object
}

fn json_span(span: &Span) -> Value {
    let column = span.column();
    let end_column = column + span.line_text()[span.range_in_line()].chars().count();
    json!({ "file": span.path().to_string_lossy(), "line": span.line(), "column": column, "end_column": end_column })
}
