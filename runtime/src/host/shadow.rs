//! A disk for `--train`, which reads the real one and keeps all changes to itself.

use super::courier::lock;
use super::sandbox::Sandbox;
use crate::devices::file::{Details, Disk, Failure, FileReader, FileWriter, Identity, Opened, WriteError};
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

pub struct Shadow {
    real: Sandbox,
    /// By [`plain`] path.
    changes: Mutex<BTreeMap<Vec<u8>, Change>>,
}

#[derive(Clone)]
enum Change {
    Written(Arc<Mutex<Vec<u8>>>),
    Folder,
    Deleted,
}

struct OpenFile {
    contents: Arc<Mutex<Vec<u8>>>,
    position: usize,
}

impl Shadow {
    pub fn new(real: Sandbox) -> Self {
        Self { real, changes: Mutex::default() }
    }

    fn change_at(&self, path: &[u8]) -> Option<Change> {
        lock(&self.changes).get(&plain(path)).cloned()
    }

    /// Fails where the sandbox would refuse a real change.
    fn change(&self, path: &[u8], change: Change) -> Result<(), Failure> {
        self.real.locate(path)?;
        let (path, mut changes) = (plain(path), lock(&self.changes));
        for slash in (1..path.len()).filter(|&index| path[index] == b'/') {
            changes.insert(path[..slash].into(), Change::Folder);
        }
        changes.insert(path, change);
        Ok(())
    }

    /// The names that the real folder has, and those that the changes add, less those that they take away.
    fn list(&self, folder: &[u8], mut names: Vec<Vec<u8>>) -> Opened {
        let folder = plain(folder);
        for (path, change) in lock(&self.changes).iter() {
            let slash = path.iter().rposition(|&byte| byte == b'/');
            let (parent, name) = slash.map_or((&[][..], &path[..]), |slash| (&path[..slash], &path[slash + 1..]));
            if parent == folder {
                names.retain(|other| other != name);
                names.extend((!matches!(change, Change::Deleted)).then(|| name.into()));
            }
        }
        Opened::Folder(names)
    }
}

impl Disk for Shadow {
    fn details(&self, path: &[u8]) -> Result<Details, Failure> {
        Ok(match self.change_at(path) {
            Some(Change::Written(contents)) => Details::File(lock(&contents).len() as u64),
            Some(Change::Folder) => Details::Folder,
            Some(Change::Deleted) => Details::Missing,
            None => self.real.details(path)?,
        })
    }

    fn open_to_read(&self, path: &[u8]) -> Result<Opened, Failure> {
        match (self.change_at(path), self.real.open_to_read(path)) {
            (Some(Change::Written(contents)), _) => Ok(Opened::File(Box::new(OpenFile { contents, position: 0 }))),
            (Some(Change::Deleted), _) => Err(Failure::Unavailable),
            (_, Ok(Opened::Folder(names))) => Ok(self.list(path, names)),
            (Some(Change::Folder), _) => Ok(self.list(path, Vec::new())),
            (None, opened) => opened,
        }
    }

    fn open_to_write(&self, path: &[u8], append: bool) -> Result<Box<dyn FileWriter>, Failure> {
        let mut kept = Vec::new();
        match self.details(path) {
            Ok(Details::Folder) => return Err(Failure::Unavailable),
            Ok(Details::File(size)) if append => {
                if let Opened::File(mut file) = self.open_to_read(path)? {
                    kept.resize(size as usize, 0);
                    let count = file.read(&mut kept);
                    kept.truncate(count);
                }
            }
            _ => {}
        }
        let contents = Arc::new(Mutex::new(kept));
        self.change(path, Change::Written(contents.clone()))?;
        Ok(Box::new(OpenFile { contents, position: 0 }))
    }

    fn create_folder(&self, path: &[u8]) -> Result<(), Failure> {
        self.change(path, Change::Folder)
    }

    fn delete(&self, path: &[u8]) -> Result<(), Failure> {
        match self.details(path)? {
            Details::File(_) => self.change(path, Change::Deleted),
            Details::Folder | Details::Missing => Err(Failure::Unavailable),
        }
    }
}

impl FileReader for OpenFile {
    fn identity(&self) -> Identity {
        Identity::Regular(Arc::as_ptr(&self.contents).addr() as u64)
    }

    fn read(&mut self, buffer: &mut [u8]) -> usize {
        let contents = lock(&self.contents);
        let rest = contents.get(self.position..).unwrap_or_default();
        let count = rest.len().min(buffer.len());
        buffer[..count].copy_from_slice(&rest[..count]);
        self.position += count;
        count
    }

    fn skip(&mut self, distance: i64) -> Result<(), Failure> {
        self.position = self.position.checked_add_signed(distance as isize).ok_or(Failure::Unavailable)?;
        Ok(())
    }
}

impl FileWriter for OpenFile {
    fn identity(&self) -> Identity {
        FileReader::identity(self)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<usize, WriteError> {
        lock(&self.contents).extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> Result<(), WriteError> {
        Ok(())
    }
}

/// The path without `.` parts and spare slashes.
fn plain(path: &[u8]) -> Vec<u8> {
    let parts = path.split(|&byte| byte == b'/').enumerate();
    let telling = parts.filter(|&(index, part)| part != b"." && (index == 0 || !part.is_empty()));
    Vec::from_iter(telling.map(|(_, part)| part)).join(&b'/')
}
