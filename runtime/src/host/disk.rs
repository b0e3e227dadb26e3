//! The File device's disk: the real one, as the sandbox shows it.

use super::sandbox::Sandbox;
use super::system::fs::File;
use super::writer::Writer;
use crate::devices::file::{Details, Disk, Failure, FileReader, FileWriter, Identity, Opened};
use std::io::{Read, Seek};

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
        let identity = file.identity();
        Ok(Box::new(Writer::new(file, identity, path)))
    }

    fn create_folder(&self, path: &[u8]) -> Result<(), Failure> {
        Ok(self.locate(path)?.create_folder()?)
    }

    fn delete(&self, path: &[u8]) -> Result<(), Failure> {
        Ok(self.locate_entry(path)?.delete()?)
    }

    fn grant(&mut self, path: &[u8]) {
        self.allow(path);
    }

    fn grant_argument(&mut self, argument: &[u8]) {
        self.add_argument(argument);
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
            #[cfg(target_family = "wasm")]
            Ok(metadata) if metadata.is_file() => Identity::Regular(metadata.ino()),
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
