//! Works out where a path leads on the real disk.

use crate::host::system::{self, MOST_LINKS, fs, names};
use std::io::{self, ErrorKind};
use std::path::{Component, Path, PathBuf};

/// No system takes a longer path, and resolving one would be slow.
const LONGEST_PATH: usize = 4096;

/// A path as the program spells it, in the system's own form.
pub fn host_path(name: &[u8]) -> io::Result<PathBuf> {
    if name.is_empty() || name.len() > LONGEST_PATH {
        return Err(ErrorKind::NotFound.into());
    }
    Ok(names::from_bytes(name).into())
}

pub fn is_root(path: &Path) -> bool {
    path.parent().is_none()
}

/// The absolute path, with no `..` and no links, of what `path` names or would create.
pub fn resolve(path: &Path) -> io::Result<PathBuf> {
    let mut path = system::absolute(Path::new(".").join(path))?;
    for _ in 0..=MOST_LINKS {
        let existing =
            path.ancestors().find_map(|known| Some((fs::canonicalize(known).ok()?, path.strip_prefix(known).ok()?)));
        let (known, rest) = existing.ok_or(ErrorKind::NotFound)?;
        let mut parts = rest.components();
        let Some(first) = parts.next() else { return Ok(known) };
        // A link to something that does not exist yet, which a write would create.
        if let Ok(target) = fs::read_link(known.join(first)) {
            path = known.join(target).components().chain(parts).collect();
            continue;
        }
        let mut real = known;
        for part in rest.components() {
            match part {
                Component::ParentDir => drop(real.pop()),
                _ => real.push(part),
            }
        }
        // A `..` may have led back among things that exist, links included.
        if !rest.components().any(|part| part == Component::ParentDir) {
            return Ok(real);
        }
        path = real;
    }
    Err(ErrorKind::NotFound.into())
}

/// As [`resolve`], but a link at the end of the path stands for itself.
pub fn resolve_entry(path: &Path) -> io::Result<PathBuf> {
    match (path.parent(), path.file_name()) {
        (Some(parent), Some(name)) => Ok(resolve(parent)?.join(name)),
        _ => resolve(path),
    }
}
