//! What came of one test.

use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

#[derive(Default, Serialize, Deserialize)]
pub struct Outcome {
    /// `FILE` for a replay, and `FILE::test-NAME` for a routine.
    pub name: String,
    pub file: String,
    /// Empty if it passed.
    pub failures: Vec<Failure>,
    /// What a failed test wrote to Console/write and to Console/error.
    pub stdout: String,
    pub stderr: String,
    /// The files that `--update` changed.
    pub updated: Vec<PathBuf>,
    /// With `--coverage`: each address that ran, and how often.
    #[serde(skip)]
    pub counts: Vec<(u16, u64)>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Failure {
    pub message: String,
    /// In the test's file, counted from 1.
    pub line: Option<usize>,
    pub expected: Option<String>,
    pub actual: Option<String>,
    /// Whole lines, such as those of the calls that led to a fault.
    pub details: String,
}

impl Outcome {
    /// That of a whole file, which has passed so far.
    pub fn of(path: &Path) -> Self {
        Self { name: name_of(path), file: path.display().to_string(), ..Self::default() }
    }

    pub fn failing(self, failure: Failure) -> Self {
        Self { failures: vec![failure], ..self }
    }
}

impl Failure {
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), ..Self::default() }
    }

    pub fn at(self, line: usize) -> Self {
        Self { line: Some(line), ..self }
    }

    pub fn with_values(self, expected: String, actual: String) -> Self {
        Self { expected: Some(expected), actual: Some(actual), ..self }
    }

    pub fn with_bytes(self, expected: &[u8], actual: &[u8]) -> Self {
        self.with_values(hex(expected), hex(actual))
    }

    pub fn with_details(self, details: impl ToString) -> Self {
        Self { details: details.to_string(), ..self }
    }
}

pub fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// The bytes that words such as `46` and `000a` stand for. The error is the first word that is neither.
pub fn parse_bytes<'a>(words: impl IntoIterator<Item = &'a str>) -> Result<Vec<u8>, &'a str> {
    let mut bytes = Vec::new();
    for word in words {
        // A stack comment may mark the width.
        let digits = word.trim_end_matches(['*', '^']);
        let is_number = matches!(digits.len(), 2 | 4) && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
        let value = u16::from_str_radix(digits, 16).ok().filter(|_| is_number).ok_or(word)?;
        bytes.extend(&value.to_be_bytes()[2 - digits.len() / 2..]);
    }
    Ok(bytes)
}

fn hex(bytes: &[u8]) -> String {
    Vec::from_iter(bytes.iter().map(|byte| format!("{byte:02x}"))).join(" ")
}
