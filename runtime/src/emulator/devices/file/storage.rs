//! What paths lead to: the disk that the host gives, and under that the embedded files.

use super::disk::{Details, Disk, Failure, Opened, normal_path};
use super::stream::Stream;
use crate::metadata::Version;
use crate::package::Embedded;
use alloc::boxed::Box;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

pub struct Storage<'a> {
    /// Without one nothing on the host is touched: reads find only embedded files, and writes go nowhere.
    pub disk: Option<Box<dyn Disk>>,
    /// Sorted by path.
    pub embedded: &'a [Embedded<'a>],
}

/// What a path is among the embedded files.
#[derive(Clone, Copy)]
enum Found<'a> {
    File(&'a [u8]),
    Folder,
}

impl Found<'_> {
    fn details(self) -> Details {
        match self {
            Self::File(contents) => Details::File(contents.len() as u64),
            Self::Folder => Details::Folder,
        }
    }
}

impl<'a> Storage<'a> {
    pub(super) fn details(&self, path: &[u8]) -> Result<Details, Failure> {
        let on_disk = self.disk().and_then(|disk| disk.details(path));
        on_disk.or_else(|failure| self.embedded_at(path).map(Found::details).ok_or(failure))
    }

    pub(super) fn open_to_read(&self, path: &[u8], version: Version) -> Result<Stream<'a>, Failure> {
        let on_disk = self.disk().and_then(|disk| disk.open_to_read(path)).map(|opened| match opened {
            Opened::File(file) => Stream::reading(file),
            Opened::Folder(names) => self.listing(path, names, version),
        });
        on_disk.or_else(|error| match self.embedded_at(path) {
            Some(Found::File(contents)) => Ok(Stream::Embedded(contents, 0)),
            Some(Found::Folder) => Ok(self.listing(path, Vec::new(), version)),
            None => Err(error),
        })
    }

    pub(super) fn open_to_write(&self, path: &[u8], append: bool) -> Result<Stream<'a>, Failure> {
        let Some(disk) = &self.disk else { return Ok(Stream::Discarding) };
        // Appending to an embedded file carries on from its contents.
        let inherited = self.embedded_at(path).filter(|_| append && disk.details(path).is_err());
        let mut file = disk.open_to_write(path, append)?;
        if let Some(Found::File(contents)) = inherited
            && file.write(contents).map_err(|error| Failure::System(error.cause))? != contents.len()
        {
            return Err(Failure::Unavailable);
        }
        Ok(Stream::Writing(file.identity(), file))
    }

    pub(super) fn create_folder(&self, path: &[u8]) -> Result<(), Failure> {
        self.disk()?.create_folder(path)
    }

    pub(super) fn delete(&self, path: &[u8]) -> Result<(), Failure> {
        self.disk()?.delete(path)
    }

    /// An upper estimate of the bytes that an operation on this path handles, which is highest for listing a folder.
    pub(super) fn lookup_work(&self, path: &[u8]) -> usize {
        let below = normalise(path).map_or(0, |folder| self.embedded_below(&folder).1.len());
        (1 + below).saturating_mul(1024 + 16 * path.len())
    }

    fn disk(&self) -> Result<&dyn Disk, Failure> {
        self.disk.as_deref().ok_or(Failure::Unavailable)
    }

    /// The listing of a folder that holds `names` on the disk.
    fn listing(&self, folder: &[u8], names: Vec<Vec<u8>>, version: Version) -> Stream<'a> {
        let mut entries = self.embedded_entries(folder);
        for name in &names {
            let path = [folder, b"/", name].concat();
            entries.push((name, Medium::Disk, self.details(&path).unwrap_or_default()));
        }
        entries.sort_unstable_by_key(|&(name, medium, _)| (name, medium));
        entries.dedup_by_key(|&mut (name, ..)| name);
        let mut text = Vec::new();
        for (name, _, details) in entries {
            let mut field = [0; 4];
            details.write(&mut field);
            text.extend(field);
            text.push(version.listing_separator());
            text.extend(name);
            text.extend(if details == Details::Folder { &b"/\n"[..] } else { b"\n" });
        }
        Stream::Listing(text, 0)
    }

    /// The name and details of each embedded entry of a folder. A folder comes once for each thing in it.
    fn embedded_entries(&self, folder: &[u8]) -> Vec<(&'a [u8], Medium, Details)> {
        let Some(folder) = normalise(folder) else { return Vec::new() };
        let (prefix_length, below) = self.embedded_below(&folder);
        let mut entries = Vec::new();
        for entry in below {
            let rest = &entry.path[prefix_length..];
            let (name, found) = match rest.split_once('/') {
                Some((name, _)) => (name, Found::Folder),
                None => (rest, entry.contents.map_or(Found::Folder, Found::File)),
            };
            if !name.is_empty() {
                entries.push((name.as_bytes(), Medium::Embedded, found.details()));
            }
        }
        entries
    }

    fn embedded_at(&self, path: &[u8]) -> Option<Found<'a>> {
        let name = normalise(path)?;
        let Ok(index) = self.embedded.binary_search_by(|entry| entry.path.cmp(&name)) else {
            // The folders above an entry need none of their own.
            return (!self.embedded_below(&name).1.is_empty()).then_some(Found::Folder);
        };
        match self.embedded[index].contents {
            Some(_) if path.ends_with(b"/") => None,
            Some(contents) => Some(Found::File(contents)),
            None => Some(Found::Folder),
        }
    }

    /// The length of the start that the paths below a folder share, and their entries, which sorting has put together.
    fn embedded_below(&self, folder: &str) -> (usize, &'a [Embedded<'a>]) {
        let prefix = if folder.is_empty() { String::new() } else { format!("{folder}/") };
        let rest = &self.embedded[self.embedded.partition_point(|entry| *entry.path < *prefix)..];
        (prefix.len(), &rest[..rest.partition_point(|entry| entry.path.starts_with(&prefix))])
    }
}

/// Where a line of a listing comes from. If both have the same name, the one that sorts first is shown.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Medium {
    Disk,
    Embedded,
}

/// A path as embedded files are named, if it stays inside the working directory.
fn normalise(path: &[u8]) -> Option<String> {
    let (normal, leads_outside) = normal_path(path);
    String::from_utf8(normal).ok().filter(|_| !leads_outside && !path.is_empty() && !path.starts_with(b"/"))
}
