//! The just-in-time compiler of `uxnc run`. It lives in uxnc's process, and the program in another.
//!
//! 1. The program starts in a player that has no code, and is interpreted.
//! 2. When the interpreter has had much to do, the player records a short profile. It sends that and its memory over
//!    the `channel`, as a request for code.
//! 3. The `worker` adds the sample to its `input`, and compiles the code that has run, with that memory as the ROM.
//! 4. The image goes back over the channel. The player maps it, and swaps it in between two instructions. Each unit
//!    runs only while memory matches it, so an image that is out of date is slow but never wrong.
//! 5. The worker stores the code in the `cache`, where the next run finds it at once.

mod cache;
mod channel;
pub mod input;
mod worker;

pub use channel::{Channel, FileUse};
pub use worker::Worker;

use std::sync::{Mutex, MutexGuard, PoisonError};

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
