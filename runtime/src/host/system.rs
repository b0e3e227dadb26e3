//! The environment and the files: the standard library's, or in the web player their likenesses on top of Node.
//!
//! Code that both share must reach the system only through here. In the web player `std::fs` and `std::env` find nothing,
//! and nor do those methods of a `Path` that look at the disk.

#[cfg(target_family = "wasm")]
pub use super::web::node::{absolute, env, fs, process_id};
#[cfg(not(target_family = "wasm"))]
pub use std::{env, fs, path::absolute, process::id as process_id};

use std::path::Path;

pub fn exists(path: &Path) -> bool {
    fs::metadata(path).is_ok()
}

pub fn is_dir(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|found| found.is_dir())
}

pub fn is_file(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|found| found.is_file())
}

pub fn is_absolute(path: &Path) -> bool {
    if cfg!(target_family = "wasm") { path.has_root() } else { path.is_absolute() }
}

pub fn is_macos() -> bool {
    #[cfg(target_family = "wasm")]
    return super::web::node::process::runs_on("darwin");
    #[cfg(not(target_family = "wasm"))]
    return cfg!(target_os = "macos");
}
