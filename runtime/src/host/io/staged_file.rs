//! Atomic output, for the runtime and for uxnc itself: a file is either replaced whole or left as it was, even across a
//! power cut. The bytes go to a temporary file beside it, which is synced and then renamed.

use super::destination;
use crate::host::system::fs::{self, File};
use crate::host::system::{self, env};
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

const BUFFER_SIZE: usize = 64 * 1024;

/// The one temporary file that is open while the program runs, in a form that a signal handler can remove.
#[cfg(not(target_family = "wasm"))]
static LONG_LIVED: std::sync::OnceLock<std::ffi::CString> = std::sync::OnceLock::new();

/// A file that takes its name when it is committed, and is removed if it is dropped before that.
pub struct StagedFile {
    pub writer: BufWriter<File>,
    /// Where the writer's file is, unless that is a stream.
    temporary: Option<PathBuf>,
    commit: Commit,
}

/// How the bytes get to their destination.
enum Commit {
    Rename(PathBuf),
    /// A stream cannot be replaced, so the writer writes to it directly.
    InPlace,
    CopyTo(File),
}

impl StagedFile {
    pub fn create(path: &Path, is_executable: bool) -> io::Result<Self> {
        if destination::is_stream(path) {
            return Ok(Self::new(destination::open_stream(path)?, None, Commit::InPlace));
        }
        // A symbolic link stays, and what it points to is replaced.
        let real_path = fs::canonicalize(path).unwrap_or_else(|_| path.into());
        let (file, temporary) = create_temporary(real_path.parent().unwrap_or(&real_path), is_executable)?;
        Ok(Self::new(file, Some(temporary), Commit::Rename(real_path)))
    }

    /// As [`Self::create`], but the writer can always seek. So a stream gets no bytes until the commit.
    pub(super) fn seekable(path: &Path) -> io::Result<Self> {
        if !destination::is_stream(path) {
            return Self::create(path, false);
        }
        let stream = destination::open_stream(path)?;
        let (file, temporary) = create_temporary(&env::temp_dir(), false)?;
        Ok(Self::new(file, Some(temporary), Commit::CopyTo(stream)))
    }

    fn new(file: File, temporary: Option<PathBuf>, commit: Commit) -> Self {
        Self { writer: BufWriter::with_capacity(BUFFER_SIZE, file), temporary, commit }
    }

    /// Has the temporary file removed even if the process is cut short. Only one file of a process can have this.
    pub(super) fn remove_if_cut_short(&self) {
        let Some(path) = &self.temporary else { return };
        #[cfg(target_family = "wasm")]
        system::node::process::remove_if_cut_short(path);
        #[cfg(not(target_family = "wasm"))]
        if let Ok(path) = std::ffi::CString::new(system::names::to_bytes(path)) {
            LONG_LIVED.get_or_init(|| path);
        }
    }

    pub fn commit(mut self) -> io::Result<()> {
        self.sync()?;
        self.publish()
    }

    /// The first half of a commit, which puts the bytes on the disk. A caller with several files syncs them all first,
    /// so that a full disk replaces none.
    pub fn sync(&mut self) -> io::Result<()> {
        self.writer.flush()?;
        if matches!(self.commit, Commit::Rename(_)) { destination::sync_file(self.writer.get_ref()) } else { Ok(()) }
    }

    /// The second half of a commit, which gives the synced file its name.
    pub fn publish(mut self) -> io::Result<()> {
        match (&mut self.commit, &self.temporary) {
            (Commit::Rename(path), Some(temporary)) => {
                fs::rename(temporary, &path)?;
                destination::sync_name(path);
                self.temporary = None;
            }
            (Commit::CopyTo(stream), _) => {
                let file = self.writer.get_mut();
                file.rewind()?;
                // Trait objects keep the standard library's code for copying in the kernel out of every executable.
                io::copy(file as &mut dyn io::Read, stream as &mut dyn Write)?;
            }
            _ => {}
        }
        Ok(())
    }
}

impl Drop for StagedFile {
    fn drop(&mut self) {
        if let Some(path) = &self.temporary {
            let _ = fs::remove_file(path);
        }
    }
}

/// Removes the file of [`StagedFile::remove_if_cut_short`], for a process that is about to end abruptly.
pub(in crate::host) fn clean_up() {
    #[cfg(not(target_family = "wasm"))]
    if let Some(path) = LONG_LIVED.get() {
        // SAFETY: the path is a C string, and the call is safe in a signal handler.
        unsafe { libc::unlink(path.as_ptr()) };
    }
}

#[cfg_attr(not(unix), allow(unused_variables, unused_mut, reason = "only Unix marks a file as executable"))]
fn create_temporary(folder: &Path, is_executable: bool) -> io::Result<(File, PathBuf)> {
    let mut attempt = 0u32;
    loop {
        let path = folder.join(format!(".uxnc-{}-{attempt}.tmp", system::process_id()));
        let mut options = File::options();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, if is_executable { 0o777 } else { 0o666 });
        match options.read(true).write(true).create_new(true).open(&path) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => attempt += 1,
            created => return Ok((created?, path)),
        }
    }
}
