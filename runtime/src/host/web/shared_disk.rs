//! A page's disk as the program sees it. The script uses the same files, so it hears of each use at once, and it may
//! replace a file that the program has open.

use crate::devices::file::{Details, Disk, Failure, FileWriter, Identity, Opened, WriteError};
use crate::host::io::disk::memory::{Empty, MemoryDisk};
use crate::host::system::bridge::{self, FileUse};
use std::sync::LazyLock;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

/// It is no part of the player, so that the script can take its changes in the middle of a vector.
pub static FILES: LazyLock<MemoryDisk> = LazyLock::new(|| MemoryDisk::over(Empty));
/// How many changes the script has made.
static SCRIPT_CHANGES: AtomicU32 = AtomicU32::new(0);

/// The files, for the script to change.
pub fn files_to_change() -> &'static MemoryDisk {
    SCRIPT_CHANGES.fetch_add(1, Relaxed);
    &FILES
}

pub struct SharedDisk;

impl Disk for SharedDisk {
    fn details(&self, path: &[u8]) -> Result<Details, Failure> {
        FILES.details(path)
    }

    fn open_to_read(&self, path: &[u8]) -> Result<Opened, Failure> {
        FILES.open_to_read(path).inspect(|_| bridge::file_used(FileUse::Read, path))
    }

    fn open_to_write(&self, path: &[u8], append: bool) -> Result<Box<dyn FileWriter>, Failure> {
        let file = FILES.open_to_write(path, append)?;
        Ok(Box::new(Writer { file, path: path.into(), script_changes: SCRIPT_CHANGES.load(Relaxed) }))
    }

    fn create_folder(&self, path: &[u8]) -> Result<(), Failure> {
        FILES.create_folder(path).inspect(|()| bridge::file_used(FileUse::Finish, path))
    }

    fn delete(&self, path: &[u8]) -> Result<(), Failure> {
        FILES.delete(path).inspect(|()| bridge::file_used(FileUse::Finish, path))
    }
}

struct Writer {
    file: Box<dyn FileWriter>,
    path: Vec<u8>,
    /// The count of the script's changes when `file` was last known to be the one at `path`.
    script_changes: u32,
}

impl Writer {
    /// If the script has deleted the file, writes go on at the end of whatever now has its name, rather than nowhere.
    fn follow_path(&mut self) {
        let script_changes = SCRIPT_CHANGES.load(Relaxed);
        if std::mem::replace(&mut self.script_changes, script_changes) != script_changes
            && let Ok(file) = FILES.open_to_write(&self.path, true)
            && file.identity() != self.file.identity()
        {
            self.file = file;
        }
    }
}

impl FileWriter for Writer {
    fn identity(&self) -> Identity {
        self.file.identity()
    }

    fn write(&mut self, bytes: &[u8]) -> Result<usize, WriteError> {
        self.follow_path();
        self.file.write(bytes).inspect(|_| bridge::file_used(FileUse::Write, &self.path))
    }

    fn flush(&mut self) -> Result<(), WriteError> {
        self.file.flush()
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        bridge::file_used(FileUse::Finish, &self.path);
    }
}
