//! The operations on a path that the sandbox has let through.

use crate::devices::file::{Details, Failure};
use crate::host::system::fs::{self, File};
use crate::host::system::names::to_bytes;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// A path that the program may use.
pub(super) enum Reachable {
    Anywhere(PathBuf),
    #[cfg(not(target_family = "wasm"))]
    Beneath(cap_std::fs::Dir, PathBuf),
}

#[derive(Clone, Copy)]
pub(super) enum Opening {
    Read,
    ReadAndWrite,
    /// Creates the file if it is missing. With `is_new` it must be missing.
    Write {
        append: bool,
        is_new: bool,
    },
}

/// Calls a function of `fs`, or the folder's method of the same name, and maps the result. Their types differ, though
/// they have the same methods, so a closure cannot serve.
macro_rules! operate {
    ($place:expr, $function:ident($path:expr), $map:expr) => {
        match $place {
            Reachable::Anywhere(_) => fs::$function($path).map($map),
            #[cfg(not(target_family = "wasm"))]
            Reachable::Beneath(dir, _) => dir.$function($path).map($map),
        }
    };
}

impl Reachable {
    /// The path `inner`, which must not lead out of the folder `base`.
    #[cfg(not(target_family = "wasm"))]
    pub fn beneath(base: &Path, inner: PathBuf) -> io::Result<Self> {
        Ok(Self::Beneath(cap_std::fs::Dir::open_ambient_dir(base, cap_std::ambient_authority())?, inner))
    }

    /// Node cannot work relative to an open folder. So there the only protection is that the path was inside when it
    /// was resolved.
    #[cfg(target_family = "wasm")]
    pub fn beneath(base: &Path, inner: PathBuf) -> io::Result<Self> {
        Ok(Self::Anywhere(base.join(inner)))
    }

    pub fn details(&self) -> io::Result<Details> {
        operate!(self, metadata(self.path()), |it| if it.is_dir() { Details::Folder } else { Details::File(it.len()) })
    }

    /// The names in a folder.
    pub fn names(&self) -> io::Result<Vec<Vec<u8>>> {
        operate!(self, read_dir(self.path()), |all| all.flatten().map(|entry| to_bytes(entry.file_name())).collect())
    }

    pub fn is_link(&self) -> bool {
        match self {
            Self::Anywhere(path) => fs::read_link(path).is_ok(),
            #[cfg(not(target_family = "wasm"))]
            Self::Beneath(dir, path) => dir.symlink_metadata(path).is_ok_and(|metadata| metadata.is_symlink()),
        }
    }

    pub fn open(&self, opening: Opening) -> io::Result<File> {
        let (read, write, append, create, is_new) = match opening {
            Opening::Read => (true, false, false, false, false),
            Opening::ReadAndWrite => (true, true, false, false, false),
            Opening::Write { append, is_new } => (false, true, append, true, is_new),
        };
        match self {
            Self::Anywhere(path) => {
                File::options().read(read).write(write).append(append).create(create).create_new(is_new).open(path)
            }
            #[cfg(not(target_family = "wasm"))]
            Self::Beneath(dir, path) => {
                let mut options = cap_std::fs::OpenOptions::new();
                options.read(read).write(write).append(append).create(create).create_new(is_new);
                dir.open_with(path, &options).map(cap_std::fs::File::into_std)
            }
        }
    }

    /// Creates the file if it is missing, and the folders above it, and says whether it did. It truncates nothing.
    pub fn open_to_write(&self, append: bool) -> io::Result<(File, bool)> {
        let attempt = |is_new| self.open(Opening::Write { append, is_new }).map(|file| (file, is_new));
        let open = || if self.details().is_ok() { attempt(false) } else { attempt(true).or_else(|_| attempt(false)) };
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
        operate!(self, remove_file(self.path()), drop)
    }

    fn create_folders(&self, path: &Path) -> io::Result<()> {
        operate!(self, create_dir_all(path), drop)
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
        use ErrorKind::{
            AlreadyExists, Interrupted, InvalidFilename, InvalidInput, IsADirectory, NotADirectory, NotFound,
        };
        match error.kind() {
            // This is how cap-std says that a path tried to leave its folder. The system's own refusals have a number.
            ErrorKind::PermissionDenied if error.raw_os_error().is_none() => {
                Self::Refused { location: Vec::new(), is_unread: false }
            }
            NotFound | AlreadyExists | IsADirectory | NotADirectory | InvalidFilename | InvalidInput | Interrupted => {
                Self::Unavailable
            }
            _ => Self::System(error.to_string()),
        }
    }
}
