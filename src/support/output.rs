//! Writing results so that nothing is lost: a file is either replaced whole or left as it was.

use super::file_error::{FileError, cannot};
use super::scratch;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{fs, iter};
use tempfile::NamedTempFile;
use uxnc_runtime::host::destination;

pub use destination::{is_existing, is_stream};

pub struct File<'a> {
    pub path: &'a Path,
    pub bytes: &'a [u8],
    pub executable: bool,
}

/// Writes the files. None is replaced until the bytes of all are on the disk.
pub fn replace(files: &[File]) -> Result<(), FileError> {
    let (streams, regular): (Vec<_>, Vec<_>) = files.iter().partition(|file| is_stream(file.path));
    for file in streams {
        let written = destination::open_stream(file.path).and_then(|mut stream| stream.write_all(file.bytes));
        written.map_err(cannot("write", file.path))?;
    }
    scratch::uninterrupted(|| {
        let staged = regular.iter().map(|file| stage(file).map_err(cannot("write", file.path)));
        for (file, (temporary, destination)) in iter::zip(&regular, staged.collect::<Result<Vec<_>, _>>()?) {
            persist(temporary, &destination).map_err(cannot("write", file.path))?;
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
        let (temporary, destination) = stage(&File { path, bytes, executable: false })?;
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            // Only root may give a file away. For anyone else it stays their own, as after saving in most editors.
            let _ = fchown(temporary.as_file(), Some(old.uid()), Some(old.gid()));
        }
        temporary.as_file().set_permissions(old.permissions())?;
        persist(temporary, &destination)
    };
    scratch::uninterrupted(replace).map_err(cannot("write", path))
}

/// Whether `path` is one of the files, under any name.
pub fn is_among(path: &Path, files: &[PathBuf]) -> bool {
    // Opening a pipe to compare it could wait for ever.
    let is_same = |file: &PathBuf| file.is_file() && same_file::is_same_file(file, path).unwrap_or(false);
    path.is_file() && files.iter().any(is_same)
}

/// Gives a staged file its name.
fn persist(temporary: NamedTempFile, path: &Path) -> io::Result<()> {
    temporary.persist(path).map_err(|failure| failure.error)?;
    destination::sync_name(path);
    Ok(())
}

/// Writes the bytes beside the file that they are to replace, and returns that file's real path too.
fn stage(file: &File) -> io::Result<(NamedTempFile, PathBuf)> {
    // A symbolic link stays, and what it points to is replaced.
    let destination = fs::canonicalize(file.path).or_else(|_| std::path::absolute(file.path))?;
    let folder = destination.parent().filter(|_| !destination.is_dir()).ok_or(io::ErrorKind::IsADirectory)?;
    let mut options = fs::File::options();
    options.write(true).create_new(true);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, if file.executable { 0o777 } else { 0o666 });
    let mut temporary = tempfile::Builder::new().prefix(".uxnc-").make_in(folder, |path| options.open(path))?;
    temporary.as_file_mut().write_all(file.bytes)?;
    destination::sync_file(temporary.as_file())?;
    Ok((temporary, destination))
}
