//! Waiting for files to change.
//!
//! They are polled by name. That costs next to nothing for the few of a Uxn program, and it works alike with editors
//! that replace a file, on network drives, and for an include that does not exist yet.

use std::collections::BTreeMap;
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
pub struct Watched(BTreeMap<PathBuf, Stamp>);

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
            self.0.entry(path.as_ref().to_owned()).or_insert_with_key(|path| stamp(path));
        }
    }

    /// Returns once something has changed and the save is over. Until then it calls `meanwhile` at each poll.
    pub fn await_change(&mut self, mut meanwhile: impl FnMut()) {
        let mut last_change = loop {
            let start = Instant::now();
            match self.look() {
                Change::None => meanwhile(),
                change => break change,
            }
            thread::sleep(SHORTEST_POLL.max(start.elapsed() * REST_PER_POLL));
        };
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
        for (path, seen) in &mut self.0 {
            if std::mem::replace(seen, stamp(path)) != *seen {
                let has_contents = seen.is_some_and(|(_, size)| size != 0);
                change = change.max(if has_contents { Change::Written } else { Change::Emptied });
            }
        }
        change
    }
}

fn stamp(path: &Path) -> Stamp {
    let found = fs::metadata(path).ok()?;
    Some((found.modified().ok()?, found.len()))
}
