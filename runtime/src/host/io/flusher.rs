//! A thread that writes buffered output, so that it is neither held up by a long vector nor lost if the process is
//! killed. Native code never polls, so the machine's own thread cannot do it.
//!
//! The machine's thread appends its bytes and then reads a flag. Only if the flag is clear does it set it and call
//! [`Flusher::wake`]. The flusher clears the flag, waits a few milliseconds, and then writes. So a byte that found the
//! flag set has that whole wait in which to become visible to the flusher, and appending needs no memory barrier. With
//! nothing to write, the flusher sleeps.

use crate::host::system;
use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::thread::{self, Thread};
use std::time::Duration;

const WAIT: Duration = Duration::from_millis(3);

pub struct Flusher {
    is_due: &'static AtomicBool,
    send: fn(),
    /// Started when it is first needed.
    thread: OnceLock<Option<Thread>>,
}

impl Flusher {
    pub const fn new(is_due: &'static AtomicBool, send: fn()) -> Self {
        Self { is_due, send, thread: OnceLock::new() }
    }

    /// Returns false if the system allows no more threads, so that the caller must send for itself.
    pub fn wake(&'static self) -> bool {
        // The web player has one thread. Under Node the script takes each byte as it comes, and does the flushing.
        if cfg!(target_family = "wasm") {
            return false;
        }
        let thread = self.thread.get_or_init(|| system::spawn(Box::new(|| self.serve())).ok());
        thread.as_ref().inspect(|thread| thread.unpark()).is_some()
    }

    fn serve(&self) {
        leave_signals_to_other_threads();
        loop {
            while !self.is_due.swap(false, SeqCst) {
                thread::park();
            }
            thread::sleep(WAIT);
            (self.send)();
        }
    }
}

/// A signal has to reach the thread that waits for input, in order to end that wait.
fn leave_signals_to_other_threads() {
    #[cfg(unix)]
    // SAFETY: zero is a valid set, and the calls touch only that and this thread's mask.
    unsafe {
        let mut all: libc::sigset_t = std::mem::zeroed();
        libc::sigfillset(&mut all);
        libc::pthread_sigmask(libc::SIG_BLOCK, &all, std::ptr::null_mut());
    }
}
