//! Files that a program writes. Small writes go through a [`WriteBuffer`], and a failed save is undone from a [`Backup`].

use super::backup::Backup;
use super::reachable::Reachable;
use super::target::{Mode, Target};
use super::write_buffer::WriteBuffer;
use crate::devices::file::{FileWriter, Identity, WriteError};
use crate::host::system::fs::File;
use crate::host::system::lock;
use std::io;

/// A write of this size is worth a system call of its own, which tells the program whether it succeeded.
const LARGE_WRITE: usize = 256;

pub struct Writer {
    buffer: WriteBuffer,
    identity: Identity,
    /// For messages.
    path: Vec<u8>,
    /// How many bytes the program has been told were written, not counting those in the buffer.
    taken: u64,
    /// Whether old contents may still lie past those bytes.
    has_tail: bool,
    /// Small writes are buffered only if the last write that reached the file succeeded.
    may_buffer: bool,
}

impl Writer {
    pub fn new(file: File, identity: Identity, path: &[u8], mode: Mode, created: Option<Reachable>) -> Self {
        let has_tail = matches!(mode, Mode::Replace(_));
        let failure = mode.backup().and_then(|backup| lock(backup).failure.clone());
        let target = Target { file, mode, created, failure, has_lost_bytes: false };
        let buffer = WriteBuffer::new(target, identity);
        Self { buffer, identity, path: path.into(), taken: 0, has_tail, may_buffer: false }
    }

    /// How many bytes the program has been told were written.
    fn total(&self) -> u64 {
        self.taken + self.buffer.count() as u64
    }

    #[inline(never)]
    fn write_directly(&mut self, bytes: &[u8]) -> Result<usize, WriteError> {
        let before = self.total();
        let may_cut = self.has_tail && before == 0;
        self.with_target(|target| target.write(bytes, before))?;
        self.taken += bytes.len() as u64;
        self.may_buffer = !bytes.is_empty() && self.identity != Identity::Device;
        if may_cut {
            self.cut_tail(Backup::can_grow)?;
        }
        Ok(bytes.len())
    }

    fn cut_tail(&mut self, is_due: fn(&mut Backup) -> bool) -> Result<(), WriteError> {
        let written = self.total();
        self.has_tail = !self.with_target(|target| {
            let Some(mut backup) = target.mode.backup().map(|backup| lock(backup)) else { return Ok(true) };
            if written >= backup.length() {
                return Ok(true);
            }
            if is_due(&mut backup) { backup.cut_tail(written).map(|()| true) } else { Ok(false) }
        })?;
        Ok(())
    }

    /// Writes the buffer, and then does `work`, unless there has been a failure.
    fn with_target<T>(&mut self, work: impl FnOnce(&mut Target) -> io::Result<T>) -> Result<T, WriteError> {
        self.taken = self.total();
        let mut target = self.buffer.drain();
        if target.failure.is_none() {
            match work(&mut target) {
                Ok(result) => return Ok(result),
                Err(error) => {
                    let undoes_earlier_writes = match target.mode {
                        Mode::Replace(_) => self.taken != 0,
                        Mode::Continue(_) => true,
                        Mode::Fill | Mode::Append => false,
                    };
                    target.fail(&error, undoes_earlier_writes);
                }
            }
        }
        (self.may_buffer, self.has_tail) = (false, false);
        let cause = if matches!(target.mode, Mode::Append) { target.failure.take() } else { target.failure.clone() };
        let has_lost_bytes = std::mem::take(&mut target.has_lost_bytes);
        Err(WriteError { path: self.path.clone(), cause: cause.unwrap_or_default(), has_lost_bytes })
    }
}

impl FileWriter for Writer {
    fn identity(&self) -> Identity {
        self.identity
    }

    fn write(&mut self, bytes: &[u8]) -> Result<usize, WriteError> {
        let is_buffered = self.may_buffer && bytes.len() < LARGE_WRITE && self.buffer.append(bytes);
        if is_buffered { Ok(bytes.len()) } else { self.write_directly(bytes) }
    }

    #[cfg(not(target_family = "wasm"))]
    fn lend(&self) -> crate::abi::buffers::Loan {
        if self.may_buffer { self.buffer.lend() } else { crate::abi::buffers::Loan::NONE }
    }

    #[cfg(not(target_family = "wasm"))]
    fn send_soon(&self) {
        super::write_buffer::ask_for_send();
    }

    fn flush(&mut self) -> Result<(), WriteError> {
        if self.has_tail {
            self.cut_tail(|_| true)
        } else if self.buffer.count() == 0 {
            Ok(())
        } else {
            self.with_target(|_| Ok(()))
        }
    }
}
