//! Files that a program writes.
//!
//! Programs often write a byte at a time, so small writes are gathered, and a [`Courier`] sends them on within a few
//! milliseconds. It is not the console's courier, which a full pipe can hold up.

use super::courier::{Courier, lock};
use super::system::fs::File;
use crate::devices::backlog::Backlog;
use crate::devices::file::{FileWriter, Identity, Lost};
use std::io::{self, Write};
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, compiler_fence};
use std::sync::{Arc, Mutex};

const BUFFER_SIZE: usize = 8192;
/// A write of this size is worth a system call of its own, which tells the program whether it succeeded.
const LARGE_WRITE: usize = 256;

static OPEN: Mutex<Vec<Arc<Shared>>> = Mutex::new(Vec::new());
static IS_DUE: AtomicBool = AtomicBool::new(false);
static COURIER: Courier = Courier::new(&IS_DUE, send_all);

/// Puts all that has been gathered in its files. Any thread may call it.
pub fn send_all() {
    for shared in lock(&OPEN).iter() {
        let mut target = lock(&shared.target);
        shared.backlog.send(|bytes| target.write_gathered(bytes));
    }
}

pub struct Writer {
    shared: Arc<Shared>,
    identity: Identity,
    /// For messages.
    path: String,
    /// Small writes are gathered only while the last one that reached the file succeeded.
    is_proven: bool,
}

/// The part of a writer that the courier uses too.
struct Shared {
    backlog: Backlog<BUFFER_SIZE>,
    /// Whoever sends the backlog holds this lock.
    target: Mutex<Target>,
}

struct Target {
    file: File,
    /// Why gathered bytes were lost, until the writer has reported it.
    failure: Option<io::Error>,
}

impl Writer {
    pub fn new(file: File, identity: Identity, path: &[u8]) -> Self {
        let shared = Arc::new(Shared { backlog: Backlog::new(), target: Mutex::new(Target { file, failure: None }) });
        // A write to a device may wait for ever, with the lock held, and is never gathered anyway.
        if identity != Identity::Device {
            lock(&OPEN).push(shared.clone());
        }
        Self { shared, identity, path: String::from_utf8_lossy(path).into_owned(), is_proven: false }
    }

    #[inline(never)]
    fn write_directly(&mut self, bytes: &[u8]) -> Result<usize, Lost> {
        self.flush()?;
        let mut target = lock(&self.shared.target);
        let mut done = 0;
        while done < bytes.len() {
            let Ok(count @ 1..) = target.file.write(&bytes[done..]) else { break };
            done += count;
        }
        self.is_proven = done != 0 && done == bytes.len() && self.identity != Identity::Device;
        Ok(done)
    }
}

impl FileWriter for Writer {
    fn identity(&self) -> Identity {
        self.identity
    }

    fn write(&mut self, bytes: &[u8]) -> Result<usize, Lost> {
        let is_gathered = self.is_proven && bytes.len() < LARGE_WRITE && self.shared.backlog.append(bytes);
        if !is_gathered {
            return self.write_directly(bytes);
        }
        // If the flag is found set, the bytes must already be there for the send that is due.
        compiler_fence(SeqCst);
        if !IS_DUE.load(Relaxed) {
            ask_for_send();
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> Result<(), Lost> {
        if self.shared.backlog.is_empty() {
            return Ok(());
        }
        let mut target = lock(&self.shared.target);
        self.shared.backlog.drain(|bytes| target.write_gathered(bytes));
        let Some(error) = target.failure.take() else { return Ok(()) };
        self.is_proven = false;
        Err(Lost(format!("cannot write {:?}: {error}", self.path)))
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        lock(&OPEN).retain(|shared| !Arc::ptr_eq(shared, &self.shared));
    }
}

impl Target {
    /// After a failure nothing more is written, since it would follow a gap.
    fn write_gathered(&mut self, bytes: &[u8]) {
        if self.failure.is_none() {
            self.failure = self.file.write_all(bytes).err();
        }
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
