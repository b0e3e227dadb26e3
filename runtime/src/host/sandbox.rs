//! The part of the disk that a program may reach.
//!
//! A path is first resolved, to learn which granted folder it ends up in. The operation itself then goes through
//! cap-std, relative to that folder, so nothing that the first step missed (a dangling link, a race) can lead out.

use crate::devices::file::Details;
use cap_std::ambient_authority;
use cap_std::fs::Dir;
use std::cell::OnceCell;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Component, Path, PathBuf};

/// No system takes a longer path, and resolving one would be slow.
const LONGEST_PATH: usize = 4096;

pub struct Sandbox {
    /// The program's working directory, created on first use. An empty path is the process's own.
    home: PathBuf,
    /// `None` grants everything.
    allowed: Option<Vec<PathBuf>>,
    arguments: Vec<PathBuf>,
    /// Resolved on first use, since most runs touch no file.
    grants: OnceCell<Vec<PathBuf>>,
}

/// A path that the program may use.
pub(super) enum Place {
    Anywhere(PathBuf),
    Beneath(Dir, PathBuf),
}

impl Sandbox {
    /// Reaches `home`, the `allowed` paths, and each argument with the folder that holds it; with no `allowed`, all.
    pub fn new(home: PathBuf, allowed: Option<Vec<PathBuf>>, arguments: &[Vec<u8>]) -> Self {
        let arguments = arguments.iter().filter_map(|argument| host_path(argument).ok()).collect();
        Self { home, allowed, arguments, grants: OnceCell::new() }
    }

    /// What `path` leads to.
    pub(super) fn locate(&self, path: &[u8]) -> io::Result<Place> {
        self.locate_by(path, resolve)
    }

    /// As [`Self::locate`], but a link at the end of the path stands for itself.
    pub(super) fn locate_entry(&self, path: &[u8]) -> io::Result<Place> {
        self.locate_by(path, |path| match (path.parent(), path.file_name()) {
            (Some(parent), Some(name)) => Ok(resolve(parent)?.join(name)),
            _ => resolve(path),
        })
    }

    fn locate_by(&self, name: &[u8], resolve: impl Fn(&Path) -> io::Result<PathBuf>) -> io::Result<Place> {
        let given = host_path(name)?;
        let grants = self.grants.get_or_init(|| self.resolve_grants());
        let path = self.home.join(&given);
        // The user's own argument may be a link that resolves to no path at all, such as /dev/stdin on a pipe.
        if self.allowed.is_none() || self.arguments.contains(&given) && given.parent().is_some() {
            return Ok(Place::Anywhere(path));
        }
        let real = resolve(&path)?;
        let containing = grants.iter().filter(|grant| real.starts_with(grant));
        let grant = containing.min_by_key(|grant| grant.as_os_str().len()).ok_or_else(refusal)?;
        // A grant may name a file, or a folder that has yet to be made.
        let anchor = grant.ancestors().find(|ancestor| ancestor.is_dir()).ok_or(ErrorKind::NotFound)?;
        let mut inner = Path::new(".").join(real.strip_prefix(anchor).map_err(|_| refusal())?);
        if name.ends_with(b"/") {
            inner.push("");
        }
        Ok(Place::Beneath(Dir::open_ambient_dir(anchor, ambient_authority())?, inner))
    }

    fn resolve_grants(&self) -> Vec<PathBuf> {
        // If this fails, so will each operation, as the program can see.
        let _ = fs::create_dir_all(&self.home);
        let named = self.arguments.iter().flat_map(|argument| argument.ancestors().take(2));
        let named = named.filter_map(|path| resolve(&self.home.join(path)).ok()).filter(|path| path.parent().is_some());
        let configured = self.allowed.iter().flatten().chain([&self.home]);
        configured.filter_map(|path| resolve(path).ok()).chain(named).collect()
    }
}

impl Place {
    pub fn details(&self) -> io::Result<Details> {
        let (is_folder, size) = match self {
            Self::Anywhere(path) => fs::metadata(path).map(|metadata| (metadata.is_dir(), metadata.len()))?,
            Self::Beneath(dir, path) => dir.metadata(path).map(|metadata| (metadata.is_dir(), metadata.len()))?,
        };
        Ok(if is_folder { Details::Folder } else { Details::File(size) })
    }

    /// The names in a folder.
    pub fn names(&self) -> io::Result<Vec<Vec<u8>>> {
        let bytes = std::ffi::OsString::into_encoded_bytes;
        Ok(match self {
            Self::Anywhere(path) => fs::read_dir(path)?.flatten().map(|entry| bytes(entry.file_name())).collect(),
            Self::Beneath(dir, path) => dir.read_dir(path)?.flatten().map(|entry| bytes(entry.file_name())).collect(),
        })
    }

    pub fn open_to_read(&self) -> io::Result<File> {
        match self {
            Self::Anywhere(path) => File::open(path),
            Self::Beneath(dir, path) => dir.open(path).map(cap_std::fs::File::into_std),
        }
    }

    /// Creates the file if it is missing, and the folders above it.
    pub fn open_to_write(&self, append: bool) -> io::Result<File> {
        let open = || match self {
            Self::Anywhere(path) => {
                File::options().create(true).write(true).append(append).truncate(!append).open(path)
            }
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
            Self::Beneath(dir, path) => dir.remove_file(path),
        }
    }

    fn create_folders(&self, path: &Path) -> io::Result<()> {
        match self {
            Self::Anywhere(_) => fs::create_dir_all(path),
            Self::Beneath(dir, _) => dir.create_dir_all(path),
        }
    }

    fn path(&self) -> &Path {
        let (Self::Anywhere(path) | Self::Beneath(_, path)) = self;
        path
    }
}

/// Whether the sandbox denied an access, rather than the system. cap-std marks its own refusals the same way.
pub(super) fn is_refusal(error: &io::Error) -> bool {
    error.kind() == ErrorKind::PermissionDenied && error.raw_os_error().is_none()
}

fn refusal() -> io::Error {
    ErrorKind::PermissionDenied.into()
}

/// An absolute path with no `..`, and with no links in the part of it that exists.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    let path = std::path::absolute(Path::new(".").join(path))?;
    let existing =
        path.ancestors().find_map(|known| Some((known.canonicalize().ok()?, path.strip_prefix(known).ok()?)));
    let (mut real, rest) = existing.ok_or(ErrorKind::NotFound)?;
    for part in rest.components() {
        match part {
            Component::ParentDir => drop(real.pop()),
            _ => real.push(part),
        }
    }
    Ok(real)
}

fn host_path(name: &[u8]) -> io::Result<PathBuf> {
    if name.is_empty() || name.len() > LONGEST_PATH {
        return Err(ErrorKind::NotFound.into());
    }
    #[cfg(unix)]
    let path = <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(name);
    #[cfg(not(unix))]
    let path = String::from_utf8_lossy(name).into_owned();
    Ok(path.into())
}
