//! What an assembly depends on besides the name of its main file.

use super::{Diagnostic, input};
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use uxnc_runtime::isa::Dialect;

#[derive(Clone)]
pub struct Options {
    pub dialect: Dialect,
    /// Where an include is looked for first. An empty path is the working directory.
    pub working_folder: PathBuf,
    /// Where it is looked for last.
    pub include_folders: Vec<PathBuf>,
    /// Contents that stand in for those on the disk, by [`canonical`] path. The files need not exist.
    pub unsaved: FxHashMap<PathBuf, Arc<[u8]>>,
    /// A file to assemble after the whole program, and the address at which it starts.
    pub appendix: Option<(PathBuf, u16)>,
    /// Whether to read on past a file that cannot be included, for the sake of the names that follow.
    pub skips_failed_includes: bool,
}

impl Options {
    pub fn new(dialect: Dialect) -> Self {
        let (working_folder, include_folders, unsaved) = Default::default();
        Self { dialect, working_folder, include_folders, unsaved, appendix: None, skips_failed_includes: false }
    }

    pub fn read(&self, path: &Path) -> Result<Vec<u8>, Diagnostic> {
        self.unsaved_contents(path).map_or_else(|| input::read(path), |bytes| Ok(bytes.to_vec()))
    }

    /// Only a regular file can be included: reading a pipe or a terminal might never end.
    pub fn can_include(&self, path: &Path) -> bool {
        path.is_file() || self.unsaved_contents(path).is_some()
    }

    fn unsaved_contents(&self, path: &Path) -> Option<&[u8]> {
        if self.unsaved.is_empty() { None } else { self.unsaved.get(&canonical(path)).map(|bytes| &**bytes) }
    }
}

/// One name for a file however it is spelt, even before it is first saved.
pub fn canonical(path: &Path) -> PathBuf {
    let by_folder = || Some(dunce::canonicalize(path.parent()?).ok()?.join(path.file_name()?));
    dunce::canonicalize(path).ok().or_else(by_folder).unwrap_or_else(|| path.to_owned())
}
