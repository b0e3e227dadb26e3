//! Telling the user of paths that the sandbox refused.

use crate::devices::console::Console;
use alloc::string::String;
use alloc::vec::Vec;

/// A program can make up paths for ever, so past this many the old ones are forgotten, and may be reported again.
const MOST_REMEMBERED: usize = 4096;
/// A host without a window never takes them.
const MOST_WAITING: usize = 8;

/// A write or deletion that the sandbox refused. The program may well act as if it had saved.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Refusal {
    /// As the program gave it.
    pub path: Vec<u8>,
    /// The absolute path that it leads to, or nothing if that is unknown.
    pub location: Vec<u8>,
}

/// What a program is about to do with a path.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    Look,
    Change,
}

#[derive(Default)]
pub(super) struct Refusals {
    /// Sorted.
    reported: Vec<Vec<u8>>,
    /// Refused changes that the host has yet to take. One save may write several files.
    pub waiting: Vec<Refusal>,
}

impl Refusals {
    /// Prints a line, unless there has been one for this path.
    pub fn note(&mut self, console: Console, access: Access, refusal: Refusal) {
        if self.reported.len() == MOST_REMEMBERED {
            self.reported.clear();
        }
        if let Err(place) = self.reported.binary_search(&refusal.path) {
            self.reported.insert(place, refusal.path.clone());
            let path = String::from_utf8_lossy(&refusal.path);
            console.report(format_args!(
                "{path:?} is outside the sandbox; to reach it, set UXNC_ALLOW_PATH or build with --allow-path"
            ));
        }
        if access == Access::Change && self.waiting.len() < MOST_WAITING && !self.waiting.contains(&refusal) {
            self.waiting.push(refusal);
        }
    }
}
