//! What the name of an output stands for. uxnc's own outputs follow the same rules.

use crate::host::system::fs::{self, File};
use crate::host::system::{self};
use std::io::{self, ErrorKind};
use std::path::Path;

/// Whether `path` is to be written to and not replaced: a device, a pipe, or a name for something that a process has
/// open. `/dev/stdout` is a stream even when the shell has led it into a file.
pub fn is_stream(path: &Path) -> bool {
    #[cfg(not(windows))]
    if descriptor::named_by(path).is_some() {
        return true;
    }
    fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir())
}

/// Opens a [stream](is_stream), to add to what has been written to it.
pub fn open_stream(path: &Path) -> io::Result<File> {
    #[cfg(not(windows))]
    match descriptor::named_by(path) {
        Some(descriptor::Descriptor::Own(number)) => return descriptor::duplicate(number),
        Some(descriptor::Descriptor::Foreign) => return File::options().append(true).open(path),
        None => {}
    }
    File::options().write(true).open(path)
}

/// Whether `path` is a file that exists, and that it or a link's target is named with this extension.
pub fn is_existing(extension: &str, path: &Path) -> bool {
    let has_extension = |name: &Path| name.extension().is_some_and(|end| end.eq_ignore_ascii_case(extension));
    system::is_file(path) && (has_extension(path) || fs::canonicalize(path).is_ok_and(|real| has_extension(&real)))
}

/// Waits until the file's bytes are on the disk. Without that, a power cut can leave a new name on an empty file.
pub fn sync_file(file: &File) -> io::Result<()> {
    match file.sync_all() {
        // Some shared folders cannot do it, which is no reason to write nothing.
        Err(error) if matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => Ok(()),
        result => result,
    }
}

/// Waits until the name that a file has just been given is on the disk.
///
/// Not every system or folder allows that. The file is whole in any case, so a failure is not reported.
pub fn sync_name(path: &Path) {
    if let Ok(path) = system::absolute(path)
        && let Some(Ok(folder)) = path.parent().map(File::open)
    {
        let _ = folder.sync_all();
    }
}

#[cfg(not(windows))]
mod descriptor {
    use super::{File, fs, system};
    use std::io;
    use std::path::Path;

    pub enum Descriptor {
        Own(i32),
        /// Another process's, as in a script's `/proc/$$/fd/1`.
        Foreign,
    }

    /// Follows symbolic links one at a time, since the last would lead past the descriptor to its file.
    pub fn named_by(path: &Path) -> Option<Descriptor> {
        let mut path = system::absolute(path).ok()?;
        for _ in 0..system::MOST_LINKS {
            let folder = fs::canonicalize(path.parent()?).ok()?;
            let lists_descriptors =
                folder == Path::new("/dev/fd") || (folder.starts_with("/proc") && folder.ends_with("fd"));
            if lists_descriptors {
                let number = path.file_name()?.to_str()?.parse().ok()?;
                let is_own = folder.starts_with("/dev") || folder.starts_with(fs::canonicalize("/proc/self").ok()?);
                return Some(if is_own { Descriptor::Own(number) } else { Descriptor::Foreign });
            }
            path = folder.join(fs::read_link(&path).ok()?);
        }
        None
    }

    /// A copy shares the original's place in its file, so that neither writes over what the other has written.
    #[cfg(unix)]
    pub fn duplicate(number: i32) -> io::Result<File> {
        // SAFETY: the call takes no pointers, and fails for a number that is not open.
        let flags = unsafe { libc::fcntl(number, libc::F_GETFD) };
        // One that closes on exec cannot have come from the parent. It is some file of this process's own.
        if flags == -1 || flags & libc::FD_CLOEXEC != 0 {
            return Err(io::Error::from_raw_os_error(libc::EBADF));
        }
        // SAFETY: it is open, and nothing closes a descriptor that the process was started with.
        let inherited = unsafe { std::os::fd::BorrowedFd::borrow_raw(number) };
        Ok(inherited.try_clone_to_owned()?.into())
    }

    /// Node has descriptors of its own, and cannot tell them from those of its parent. Only the standard ones are safe.
    #[cfg(target_family = "wasm")]
    pub fn duplicate(number: i32) -> io::Result<File> {
        match number {
            0..=2 => Ok(File::inherited(number)),
            _ => Err(io::Error::other("under Node only the standard streams can be named by number")),
        }
    }
}
