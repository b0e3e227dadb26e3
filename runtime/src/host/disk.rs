//! The File device's disk: the real one, as the sandbox shows it.

use super::sandbox::{self, Sandbox};
use crate::devices::file::{Details, Disk, Failure, FileReader, FileWriter, Identity, Lost, Opened};
use std::fs::File;
use std::io::{self, Read, Seek, Write};

const BUFFER_SIZE: usize = 8192;
/// A write of this size is worth a system call of its own, which tells the program whether it succeeded.
const LARGE_WRITE: usize = 256;

impl Disk for Sandbox {
    fn details(&self, path: &[u8]) -> Result<Details, Failure> {
        Ok(self.locate(path)?.details()?)
    }

    fn open_to_read(&self, path: &[u8]) -> Result<Opened, Failure> {
        let place = self.locate(path)?;
        Ok(match place.details()? {
            Details::Folder => Opened::Folder(place.names()?),
            Details::File(_) | Details::Missing => Opened::File(Box::new(place.open_to_read()?)),
        })
    }

    fn open_to_write(&self, path: &[u8], append: bool) -> Result<Box<dyn FileWriter>, Failure> {
        let file = self.locate(path)?.open_to_write(append)?;
        let (identity, path) = (file.identity(), String::from_utf8_lossy(path).into_owned());
        Ok(Box::new(Writer { file, identity, path, pending: Vec::new(), is_proven: false }))
    }

    fn create_folder(&self, path: &[u8]) -> Result<(), Failure> {
        Ok(self.locate(path)?.create_folder()?)
    }

    fn delete(&self, path: &[u8]) -> Result<(), Failure> {
        Ok(self.locate_entry(path)?.delete()?)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        if sandbox::is_refusal(&error) { Self::Refused } else { Self::Unavailable }
    }
}

impl FileReader for File {
    fn identity(&self) -> Identity {
        match self.metadata() {
            #[cfg(unix)]
            Ok(metadata) if metadata.is_file() => Identity::Regular(std::os::unix::fs::MetadataExt::ino(&metadata)),
            #[cfg(windows)]
            Ok(metadata) if metadata.is_file() => {
                Identity::Regular(std::os::windows::fs::MetadataExt::creation_time(&metadata))
            }
            _ => Identity::Device,
        }
    }

    fn read(&mut self, buffer: &mut [u8]) -> usize {
        Read::read(self, buffer).unwrap_or(0)
    }

    fn skip(&mut self, distance: i64) -> Result<(), Failure> {
        Ok(self.seek_relative(distance)?)
    }
}

struct Writer {
    file: File,
    identity: Identity,
    /// For messages.
    path: String,
    pending: Vec<u8>,
    /// Small writes are buffered only while the last one that reached the file succeeded.
    is_proven: bool,
}

impl FileWriter for Writer {
    fn identity(&self) -> Identity {
        self.identity
    }

    fn write(&mut self, bytes: &[u8]) -> Result<usize, Lost> {
        if self.is_proven && bytes.len() < LARGE_WRITE && self.pending.len() < BUFFER_SIZE {
            self.pending.extend_from_slice(bytes);
            return Ok(bytes.len());
        }
        self.flush()?;
        let mut done = 0;
        while done < bytes.len() {
            let Ok(count @ 1..) = self.file.write(&bytes[done..]) else { break };
            done += count;
        }
        self.is_proven = done != 0 && done == bytes.len() && self.identity != Identity::Device;
        Ok(done)
    }

    fn flush(&mut self) -> Result<(), Lost> {
        let result = self.file.write_all(&self.pending);
        self.pending.clear();
        self.is_proven &= result.is_ok();
        result.map_err(|error| Lost(format!("cannot write {:?}: {error}", self.path)))
    }
}
