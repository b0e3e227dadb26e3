//! A thread that sends gathered output on, so that it is not held up by a vector that runs for long, nor lost if the
//! process is killed. Native code never polls, so the machine's own thread cannot do it.
//!
//! The machine's thread appends its bytes, then looks at a flag, and only if that is clear sets it and calls
//! [`Courier::wake`]. The courier clears the flag, waits, and then sends. So a byte that found the flag set was
//! appended before some clearing, and has a whole wait in which to become visible: a write needs no memory barrier.
//! With nothing to send, the courier sleeps.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::{self, Thread};
use std::time::Duration;

const WAIT: Duration = Duration::from_millis(3);
const STACK_SIZE: usize = 128 * 1024;

pub struct Courier {
    is_due: &'static AtomicBool,
    send: fn(),
    /// Started when it is first needed.
    thread: OnceLock<Option<Thread>>,
}

impl Courier {
    pub const fn new(is_due: &'static AtomicBool, send: fn()) -> Self {
        Self { is_due, send, thread: OnceLock::new() }
    }

    /// Returns false if the system allows no more threads, so that the caller must send for itself.
    pub fn wake(&'static self) -> bool {
        // The web player has one thread. Under Node the script is its courier, and takes each byte as it comes.
        if cfg!(target_family = "wasm") {
            return false;
        }
        let start = || thread::Builder::new().stack_size(STACK_SIZE).spawn(|| self.serve());
        let thread = self.thread.get_or_init(|| Some(start().ok()?.thread().clone()));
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

/// Panics abort the process, so a poisoned lock is never seen.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
