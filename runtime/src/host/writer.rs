//! Files that a program writes. Small writes go through a [`Gatherer`], and a failed save is undone from a [`Backup`].

use super::backup::Backup;
use super::courier::lock;
use super::gatherer::Gatherer;
use super::reachable::Reachable;
use super::system::fs::File;
use crate::devices::file::{FileWriter, Identity, WriteError};
use std::io::{self, ErrorKind, Write};
use std::sync::{Arc, Mutex};

/// A write of this size is worth a system call of its own, which tells the program whether it succeeded.
const LARGE_WRITE: usize = 256;

/// How a writer's bytes relate to what the file held before.
pub enum Mode {
    /// They fill a file that is empty, or that was truncated because it could have no backup.
    Fill,
    /// They go over old contents, which are still in the file.
    Replace(Arc<Mutex<Backup>>),
    /// They are appended to a save that an earlier writer began.
    Continue(Arc<Mutex<Backup>>),
    /// They are appended, or go to a device. Each write stands alone, so the next may succeed after one has failed.
    Append,
}

pub struct Writer {
    gatherer: Gatherer,
    identity: Identity,
    /// For messages.
    path: Vec<u8>,
    /// How many bytes the program has been told were written.
    taken: u64,
    /// Whether old contents may still lie past those bytes.
    has_tail: bool,
    /// Small writes are gathered only while the last one that reached the file succeeded.
    is_proven: bool,
}

/// The part of a writer that the courier uses too.
pub struct Target {
    pub file: File,
    mode: Mode,
    /// Where the file is, if opening it created it.
    created: Option<Reachable>,
    /// Why a write failed, and what became of the file. Nothing is written while this is set.
    failure: Option<String>,
    /// Whether bytes that the program was told were written are not in the file, until the writer has reported it.
    has_lost_bytes: bool,
}

impl Writer {
    pub fn new(file: File, identity: Identity, path: &[u8], mode: Mode, created: Option<Reachable>) -> Self {
        let has_tail = matches!(mode, Mode::Replace(_));
        let failure = mode.backup().and_then(|backup| lock(backup).failure.clone());
        let target = Target { file, mode, created, failure, has_lost_bytes: false };
        let gatherer = Gatherer::new(target, identity);
        Self { gatherer, identity, path: path.into(), taken: 0, has_tail, is_proven: false }
    }

    #[inline(never)]
    fn write_directly(&mut self, bytes: &[u8]) -> Result<usize, WriteError> {
        let (before, may_cut) = (self.taken, self.has_tail && self.taken == 0);
        self.with_target(|target| target.write(bytes, before))?;
        self.taken += bytes.len() as u64;
        self.is_proven = !bytes.is_empty() && self.identity != Identity::Device;
        if may_cut {
            self.cut_tail(Backup::can_grow)?;
        }
        Ok(bytes.len())
    }

    fn cut_tail(&mut self, is_due: fn(&mut Backup) -> bool) -> Result<(), WriteError> {
        let written = self.taken;
        self.has_tail = !self.with_target(|target| {
            let Some(mut backup) = target.mode.backup().map(|backup| lock(backup)) else { return Ok(true) };
            if written >= backup.length() {
                return Ok(true);
            }
            if is_due(&mut backup) { backup.cut_tail(written).map(|()| true) } else { Ok(false) }
        })?;
        Ok(())
    }

    /// Sends what has gathered, and then does `work`, unless there has been a failure.
    fn with_target<T>(&mut self, work: impl FnOnce(&mut Target) -> io::Result<T>) -> Result<T, WriteError> {
        let mut target = self.gatherer.drain();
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
        (self.is_proven, self.has_tail) = (false, false);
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
        let is_gathered = self.is_proven && bytes.len() < LARGE_WRITE && self.gatherer.append(bytes);
        if !is_gathered {
            return self.write_directly(bytes);
        }
        self.taken += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> Result<(), WriteError> {
        if self.has_tail {
            self.cut_tail(|_| true)
        } else if self.gatherer.is_empty() {
            Ok(())
        } else {
            self.with_target(|_| Ok(()))
        }
    }
}

impl Mode {
    fn backup(&self) -> Option<&Arc<Mutex<Backup>>> {
        match self {
            Self::Replace(backup) | Self::Continue(backup) => Some(backup),
            Self::Fill | Self::Append => None,
        }
    }
}

impl Target {
    /// Sends gathered bytes by `send`. After a failure it sends nothing, since the bytes would follow a gap.
    pub fn send_gathered(&mut self, send: impl FnOnce(&mut File) -> io::Result<()>) {
        if self.failure.is_none()
            && let Err(error) = send(&mut self.file)
        {
            self.fail(&error, true);
        }
    }

    /// Writes all of the bytes, or takes back the part that fitted. The writer has taken `before` bytes so far.
    fn write(&mut self, bytes: &[u8], before: u64) -> io::Result<()> {
        let mut done = 0;
        while done < bytes.len() {
            match self.file.write(&bytes[done..]) {
                Ok(count @ 1..) => done += count,
                outcome => {
                    self.take_back(done as u64, before);
                    return Err(outcome.err().unwrap_or(ErrorKind::WriteZero.into()));
                }
            }
        }
        Ok(())
    }

    fn take_back(&self, count: u64, before: u64) {
        // A device cannot be truncated, and a file with a backup is about to be restored.
        let _ = match self.mode {
            _ if count == 0 => return,
            Mode::Fill => self.file.set_len(before),
            Mode::Append => self.file.metadata().and_then(|now| self.file.set_len(now.len().saturating_sub(count))),
            Mode::Replace(_) | Mode::Continue(_) => return,
        };
    }

    #[cold]
    fn fail(&mut self, error: &io::Error, has_lost_bytes: bool) {
        let mut cause = error.to_string();
        if let Some(mut backup) = self.mode.backup().map(|backup| lock(backup)) {
            cause += if backup.restore() { "; the file is as it was" } else { "; its old contents are damaged" };
            backup.failure = Some(cause.clone());
        }
        // An empty file would pass for a save, and would hide an embedded file of its name.
        let is_empty = self.file.metadata().is_ok_and(|now| now.len() == 0);
        if self.created.take().is_some_and(|place| is_empty && place.delete().is_ok()) {
            self.mode = Mode::Fill;
        }
        (self.failure, self.has_lost_bytes) = (Some(cause), has_lost_bytes);
    }
}
