//! Links a console player for macOS on another system, with the linker that comes with Rust.
//!
//! Such a player imports only from `libSystem`. A linker needs no more of a shared library than a list of its symbols,
//! so this module writes that list itself.

use super::player::ENTRY;
use crate::toolchain::failure::{Result, run};
use crate::toolchain::library::Library;
use crate::toolchain::linker::{ARCHIVE, EXECUTABLE};
use crate::toolchain::target::{OLDEST_MACOS, Target};
use std::fs;
use std::path::Path;
use std::process::Command;

const SYSTEM_LIBRARY: &str = "libSystem.tbd";

pub fn link_player(lld: &Path, target: &Target, library: &Library, folder: &Path) -> Result<Vec<u8>> {
    fs::write(folder.join(ARCHIVE), &library.archive)?;
    let processor = target.apple_architecture();
    let link = |imports: &[&str]| {
        fs::write(folder.join(SYSTEM_LIBRARY), describe_system_library(processor, imports))?;
        let mut linker = Command::new(lld);
        linker.args(["-flavor", "darwin", "-arch", processor, "--error-limit=0"]);
        linker.args(["-platform_version", "macos", OLDEST_MACOS, OLDEST_MACOS]);
        linker.args(["-dead_strip", "-S", "-x", "-no_exported_symbols", "-headerpad", "0x200", "-no_fixup_chains"]);
        linker.args(["-e", &format!("_{ENTRY}"), "-o", EXECUTABLE, ARCHIVE, SYSTEM_LIBRARY]);
        run(linker.current_dir(folder), &format!("linking the player for {target}"))
    };
    // The first link has an empty list, so its errors name the symbols that the player imports.
    link(&[]).or_else(|failure| link(&undefined_symbols(&failure.log)))?;
    Ok(fs::read(folder.join(EXECUTABLE))?)
}

fn undefined_symbols(log: &str) -> Vec<&str> {
    log.lines().filter_map(|line| Some(line.split_once("undefined symbol: ")?.1.trim())).collect()
}

/// A text-based stub, the form in which Apple's SDK describes its libraries.
fn describe_system_library(processor: &str, symbols: &[&str]) -> String {
    let symbols: String = symbols.iter().map(|symbol| format!(", '{symbol}'")).collect();
    format!(
        "--- !tapi-tbd
tbd-version: 4
targets: [ {processor}-macos ]
install-name: /usr/lib/libSystem.B.dylib
exports:
  - targets: [ {processor}-macos ]
    symbols: [ dyld_stub_binder{symbols} ]
...
"
    )
}
