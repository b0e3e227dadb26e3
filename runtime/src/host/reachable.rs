//! The operations on a path that the sandbox has let through.

use super::system::fs::{self, File};
use crate::devices::file::{Details, Failure};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// A path that the program may use.
pub(super) enum Reachable {
    Anywhere(PathBuf),
    #[cfg(not(target_family = "wasm"))]
    Beneath(cap_std::fs::Dir, PathBuf),
}

impl Reachable {
    /// The path `inner`, which must not lead out of the folder `anchor`.
    #[cfg(not(target_family = "wasm"))]
    pub fn beneath(anchor: &Path, inner: PathBuf) -> io::Result<Self> {
        Ok(Self::Beneath(cap_std::fs::Dir::open_ambient_dir(anchor, cap_std::ambient_authority())?, inner))
    }

    /// Node cannot work relative to an open folder. So there it is only as resolved that the path stays inside.
    #[cfg(target_family = "wasm")]
    pub fn beneath(anchor: &Path, inner: PathBuf) -> io::Result<Self> {
        Ok(Self::Anywhere(anchor.join(inner)))
    }

    pub fn details(&self) -> io::Result<Details> {
        let (is_folder, size) = match self {
            Self::Anywhere(path) => fs::metadata(path).map(|metadata| (metadata.is_dir(), metadata.len()))?,
            #[cfg(not(target_family = "wasm"))]
            Self::Beneath(dir, path) => dir.metadata(path).map(|metadata| (metadata.is_dir(), metadata.len()))?,
        };
        Ok(if is_folder { Details::Folder } else { Details::File(size) })
    }

    /// The names in a folder.
    pub fn names(&self) -> io::Result<Vec<Vec<u8>>> {
        let bytes = std::ffi::OsString::into_encoded_bytes;
        Ok(match self {
            Self::Anywhere(path) => fs::read_dir(path)?.flatten().map(|entry| bytes(entry.file_name())).collect(),
            #[cfg(not(target_family = "wasm"))]
            Self::Beneath(dir, path) => dir.read_dir(path)?.flatten().map(|entry| bytes(entry.file_name())).collect(),
        })
    }

    pub fn open_to_read(&self) -> io::Result<File> {
        match self {
            Self::Anywhere(path) => File::open(path),
            #[cfg(not(target_family = "wasm"))]
            Self::Beneath(dir, path) => dir.open(path).map(cap_std::fs::File::into_std),
        }
    }

    /// Creates the file if it is missing, and the folders above it.
    pub fn open_to_write(&self, append: bool) -> io::Result<File> {
        let open = || match self {
            Self::Anywhere(path) => {
                File::options().create(true).write(true).append(append).truncate(!append).open(path)
            }
            #[cfg(not(target_family = "wasm"))]
            Self::Beneath(dir, path) => {
                let mut options = cap_std::fs::OpenOptions::new();
                options.create(true).write(true).append(append).truncate(!append);
                dir.open_with(path, &options).map(cap_std::fs::File::into_std)
            }
        };
        match (open(), self.path().parent()) {
            (Err(error), Some(parent)) if error.kind() == ErrorKind::NotFound => {
                self.create_folders(parent).and_then(|()| open())
            }
            (result, _) => result,
        }
    }

    pub fn create_folder(&self) -> io::Result<()> {
        self.create_folders(self.path())
    }

    pub fn delete(&self) -> io::Result<()> {
        match self {
            Self::Anywhere(path) => fs::remove_file(path),
            #[cfg(not(target_family = "wasm"))]
            Self::Beneath(dir, path) => dir.remove_file(path),
        }
    }

    fn create_folders(&self, path: &Path) -> io::Result<()> {
        match self {
            Self::Anywhere(_) => fs::create_dir_all(path),
            #[cfg(not(target_family = "wasm"))]
            Self::Beneath(dir, _) => dir.create_dir_all(path),
        }
    }

    fn path(&self) -> &Path {
        match self {
            Self::Anywhere(path) => path,
            #[cfg(not(target_family = "wasm"))]
            Self::Beneath(_, path) => path,
        }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        // This is how cap-std says that a path tried to leave its folder. The system's own refusals have a number.
        let is_escape = error.kind() == ErrorKind::PermissionDenied && error.raw_os_error().is_none();
        if is_escape { Self::Refused { location: Vec::new() } } else { Self::Unavailable }
    }
}
