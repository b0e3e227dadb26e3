//! A disk in memory, over a read-only [`Base`].
//!
//! In a page the base is empty: the script fills the disk, and asks what the program has changed in order to store that.
//! In a dry run the base is the real disk. Each file is kept under a *key*, which is the same for every spelling of its
//! path: the parts of its resolved path, with `/` between them. The root's key is empty.

use crate::devices::file::{Details, Disk, Failure, FileReader, FileWriter, Identity, Opened, WriteError, normal_path};
use crate::host::system::lock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex};

/// A program can write for ever, and a page that runs out of memory just dies.
const CAPACITY: usize = if cfg!(target_family = "wasm") { 256 << 20 } else { isize::MAX as usize };
/// How much of the capacity each file or folder takes, besides its name and contents.
const ENTRY_SIZE: usize = 4096;

static USED: AtomicUsize = AtomicUsize::new(0);

#[derive(Clone)]
pub struct MemoryDisk(Arc<Mutex<Tree>>);

/// What the program sees wherever it has changed nothing.
pub trait Base: Send {
    /// The key of `path` itself, and the key of what it leads to. They differ only for a symbolic link.
    fn keys(&self, path: &[u8]) -> Result<[Vec<u8>; 2], Failure>;
    fn disk(&self) -> Result<&dyn Disk, Failure>;
}

/// The base of a page. The working directory is the root, so no path leads outside.
pub struct Empty;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum EntryKind {
    File,
    Folder,
    /// A file was deleted here. The entry hides the base's file of that name.
    Deleted,
}

struct Tree {
    base: Box<dyn Base>,
    /// Sorted by key. The folders above an entry have entries too, except for the root.
    entries: Vec<(Vec<u8>, Arc<Node>)>,
}

/// A file that is deleted lasts for as long as it is open.
struct Node {
    kind: EntryKind,
    bytes: Mutex<Vec<u8>>,
    /// Whether the program has changed it since the script last asked.
    is_changed: AtomicBool,
    /// How much of the capacity it takes when it is empty.
    overhead: usize,
}

/// Who makes a change. The script is not told of its own.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Author {
    Program,
    Script,
}

struct OpenFile {
    node: Arc<Node>,
    position: usize,
    appends: bool,
}

impl MemoryDisk {
    pub fn over(base: impl Base + 'static) -> Self {
        Self(Arc::new(Mutex::new(Tree { base: Box::new(base), entries: Vec::new() })))
    }

    /// Makes or replaces a file, or with no contents makes a folder.
    pub fn put(&self, path: &[u8], contents: Option<&[u8]>) -> Result<(), Failure> {
        let kind = if contents.is_some() { EntryKind::File } else { EntryKind::Folder };
        lock(&self.0).create(path, kind, Author::Script)?.replace(contents.unwrap_or_default())
    }

    pub fn remove(&self, path: &[u8]) -> Result<(), Failure> {
        lock(&self.0).delete(path, Author::Script)
    }

    /// Calls `visit` with the contents of a file that is in memory.
    pub fn read(&self, path: &[u8], visit: impl FnOnce(&[u8])) -> Result<(), Failure> {
        let node = lock(&self.0).find(path)?.1.filter(|node| node.kind == EntryKind::File);
        node.map(|node| visit(&lock(&node.bytes))).ok_or(Failure::Unavailable)
    }

    /// Calls `visit` with the key, kind and contents of each change since the last call: deletions first, and a folder
    /// before what is in it. Deletions are then forgotten, so this is only for an [`Empty`] base.
    pub fn take_changes(&self, visit: impl Fn(&[u8], EntryKind, &[u8])) {
        let entries = &mut lock(&self.0).entries;
        let visit_if_changed = |(key, node): &(Vec<u8>, Arc<Node>)| {
            if node.is_changed.swap(false, Relaxed) {
                visit(key, node.kind, &lock(&node.bytes));
            }
        };
        entries.extract_if(.., |(_, node)| node.kind == EntryKind::Deleted).for_each(|entry| visit_if_changed(&entry));
        entries.iter().for_each(visit_if_changed);
    }
}

