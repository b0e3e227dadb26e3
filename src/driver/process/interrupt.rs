//! Ctrl+C, for a command that outlives it.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

static IS_CAUGHT: AtomicBool = AtomicBool::new(false);
static HAS_COME: AtomicBool = AtomicBool::new(false);

/// From now on, Ctrl+C only sets this flag.
pub fn catch() -> &'static AtomicBool {
    IS_CAUGHT.store(true, SeqCst);
    #[cfg(windows)]
    listen();
    &HAS_COME
}

/// Notes a Ctrl+C, and returns whether that is all there is to do.
pub fn absorb() -> bool {
    HAS_COME.store(true, SeqCst);
    IS_CAUGHT.load(SeqCst)
}

#[cfg(windows)]
fn listen() {
    const CTRL_C_EVENT: u32 = 0;
    unsafe extern "system" {
        fn SetConsoleCtrlHandler(handler: extern "system" fn(u32) -> i32, add: i32) -> i32;
    }
    extern "system" fn handle(event: u32) -> i32 {
        (event == CTRL_C_EVENT && absorb()).into()
    }
    // SAFETY: the handler has the type that Windows expects, and lives as long as the process.
    unsafe { SetConsoleCtrlHandler(handle, 1) };
}
