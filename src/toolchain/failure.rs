//! The error of the modules that `build.rs` shares, which cannot use uxnc's own.

use std::process::{Command, Stdio};
use std::{fmt, io};

pub type Result<T> = std::result::Result<T, Failure>;

pub struct Failure {
    /// The first line names the cause. Any others say what to do about it.
    pub message: String,
    /// What a tool printed before it failed.
    pub log: String,
}

/// Runs a tool, and discards its output unless it fails. `task` completes the message "TASK failed".
pub fn run(command: &mut Command, task: &str) -> Result<()> {
    let output = command.stdin(Stdio::null()).output();
    let output = output.map_err(|error| format!("cannot run `{}`: {error}", command.get_program().display()))?;
    if output.status.success() {
        return Ok(());
    }
    // Microsoft's linker prints its errors on standard output.
    let log = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    Err(Failure { message: format!("{task} failed ({})", output.status), log })
}

impl From<String> for Failure {
    fn from(message: String) -> Self {
        Self { message, log: String::new() }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        format!("cannot read or write a file while building the runtime: {error}").into()
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(format!("{}\n{}", self.message, self.log).trim_end())
    }
}

/// A build script that fails prints its error in this form.
impl fmt::Debug for Failure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