impl Disk for MemoryDisk {
    fn details(&self, path: &[u8]) -> Result<Details, Failure> {
        lock(&self.0).details(path)
    }

    fn open_to_read(&self, path: &[u8]) -> Result<Opened, Failure> {
        let tree = lock(&self.0);
        let (key, node) = tree.find(path)?;
        let is_folder = key.is_empty() || node.is_some();
        if let Some(node) = node.filter(|node| node.kind == EntryKind::File) {
            return Ok(Opened::File(Box::new(OpenFile { node, position: 0, appends: false })));
        }
        match tree.base.disk().and_then(|disk| disk.open_to_read(path)) {
            Ok(Opened::Folder(names)) => Ok(tree.list(&key, names)),
            _ if is_folder => Ok(tree.list(&key, Vec::new())),
            opened => opened,
        }
    }

    fn open_to_write(&self, path: &[u8], appends: bool) -> Result<Box<dyn FileWriter>, Failure> {
        let mut tree = lock(&self.0);
        let inherited = if appends { tree.read_from_base(path) } else { Some(Vec::new()) };
        let node = tree.create(path, EntryKind::File, Author::Program)?;
        if let Some(contents) = inherited {
            node.replace(&contents)?;
            node.is_changed.store(true, Relaxed);
        }
        Ok(Box::new(OpenFile { node, position: 0, appends }))
    }

    fn create_folder(&self, path: &[u8]) -> Result<(), Failure> {
        if self.details(path) == Ok(Details::Folder) {
            return Ok(());
        }
        lock(&self.0).create(path, EntryKind::Folder, Author::Program).map(drop)
    }

    fn delete(&self, path: &[u8]) -> Result<(), Failure> {
        lock(&self.0).delete(path, Author::Program)
    }
}

impl Base for Empty {
    fn keys(&self, path: &[u8]) -> Result<[Vec<u8>; 2], Failure> {
        let (key, _) = normal_path(path);
        if path.is_empty() { Err(Failure::Unavailable) } else { Ok([key.clone(), key]) }
    }

    fn disk(&self) -> Result<&dyn Disk, Failure> {
        Err(Failure::Unavailable)
    }
}

impl Tree {
    /// The index of a key's entry, or else where that would go.
    fn search(&self, key: &[u8]) -> Result<usize, usize> {
        self.entries.binary_search_by(|(other, _)| other.as_slice().cmp(key))
    }

    fn node(&self, key: &[u8]) -> Option<Arc<Node>> {
        self.search(key).ok().map(|index| self.entries[index].1.clone())
    }

    /// A link is followed, unless the program has deleted it.
    fn key(&self, path: &[u8]) -> Result<Vec<u8>, Failure> {
        let [own, target] = self.base.keys(path)?;
        Ok(if self.search(&own).is_ok() { own } else { target })
    }

    /// The key of a path, and its file or folder unless that is left to the base.
    fn find(&self, path: &[u8]) -> Result<(Vec<u8>, Option<Arc<Node>>), Failure> {
        let key = self.key(path)?;
        let node = self.node(&key);
        match node.as_ref().map(|node| node.kind) {
            Some(EntryKind::Deleted) => Err(Failure::Unavailable),
            Some(EntryKind::File) if path.ends_with(b"/") => Err(Failure::Unavailable),
            _ => Ok((key, node)),
        }
    }

    fn details(&self, path: &[u8]) -> Result<Details, Failure> {
        match self.find(path)? {
            (_, Some(node)) if node.kind == EntryKind::File => Ok(Details::File(lock(&node.bytes).len() as u64)),
            (key, None) if !key.is_empty() => self.base.disk()?.details(path),
            _ => Ok(Details::Folder),
        }
    }

