//! Ending a run from outside: Ctrl+C, a closed window or pipe, a failed write.
//!
//! Native code never polls, so a request only sets a flag. The front ends check it between vectors, and shut down
//! cleanly. If the vector does not return within a short grace period, the process exits from within it. By then the
//! flushers have written its output.
//!
//! All of this may run in a signal handler, so it must not allocate or lock.

use crate::emulator::session::FAILURE;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicI32};
#[cfg(not(target_family = "wasm"))]
use std::time::Duration;

#[cfg(not(target_family = "wasm"))]
const GRACE: Duration = Duration::from_millis(300);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cause {
    Signal(i32),
    BrokenPipe,
    /// The reason has been printed.
    Failed,
    #[cfg(feature = "sdl")]
    Closed,
}

const RUNNING: i32 = i32::MAX;

/// An exit status, or the negated number of the signal to die by.
static ENDING: AtomicI32 = AtomicI32::new(RUNNING);
static IS_TIMED: AtomicBool = AtomicBool::new(false);
static HOOKS: OnceLock<Hooks> = OnceLock::new();

/// Both are called in a signal handler.
pub struct Hooks {
    /// Called when a signal is the first request to stop.
    pub on_signal: fn(),
    /// Called last of all, if the grace period runs out.
    #[cfg_attr(target_family = "wasm", expect(dead_code, reason = "the script cleans up"))]
    pub clean_up: fn(),
}

#[cfg(feature = "sdl")]
pub use platform::on_request;

/// Installs the signal handlers.
pub fn install(hooks: Hooks) {
    HOOKS.get_or_init(|| hooks);
    platform::install();
}

/// Returns whether this was the first request, whose cause decides how the process ends.
pub fn request(cause: Cause) -> bool {
    let ending = match cause {
        Cause::Signal(number) => -number,
        Cause::BrokenPipe => platform::BROKEN_PIPE,
        Cause::Failed => FAILURE.into(),
        #[cfg(feature = "sdl")]
        Cause::Closed => 0,
    };
    let is_first = ENDING.compare_exchange(RUNNING, ending, SeqCst, SeqCst).is_ok();
    if !IS_TIMED.swap(true, SeqCst) {
        platform::start_grace();
    }
    is_first
}

pub fn is_requested() -> bool {
    #[cfg(target_family = "wasm")]
    platform::poll();
    ENDING.load(SeqCst) != RUNNING
}

/// Cancels the grace period, since the program has stopped and saving its results may take longer. A further request
/// starts it again.
pub fn allow_time() {
    IS_TIMED.store(false, SeqCst);
    #[cfg(target_family = "wasm")]
    platform::cancel_grace();
}

/// The status for `main` to return, unless the process is to die by a signal, as shells expect after Ctrl+C.
pub fn conclude(status: u8) -> i32 {
    let status = match ENDING.load(SeqCst) {
        RUNNING | 0 => status.into(),
        ending @ 1.. => ending,
        negated => die_by(-negated),
    };
    #[cfg(all(windows, feature = "sdl"))]
    super::system::alert::show_if_failed(status);
    status
}

/// Returns the status that stands for the signal, should the process outlive it.
#[cfg(not(target_family = "wasm"))]
fn die_by(signal: i32) -> i32 {
    // SAFETY: both calls take any signal number, and are safe in a handler.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
    128 + signal
}

/// The script takes a negative status for a signal to die by.
#[cfg(target_family = "wasm")]
fn die_by(signal: i32) -> i32 {
    -signal
}

#[cfg(not(target_family = "wasm"))]
fn grace_ended() {
    if IS_TIMED.swap(false, SeqCst) {
        if let Some(hooks) = HOOKS.get() {
            (hooks.clean_up)();
        }
        // SAFETY: it ends the process without running anything else, which is safe in a handler.
        unsafe { libc::_exit(conclude(0)) }
    }
}

extern "C" fn on_signal(number: i32) {
    if request(Cause::Signal(number))
        && let Some(hooks) = HOOKS.get()
    {
        (hooks.on_signal)();
    }
}

#[cfg(unix)]
mod platform {
    use super::*;
    use crate::host::system::handle_signal;
    use std::sync::atomic::AtomicU32;

    pub const BROKEN_PIPE: i32 = -libc::SIGPIPE;
    /// The number of timer ticks in the grace period.
    const TICKS: u32 = 20;

