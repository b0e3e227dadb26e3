//! Refuses a run that would write one of its reports over something that the user cannot have meant to lose.

use super::Result;
use super::destination::is_existing;
use super::settings::Settings;
use std::path::{Path, PathBuf};
use std::{env, fs};

/// Checks each output before anything is written.
pub fn refuse(settings: &Settings) -> Result<()> {
    for output in settings.outputs() {
        if let Some(what) = precious(&output.path, settings) {
            return Err(output.failure("write", format_args!("it is {what}; name another file")));
        }
    }
    Ok(())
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
    } else if settings.replay.as_ref().is_some_and(|replay| is_output(&replay.path)) {
        Some("the replay that this run reads")
    } else if env::args_os().skip(1).map(PathBuf::from).any(|argument| is_output(&argument)) {
        Some("one of the program's arguments")
    } else if cfg!(unix) && is_output(Path::new("/dev/stdin")) {
        Some("the program's standard input")
    } else {
        None
    }
}

/// What tells a regular file from all others, under any of its names.
#[cfg(unix)]
fn identity(path: &Path) -> Option<(u64, u64)> {
    use std::os::unix::fs::MetadataExt;
    let found = fs::metadata(path).ok()?;
    found.is_file().then(|| (found.dev(), found.ino()))
}

/// What tells a regular file from all others, hard links aside.
#[cfg(not(unix))]
fn identity(path: &Path) -> Option<PathBuf> {
    fs::canonicalize(path).ok().filter(|real| real.is_file())
}
