//! How work that takes a while tells the user what it finds on the way.

use crate::Error;
use crate::asm::Diagnostics;

/// The command line implements it. Any thread may report.
pub trait Reporter: Sync {
    /// Shows the warnings, and fails if the user has asked for that.
    fn warn(&self, warnings: &Diagnostics) -> Result<(), Error>;

    /// Shows diagnostics that are no reason to stop.
    fn show(&self, diagnostics: &Diagnostics);

    /// Says what uxnc is doing, unless a tool is reading the messages.
    fn status(&self, text: &str);

    /// The same on a terminal only, in a line that the next message replaces.
    fn progress(&self, text: &str);

    /// Writes text about the running program, whatever the format of messages.
    fn say(&self, text: &str);
}
