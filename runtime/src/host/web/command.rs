//! Where a program starts when Node runs it as a command.

use super::program;
use crate::host::start;
use crate::host::system::names::to_bytes;
use crate::host::system::node::env;
use crate::image::EnterFn;

/// Runs the staged program to its end, and returns the exit status, or the negated number of the signal to die by.
///
/// # Safety
/// `enter` and the staged program must come from one build, by the uxnc that built this player. It may be called
/// once in each instance.
pub unsafe fn run(enter: Option<EnterFn>) -> i32 {
    // SAFETY: as the caller vouches.
    let program = unsafe { program::take(enter) };
    let arguments: Vec<_> = env::args_os().skip(1).map(to_bytes).collect();
    start::launch(program.ok_or("this module is damaged"), &arguments, |_| {})
}
