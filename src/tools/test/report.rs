//! The words in which outcomes and coverage are reported. They follow those of `cargo test`.

use super::Request;
use super::coverage::{FileCoverage, Files};
use super::outcome::{Failure, Outcome};
use crate::Error;
use crate::asm::{MessageFormat, escape_controls, json_text};
use serde_json::json;
use std::path::Path;
use std::time::Instant;

const PASSED: &str = "\x1b[32mok\x1b[0m";
const FAILED: &str = "\x1b[31mFAILED\x1b[0m";
/// Of a failed test's output, this many lines at the end are shown.
const MOST_OUTPUT_LINES: usize = 20;
const LONGEST_LINE: usize = 400;

pub struct Report<'a> {
    request: &'a Request,
    start: Instant,
    passed: usize,
    failed: Vec<Outcome>,
}

impl<'a> Report<'a> {
    pub fn new(request: &'a Request) -> Self {
        Self { request, start: Instant::now(), passed: 0, failed: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.passed == 0 && self.failed.is_empty()
    }

    pub fn add(&mut self, outcome: Outcome) -> Result<(), Error> {
        let has_passed = outcome.failures.is_empty();
        (self.request.print)(&match self.request.format {
            MessageFormat::Human { .. } => {
                let updates = outcome.updated.iter().map(|path| safe(&format!("  updated {}", path.display())));
                let verdict = if has_passed { PASSED } else { FAILED };
                format!("test {} ... {verdict}\n{}", escape_controls(&outcome.name), String::from_iter(updates))
            }
            MessageFormat::Short => outcome.failures.iter().map(|failure| short(&outcome, failure)).collect(),
            MessageFormat::Json => {
                let Outcome { name, file, failures, stdout, stderr, updated, .. } = &outcome;
                let updated: Vec<_> = updated.iter().map(|path| path.to_string_lossy()).collect();
                json_text(&json!({
                    "type": "test", "name": name, "file": file, "result": if has_passed { "ok" } else { "failed" },
                    "failures": failures, "stdout": stdout, "stderr": stderr, "updated": updated,
                })) + "\n"
            }
        })?;
        match has_passed {
            true => self.passed += 1,
            false => self.failed.push(outcome),
        }
        Ok(())
    }

    /// Returns whether every test passed.
    pub fn finish(self) -> Result<bool, Error> {
        let (passed, failed, seconds) = (self.passed, self.failed.len(), self.start.elapsed().as_secs_f64());
        let verdict = if failed == 0 { PASSED } else { FAILED };
        let totals = format!("test result: {verdict}. {passed} passed; {failed} failed; finished in {seconds:.2}s\n");
        (self.request.print)(&match self.request.format {
            MessageFormat::Human { .. } => format!("{}\n{totals}", String::from_iter(self.failed.iter().map(explain))),
            MessageFormat::Short => totals,
            MessageFormat::Json => {
                json_text(&json!({ "type": "summary", "passed": passed, "failed": failed, "seconds": seconds })) + "\n"
            }
        })?;
        Ok(failed == 0)
    }
}

fn explain(outcome: &Outcome) -> String {
    let mut text = format!("---- {} ----\n", outcome.name);
    for failure in &outcome.failures {
        text += &format!("{}: {}\n", place(outcome, failure), failure.message);
        if let Some([expected, actual]) = values(failure) {
            text += &format!("  expected: {expected}\n    actual: {actual}\n");
        }
        text += &failure.details;
    }
    for (port, output) in [("Console/write", &outcome.stdout), ("Console/error", &outcome.stderr)] {
        let lines: Vec<&str> = output.lines().collect();
        let shown = &lines[lines.len().saturating_sub(MOST_OUTPUT_LINES)..];
        if !shown.is_empty() {
            text += &format!("  {port} {}:\n", if shown.len() < lines.len() { "ended with" } else { "got" });
            text.extend(shown.iter().map(|line| format!("    {}\n", &line[..line.floor_char_boundary(LONGEST_LINE)])));
        }
    }
    format!("\n{}", safe(&text))
}

fn short(outcome: &Outcome, failure: &Failure) -> String {
    let values = values(failure).map(|[expected, actual]| format!("; expected {expected}, actual {actual}"));
    let (place, name) = (place(outcome, failure), &outcome.name);
    safe(&format!("{place}: error: {name}: {}{}", failure.message, values.unwrap_or_default()))
}

fn place(outcome: &Outcome, failure: &Failure) -> String {
    failure.line.map_or_else(|| outcome.file.clone(), |line| format!("{}:{line}", outcome.file))
}

fn values(failure: &Failure) -> Option<[&str; 2]> {
    let values = [failure.expected.as_deref()?, failure.actual.as_deref()?];
    Some(values.map(|value| if value.is_empty() { "nothing" } else { value }))
}

/// Whole lines, with nothing that a terminal would take as a command.
fn safe(text: &str) -> String {
    text.lines().map(|line| escape_controls(line) + "\n").collect()
}

pub fn coverage(files: &Files, lcov: &Path, format: MessageFormat) -> String {
    if format == MessageFormat::Json {
        return json_text(&json!({ "type": "coverage", "files": files, "lcov": lcov.to_string_lossy() })) + "\n";
    }
    let mut text = String::from("\n");
    for (name, file) in files {
        for routine in file.routines.iter().filter(|routine| routine.count == 0) {
            text += &format!("{name}:{}: no test reached `{}`\n", routine.line, routine.name);
        }
        let ranges = missed_lines(file);
        if !ranges.is_empty() {
            text += &format!("{name}: no test reached the lines {}\n", ranges.join(", "));
        }
    }
    let share = |totals: fn(&FileCoverage) -> [usize; 2], what: &str| {
        let [reached, all] = [0, 1].map(|index| files.values().map(|file| totals(file)[index]).sum::<usize>());
        format!("{reached} of {all} {what} ({:.1}%)", 100.0 * reached as f64 / all.max(1) as f64)
    };
    let (routines, lines) =
        (share(FileCoverage::routine_totals, "routines"), share(FileCoverage::line_totals, "lines"));
    safe(&format!("{text}coverage: {routines} and {lines}; saved as {}", lcov.display()))
}

/// Such as `12` and `30-34`. A line without code does not break a range.
fn missed_lines(file: &FileCoverage) -> Vec<String> {
    let lines: Vec<_> = file.lines.iter().collect();
    let range = |run: &[(&usize, &u64)]| match run {
        [(first, _), .., (last, _)] => Some(format!("{first}-{last}")),
        [(only, _)] => Some(only.to_string()),
        [] => None,
    };
    lines.split(|(_, count)| **count > 0).filter_map(range).collect()
}
