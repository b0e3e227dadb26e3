//! The File device's disk: the real one, as the sandbox shows it.

use super::backup::Backup;
use super::history::Save;
use super::reachable::{Opening, Reachable};
use super::sandbox::Sandbox;
use super::target::Mode;
use super::writer::Writer;
use crate::devices::file::{Details, Disk, Failure, FileReader, FileWriter, Identity, Opened};
use crate::host::system::fs::{self, File};
use crate::host::system::names::to_bytes;
use std::io::{self, Read, Seek};

use std::sync::{Arc, Mutex};

/// One for each File unit.
const MOST_SAVES: usize = 2;

impl Sandbox {
    #[cfg_attr(target_family = "wasm", expect(unused_variables, reason = "`uxnc run` starts no module"))]
    fn report_use(&self, path: &[u8], is_changed: bool) {
        #[cfg(not(target_family = "wasm"))]
        crate::host::ipc::jit::report_file(&|| self.location(path).map(to_bytes), is_changed);
    }

    fn locate_to_look(&self, path: &[u8]) -> Result<Reachable, Failure> {
        let mut outcome = self.locate(path);
        if let Err(Failure::Refused { is_unread, .. }) = &mut outcome
            && let Some(real) = self.location(path)
            && fs::metadata(&real).is_ok_and(|found| found.is_file() && found.len() != 0)
        {
            *is_unread = true;
            let unread = &mut self.history.borrow_mut().unread;
            if let Err(place) = unread.binary_search(&real) {
                unread.insert(place, real);
            }
        }
        outcome
    }

    /// Where the file that `path` leads to is in the list of unread ones.
    fn unread_index(&self, path: &[u8]) -> Option<usize> {
        let unread = &self.history.borrow().unread;
        if unread.is_empty() { None } else { unread.binary_search(&self.location(path)?).ok() }
    }

    fn refuse_if_unread(&self, path: &[u8]) -> Result<(), Failure> {
        let Some(index) = self.unread_index(path) else { return Ok(()) };
        let location = to_bytes(&self.history.borrow().unread[index]);
        Err(Failure::Refused { location, is_unread: true })
    }

    /// Keeps a backup of a file that is about to be replaced. If it can have none, this truncates it.
    fn begin_save(&self, path: &[u8], place: &Reachable, file: &File, identity: Identity) -> io::Result<Mode> {
        let saves = &mut self.history.borrow_mut().saves;
        saves.retain(|save| save.identity != identity);
        let length = file.metadata()?.len();
        if length == 0 {
            return Ok(Mode::Fill);
        }
        let twin = place.open(Opening::ReadAndWrite).ok().filter(|twin| twin.identity() == identity);
        let Some(backup) = twin.and_then(|twin| Backup::read(twin, length)) else {
            return file.set_len(0).map(|()| Mode::Fill);
        };
        let backup = Arc::new(Mutex::new(backup));
        saves.insert(0, Save { path: path.into(), identity, backup: backup.clone() });
        saves.truncate(MOST_SAVES);
        Ok(Mode::Replace(backup))
    }
}

impl Disk for Sandbox {
    fn details(&self, path: &[u8]) -> Result<Details, Failure> {
        // A failure to stat a file is not worth a message to the user.
        self.locate_to_look(path)?.details().map_err(|_| Failure::Unavailable)
    }

    fn open_to_read(&self, path: &[u8]) -> Result<Opened, Failure> {
        self.report_use(path, false);
        let place = self.locate_to_look(path)?;
        if place.details()? == Details::Folder {
            let mut names = place.names()?;
            self.conceal(path, &mut names);
            return Ok(Opened::Folder(names));
        }
        let file = place.open(Opening::Read)?;
        if let Some(index) = self.unread_index(path) {
            self.history.borrow_mut().unread.remove(index);
        }
        Ok(Opened::File(Box::new(file)))
    }

    fn open_to_write(&self, path: &[u8], append: bool) -> Result<Box<dyn FileWriter>, Failure> {
        self.report_use(path, true);
        self.refuse_if_unread(path)?;
        let place = self.locate(path)?;
        let (file, is_new) = place.open_to_write(append)?;
        let identity = file.identity();
        let mode = if append || identity == Identity::Device {
            let saves = &self.history.borrow().saves;
            let save = saves.iter().find(|save| save.identity == identity && save.path == path);
            save.map_or(Mode::Append, |save| Mode::Continue(save.backup.clone()))
        } else {
            self.begin_save(path, &place, &file, identity)?
        };
        Ok(Box::new(Writer::new(file, identity, path, mode, is_new.then_some(place))))
    }

    fn create_folder(&self, path: &[u8]) -> Result<(), Failure> {
        Ok(self.locate(path)?.create_folder()?)
    }

    fn delete(&self, path: &[u8]) -> Result<(), Failure> {
        self.report_use(path, true);
        let place = self.locate_entry(path)?;
        // Deleting a link loses nothing of the file that it leads to.
        if !place.is_link() {
            self.refuse_if_unread(path)?;
        }
        // A backup holds its file open, which would keep the room that the deletion is to free.
        self.history.borrow_mut().saves.retain(|save| save.path != path);
        place.delete().map_err(|error| match place.details() {
            Ok(Details::File(_)) => error.into(),
            _ => Failure::Unavailable,
        })
    }

    fn finish_saves(&mut self) {
        self.history.get_mut().saves.clear();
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

    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Failure> {
        Ok(Read::read(self, buffer)?)
    }

    fn skip(&mut self, distance: i64) -> Result<(), Failure> {
        Ok(self.seek_relative(distance)?)
    }
}