    /// The contents of a file that only the base has.
    fn read_from_base(&self, path: &[u8]) -> Option<Vec<u8>> {
        let disk = self.base.disk().ok().filter(|_| matches!(self.find(path), Ok((_, None))))?;
        let Ok(Details::File(size)) = disk.details(path) else { return None };
        let Ok(Opened::File(mut file)) = disk.open_to_read(path) else { return None };
        let mut contents = vec![0; size as usize];
        let count = file.read(&mut contents).ok()?;
        contents.truncate(count);
        Some(contents)
    }

    /// Applies the entries in a folder to the `names` that the base has there.
    fn list(&self, folder: &[u8], mut names: Vec<Vec<u8>>) -> Opened {
        let prefix = if folder.is_empty() { Vec::new() } else { [folder, b"/"].concat() };
        names.retain(|name| self.search(&[&prefix[..], name].concat()).is_err());
        let present = self.entries.iter().filter(|(_, node)| node.kind != EntryKind::Deleted);
        let below = present.filter_map(|(key, _)| key.strip_prefix(prefix.as_slice()));
        names.extend(below.filter(|rest| !rest.contains(&b'/')).map(Vec::from));
        Opened::Folder(names)
    }

    /// The file or folder at `path`. It is made if it is missing, and so are the folders above it.
    fn create(&mut self, path: &[u8], kind: EntryKind, author: Author) -> Result<Arc<Node>, Failure> {
        let key = self.key(path)?;
        // The base may have a file where a folder is wanted, or the reverse.
        let existing = self.details(path.strip_suffix(b"/").unwrap_or(path));
        if key.is_empty() || existing.is_ok_and(|details| (details == Details::Folder) != (kind == EntryKind::Folder)) {
            return Err(Failure::Unavailable);
        }
        for end in (0..key.len()).filter(|&end| key[end] == b'/') {
            self.create_one(&key[..end], EntryKind::Folder, author)?;
        }
        self.create_one(&key, kind, author)
    }

    fn create_one(&mut self, key: &[u8], kind: EntryKind, author: Author) -> Result<Arc<Node>, Failure> {
        match self.node(key).filter(|node| node.kind != EntryKind::Deleted) {
            Some(node) if node.kind == kind => Ok(node),
            Some(_) => Err(Failure::Unavailable),
            None => self.insert(key, kind, author),
        }
    }

    fn delete(&mut self, path: &[u8], author: Author) -> Result<(), Failure> {
        let Details::File(_) = self.details(path)? else { return Err(Failure::Unavailable) };
        let [own, _] = self.base.keys(path)?;
        self.insert(&own, EntryKind::Deleted, author).map(drop)
    }

    /// Puts an empty node at a key, in the place of any that is there.
    fn insert(&mut self, key: &[u8], kind: EntryKind, author: Author) -> Result<Arc<Node>, Failure> {
        let overhead = if kind == EntryKind::Deleted { 0 } else { ENTRY_SIZE + key.len() };
        account(0, overhead)?;
        let is_changed = AtomicBool::new(author == Author::Program);
        let node = Arc::new(Node { kind, bytes: Mutex::default(), is_changed, overhead });
        match self.search(key) {
            Ok(index) => self.entries[index].1 = node.clone(),
            Err(index) => self.entries.insert(index, (key.into(), node.clone())),
        }
        Ok(node)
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

impl FileReader for OpenFile {
    fn identity(&self) -> Identity {
        Identity::Regular(Arc::as_ptr(&self.node).addr() as u64)
    }

    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Failure> {
        let bytes = lock(&self.node.bytes);
        let rest = bytes.get(self.position..).unwrap_or_default();
        let count = rest.len().min(buffer.len());
        buffer[..count].copy_from_slice(&rest[..count]);
        self.position += count;
        Ok(count)
    }

    fn skip(&mut self, distance: i64) -> Result<(), Failure> {
        self.position = (self.position as i64 + distance).try_into().map_err(|_| Failure::Unavailable)?;
        Ok(())
    }
}

impl FileWriter for OpenFile {
    fn identity(&self) -> Identity {
        FileReader::identity(self)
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
