//! Temporary files that do not outlive the process, even when a signal ends it.

use super::file_error::{FileError, cannot};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{env, fs};

/// Every [`Scratch`] that exists.
static LIVE: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// A private temporary folder, removed when dropped.
pub struct Scratch(PathBuf);

impl Scratch {
    pub fn new() -> Result<Self, FileError> {
        let mut live = live();
        let mut builder = tempfile::Builder::new();
        // It may hold a program's input and output.
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let folder = builder.prefix("uxnc-").tempdir();
        let folder = folder.map_err(cannot("make a temporary folder in", &env::temp_dir()))?.keep();
        live.push(folder.clone());
        Ok(Self(folder))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Makes a file in the folder, and returns its path.
    pub fn write(&self, name: &str, bytes: &[u8]) -> Result<PathBuf, FileError> {
        let path = self.0.join(name);
        fs::write(&path, bytes).map_err(cannot("write", &path))?;
        Ok(path)
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let mut live = live();
        remove(&self.0);
        live.retain(|folder| *folder != self.0);
    }
}

/// Makes [`remove_all_then`] wait until `work`, which has temporary files of its own, is over.
pub fn uninterrupted<T>(work: impl FnOnce() -> T) -> T {
    let _live = live();
    work()
}

/// Removes every folder, and lets no other thread make a temporary file before `end` has ended the process.
pub fn remove_all_then(end: impl FnOnce()) {
    let live = live();
    live.iter().for_each(|folder| remove(folder));
    end();
}

fn live() -> MutexGuard<'static, Vec<PathBuf>> {
    LIVE.lock().unwrap_or_else(PoisonError::into_inner)
}

fn remove(folder: &Path) {
    // A linker that is still running may add a file between the listing and the removal.
    const TRIES: usize = 5;
    let _removed = (0..TRIES).any(|_| fs::remove_dir_all(folder).is_ok());
}
