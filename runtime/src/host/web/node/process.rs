//! The process's standard streams and its end. The player runs in a worker thread. Node's main thread hears signals,
//! keeps the time of the grace, and is the courier of gathered output.

use super::call::{call, name};
use crate::devices::console::Stream;
use crate::host::web::bridge;
use std::io;
use std::path::Path;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

/// So much of the output is handed over without waiting for the end of its line. A prompt, or a row of dots, then shows
/// during a long vector, and a program that prints much pays only for each line.
const SINGLE_BYTES: u32 = 4096;

pub fn id() -> u64 {
    number("processId", 0)
}

/// Whether Node runs on that system, as `process.platform` names it.
pub fn runs_on(platform: &str) -> bool {
    name("platform", &[]).is_ok_and(|actual| actual == platform)
}

pub fn has_terminal_input() -> bool {
    number("hasTerminalInput", 0) != 0
}

/// Gathers output, to be written within a few milliseconds and before any other call. So a failure may be that of
/// earlier bytes. With no bytes, it writes all that has gathered.
pub fn print(stream: Stream, bytes: &[u8]) -> io::Result<()> {
    call("print", [bridge::descriptor(stream).into(), 0], &[bytes]).map(drop)
}

/// Counts a byte of output, and says whether to [`print`] it at once.
pub fn sends_bytes_singly() -> bool {
    static LEFT: AtomicU32 = AtomicU32::new(SINGLE_BYTES);
    LEFT.try_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_ok()
}

/// The number of the signal that has come, if any has.
pub fn signal() -> Option<i32> {
    Some(number("signal", 0) as i32).filter(|&signal| signal != 0)
}

/// Has the process end after the grace: with this status, or by the signal whose negated number it is.
pub fn start_grace(ending: i32) {
    number("startGrace", ending.into());
}

pub fn cancel_grace() {
    number("cancelGrace", 0);
}

/// Has the file removed if the grace runs out.
pub fn remove_if_cut_short(path: &Path) {
    let _ = call("removeIfCutShort", [0; 2], &[path.as_os_str().as_encoded_bytes()]);
}

fn number(function: &str, argument: i64) -> u64 {
    call(function, [argument, 0], &[]).unwrap_or(0)
}
