//! The old contents of a file that is being saved over, which are put back if the save fails.
//!
//! A save goes into the file itself, and not into a temporary file that is renamed. So the file keeps its links, owner
//! and permissions, its folder need not be writable, and everybody sees each write where the reference shows it.
//!
//! Truncating a file frees its space, and a full disk, a quota or a limit on file sizes may keep the runtime from
//! getting that back. So the first write goes over the old contents, and only then is the rest of them, the *tail*, cut
//! off. If the file could not grow again, the tail stays until the program looks at a file, closes this one or waits.

use crate::host::system::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

/// The contents are held in memory, so a larger file gets no backup.
const LARGEST_FILE: u64 = 256 << 20;
const BLOCK_SIZE: u64 = 4096;

pub struct Backup {
    /// Open to read and write, with a position of its own.
    file: File,
    contents: Vec<u8>,
    has_reserved_room: bool,
    /// Why the save failed, once it has. The rest of that save must not be added to the restored file.
    pub failure: Option<String>,
}

impl Backup {
    pub fn read(mut file: File, length: u64) -> Option<Self> {
        let mut contents = Vec::new();
        (length <= LARGEST_FILE).then(|| contents.try_reserve_exact(length as usize).ok())??;
        Read::take(&mut file, length).read_to_end(&mut contents).ok()?;
        Some(Self { file, contents, has_reserved_room: false, failure: None })
    }

    pub fn length(&self) -> u64 {
        self.contents.len() as u64
    }

    /// Whether the file can take one more block. This leaves a byte past the tail, so cut that off if it succeeds.
    pub fn can_grow(&mut self) -> bool {
        let next_block = self.length().next_multiple_of(BLOCK_SIZE);
        self.file.seek(SeekFrom::Start(next_block)).and_then(|_| self.file.write_all(&[0])).is_ok()
    }

    /// Ends the file after the `written` bytes of the save.
    pub fn cut_tail(&mut self, written: u64) -> io::Result<()> {
        self.file.set_len(written)?;
        self.has_reserved_room = reserve_room(&self.file, self.length());
        Ok(())
    }

    /// Returns whether the file is as it was.
    pub fn restore(&mut self) -> bool {
        if self.file.metadata().is_ok_and(|now| now.len() > self.length()) && self.file.set_len(self.length()).is_err()
        {
            return false;
        }
        // A limit on file sizes stops this write where it stopped the save, and what lies past that never changed.
        self.file.rewind().and_then(|()| self.file.write_all(&self.contents)).is_ok() || self.is_intact()
    }

    fn is_intact(&mut self) -> bool {
        let mut block = [0; BLOCK_SIZE as usize];
        self.file.rewind().is_ok()
            && self.contents.chunks(block.len()).all(|old| {
                let now = &mut block[..old.len()];
                self.file.read_exact(now).is_ok() && now == old
            })
    }
}

impl Drop for Backup {
    fn drop(&mut self) {
        if self.has_reserved_room {
            release_room(&self.file, self.length());
        }
    }
}

/// Keeps the tail's room for the file without adding to its size, so that no other process can take it in mid-save.
#[cfg(target_os = "linux")]
fn reserve_room(file: &File, length: u64) -> bool {
    use std::os::fd::AsRawFd;
    // SAFETY: the call takes no pointers.
    unsafe { libc::fallocate(file.as_raw_fd(), libc::FALLOC_FL_KEEP_SIZE, 0, length as libc::off_t) == 0 }
}

/// Truncating a file to its own size frees the space reserved past its end. The modification time is restored, so that
/// editors see no change.
#[cfg(target_os = "linux")]
fn release_room(file: &File, reserved: u64) {
    if let Ok(now) = file.metadata()
        && now.len().next_multiple_of(BLOCK_SIZE) < reserved
    {
        let _ = file.set_len(now.len()).and_then(|()| file.set_modified(now.modified()?));
    }
}

#[cfg(not(target_os = "linux"))]
fn reserve_room(_: &File, _: u64) -> bool {
    false
}

#[cfg(not(target_os = "linux"))]
fn release_room(_: &File, _: u64) {}
