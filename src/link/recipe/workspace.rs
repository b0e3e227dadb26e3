//! The folders in which the runtime is built.

use super::{PROFILE, Recipe};
use std::path::{Path, PathBuf};
use std::{fs, io};

/// Every file in `folder` and its subfolders, in order.
pub fn files_below(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() { files.extend(files_below(&path)?) } else { files.push(path) }
    }
    files.sort();
    Ok(files)
}

impl Recipe<'_> {
    /// Keeps other builds out of the folder until the file is dropped.
    pub(super) fn lock(&self) -> io::Result<fs::File> {
        fs::create_dir_all(self.folder)?;
        let file = fs::File::create(self.folder.join("lock"))?;
        file.lock()?;
        Ok(file)
    }

    pub(super) fn workspace(&self) -> PathBuf {
        self.folder.join("workspace")
    }

    /// Other targets have their own. What lets cargo build a standard library would make it rebuild the host's macros.
    pub(super) fn target_folder(&self) -> PathBuf {
        self.folder.join(if self.is_cross() { "cross" } else { "target" })
    }

    /// Where cargo leaves what it builds for the target.
    pub(super) fn built_folder(&self) -> PathBuf {
        self.target_folder().join(self.target).join(PROFILE)
    }

    /// Makes the workspace hold just the sources. Files that already match keep their dates, which cargo goes by.
    pub(super) fn stage(&self) -> io::Result<()> {
        let workspace = self.workspace();
        for &(name, bytes) in self.sources {
            let path = workspace.join(name);
            if fs::read(&path).is_ok_and(|old| old == bytes) {
                continue;
            }
            fs::create_dir_all(path.parent().unwrap_or(&workspace))?;
            fs::write(path, bytes)?;
        }
        let is_source = |path: &PathBuf| self.sources.iter().any(|(name, _)| workspace.join(name) == *path);
        files_below(&workspace)?.into_iter().filter(|path| !is_source(path)).try_for_each(fs::remove_file)
    }
}
