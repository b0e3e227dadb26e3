//! As `std::fs`.

use super::call::{call, name, names};
use crate::host::system::bridge;
use crate::host::system::names::to_bytes;
use std::ffi::OsString;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

/// The most bytes to ask for in one read, since they are copied on their way.
const LONGEST_READ: usize = 1 << 20;
/// Makes a read or a write use the system's own position in the file.
const NO_POSITION: i64 = -1;

pub struct File {
    descriptor: i64,
    /// Node cannot seek, but it can read and write at a position. Only a regular file that is open to read tracks one.
    /// So the script can write buffered bytes to any other file without telling the player.
    position: Option<u64>,
    is_inherited: bool,
}

/// A bit for each flag, as `system.js` lists them.
#[derive(Clone, Copy, Default)]
pub struct OpenOptions(u8);

pub struct Metadata {
    kind: u64,
    length: u64,
    device: u64,
    inode: u64,
}

pub struct DirEntry(OsString);

impl File {
    pub fn open(path: impl AsRef<Path>) -> io::Result<Self> {
        Self::options().read(true).open(path)
    }

    pub fn create(path: impl AsRef<Path>) -> io::Result<Self> {
        Self::options().write(true).create(true).truncate(true).open(path)
    }

    pub fn create_new(path: impl AsRef<Path>) -> io::Result<Self> {
        Self::options().write(true).create_new(true).open(path)
    }

    pub fn options() -> OpenOptions {
        OpenOptions::default()
    }

    /// One that the process was started with. It stays open.
    pub fn inherited(descriptor: i32) -> Self {
        Self { descriptor: descriptor.into(), position: None, is_inherited: true }
    }

    pub fn metadata(&self) -> io::Result<Metadata> {
        call("inspectOpen", [self.descriptor, 0], &[]).map(Metadata::staged)
    }

    pub fn descriptor(&self) -> u32 {
        self.descriptor as u32
    }

    pub fn set_len(&self, length: u64) -> io::Result<()> {
        call("truncate", [self.descriptor, length.cast_signed()], &[]).map(drop)
    }

    pub fn sync_all(&self) -> io::Result<()> {
        call("sync", [self.descriptor, 0], &[]).map(drop)
    }

    fn place(&self) -> [i64; 2] {
        [self.descriptor, self.position.map_or(NO_POSITION, u64::cast_signed)]
    }

    fn advance(&mut self, count: usize) -> usize {
        self.position = self.position.map(|position| position + count as u64);
        count
    }
}

impl Read for File {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = buffer.len().min(LONGEST_READ) as u32;
        call("read", self.place(), &[&length.to_le_bytes()])?;
        let [bytes] = bridge::take();
        buffer[..bytes.len()].copy_from_slice(&bytes);
        Ok(self.advance(bytes.len()))
    }
}

impl Write for File {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = call("write", self.place(), &[bytes])?;
        Ok(self.advance(count as usize))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for File {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = self.position.ok_or(io::ErrorKind::NotSeekable)?;
        let new = match to {
            SeekFrom::Start(new) => Some(new),
            SeekFrom::Current(distance) => position.checked_add_signed(distance),
            SeekFrom::End(distance) => self.metadata()?.len().checked_add_signed(distance),
        };
        Ok(*self.position.insert(new.ok_or(io::ErrorKind::InvalidInput)?))
    }
}

impl Drop for File {
    fn drop(&mut self) {
        if !self.is_inherited {
            let _ = call("close", [self.descriptor, 0], &[]);
        }
    }
}

/// Defines a method for each option, which sets its flags.
macro_rules! setters {
    ($($name:ident: $flags:expr,)*) => {$(
        pub fn $name(self, on: bool) -> Self {
            if on { Self(self.0 | $flags) } else { self }
        }
    )*};
}

impl OpenOptions {
    const READ: u8 = 1;
    const WRITE: u8 = 2;
    const APPEND: u8 = 4;
    const CREATE: u8 = 8;
    const TRUNCATE: u8 = 16;
    const EXCLUSIVE: u8 = 32;

    setters! {
        read: Self::READ,
        write: Self::WRITE,
        append: Self::WRITE | Self::APPEND,
        create: Self::CREATE,
        truncate: Self::TRUNCATE,
        create_new: Self::CREATE | Self::EXCLUSIVE,
    }

    pub fn open(self, path: impl AsRef<Path>) -> io::Result<File> {
        let descriptor = call("open", [self.0.into(), 0], &[&to_bytes(path.as_ref())])?.cast_signed();
        let mut file = File { descriptor, position: None, is_inherited: false };
        if self.0 & Self::READ != 0 && file.metadata()?.is_file() {
            file.position = Some(0);
        }
        Ok(file)
    }
}

impl Metadata {
    const FILE: u64 = 1;
    const FOLDER: u64 = 2;

    fn staged(kind: u64) -> Self {
        let [fields] = bridge::take();
        let field = |index: usize| u64::from_le_bytes(fields.as_chunks().0[index]);
        Self { kind, length: field(0), device: field(1), inode: field(2) }
    }

    pub fn is_file(&self) -> bool {
        self.kind == Self::FILE
    }

    pub fn is_dir(&self) -> bool {
        self.kind == Self::FOLDER
    }

    pub fn len(&self) -> u64 {
        self.length
    }

    pub fn dev(&self) -> u64 {
        self.device
    }

    pub fn ino(&self) -> u64 {
        self.inode
    }
}

impl DirEntry {
    pub fn file_name(self) -> OsString {
        self.0
    }
}

pub fn metadata(path: impl AsRef<Path>) -> io::Result<Metadata> {
    call("inspect", [0; 2], &[&to_bytes(path.as_ref())]).map(Metadata::staged)
}

pub fn canonicalize(path: impl AsRef<Path>) -> io::Result<PathBuf> {
    name("realPath", &[&to_bytes(path.as_ref())]).map(PathBuf::from)
}

pub fn read_link(path: impl AsRef<Path>) -> io::Result<PathBuf> {
    name("readLink", &[&to_bytes(path.as_ref())]).map(PathBuf::from)
}

pub fn read_dir(path: impl AsRef<Path>) -> io::Result<impl Iterator<Item = io::Result<DirEntry>>> {
    Ok(names("list", &[&to_bytes(path.as_ref())])?.into_iter().map(|name| Ok(DirEntry(name))))
}

pub fn create_dir_all(path: impl AsRef<Path>) -> io::Result<()> {
    if path.as_ref().as_os_str().is_empty() {
        return Ok(());
    }
    call("createFolders", [0; 2], &[&to_bytes(path.as_ref())]).map(drop)
}

pub fn remove_file(path: impl AsRef<Path>) -> io::Result<()> {
    call("remove", [0; 2], &[&to_bytes(path.as_ref())]).map(drop)
}

pub fn rename(from: impl AsRef<Path>, to: impl AsRef<Path>) -> io::Result<()> {
    call("rename", [0; 2], &[&to_bytes(from.as_ref()), &to_bytes(to.as_ref())]).map(drop)
}

pub fn copy(from: impl AsRef<Path>, to: impl AsRef<Path>) -> io::Result<()> {
    call("copy", [0; 2], &[&to_bytes(from.as_ref()), &to_bytes(to.as_ref())]).map(drop)
}
