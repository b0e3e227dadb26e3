//! The files that a program looked for in vain, which a build can point out to its author.

use super::problems::Access;
use alloc::vec::Vec;

/// A program can make up paths for ever.
const MOST_PATHS: usize = 256;

#[derive(Default)]
pub struct Misses {
    sought: Vec<Vec<u8>>,
    changed: Vec<Vec<u8>>,
}

impl Misses {
    pub(super) fn note(&mut self, access: Access, path: &[u8], has_succeeded: bool) {
        let paths = match access {
            Access::Look if has_succeeded => return,
            Access::Look => &mut self.sought,
            Access::Change => &mut self.changed,
        };
        if paths.len() < MOST_PATHS && !paths.iter().any(|known| known == path) {
            paths.push(path.into());
        }
    }

    /// Every path that was looked for in vain, including those that the program went on to write.
    pub fn sought(&self) -> &[Vec<u8>] {
        &self.sought
    }

    /// The paths, in the order of their first use. One that the program also changed is its own save, and is left out.
    pub fn into_paths(self) -> Vec<Vec<u8>> {
        self.sought.into_iter().filter(|path| !self.changed.contains(path)).collect()
    }
}
