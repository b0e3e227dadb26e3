//! What paths lead to: the disk that the host gives, and under that the embedded files.

use super::disk::{Details, Disk, Failure, Opened};
use super::stream::Stream;
use crate::package::Embedded;
use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;

pub struct Storage<'a> {
    /// Without one nothing on the host is touched: reads find only embedded files, and writes go nowhere.
    pub disk: Option<Box<dyn Disk>>,
    pub embedded: &'a [Embedded<'a>],
}

impl<'a> Storage<'a> {
    pub(super) fn details(&self, path: &[u8]) -> Result<Details, Failure> {
        self.disk().and_then(|disk| disk.details(path)).or_else(|error| match self.embedded_at(path) {
            Some(Some(contents)) => Ok(Details::File(contents.len() as u64)),
            Some(None) => Ok(Details::Folder),
            None => Err(error),
        })
    }

    pub(super) fn open_to_read(&self, path: &[u8]) -> Result<Stream<'a>, Failure> {
        let on_disk = self.disk().and_then(|disk| disk.open_to_read(path)).map(|opened| match opened {
            Opened::File(file) => Stream::reading(file),
            Opened::Folder(names) => self.listing(path, names),
        });
        on_disk.or_else(|error| match self.embedded_at(path) {
            Some(Some(contents)) => Ok(Stream::Embedded(contents)),
            Some(None) => Ok(self.listing(path, Vec::new())),
            None => Err(error),
        })
    }

    pub(super) fn open_to_write(&self, path: &[u8], append: bool) -> Result<Stream<'a>, Failure> {
        let Some(disk) = &self.disk else { return Ok(Stream::Discarding) };
        // Appending to an embedded file carries on from its contents.
        let inherited = self.embedded_at(path).flatten().filter(|_| append && disk.details(path).is_err());
        let mut file = disk.open_to_write(path, append)?;
        if let Some(contents) = inherited
            && file.write(contents).ok() != Some(contents.len())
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

    /// A generous count of the bytes that using a path handles: a listing looks up each of its names in turn.
    pub(super) fn lookup_work(&self, path: &[u8]) -> usize {
        let names = 1 + self.embedded_below(path).count();
        names * (512 + 16 * path.len() + 64 * self.embedded.len())
    }

    fn disk(&self) -> Result<&dyn Disk, Failure> {
        self.disk.as_deref().ok_or(Failure::Unavailable)
    }

    /// The listing of a folder that holds `names` on the disk.
    fn listing(&self, folder: &[u8], mut names: Vec<Vec<u8>>) -> Stream<'a> {
        let embedded = self.embedded_below(folder).filter_map(|(rest, _)| rest.split('/').next());
        names.extend(embedded.filter(|name| !name.is_empty()).map(|name| name.into()));
        names.sort_unstable();
        names.dedup();
        let mut text = Vec::new();
        for name in names {
            let details = self.details(&[folder, b"/", &name].concat()).unwrap_or_default();
            let mut field = [0; 4];
            details.write(&mut field);
            let ending: &[u8] = if details == Details::Folder { b"/\n" } else { b"\n" };
            text.extend([&field[..], b"\t", &name, ending].concat());
        }
        Stream::Listing(text, 0)
    }

    /// The contents of the embedded file at `path`, or `Some(None)` for a folder.
    fn embedded_at(&self, path: &[u8]) -> Option<Option<&'a [u8]>> {
        let (rest, entry) = self.embedded_below(path).next()?;
        let contents = entry.contents.filter(|_| rest.is_empty());
        (contents.is_none() || !path.ends_with(b"/")).then_some(contents)
    }

    /// The embedded entries at or below `path`, each with the rest of its own path.
    fn embedded_below(&self, path: &[u8]) -> impl Iterator<Item = (&'a str, &'a Embedded<'a>)> {
        let prefix = normalise(path);
        self.embedded.iter().filter_map(move |entry| {
            let prefix = prefix.as_deref()?;
            let rest = entry.path.strip_prefix(prefix)?;
            Some((if prefix.is_empty() || rest.is_empty() { rest } else { rest.strip_prefix('/')? }, entry))
        })
    }
}

/// A path as embedded files are named, if it stays inside the working directory.
fn normalise(path: &[u8]) -> Option<String> {
    let path = str::from_utf8(path).ok().filter(|path| !path.is_empty() && !path.starts_with('/'))?;
    let mut parts = Vec::new();
    for part in path.split('/') {
        match part {
            "" | "." => {}
            ".." => drop(parts.pop()?),
            _ => parts.push(part),
        }
    }
    Some(parts.join("/"))
}
