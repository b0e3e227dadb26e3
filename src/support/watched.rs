//! Waiting for files to change.
//!
//! They are polled by name. That costs next to nothing for the few of a Uxn program, and it works alike with editors
//! that replace a file, on network drives, and for an include that does not exist yet.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};
use std::{fs, thread};

const SHORTEST_POLL: Duration = Duration::from_millis(8);
/// With very many files, the pause between polls is this many times what one takes.
const REST_PER_POLL: u32 = 20;
/// An editor may save in several steps, with a file missing or empty in between. This is how long it gets for those.
const LONGEST_SAVE: Duration = Duration::from_millis(100);

/// A file's date and size, if it is there.
type Stamp = Option<(SystemTime, u64)>;

/// Files and folders, each as it was last seen.
#[derive(Default)]
pub struct Watched {
    stamps: BTreeMap<PathBuf, Stamp>,
    /// During this wait.
    changed: BTreeSet<PathBuf>,
}

/// What one look at the files has found. The later is the more doubtful.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Change {
    None,
    Written,
    Emptied,
}

impl Watched {
    /// One that is watched already keeps its stamp, so a change during a build is not missed.
    pub fn add(&mut self, paths: impl IntoIterator<Item = impl AsRef<Path>>) {
        for path in paths {
            self.stamps.entry(path.as_ref().to_owned()).or_insert_with_key(|path| stamp(path));
        }
    }

    /// Takes these as they now are, so that a change so far does not count.
    pub fn accept(&mut self, paths: impl IntoIterator<Item = impl AsRef<Path>>) {
        for path in paths {
            self.stamps.insert(path.as_ref().to_owned(), stamp(path.as_ref()));
        }
    }

    pub fn has(&self, path: &Path) -> bool {
        self.stamps.contains_key(path)
    }

    /// A change to it that has been seen already no longer counts.
    pub fn remove(&mut self, path: &Path) {
        self.stamps.remove(path);
        self.changed.remove(path);
    }

    /// Returns once something has changed and the save is over. Until then it calls `meanwhile` at each poll.
    pub fn await_change(&mut self, mut meanwhile: impl FnMut(&mut Self)) {
        self.changed.clear();
        while self.changed.is_empty() {
            let start = Instant::now();
            match self.look() {
                Change::None => thread::sleep(SHORTEST_POLL.max(start.elapsed() * REST_PER_POLL)),
                change => self.await_end_of_save(change),
            }
            meanwhile(self);
        }
    }

    fn await_end_of_save(&mut self, mut last_change: Change) {
        let deadline = Instant::now() + LONGEST_SAVE;
        while Instant::now() < deadline {
            thread::sleep(SHORTEST_POLL);
            match self.look() {
                Change::None if last_change == Change::Written => return,
                Change::None => {}
                change => last_change = change,
            }
        }
    }

    fn look(&mut self) -> Change {
        let mut change = Change::None;
        for (path, seen) in &mut self.stamps {
            if std::mem::replace(seen, stamp(path)) != *seen {
                let has_contents = seen.is_some_and(|(_, size)| size != 0);
                change = change.max(if has_contents { Change::Written } else { Change::Emptied });
                self.changed.insert(path.clone());
            }
        }
        change
    }
}

fn stamp(path: &Path) -> Stamp {
    let found = fs::metadata(path).ok()?;
    Some((found.modified().ok()?, found.len()))
}