    /// A pipe that gets a byte at each request, or -1.
    static WAKE_PIPE: AtomicI32 = AtomicI32::new(-1);
    static TICKS_LEFT: AtomicU32 = AtomicU32::new(0);

    pub fn install() {
        // With these ignored, the write that would have raised one fails and says why.
        handle_signal(libc::SIGPIPE, libc::SIG_IGN, 0);
        handle_signal(libc::SIGXFSZ, libc::SIG_IGN, 0);
        for number in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
            // Without SA_RESTART, so that a wait for input ends. A signal that was ignored, as by `nohup`, stays so.
            if handle_signal(number, on_signal as *const () as usize, 0) == libc::SIG_IGN {
                handle_signal(number, libc::SIG_IGN, 0);
            }
        }
    }

    /// Calls `wake` on another thread at the next request.
    #[cfg(feature = "sdl")]
    pub fn on_request(wake: impl Fn() + Send + Sync + 'static) -> crate::host::Result<()> {
        use crate::host::system::{no_thread, spawn};
        use std::{io::Read, os::fd::IntoRawFd};
        let (mut reader, writer) = std::io::pipe().map_err(no_thread)?;
        WAKE_PIPE.store(writer.into_raw_fd(), SeqCst);
        spawn(Box::new(move || drop(reader.read_exact(&mut [0]).map(|()| wake())))).map(drop)
    }

    /// The grace period is divided into ticks, each of which interrupts a blocking call. The request's own signal is
    /// not enough: it may come just after the front end has checked for a request, and just before it begins to wait
    /// for input.
    pub fn start_grace() {
        TICKS_LEFT.store(TICKS, SeqCst);
        // The handler may block on a full pipe, and a further Ctrl+C must still get through.
        handle_signal(libc::SIGALRM, on_tick as *const () as usize, libc::SA_NODEFER);
        start_tick();
        let wake_pipe = WAKE_PIPE.load(SeqCst);
        if wake_pipe >= 0 {
            // SAFETY: the call only reads the byte that it is given, and the doorbell is never closed.
            unsafe { libc::write(wake_pipe, [0u8].as_ptr().cast(), 1) };
        }
    }

    fn start_tick() {
        let after = |time: Duration| libc::timeval { tv_sec: time.as_secs() as _, tv_usec: time.subsec_micros() as _ };
        let timer = libc::itimerval { it_interval: after(Duration::ZERO), it_value: after(GRACE / TICKS) };
        // SAFETY: the call only reads the local that it is given.
        unsafe { libc::setitimer(libc::ITIMER_REAL, &timer, std::ptr::null_mut()) };
    }

    extern "C" fn on_tick(_: i32) {
        if TICKS_LEFT.fetch_sub(1, SeqCst) > 1 { start_tick() } else { grace_ended() }
    }
}

#[cfg(windows)]
mod platform {
    use super::*;

    /// What a Unix shell would report.
    pub const BROKEN_PIPE: i32 = 141;

    static WAKE: OnceLock<Box<dyn Fn() + Send + Sync>> = OnceLock::new();

    pub fn install() {
        // SAFETY: the handler has the type that `signal` expects. Windows runs it on a thread of its own.
        unsafe { libc::signal(libc::SIGINT, on_signal as *const () as usize) };
    }

    /// Calls `wake` at the next request.
    #[cfg(feature = "sdl")]
    pub fn on_request(wake: impl Fn() + Send + Sync + 'static) -> crate::host::Result<()> {
        WAKE.get_or_init(|| Box::new(wake));
        Ok(())
    }

    pub fn start_grace() {
        WAKE.get().inspect(|wake| wake());
        std::thread::spawn(|| {
            std::thread::sleep(GRACE);
            grace_ended();
        });
    }
}

/// Node's main thread receives the signals, and ends the process when the grace period is over.
#[cfg(target_family = "wasm")]
mod platform {
    use super::*;
    use crate::host::system::node::process;

    pub use process::cancel_grace;

    /// SIGPIPE's number is the same on every Unix.
    pub const BROKEN_PIPE: i32 = -13;

    pub fn install() {}

    pub fn poll() {
        if let Some(number) = process::signal().filter(|_| ENDING.load(SeqCst) == RUNNING) {
            on_signal(number);
        }
    }

    pub fn start_grace() {
        process::start_grace(ENDING.load(SeqCst));
    }
}
