//! A buffer that joins small writes, so that they cost one system call.

use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicU8, AtomicUsize};

/// Bytes that the machine's thread appends, and that another thread can write out while a vector is still running.
///
/// Appending takes no lock, and costs what it would in a plain array. Callers must see to it that no two calls of
/// [`send`](Self::send) or [`drain`](Self::drain) overlap.
pub struct AppendBuffer<const SIZE: usize> {
    bytes: [AtomicU8; SIZE],
    /// Only the machine's thread changes it.
    length: AtomicUsize,
    /// How many of the bytes have been sent.
    sent: AtomicUsize,
}

impl<const SIZE: usize> Default for AppendBuffer<SIZE> {
    fn default() -> Self {
        Self::new()
    }
}

impl<const SIZE: usize> AppendBuffer<SIZE> {
    pub const fn new() -> Self {
        Self { bytes: [const { AtomicU8::new(0) }; SIZE], length: AtomicUsize::new(0), sent: AtomicUsize::new(0) }
    }

    /// Whether nothing has been appended since it was last drained.
    pub fn is_empty(&self) -> bool {
        self.length.load(Relaxed) == 0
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
        // Some hosts send every byte at once. They must not pay for zeroing a whole buffer each time.
        if let [byte] = unsent {
            write(&[byte.load(Relaxed)]);
        } else if !unsent.is_empty() {
            let mut copy = [0; SIZE];
            for (byte, slot) in copy.iter_mut().zip(unsent) {
                *byte = slot.load(Relaxed);
            }
            write(&copy[..unsent.len()]);
        }
    }

    /// Sends the rest, and empties the buffer. Only for the machine's thread.
    pub fn drain(&self, write: impl FnOnce(&[u8])) {
        self.send(write);
        self.length.store(0, Relaxed);
        self.sent.store(0, Relaxed);
    }
}
