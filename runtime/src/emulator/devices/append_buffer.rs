//! A buffer that joins small writes, so that they cost one system call.

use crate::abi::buffers::Loan;
use crate::definitions::padded::Padded;
use alloc::boxed::Box;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize};

/// Bytes that the machine's thread appends, and that another thread can write out while a vector is still running.
///
/// Appending takes no lock, and costs what it would in a plain array. Callers must see to it that no two calls of
/// [`send`](Self::send) or [`drain`](Self::drain) overlap.
pub struct AppendBuffer {
    bytes: Box<[AtomicU8]>,
    /// Only the machine's thread changes it.
    length: AtomicUsize,
    /// How many of the bytes have been sent.
    sent: AtomicUsize,
}

impl AppendBuffer {
    pub fn new(size: usize) -> Self {
        // SAFETY: zero is a valid byte.
        let bytes = unsafe { Box::new_zeroed_slice(size).assume_init() };
        Self { bytes, length: AtomicUsize::new(0), sent: AtomicUsize::new(0) }
    }

    /// How many bytes have been appended since it was last drained.
    pub fn count(&self) -> usize {
        self.length.load(Relaxed)
    }

    /// Lets native code on the machine's thread do what [`append`](Self::append) does, and then test `is_due`.
    #[inline(always)]
    pub fn lend(&self, is_due: &AtomicBool) -> Loan {
        Loan {
            position: Padded(self.length.as_ptr()),
            bytes: Padded(self.bytes.as_ptr().cast_mut().cast()),
            size: Padded(self.bytes.len()),
            is_due: Padded(is_due),
        }
    }

    /// Adds all of the bytes, or none if they do not fit. Only for the machine's thread.
    #[inline(always)]
    pub fn append(&self, bytes: &[u8]) -> bool {
        let start = self.length.load(Relaxed);
        let Some(room) = self.bytes.get(start..start + bytes.len()) else { return false };
        for (slot, &byte) in room.iter().zip(bytes) {
            slot.store(byte, Relaxed);
        }
        self.length.store(start + bytes.len(), Release);
        true
    }

    /// Calls `write` with the bytes that have not been sent yet, if there are any. They take up room until the next
    /// drain.
    pub fn send(&self, write: impl FnOnce(&[u8])) {
        let end = self.length.load(Acquire);
        let unsent = &self.bytes[self.sent.swap(end, Relaxed)..end];
        if !unsent.is_empty() {
            // SAFETY: an atomic byte has the layout of a byte. These lie before the length, so nothing stores to them
            // until the buffer has been drained, and no drain overlaps this call.
            write(unsafe { core::slice::from_raw_parts(unsent.as_ptr().cast(), unsent.len()) });
        }
    }

    /// Sends the rest, and empties the buffer. Only for the machine's thread.
    pub fn drain(&self, write: impl FnOnce(&[u8])) {
        self.send(write);
        self.length.store(0, Relaxed);
        self.sent.store(0, Relaxed);
    }
}
