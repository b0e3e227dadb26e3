//! A page's files, in memory. The script fills the disk, and asks what the program has changed in order to keep that.
//!
//! The working directory is the root, so no path leads outside.

use crate::devices::file::{Details, Disk, Failure, FileReader, FileWriter, Identity, Opened, WriteError};
use crate::host::courier::lock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex};

/// A program can write for ever, and a page that runs out of memory just dies.
const CAPACITY: usize = 256 << 20;
/// What each name counts for besides its length.
const ENTRY_SIZE: usize = 4096;

static USED: AtomicUsize = AtomicUsize::new(0);

#[derive(Clone, Default)]
pub struct MemoryDisk(Arc<Mutex<Tree>>);

/// What the program has left at a path.
pub enum Change<'a> {
    File(&'a [u8]),
    Folder,
    Deleted,
}

/// Who makes a change. The script is not told of its own.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Author {
    Program,
    Script,
}

#[derive(Default)]
struct Tree {
    /// Sorted by path. The folders above an entry have entries too, but for the root.
    entries: Vec<(Vec<u8>, Arc<Node>)>,
    /// No path that has an entry is among them.
    deleted: Vec<Vec<u8>>,
}

/// A file or a folder. A file that is deleted lasts while it is open.
struct Node {
    is_folder: bool,
    bytes: Mutex<Vec<u8>>,
    is_changed: AtomicBool,
    /// What it takes of the disk when it is empty.
    overhead: usize,
}

struct OpenFile {
    node: Arc<Node>,
    position: usize,
    appends: bool,
}

impl MemoryDisk {
    /// Makes or replaces a file, or with no contents makes a folder.
    pub fn put(&self, path: &[u8], contents: Option<&[u8]>) -> Result<(), Failure> {
        let node = lock(&self.0).create(path, contents.is_none(), Author::Script)?;
        node.replace(contents.unwrap_or_default())
    }

    pub fn remove(&self, path: &[u8]) -> Result<(), Failure> {
        lock(&self.0).delete(path, Author::Script)
    }

    /// Shows a file's contents to `look`.
    pub fn read(&self, path: &[u8], look: impl FnOnce(&[u8])) -> Result<(), Failure> {
        let node = lock(&self.0).file(path)?;
        look(&lock(&node.bytes));
        Ok(())
    }

    /// Shows each change since the last call to `look`: deletions first, and a folder before what is in it.
    pub fn take_changes(&self, look: impl Fn(&[u8], Change)) {
        let mut tree = lock(&self.0);
        for path in std::mem::take(&mut tree.deleted) {
            look(&path, Change::Deleted);
        }
        for (path, node) in tree.entries.iter().filter(|(_, node)| node.is_changed.swap(false, Relaxed)) {
            let bytes = lock(&node.bytes);
            look(path, if node.is_folder { Change::Folder } else { Change::File(&bytes) });
        }
    }
}

impl Disk for MemoryDisk {
    fn details(&self, path: &[u8]) -> Result<Details, Failure> {
        let tree = lock(&self.0);
        if tree.is_folder(&normalise(path)?) {
            return Ok(Details::Folder);
        }
        let size = lock(&tree.file(path)?.bytes).len();
        Ok(Details::File(size as u64))
    }

    fn open_to_read(&self, path: &[u8]) -> Result<Opened, Failure> {
        let (tree, folder) = (lock(&self.0), normalise(path)?);
        if tree.is_folder(&folder) {
            return Ok(Opened::Folder(tree.names_in(&folder)));
        }
        Ok(Opened::File(Box::new(OpenFile { node: tree.file(path)?, position: 0, appends: false })))
    }

    fn open_to_write(&self, path: &[u8], appends: bool) -> Result<Box<dyn FileWriter>, Failure> {
        let node = lock(&self.0).create(path, false, Author::Program)?;
        if !appends {
            node.replace(&[])?;
            node.is_changed.store(true, Relaxed);
        }
        Ok(Box::new(OpenFile { node, position: 0, appends }))
    }

    fn create_folder(&self, path: &[u8]) -> Result<(), Failure> {
        if normalise(path)?.is_empty() {
            return Ok(());
        }
        lock(&self.0).create(path, true, Author::Program).map(drop)
    }

    fn delete(&self, path: &[u8]) -> Result<(), Failure> {
        lock(&self.0).delete(path, Author::Program)
    }
}

impl Tree {
    /// The index of a normal path's entry, or else where that would go.
    fn search(&self, path: &[u8]) -> Result<usize, usize> {
        self.entries.binary_search_by(|(other, _)| other.as_slice().cmp(path))
    }

    fn is_folder(&self, path: &[u8]) -> bool {
        path.is_empty() || self.search(path).is_ok_and(|index| self.entries[index].1.is_folder)
    }

