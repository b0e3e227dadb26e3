//! What uxnc says: diagnostics and progress on standard error, results on standard output.
//!
//! Nothing here panics when a stream is closed or full, as `println!` would.

use super::Failed;
use super::options::one_of;
use crate::asm::{self, Diagnostic, Diagnostics, MessageFormat};
use crate::error::ErrorKind;
use crate::program::STANDARD_INPUT;
use crate::{Artifact, Error};
use clap::Args;
use std::io::{self, IsTerminal, Write};
use std::path::Path;

/// The output that stands for standard output.
pub const STANDARD_OUTPUT: &str = "-";

/// Colour is always asked for. `anstream` takes it out again for a pipe, a dumb terminal or `NO_COLOR`.
const HUMAN: MessageFormat = MessageFormat::Human { color: true };
const FORMATS: &[(&str, MessageFormat)] =
    &[("human", HUMAN), ("short", MessageFormat::Short), ("json", MessageFormat::Json)];

#[derive(Args)]
pub struct Reporter {
    /// How errors and warnings are written
    #[arg(long, value_name = "FORMAT", value_parser = one_of(FORMATS), default_value = "human")]
    message_format: MessageFormat,
    /// Fail if there is any warning
    #[arg(long)]
    deny_warnings: bool,
}

impl Default for Reporter {
    fn default() -> Self {
        Self { message_format: HUMAN, deny_warnings: false }
    }
}

impl Reporter {
    /// The value of a result, or else a report of its error.
    pub fn unless_failed<T>(&self, result: Result<T, Error>) -> Result<T, Failed> {
        result.map_err(|error| {
            self.show(&error.diagnostics);
            Failed
        })
    }

    pub fn warn(&self, warnings: &Diagnostics) -> Result<(), Failed> {
        self.show(warnings);
        if self.deny_warnings && !warnings.is_empty() {
            self.show(&Diagnostic::error("there are warnings, and --deny-warnings was given").into());
            return Err(Failed);
        }
        Ok(())
    }

    /// Whether a person reads standard error, rather than a tool that expects diagnostics alone.
    pub fn is_for_people(&self) -> bool {
        self.message_format == HUMAN
    }

    /// Says what uxnc is doing.
    pub fn status(&self, text: &str) {
        if self.is_for_people() {
            say(&format!("\x1b[1;36muxnc:\x1b[0m {text}\n"));
        }
    }

    /// Unlike [`Self::warn`], it is no reason to fail.
    pub fn show(&self, diagnostics: &Diagnostics) {
        say(&diagnostics.render(self.message_format));
    }
}

/// A line on a terminal that is rewritten as work goes on, and wiped at the end.
#[derive(Default)]
pub struct Progress {
    width: usize,
}

impl Progress {
    pub fn show(&mut self, text: &str) {
        if io::stderr().is_terminal() {
            say(&format!("\r{:width$}\r{text}", "", width = self.width));
            self.width = text.len();
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.show("");
    }
}

/// Saves or prints an artifact, as `-o` says.
pub fn deliver(artifact: &Artifact, output: &Path) -> Result<(), Error> {
    if output == Path::new(STANDARD_OUTPUT) { print(artifact.bytes()) } else { artifact.write(output) }
}

/// Writes a result to standard output. A reader that has seen enough, such as `head`, is no failure.
pub fn print(bytes: &[u8]) -> Result<(), Error> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(bytes).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::new(ErrorKind::Io, format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

pub fn is_standard_input(input: &Path) -> bool {
    input.as_os_str() == "-"
}

pub fn read_standard_input() -> Result<Vec<u8>, Error> {
    asm::read_stream(io::stdin().lock()).map_err(Error::io("read", Path::new(STANDARD_INPUT)))
}

pub fn say(text: &str) {
    // There is nowhere left to report a failure.
    let _ = anstream::stderr().write_all(text.as_bytes());
}
