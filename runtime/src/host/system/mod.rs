//! The operating system. [`env`] and [`fs`] are the standard library's, or in the web player imitations of them on top
//! of Node.
//!
//! Code that runs in both must reach the system only through this module. In the web player `std::fs` and `std::env`
//! find nothing, and nor do the methods of `Path` that look at the disk.

#[cfg(all(windows, feature = "sdl"))]
pub mod alert;
#[cfg(target_family = "wasm")]
pub mod bridge;
pub mod clock;
#[cfg(not(target_family = "wasm"))]
pub mod closed_streams;
pub mod names;
#[cfg(target_family = "wasm")]
pub mod node;
#[cfg(any(windows, test))]
pub mod windows_console;

#[cfg(target_family = "wasm")]
pub use node::{env, env::absolute, fs, process::id as process_id};
#[cfg(not(target_family = "wasm"))]
pub use std::{env, fs, path::absolute, process::id as process_id};

use super::Result;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, Thread};

/// How many symbolic links a path may pass through, as on Linux.
pub const MOST_LINKS: usize = 40;
const HELPER_STACK_SIZE: usize = 128 * 1024;

pub fn exists(path: &Path) -> bool {
    fs::metadata(path).is_ok()
}

pub fn is_dir(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|found| found.is_dir())
}

pub fn is_file(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|found| found.is_file())
}

pub fn is_absolute(path: &Path) -> bool {
    if cfg!(target_family = "wasm") { path.has_root() } else { path.is_absolute() }
}

pub fn is_macos() -> bool {
    #[cfg(target_family = "wasm")]
    return node::process::runs_on("darwin");
    #[cfg(not(target_family = "wasm"))]
    return cfg!(target_os = "macos");
}

/// Panics abort the process, so a poisoned lock is never seen.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starts a helper thread. The work is boxed, so that an executable holds only one copy of the code that starts threads.
pub fn spawn(work: Box<dyn FnOnce() + Send>) -> Result<Thread> {
    let handle = thread::Builder::new().stack_size(HELPER_STACK_SIZE).spawn(work).map_err(no_thread)?;
    Ok(handle.thread().clone())
}

pub fn no_thread(error: std::io::Error) -> String {
    format!("cannot start a thread: {error}")
}

/// Installs a signal handler, and returns the one that it replaced. The handler must be async-signal-safe.
#[cfg(unix)]
pub fn handle_signal(number: i32, handler: libc::sighandler_t, flags: i32) -> libc::sighandler_t {
    // SAFETY: zero is a valid `sigaction` with an empty mask, and the runtime's handlers are async-signal-safe.
    unsafe {
        let [mut action, mut old]: [libc::sigaction; 2] = std::mem::zeroed();
        (action.sa_sigaction, action.sa_flags) = (handler, flags);
        libc::sigaction(number, &action, &mut old);
        old.sa_sigaction
    }
}

/// What kind of thing a standard stream is, as `GetFileType` numbers them. Zero means that it is missing.
#[cfg(windows)]
pub fn file_type(stream: &dyn std::os::windows::io::AsRawHandle) -> u32 {
    #[link(name = "kernel32")]
    unsafe extern "system" {
        fn GetFileType(file: std::os::windows::io::RawHandle) -> u32;
    }
    // SAFETY: the call takes any handle, and gives an unknown type for a bad one.
    unsafe { GetFileType(stream.as_raw_handle()) }
}
