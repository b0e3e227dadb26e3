//! The process's standard streams, and how it ends. The player runs in a worker thread. Node's main thread receives
//! signals, times the grace period, and flushes buffered output.

use super::call::{call, name};
use crate::host::system::names::to_bytes;
use std::io;
use std::path::Path;

mod script {
    #[link(wasm_import_module = "script")]
    unsafe extern "C" {
        pub fn gather(descriptor: u32, start: *const u8, length: usize) -> u32;
    }
}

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

/// Whether standard input is the null device. Node opens that in the place of a closed one.
pub fn has_no_input() -> bool {
    number("hasNoInput", 0) != 0
}

/// Buffers bytes for a standard stream or a file, to be written within a few milliseconds. It is quick enough to call
/// for each byte. Returns false, and takes none, if earlier bytes must be written first or have failed.
pub fn gather(descriptor: u32, bytes: &[u8]) -> bool {
    // SAFETY: the script only copies the bytes.
    unsafe { script::gather(descriptor, bytes.as_ptr(), bytes.len()) != 0 }
}

/// Writes the descriptor's buffer, and then buffers these bytes. An error is from writing the earlier ones.
pub fn print(descriptor: u32, bytes: &[u8]) -> io::Result<()> {
    call("print", [descriptor.into(), 0], &[bytes]).map(drop)
}

/// The number of the signal that has come, if any has.
pub fn signal() -> Option<i32> {
    Some(number("signal", 0) as i32).filter(|&signal| signal != 0)
}

/// Has the process end after the grace period: with this status, or by the signal whose negated number it is.
pub fn start_grace(ending: i32) {
    number("startGrace", ending.into());
}

pub fn cancel_grace() {
    number("cancelGrace", 0);
}

/// Has the file removed if the grace period runs out.
pub fn remove_if_cut_short(path: &Path) {
    let _ = call("removeIfCutShort", [0; 2], &[&to_bytes(path)]);
}

fn number(function: &str, argument: i64) -> u64 {
    call(function, [argument, 0], &[]).unwrap_or(0)
}
