//! Ctrl+C, for a command that outlives it.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

static IS_CAUGHT: AtomicBool = AtomicBool::new(false);
static HAS_COME: AtomicBool = AtomicBool::new(false);

/// From now on, Ctrl+C only sets this flag.
pub fn catch() -> &'static AtomicBool {
    IS_CAUGHT.store(true, SeqCst);
    &HAS_COME
}

/// Notes a Ctrl+C, and returns whether that is all there is to do.
pub fn absorb() -> bool {
    HAS_COME.store(true, SeqCst);
    IS_CAUGHT.load(SeqCst)
}
