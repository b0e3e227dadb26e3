//! `uxnc run --watch`
//!
//! Files are polled by name. That costs next to nothing for the few of a Uxn program, and it works alike with editors
//! that replace a file, on network drives, and for an include that does not exist yet.

use super::Failed;
use super::process::{Executable, Running};
use super::run::Arguments;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};
use std::{fs, thread};

const POLL: Duration = Duration::from_millis(25);

/// Builds and runs the program after every change, until a signal ends uxnc.
pub fn for_ever(arguments: &Arguments) -> ! {
    let reporter = &arguments.source.reporter;
    let mut watched = Watched::default();
    watched.add(arguments.named_files());
    // The executable stays on the disk for as long as it runs.
    let mut current: Option<(Running, Executable)> = None;
    loop {
        match build(arguments, &mut watched) {
            Ok(mut executable) => {
                drop(current.take());
                current = reporter.unless_failed(executable.start()).ok().map(|running| (running, executable));
            }
            Err(Failed) if current.is_some() => reporter.status("the last good build keeps running"),
            Err(Failed) => reporter.status("waiting for a change"),
        }
        while !watched.has_changed() {
            if let Some(status) = current.as_mut().and_then(|(running, _)| running.status()) {
                current = None;
                reporter.status(&format!("the program ended ({status}); waiting for a change"));
            }
            thread::sleep(POLL);
        }
        // An editor may save in several steps.
        thread::sleep(POLL);
        watched.has_changed();
        reporter.status("rebuilding");
    }
}

/// Builds the program, and watches whatever that read, even if it fails.
fn build(arguments: &Arguments, watched: &mut Watched) -> Result<Executable, Failed> {
    let source = &arguments.source;
    let loaded = source.read(arguments.input());
    match &loaded {
        Ok(program) => watched.add(program.files()),
        Err(error) => watched.add(error.files()),
    }
    let program = source.report_loading(loaded)?;
    arguments.show_lint(&program);
    let artifact = source.compile(&arguments.compile.compiler().advise_author(), &program)?;
    watched.add(&artifact.inputs);
    source.reporter.unless_failed(arguments.prepare(&program, &artifact))
}

/// Files and folders, each with its date and size when last seen, if it was there.
#[derive(Default)]
struct Watched(BTreeMap<PathBuf, Option<(SystemTime, u64)>>);

impl Watched {
    /// One that is watched already keeps its stamp, so a change during a build is not missed.
    fn add(&mut self, paths: impl IntoIterator<Item = impl AsRef<Path>>) {
        for path in paths {
            self.0.entry(path.as_ref().to_owned()).or_insert_with_key(|path| stamp(path));
        }
    }

    /// Whether any has changed since the last call.
    fn has_changed(&mut self) -> bool {
        let mut changed = false;
        for (path, seen) in &mut self.0 {
            changed |= std::mem::replace(seen, stamp(path)) != *seen;
        }
        changed
    }
}

fn stamp(path: &Path) -> Option<(SystemTime, u64)> {
    let found = fs::metadata(path).ok()?;
    Some((found.modified().ok()?, found.len()))
}
