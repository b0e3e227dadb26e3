//! Writing results so that nothing is lost: a file is either replaced whole or left as it was.

use super::file_error::{FileError, cannot};
use super::scratch;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{fs, iter};

use uxnc_runtime::host::io::staged_file::StagedFile;

pub use uxnc_runtime::host::io::destination::{is_existing, is_stream};

pub struct File<'a> {
    pub path: &'a Path,
    pub bytes: &'a [u8],
    pub executable: bool,
}

/// Writes the files. None is replaced until the bytes of all are on the disk.
pub fn replace(files: &[File]) -> Result<(), FileError> {
    let (streams, regular): (Vec<_>, Vec<_>) = files.iter().partition(|file| is_stream(file.path));
    for file in streams {
        stage(file).and_then(StagedFile::publish).map_err(cannot("write", file.path))?;
    }
    scratch::uninterrupted(|| {
        let staged = regular.iter().map(|file| stage(file).map_err(cannot("write", file.path)));
        for (file, staged) in iter::zip(&regular, staged.collect::<Result<Vec<_>, _>>()?) {
            staged.publish().map_err(cannot("write", file.path))?;
        }
        Ok(())
    })
}

/// Replaces the contents of a file of the user's own, which keeps its permissions.
pub fn rewrite(path: &Path, bytes: &[u8]) -> Result<(), FileError> {
    let replace = || {
        let old = fs::metadata(path)?;
        if old.permissions().readonly() {
            return Err(io::Error::other("it is read-only"));
        }
        let staged = stage(&File { path, bytes, executable: false })?;
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            // Only root may give a file away. For anyone else it stays their own, as after saving in most editors.
            let _ = fchown(staged.writer.get_ref(), Some(old.uid()), Some(old.gid()));
        }
        staged.writer.get_ref().set_permissions(old.permissions())?;
        staged.publish()
    };
    scratch::uninterrupted(replace).map_err(cannot("write", path))
}

/// Whether `path` is one of the files, under any name.
pub fn is_among(path: &Path, files: &[PathBuf]) -> bool {
    // Opening a pipe to compare it could wait for ever.
    let is_same = |file: &PathBuf| file.is_file() && same_file::is_same_file(file, path).unwrap_or(false);
    path.is_file() && files.iter().any(is_same)
}

/// Writes the bytes beside the file that they are to replace.
fn stage(file: &File) -> io::Result<StagedFile> {
    // The rename would fail too, but only after other files had been replaced.
    if file.path.is_dir() {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    let mut staged = StagedFile::create(file.path, file.executable)?;
    staged.writer.write_all(file.bytes)?;
    staged.sync()?;
    Ok(staged)
}