    fn file_index(&self, path: &[u8]) -> Result<usize, Failure> {
        let found = self.search(&normalise(path)?).ok();
        found.filter(|&index| !self.entries[index].1.is_folder && !path.ends_with(b"/")).ok_or(Failure::Unavailable)
    }

    fn file(&self, path: &[u8]) -> Result<Arc<Node>, Failure> {
        Ok(self.entries[self.file_index(path)?].1.clone())
    }

    fn names_in(&self, folder: &[u8]) -> Vec<Vec<u8>> {
        let prefix = if folder.is_empty() { Vec::new() } else { [folder, b"/"].concat() };
        let below = self.entries.iter().filter_map(|(path, _)| path.strip_prefix(prefix.as_slice()));
        below.filter(|rest| !rest.contains(&b'/')).map(Vec::from).collect()
    }

    /// The node at `path`. It is made if it is missing, and so are the folders above it.
    fn create(&mut self, path: &[u8], is_folder: bool, author: Author) -> Result<Arc<Node>, Failure> {
        let path = normalise(path)?;
        if path.is_empty() {
            return Err(Failure::Unavailable);
        }
        for end in (0..path.len()).filter(|&end| path[end] == b'/') {
            self.create_one(&path[..end], true, author)?;
        }
        self.create_one(&path, is_folder, author)
    }

    fn create_one(&mut self, path: &[u8], is_folder: bool, author: Author) -> Result<Arc<Node>, Failure> {
        let index = match self.search(path) {
            Ok(index) => index,
            Err(index) => {
                let overhead = ENTRY_SIZE + path.len();
                account(0, overhead)?;
                let is_changed = AtomicBool::new(author == Author::Program);
                let node = Node { is_folder, bytes: Mutex::default(), is_changed, overhead };
                self.entries.insert(index, (path.into(), Arc::new(node)));
                self.deleted.retain(|deleted| deleted != path);
                index
            }
        };
        Some(self.entries[index].1.clone()).filter(|node| node.is_folder == is_folder).ok_or(Failure::Unavailable)
    }

    fn delete(&mut self, path: &[u8], author: Author) -> Result<(), Failure> {
        let (path, _) = self.entries.remove(self.file_index(path)?);
        if author == Author::Program {
            self.deleted.push(path);
        }
        Ok(())
    }
}

impl Node {
    fn replace(&self, contents: &[u8]) -> Result<(), Failure> {
        let mut bytes = lock(&self.bytes);
        account(bytes.len(), contents.len())?;
        *bytes = contents.into();
        Ok(())
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        USED.fetch_sub(self.overhead + lock(&self.bytes).len(), Relaxed);
    }
}

impl OpenFile {
    fn identity(&self) -> Identity {
        Identity::Regular(Arc::as_ptr(&self.node).addr() as u64)
    }
}

impl FileReader for OpenFile {
    fn identity(&self) -> Identity {
        self.identity()
    }

    fn read(&mut self, buffer: &mut [u8]) -> usize {
        let bytes = lock(&self.node.bytes);
        let rest = bytes.get(self.position..).unwrap_or_default();
        let count = rest.len().min(buffer.len());
        buffer[..count].copy_from_slice(&rest[..count]);
        self.position += count;
        count
    }

    fn skip(&mut self, distance: i64) -> Result<(), Failure> {
        self.position = (self.position as i64 + distance).try_into().map_err(|_| Failure::Unavailable)?;
        Ok(())
    }
}

impl FileWriter for OpenFile {
    fn identity(&self) -> Identity {
        self.identity()
    }

    fn write(&mut self, new: &[u8]) -> Result<usize, WriteError> {
        let mut bytes = lock(&self.node.bytes);
        let start = if self.appends { bytes.len() } else { self.position };
        let end = start + new.len();
        if end > bytes.len() {
            if account(bytes.len(), end).is_err() {
                return Ok(0);
            }
            bytes.resize(end, 0);
        }
        bytes[start..end].copy_from_slice(new);
        self.position = end;
        self.node.is_changed.store(true, Relaxed);
        Ok(new.len())
    }

    fn flush(&mut self) -> Result<(), WriteError> {
        Ok(())
    }
}

/// Notes that something changes its size, unless the disk has no room for that.
fn account(old_size: usize, new_size: usize) -> Result<(), Failure> {
    let used = (USED.load(Relaxed) - old_size).saturating_add(new_size);
    if used > CAPACITY {
        return Err(Failure::Unavailable);
    }
    USED.store(used, Relaxed);
    Ok(())
}

/// A path with single `/` between its parts, none of which is `.` or `..`. The root's is empty.
fn normalise(path: &[u8]) -> Result<Vec<u8>, Failure> {
    if path.is_empty() {
        return Err(Failure::Unavailable);
    }
    let mut parts = Vec::new();
    for part in path.split(|&byte| byte == b'/') {
        match part {
            b"" | b"." => {}
            b".." => drop(parts.pop()),
            _ => parts.push(part),
        }
    }
    Ok(parts.join(&b'/'))
}
