//! As `std::env`.

use super::call::{name, names};
use crate::host::system::names::to_bytes;
use std::ffi::{OsStr, OsString};
use std::io;
use std::path::{Path, PathBuf};

pub fn var_os(variable: &str) -> Option<OsString> {
    name("variable", &[variable.as_bytes()]).ok()
}

pub fn args_os() -> impl Iterator<Item = OsString> {
    names("commandLine", &[]).unwrap_or_default().into_iter()
}

pub fn current_exe() -> io::Result<PathBuf> {
    args_os().next().map(PathBuf::from).ok_or(io::ErrorKind::NotFound.into())
}

pub fn home_dir() -> Option<PathBuf> {
    name("homeFolder", &[]).ok().map(PathBuf::from)
}

pub fn temp_dir() -> PathBuf {
    name("temporaryFolder", &[]).unwrap_or_default().into()
}

pub fn split_paths(list: &OsStr) -> impl Iterator<Item = PathBuf> {
    names("splitPaths", &[&to_bytes(list)]).unwrap_or_default().into_iter().map(PathBuf::from)
}

/// As `std::path::absolute`.
pub fn absolute(path: impl AsRef<Path>) -> io::Result<PathBuf> {
    let path = path.as_ref();
    let start = if path.has_root() { PathBuf::new() } else { name("workingFolder", &[])?.into() };
    Ok(start.join(path).components().collect())
}
