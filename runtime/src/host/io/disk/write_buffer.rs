//! Buffers the small writes to a file, since programs often write a byte at a time.
//!
//! A [`Flusher`] writes them within a few milliseconds. The console has a separate flusher, because a full pipe can
//! block that one.

use super::target::Target;
use crate::abi::buffers::Loan;
use crate::devices::append_buffer::AppendBuffer;
use crate::devices::file::Identity;
use crate::host::io::flusher::Flusher;
use crate::host::system::lock;
use std::io::Write;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, compiler_fence};
use std::sync::{Arc, Mutex, MutexGuard};

const BUFFER_SIZE: usize = 32 << 10;

static OPEN: Mutex<Vec<Arc<Shared>>> = Mutex::new(Vec::new());
static IS_DUE: AtomicBool = AtomicBool::new(false);
static FLUSHER: Flusher = Flusher::new(&IS_DUE, send_all);

/// Writes the buffers of all open files. Any thread may call it.
pub fn send_all() {
    for shared in lock(&OPEN).iter() {
        let mut target = lock(&shared.target);
        shared.pending.send(|bytes| target.send_buffered(|file| file.write_all(bytes)));
    }
}

pub struct WriteBuffer(Arc<Shared>);

struct Shared {
    pending: AppendBuffer,
    /// A thread holds this lock while it writes the pending bytes.
    target: Mutex<Target>,
}

impl WriteBuffer {
    pub fn new(target: Target, identity: Identity) -> Self {
        let shared = Arc::new(Shared { pending: AppendBuffer::new(BUFFER_SIZE), target: Mutex::new(target) });
        // Devices are left off the list: their writes are never buffered, and one may block for ever with the lock
        // held.
        if identity != Identity::Device {
            lock(&OPEN).push(shared.clone());
        }
        Self(shared)
    }

    /// How many bytes have been appended since it was last drained.
    pub fn count(&self) -> usize {
        self.0.pending.count()
    }

    /// Lets native code append.
    pub fn lend(&self) -> Loan {
        self.0.pending.lend(&IS_DUE)
    }

    /// Takes all of the bytes, or none if they do not fit.
    #[inline]
    pub fn append(&mut self, bytes: &[u8]) -> bool {
        if !self.0.pending.append(bytes) {
            return false;
        }
        // The bytes must be stored before the flag is read, so that a flush which is already scheduled includes them.
        compiler_fence(SeqCst);
        if !IS_DUE.load(Relaxed) {
            ask_for_send();
        }
        true
    }

    /// Writes the buffer, and returns the locked target.
    pub fn drain(&mut self) -> MutexGuard<'_, Target> {
        let mut target = lock(&self.0.target);
        self.0.pending.drain(|bytes| target.send_buffered(|file| file.write_all(bytes)));
        target
    }
}

impl Drop for WriteBuffer {
    fn drop(&mut self) {
        lock(&OPEN).retain(|shared| !Arc::ptr_eq(shared, &self.0));
    }
}

#[cold]
pub fn ask_for_send() {
    IS_DUE.store(true, Relaxed);
    if !FLUSHER.wake() {
        IS_DUE.store(false, Relaxed);
        send_all();
    }
}
