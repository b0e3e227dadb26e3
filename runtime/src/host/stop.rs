//! Ending a run from outside: Ctrl+C, a closed window or pipe, a failed write.
//!
//! Native code never polls, so a request can only ask. Hosts look at it between vectors and end in good order. If the
//! vector does not return within a short grace, the process ends where it stands. By then the couriers have
//! sent what it wrote.
//!
//! All of this may run in a signal handler, so it must not allocate or lock.

use super::whereabouts;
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
static SALVAGE: OnceLock<fn()> = OnceLock::new();

#[cfg(feature = "sdl")]
pub use system::on_request;

/// Starts to listen for signals. `salvage` is the last thing that runs if the grace ends.
pub fn install(salvage: fn()) {
    SALVAGE.get_or_init(|| salvage);
    system::install();
}

/// Returns whether this was the first request, whose cause decides how the process ends.
pub fn request(cause: Cause) -> bool {
    let ending = match cause {
        Cause::Signal(number) => -number,
        Cause::BrokenPipe => system::BROKEN_PIPE,
        Cause::Failed => FAILURE.into(),
        #[cfg(feature = "sdl")]
        Cause::Closed => 0,
    };
    let is_first = ENDING.compare_exchange(RUNNING, ending, SeqCst, SeqCst).is_ok();
    if !IS_TIMED.swap(true, SeqCst) {
        system::start_grace();
    }
    is_first
}

pub fn is_requested() -> bool {
    #[cfg(target_family = "wasm")]
    system::poll();
    ENDING.load(SeqCst) != RUNNING
}

/// The program has stopped, so saving its results may outlast the grace. A further request starts that again.
pub fn allow_time() {
    IS_TIMED.store(false, SeqCst);
    #[cfg(target_family = "wasm")]
    system::cancel_grace();
}

/// The status for `main` to return, unless the process is to die by a signal, as shells expect after Ctrl+C.
pub fn conclude(status: u8) -> i32 {
    let status = match ENDING.load(SeqCst) {
        RUNNING | 0 => status.into(),
        ending @ 1.. => ending,
        negated => die_by(-negated),
    };
    #[cfg(all(windows, feature = "sdl"))]
    super::alert::show_if_failed(status);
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
        if let Some(salvage) = SALVAGE.get() {
            salvage();
        }
        // SAFETY: it ends the process without running anything else, which is safe in a handler.
        unsafe { libc::_exit(conclude(0)) }
    }
}

extern "C" fn on_signal(number: i32) {
    if request(Cause::Signal(number)) {
        whereabouts::request();
    }
}

#[cfg(unix)]
mod system {
    use super::*;
    use std::sync::atomic::AtomicU32;

    pub const BROKEN_PIPE: i32 = -libc::SIGPIPE;
    /// How many make up the grace.
    const TICKS: u32 = 20;

    /// A pipe that gets a byte at each request, or -1.
    static DOORBELL: AtomicI32 = AtomicI32::new(-1);
    static TICKS_LEFT: AtomicU32 = AtomicU32::new(0);

    pub fn install() {
        // With these ignored, the write that would have raised one fails and says why.
        handle(libc::SIGPIPE, libc::SIG_IGN, 0);
        handle(libc::SIGXFSZ, libc::SIG_IGN, 0);
        for number in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
            // Without SA_RESTART, so that a wait for input ends. A signal that was ignored, as by `nohup`, stays so.
            if handle(number, on_signal as *const () as usize, 0) == libc::SIG_IGN {
                handle(number, libc::SIG_IGN, 0);
            }
        }
    }

    /// Calls `wake` on another thread at the next request.
    #[cfg(feature = "sdl")]
    pub fn on_request(wake: impl Fn() + Send + Sync + 'static) -> std::io::Result<()> {
        use std::{io::Read, os::fd::IntoRawFd};
        let (mut reader, writer) = std::io::pipe()?;
        DOORBELL.store(writer.into_raw_fd(), SeqCst);
        std::thread::Builder::new().spawn(move || reader.read_exact(&mut [0]).map(|()| wake())).map(drop)
    }

    /// The grace passes in ticks, each of which interrupts a wait as the request's own signal does. That signal may have
    /// come just after the host last looked for a request, and just before it began to wait for input.
    pub fn start_grace() {
        TICKS_LEFT.store(TICKS, SeqCst);
        // The handler may block on a full pipe, and a further Ctrl+C must still get through.
        handle(libc::SIGALRM, on_tick as *const () as usize, libc::SA_NODEFER);
        start_tick();
        let doorbell = DOORBELL.load(SeqCst);
        if doorbell >= 0 {
            // SAFETY: the call only reads the byte that it is given, and the doorbell is never closed.
            unsafe { libc::write(doorbell, [0u8].as_ptr().cast(), 1) };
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

    /// Returns the handler that it replaced.
    fn handle(number: i32, handler: libc::sighandler_t, flags: i32) -> libc::sighandler_t {
        // SAFETY: zero is a valid `sigaction` with an empty mask, and this module's handlers are async-signal-safe.
        unsafe {
            let [mut action, mut old]: [libc::sigaction; 2] = std::mem::zeroed();
            (action.sa_sigaction, action.sa_flags) = (handler, flags);
            libc::sigaction(number, &action, &mut old);
            old.sa_sigaction
        }
    }
}

#[cfg(windows)]
mod system {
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
    pub fn on_request(wake: impl Fn() + Send + Sync + 'static) -> std::io::Result<()> {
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

/// Node's main thread hears the signals, and ends the process when the grace is over.
#[cfg(target_family = "wasm")]
mod system {
    use super::*;
    use crate::host::web::node::process;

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
