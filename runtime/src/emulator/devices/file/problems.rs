//! Telling the user of file operations that were refused or that failed. Most programs do not check for either.

use super::disk::Failure;
use crate::devices::console::Console;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

/// A program can make up paths for ever, so past this many the old ones are forgotten, and may be reported again.
const MOST_REMEMBERED: usize = 4096;
/// The limit for each kind of access. It is needed because a host without a window never takes them.
const MOST_WAITING: usize = 8;

/// An operation that did not happen. The program may well act as if it had.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    /// As the program gave it.
    pub path: Vec<u8>,
    pub access: Access,
    pub failure: Failure,
}

/// What a program is about to do with a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Look,
    Change,
}

#[derive(Default)]
pub(super) struct Problems {
    /// The lines that have been printed, sorted.
    reported: Vec<String>,
    /// Those that the host has yet to take. One save may write several files.
    pub waiting: Vec<Problem>,
}

impl Problems {
    /// Prints a line, unless the same one has been printed before. A missing file is no problem.
    #[cold]
    pub fn note(&mut self, console: Console, access: Access, path: &[u8], failure: Failure) {
        let name = String::from_utf8_lossy(path);
        let line = match (&failure, access) {
            (Failure::Unavailable, _) => return,
            (Failure::Refused { .. }, _) => {
                format!("{name:?} is outside the sandbox; to reach it, set UXNC_ALLOW_PATH or build with --allow-path")
            }
            (Failure::System(cause), Access::Look) => format!("cannot read {name:?}: {cause}"),
            (Failure::System(cause), Access::Change) => format!("cannot write {name:?}: {cause}"),
        };
        if self.reported.len() == MOST_REMEMBERED {
            self.reported.clear();
        }
        if let Err(place) = self.reported.binary_search(&line) {
            console.report(format_args!("{line}"));
            self.reported.insert(place, line);
        }
        let problem = Problem { path: path.into(), access, failure };
        let has_room = self.waiting.iter().filter(|other| other.access == access).count() < MOST_WAITING;
        if has_room && !self.waiting.contains(&problem) {
            self.waiting.push(problem);
        }
    }
}
