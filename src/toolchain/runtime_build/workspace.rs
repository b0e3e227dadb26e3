//! The folders in which the runtime is built.

use super::{PROFILE, RuntimeBuild};
use crate::toolchain::failure::Result;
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

/// Creates `folder`, and keeps other builds out of it until the returned file is dropped.
pub(super) fn lock(folder: &Path) -> Result<fs::File> {
    let file = fs::create_dir_all(folder).and_then(|()| fs::File::create(folder.join("lock")));
    let file = file.map_err(|error| format!("cannot build in {}: {error}", folder.display()))?;
    file.lock()?;
    Ok(file)
}

impl RuntimeBuild<'_> {
    pub(super) fn workspace(&self) -> PathBuf {
        self.folder.join("workspace")
    }

    /// Cargo's target folder. Cross builds have a separate one, because the settings for building a standard library
    /// would make cargo rebuild the host's procedural macros.
    pub(super) fn target_folder(&self) -> PathBuf {
        self.folder.join(if self.target.is_host() { "target" } else { "cross" })
    }

    /// Where cargo leaves what it builds for the target.
    pub(super) fn output_folder(&self) -> PathBuf {
        self.target_folder().join(&self.target.name).join(PROFILE)
    }

    /// Makes the workspace hold just the sources. It leaves unchanged files alone, so that cargo does not rebuild them.
    pub(super) fn write_workspace(&self) -> io::Result<()> {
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
