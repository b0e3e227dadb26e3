//! Refuses a run that would write one of its reports over something that the user cannot have meant to lose.

use super::Result;
use super::io::destination::{is_existing, is_stream};
use super::io::disk::paths::host_path;
use super::settings::Settings;
use super::system::{self, env, fs};
use std::path::{Path, PathBuf};
use std::{fmt, io};

/// Checks each output before anything is written.
pub fn refuse(settings: &Settings, arguments: &[Vec<u8>]) -> Result<()> {
    let extended = settings.record.as_ref().filter(|record| is_replay(&record.path, settings));
    let backup = extended.map(|recording| recording.path.with_added_extension("old"));
    for (index, output) in settings.outputs().enumerate() {
        let refusal =
            |what: fmt::Arguments| Err(output.failure("write", format_args!("it is {what}; name another file")));
        let is_extended = extended.is_some_and(|record| std::ptr::eq(record, output));
        if let Some(what) = reason_to_keep(&output.path, settings, arguments).filter(|_| !is_extended) {
            return refusal(format_args!("{what}"));
        } else if let Some(other) = settings.outputs().take(index).find(|other| collide(&other.path, &output.path)) {
            return refusal(format_args!("also the output of {}", other.variable));
        } else if backup.as_ref().is_some_and(|backup| collide(backup, &output.path)) {
            return refusal(format_args!("where the earlier recording is kept"));
        }
    }
    // Recording onto the replay that is being read extends it. A run that ends early would cut it short.
    let Some((recording, backup)) = extended.zip(backup) else { return Ok(()) };
    keep_copy(&recording.path, &backup).map_err(|error| recording.failure("keep a copy of", error))
}

/// An earlier copy moves aside to a numbered name, since it may be the only whole one.
fn keep_copy(recording: &Path, backup: &Path) -> io::Result<()> {
    if system::exists(backup) {
        let mut numbered = (1..u32::MAX).map(|number| backup.with_added_extension(number.to_string()));
        fs::rename(backup, numbered.find(|path| !system::exists(path)).ok_or(io::ErrorKind::AlreadyExists)?)?;
    }
    fs::copy(recording, backup).map(drop)
}

/// Whether writing to one path would replace what was written to the other. Streams are appended to, so they can be shared.
fn collide(one: &Path, other: &Path) -> bool {
    let is_same = match identity(one) {
        Some(file) => Some(file) == identity(other),
        None => future_path(one).is_some_and(|path| Some(path) == future_path(other)),
    };
    is_same && !(is_stream(one) && is_stream(other))
}

/// The real path that a new file would get. A link to a missing file is followed.
fn future_path(path: &Path) -> Option<PathBuf> {
    let path = system::absolute(path).ok()?;
    let target = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    let path = std::iter::successors(Some(path), target).take(system::MOST_LINKS).last()?;
    Some(fs::canonicalize(path.parent()?).ok()?.join(path.file_name()?))
}

fn is_replay(path: &Path, settings: &Settings) -> bool {
    let replay = settings.replay.as_ref().and_then(|replay| identity(&replay.path));
    replay.is_some() && replay == identity(path)
}

/// What the file is, if it is source, a program, or an input of this run.
fn reason_to_keep(path: &Path, settings: &Settings, arguments: &[Vec<u8>]) -> Option<&'static str> {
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
    } else if arguments.iter().any(|argument| host_path(argument).is_ok_and(|path| is_output(&path))) {
        Some("one of the program's arguments")
    } else if !cfg!(windows) && is_output(Path::new("/dev/stdin")) {
        Some("the program's standard input")
    } else if !cfg!(windows)
        && !is_stream(path)
        && ["/dev/stdout", "/dev/stderr"].map(Path::new).into_iter().any(is_output)
    {
        Some("where the program's own output goes")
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
