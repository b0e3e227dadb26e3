//! Refuses a run that would write one of its reports over something that the user cannot have meant to lose.

use super::Result;
use super::destination::is_existing;
use super::settings::{NamedFile, Settings};
use super::system::{env, fs};
use std::path::{Path, PathBuf};

/// Checks each output before anything is written.
pub fn refuse(settings: &Settings) -> Result<()> {
    let extended = settings.record.as_ref().filter(|record| is_replay(&record.path, settings));
    for output in settings.outputs() {
        let is_extended = extended.is_some_and(|record| std::ptr::eq(record, output));
        if let Some(what) = precious(&output.path, settings).filter(|_| !is_extended) {
            return Err(output.failure("write", format_args!("it is {what}; name another file")));
        }
    }
    extended.map_or(Ok(()), keep_copy)
}

/// Recording onto the replay that is being read extends it. A run that ends early would cut it short.
fn keep_copy(recording: &NamedFile) -> Result<()> {
    let copy = recording.path.with_added_extension("old");
    fs::copy(&recording.path, copy).map(drop).map_err(|error| recording.failure("keep a copy of", error))
}

fn is_replay(path: &Path, settings: &Settings) -> bool {
    let replay = settings.replay.as_ref().and_then(|replay| identity(&replay.path));
    replay.is_some() && replay == identity(path)
}

/// What the file is, if it is source, a program, or an input of this run.
fn precious(path: &Path, settings: &Settings) -> Option<&'static str> {
    let output = identity(path)?;
    let is_output = |other: &Path| identity(other).is_some_and(|other| other == output);
    if is_existing("tal", path) {
        Some("a source file")
    } else if is_existing("rom", path) {
        Some("a ROM")
    } else if env::current_exe().is_ok_and(|program| is_output(&program)) {
        Some("this program")
    } else if is_replay(path, settings) {
        Some("the replay that this run reads")
    } else if env::args_os().skip(1).map(PathBuf::from).any(|argument| is_output(&argument)) {
        Some("one of the program's arguments")
    } else if !cfg!(windows) && is_output(Path::new("/dev/stdin")) {
        Some("the program's standard input")
    } else {
        None
    }
}

/// What tells a regular file from all others, under any of its names.
#[cfg(not(windows))]
fn identity(path: &Path) -> Option<(u64, u64)> {
    #[cfg(unix)]
    use std::os::unix::fs::MetadataExt;
    let found = fs::metadata(path).ok()?;
    found.is_file().then(|| (found.dev(), found.ino()))
}

/// What tells a regular file from all others, hard links aside.
#[cfg(windows)]
fn identity(path: &Path) -> Option<PathBuf> {
    fs::canonicalize(path).ok().filter(|real| real.is_file())
}
