//! The overlay disk of a dry run (`--train` and `uxnc bench`): the program reads the real disk, and its changes stay in
//! memory.

use super::memory::Base;
use super::paths::{resolve, resolve_entry};
use super::sandbox::Sandbox;
use crate::devices::file::{Disk, Failure};
use crate::host::system::fs;
use crate::host::system::names::to_bytes;
use std::path::{Component, Path};

impl Base for Sandbox {
    /// Fails where the sandbox would refuse a real operation.
    fn keys(&self, path: &[u8]) -> Result<[Vec<u8>; 2], Failure> {
        self.locate(path)?;
        let entry = resolve_entry(&self.full_path(path)?)?;
        let target = if fs::read_link(&entry).is_ok() { resolve(&entry)? } else { entry.clone() };
        Ok([key(&entry), key(&target)])
    }

    fn disk(&self) -> Result<&dyn Disk, Failure> {
        Ok(self)
    }
}

fn key(resolved: &Path) -> Vec<u8> {
    let parts = resolved.components().filter(|part| *part != Component::RootDir);
    Vec::from_iter(parts.map(to_bytes)).join(&b'/')
}
