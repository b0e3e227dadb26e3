//! Files that the runtime writes. Each appears whole or not at all, even across a power cut.

use super::settings::NamedFile;
use super::system::{
    self, env,
    fs::{self, File},
};
use super::{Result, destination};
use std::ffi::CString;
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

const BUFFER_SIZE: usize = 64 * 1024;

/// The one draft that is open while the program runs, in a form that a signal handler can remove.
static LONG_LIVED: OnceLock<CString> = OnceLock::new();

/// A file that takes its name when it is committed, and vanishes if it is not.
pub struct Draft {
    pub writer: BufWriter<File>,
    /// Where it is, unless it is a stream.
    temporary: Option<PathBuf>,
    ending: Ending,
}

/// How a draft gets to where it belongs.
enum Ending {
    Rename(PathBuf),
    /// A stream cannot be replaced, and is written directly.
    InPlace,
    CopyTo(File),
}

pub fn replace(file: &NamedFile, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<()> {
    let result = Draft::create(file).and_then(|mut draft| write(&mut draft.writer).and_then(|()| draft.commit()));
    result.map_err(|error| file.failure("write", error))
}

/// Removes the [protected](Draft::protect) draft, for a process that is about to end abruptly.
pub fn abandon() {
    #[cfg(not(target_family = "wasm"))]
    if let Some(path) = LONG_LIVED.get() {
        // SAFETY: the path is a C string, and the call is safe in a signal handler.
        unsafe { libc::unlink(path.as_ptr()) };
    }
}

impl Draft {
    pub fn create(file: &NamedFile) -> io::Result<Self> {
        if destination::is_stream(&file.path) {
            return Ok(Self::new(destination::open_stream(&file.path)?, None, Ending::InPlace));
        }
        // A symbolic link stays, and what it points to is replaced.
        let real_path = fs::canonicalize(&file.path).unwrap_or_else(|_| file.path.clone());
        let (temporary, path) = create_temporary(real_path.parent().unwrap_or(&real_path))?;
        Ok(Self::new(temporary, Some(path), Ending::Rename(real_path)))
    }

    /// A draft in which the writer may go back. A stream gets nothing of it until it is committed.
    pub fn seekable(file: &NamedFile) -> io::Result<Self> {
        if !destination::is_stream(&file.path) {
            return Self::create(file);
        }
        let stream = destination::open_stream(&file.path)?;
        let (temporary, path) = create_temporary(&env::temp_dir())?;
        Ok(Self::new(temporary, Some(path), Ending::CopyTo(stream)))
    }

    fn new(file: File, temporary: Option<PathBuf>, ending: Ending) -> Self {
        Self { writer: BufWriter::with_capacity(BUFFER_SIZE, file), temporary, ending }
    }

    /// Has the draft removed even if the process is cut short.
    pub fn protect(&self) {
        #[cfg(target_family = "wasm")]
        if let Some(path) = &self.temporary {
            super::web::node::process::remove_if_cut_short(path);
        }
        if let Some(Ok(path)) = self.temporary.as_ref().map(|path| CString::new(path.as_os_str().as_encoded_bytes())) {
            LONG_LIVED.get_or_init(|| path);
        }
    }

    pub fn commit(mut self) -> io::Result<()> {
        self.writer.flush()?;
        let file = self.writer.get_mut();
        match (&mut self.ending, &self.temporary) {
            (Ending::Rename(path), Some(temporary)) => {
                destination::sync_file(file)?;
                fs::rename(temporary, &path)?;
                destination::sync_name(path);
                self.temporary = None;
            }
            (Ending::CopyTo(stream), _) => {
                file.rewind()?;
                // As plain readers and writers, which keeps the kernel's ways of copying out of every executable.
                io::copy(file as &mut dyn io::Read, stream as &mut dyn Write)?;
            }
            _ => {}
        }
        Ok(())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if let Some(path) = &self.temporary {
            let _ = fs::remove_file(path);
        }
    }
}

fn create_temporary(folder: &Path) -> io::Result<(File, PathBuf)> {
    let mut attempt = 0u32;
    loop {
        let path = folder.join(format!(".uxnc-{}-{attempt}.tmp", system::process_id()));
        match File::options().read(true).write(true).create_new(true).open(&path) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => attempt += 1,
            created => return Ok((created?, path)),
        }
    }
}
