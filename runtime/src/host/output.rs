//! Files that the runtime writes. Each appears whole or not at all.

use super::Result;
use super::settings::NamedFile;
use std::ffi::CString;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::sync::OnceLock;

const BUFFER_SIZE: usize = 64 * 1024;

/// The one draft that is open while the program runs, in a form that a signal handler can remove.
static LONG_LIVED: OnceLock<CString> = OnceLock::new();

/// A file that takes its name when it is committed, and vanishes if it is not.
pub struct Draft {
    pub writer: BufWriter<File>,
    /// Where it is and where it goes. A device or pipe cannot be replaced, and is written directly.
    renaming: Option<(PathBuf, PathBuf)>,
}

pub fn replace(file: &NamedFile, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<()> {
    let result = Draft::create(file).and_then(|mut draft| write(&mut draft.writer).and_then(|()| draft.commit()));
    result.map_err(|error| file.failure("write", error))
}

/// Removes the [protected](Draft::protect) draft, for a process that is about to end abruptly.
pub fn abandon() {
    if let Some(path) = LONG_LIVED.get() {
        // SAFETY: the path is a C string, and the call is safe in a signal handler.
        unsafe { libc::unlink(path.as_ptr()) };
    }
}

impl Draft {
    pub fn create(file: &NamedFile) -> io::Result<Self> {
        let buffered = |file| BufWriter::with_capacity(BUFFER_SIZE, file);
        if fs::metadata(&file.path).is_ok_and(|metadata| !metadata.is_file()) {
            return Ok(Self { writer: buffered(File::create(&file.path)?), renaming: None });
        }
        let destination = file.path.canonicalize().unwrap_or_else(|_| file.path.clone());
        let mut attempt = 0u32;
        loop {
            let path = destination.with_file_name(format!(".uxnc-{}-{attempt}.tmp", std::process::id()));
            match File::create_new(&path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => attempt += 1,
                created => return Ok(Self { writer: buffered(created?), renaming: Some((path, destination)) }),
            }
        }
    }

    /// Has the draft removed even if the process is cut short.
    pub fn protect(&self) {
        if let Some(Ok(path)) =
            self.renaming.as_ref().map(|(path, _)| CString::new(path.as_os_str().as_encoded_bytes()))
        {
            LONG_LIVED.get_or_init(|| path);
        }
    }

    pub fn commit(mut self) -> io::Result<()> {
        self.writer.flush()?;
        if let Some((path, destination)) = &self.renaming {
            fs::rename(path, destination)?;
        }
        self.renaming = None;
        Ok(())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if let Some((path, _)) = &self.renaming {
            let _ = fs::remove_file(path);
        }
    }
}
