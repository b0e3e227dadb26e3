//! What the File device asks of a host. Paths are the program's own bytes, with `/` between their parts.

use crate::abi::buffers::Loan;
use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;

/// The files and folders that a program may use.
pub trait Disk: Send {
    fn details(&self, path: &[u8]) -> Result<Details, Failure>;

    fn open_to_read(&self, path: &[u8]) -> Result<Opened, Failure>;

    /// Creates the file if it is missing, and the folders above it.
    fn open_to_write(&self, path: &[u8], append: bool) -> Result<Box<dyn FileWriter>, Failure>;

    /// Creates the folders above it too.
    fn create_folder(&self, path: &[u8]) -> Result<(), Failure>;

    /// Deletes a file. A link stands for itself.
    fn delete(&self, path: &[u8]) -> Result<(), Failure>;

    /// Called when the program is about to wait. What it appends after that is not part of an earlier save.
    fn finish_saves(&mut self) {}

    /// Lets the program reach this path, and all below it, from now on.
    fn grant(&mut self, _path: &[u8]) {}

    /// Lets the program reach what it would if this had been one of its arguments.
    fn grant_argument(&mut self, _argument: &[u8]) {}
}

/// Why a path could not be used. The program cannot tell these apart, but the user is told of all but the last.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Failure {
    /// The sandbox does not allow it.
    Refused {
        /// The absolute path that it leads to, or empty if that is unknown.
        location: Vec<u8>,
        /// Whether the file exists, and the program has already been refused a read of it. It may then not change that
        /// file.
        is_unread: bool,
    },
    /// The system lacks the room, the permission or a working disk. This is its reason.
    System(String),
    /// It is missing, or is a file where a folder is needed, or the reverse.
    Unavailable,
}

pub enum Opened {
    File(Box<dyn FileReader>),
    /// The names in a folder, in any order.
    Folder(Vec<Vec<u8>>),
}

pub trait FileReader: Send {
    fn identity(&self) -> Identity;

    /// Reads some bytes and returns their count, which is zero at the end.
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Failure>;

    /// Moves forward or back in a regular file.
    fn skip(&mut self, distance: i64) -> Result<(), Failure>;
}

/// A writer may buffer small writes, and so learn of a failure only after it has counted their bytes as written.
pub trait FileWriter: Send {
    fn identity(&self) -> Identity;

    /// Returns how many of the bytes were taken.
    fn write(&mut self, bytes: &[u8]) -> Result<usize, WriteError>;

    /// Puts all that was taken in the file.
    fn flush(&mut self) -> Result<(), WriteError>;

    /// A buffer to which native code may append small writes, until the next call of `write` or `flush`.
    fn lend(&self) -> Loan {
        Loan::NONE
    }

    /// Has what was appended to that buffer written soon.
    fn send_soon(&self) {}
}

pub struct WriteError {
    /// As the program gave it.
    pub path: Vec<u8>,
    /// For the user.
    pub cause: String,
    /// Whether bytes that the writer had counted earlier are not in the file.
    pub has_lost_bytes: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Identity {
    /// The number is equal for the same file. Different files may happen to share one.
    Regular(u64),
    /// A pipe, terminal or the like, which must not be buffered.
    Device,
}

/// What File/stat and listings tell of a path.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Details {
    #[default]
    Missing,
    Folder,
    File(u64),
}

impl Details {
    /// Fills a field of any width: with the size in hex, or with a sign that stands for the rest.
    pub(super) fn write(self, field: &mut [u8]) {
        match self {
            Self::Missing => field.fill(b'!'),
            Self::Folder => field.fill(b'-'),
            Self::File(mut size) => {
                for digit in field.iter_mut().rev() {
                    *digit = b"0123456789abcdef"[size as usize % 16];
                    size /= 16;
                }
                if size != 0 {
                    field.fill(b'?');
                }
            }
        }
    }
}

/// A path without empty parts, `.` or `..`, worked out from its text alone; and whether a `..` led above its start.
pub fn normal_path(path: &[u8]) -> (Vec<u8>, bool) {
    let (mut parts, mut leads_outside) = (Vec::new(), false);
    for part in path.split(|&byte| byte == b'/') {
        match part {
            b"" | b"." => {}
            b".." => leads_outside |= parts.pop().is_none(),
            _ => parts.push(part),
        }
    }
    (parts.join(&b'/'), leads_outside)
}
