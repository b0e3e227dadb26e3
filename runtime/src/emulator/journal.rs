//! Text that a run writes about itself, a line at a time.

use alloc::boxed::Box;
use alloc::string::String;

/// Where a session records a replay or a trace of itself.
pub trait Journal: Send {
    /// Takes a line, before its event runs.
    fn write(&mut self, line: &str);

    /// The error tells the user why some line was not kept.
    fn finish(self: Box<Self>) -> Result<(), String>;
}
