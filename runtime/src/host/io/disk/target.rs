//! The file that a writer's bytes go to, and how a failed write to it is undone.

use super::backup::Backup;
use super::reachable::Reachable;
use crate::host::system::fs::File;
use crate::host::system::lock;
use std::io::{self, ErrorKind, Write};
use std::sync::{Arc, Mutex};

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

/// The part of a writer that the flusher's thread uses too.
pub struct Target {
    pub file: File,
    pub mode: Mode,
    /// Where the file is, if opening it created it.
    pub(super) created: Option<Reachable>,
    /// Why a write failed, and what became of the file. Nothing is written while this is set.
    pub failure: Option<String>,
    /// Whether the file lacks bytes that the program was told were written. The writer clears it when it reports the
    /// failure.
    pub has_lost_bytes: bool,
}

impl Mode {
    pub fn backup(&self) -> Option<&Arc<Mutex<Backup>>> {
        match self {
            Self::Replace(backup) | Self::Continue(backup) => Some(backup),
            Self::Fill | Self::Append => None,
        }
    }
}

impl Target {
    /// Writes buffered bytes by calling `send`. After a failure it writes nothing, since the bytes would follow a gap.
    pub fn send_buffered(&mut self, send: impl FnOnce(&mut File) -> io::Result<()>) {
        if self.failure.is_none()
            && let Err(error) = send(&mut self.file)
        {
            self.fail(&error, true);
        }
    }

    /// Writes all of the bytes, or takes back the part that fitted. The writer has taken `before` bytes so far.
    pub fn write(&mut self, bytes: &[u8], before: u64) -> io::Result<()> {
        let mut done = 0;
        while done < bytes.len() {
            match self.file.write(&bytes[done..]) {
                Ok(count @ 1..) => done += count,
                outcome => {
                    self.undo_partial_write(done as u64, before);
                    return Err(outcome.err().unwrap_or(ErrorKind::WriteZero.into()));
                }
            }
        }
        Ok(())
    }

    fn undo_partial_write(&self, count: u64, before: u64) {
        // A device cannot be truncated, and a file with a backup is about to be restored.
        let _ = match self.mode {
            _ if count == 0 => return,
            Mode::Fill => self.file.set_len(before),
            Mode::Append => self.file.metadata().and_then(|now| self.file.set_len(now.len().saturating_sub(count))),
            Mode::Replace(_) | Mode::Continue(_) => return,
        };
    }

    #[cold]
    pub fn fail(&mut self, error: &io::Error, has_lost_bytes: bool) {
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
