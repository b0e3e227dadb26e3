//! Gathers the small writes to a file, since programs often write a byte at a time.
//!
//! A [`Courier`] sends them on within a few milliseconds. It is not the console's courier, which a full pipe can hold up.

use super::courier::{Courier, lock};
use super::target::Target;
use crate::devices::backlog::Backlog;
use crate::devices::file::Identity;
use std::io::Write;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, compiler_fence};
use std::sync::{Arc, Mutex, MutexGuard};

const BUFFER_SIZE: usize = 8192;

static OPEN: Mutex<Vec<Arc<Shared>>> = Mutex::new(Vec::new());
static IS_DUE: AtomicBool = AtomicBool::new(false);
static COURIER: Courier = Courier::new(&IS_DUE, send_all);

/// Puts all that has been gathered in its files. Any thread may call it.
pub fn send_all() {
    for shared in lock(&OPEN).iter() {
        let mut target = lock(&shared.target);
        shared.backlog.send(|bytes| target.send_gathered(|file| file.write_all(bytes)));
    }
}

pub struct Gatherer(Arc<Shared>);

struct Shared {
    backlog: Backlog<BUFFER_SIZE>,
    /// Whoever sends the backlog holds this lock.
    target: Mutex<Target>,
}

impl Gatherer {
    pub fn new(target: Target, identity: Identity) -> Self {
        let shared = Arc::new(Shared { backlog: Backlog::new(), target: Mutex::new(target) });
        // A write to a device may wait for ever, with the lock held, and is never gathered anyway.
        if identity != Identity::Device {
            lock(&OPEN).push(shared.clone());
        }
        Self(shared)
    }

    /// Whether nothing has been appended since it was last drained.
    pub fn is_empty(&self) -> bool {
        self.0.backlog.is_empty()
    }

    /// Takes all of the bytes, or none if they do not fit.
    #[inline]
    pub fn append(&mut self, bytes: &[u8]) -> bool {
        if !self.0.backlog.append(bytes) {
            return false;
        }
        // If the flag is found set, the bytes must already be there for the send that is due.
        compiler_fence(SeqCst);
        if !IS_DUE.load(Relaxed) {
            ask_for_send();
        }
        true
    }

    /// Sends all that has gathered, and lends out the target.
    pub fn drain(&mut self) -> MutexGuard<'_, Target> {
        let mut target = lock(&self.0.target);
        self.0.backlog.drain(|bytes| target.send_gathered(|file| file.write_all(bytes)));
        target
    }
}

impl Drop for Gatherer {
    fn drop(&mut self) {
        lock(&OPEN).retain(|shared| !Arc::ptr_eq(shared, &self.0));
    }
}

#[cold]
fn ask_for_send() {
    IS_DUE.store(true, Relaxed);
    if !COURIER.wake() {
        IS_DUE.store(false, Relaxed);
        send_all();
    }
}
