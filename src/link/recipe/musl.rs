//! The C library of a Linux console player.
//!
//! A console program stands alone, and a static glibc would be most of it. musl lays out the structures that the runtime
//! uses as glibc does, so the one library serves for both, and Rust needs no second target. `musl.ld` supplies the
//! names that musl lacks, and `musl.c` replaces the routines that it has made small rather than fast.

use super::player::ARCHIVE;
use super::processor;
use std::path::{Path, PathBuf};
use std::process::Command;

pub const SOURCES: [&str; 2] = ["musl.c", "musl.ld"];

/// The start-up code of a static executable that may be loaded anywhere.
const START: &str = "rcrt1.o";

/// The folder of musl's static library for `target`.
pub fn find(target: &str) -> Option<PathBuf> {
    let processor = processor(target);
    let debian = format!("/usr/lib/{processor}-linux-musl");
    let fedora = format!("/usr/{processor}-linux-musl/lib64");
    let arch = (processor == std::env::consts::ARCH).then(|| "/usr/lib/musl/lib".to_owned());
    let mut folders = [debian, fedora].into_iter().chain(arch).map(PathBuf::from);
    folders.find(|folder| folder.join("libc.a").is_file() && folder.join(START).is_file())
}

pub fn how_to_install(target: &str, is_cross: bool) -> String {
    if !is_cross {
        return "on Debian or Ubuntu: apt install musl-dev; on Fedora: dnf install musl-libc-static".to_owned();
    }
    let architecture = if processor(target) == "aarch64" { "arm64" } else { "amd64" };
    format!("on Debian: dpkg --add-architecture {architecture} && apt update && apt install musl-dev:{architecture}")
}

/// Completes a C compiler's command, with the musl in `folder` in the place of the compiler's own C library.
pub fn link(mut compiler: Command, folder: &Path) -> Command {
    // The loop of `memset` must not become a call of `memset`, and musl copies before it has a stack guard.
    compiler.args(["-ffreestanding", "-fno-stack-protector", "-Wl,--wrap=main"]);
    compiler.arg("-nostdlib").arg(folder.join(START)).arg(folder.join("crti.o"));
    compiler.arg(ARCHIVE).args(SOURCES);
    compiler.arg("-Wl,--start-group").arg(folder.join("libc.a")).args(["-lgcc", "-Wl,--end-group"]);
    compiler.arg(folder.join("crtn.o"));
    compiler
}
