//! Linking a console player for macOS on another system, with the linker that comes with Rust.
//!
//! All that such a player imports is in `libSystem`, and to link with a library takes only a list of its symbols.

use super::Recipe;
use super::player::{ARCHIVE, ENTRY, EXECUTABLE};
use std::fs;
use std::process::Command;

const SYSTEM_LIBRARY: &str = "libSystem.tbd";

/// The oldest macOS that runs on both processors.
const OLDEST_SYSTEM: &str = "11.0";

/// Apple's name for the target's processor.
pub fn processor(target: &str) -> &'static str {
    if target.starts_with("x86_64") { "x86_64" } else { "arm64" }
}

impl Recipe<'_> {
    pub(super) fn link_without_a_mac(&self) -> Result<(), String> {
        // A first link, with nothing in the library, is to learn what the player imports.
        let Err(complaints) = self.link_with_imports(&[]) else { return Ok(()) };
        self.link_with_imports(&undefined_symbols(&complaints))
    }

    fn link_with_imports(&self, imports: &[&str]) -> Result<(), String> {
        let processor = processor(self.target);
        let description = describe_system_library(processor, imports);
        fs::write(self.link_folder().join(SYSTEM_LIBRARY), description).map_err(|error| self.in_folder(error))?;
        let mut linker = Command::new(self.rust_tool("rust-lld"));
        linker.args(["-flavor", "darwin", "-arch", processor, "--error-limit=0"]);
        linker.args(["-platform_version", "macos", OLDEST_SYSTEM, OLDEST_SYSTEM]);
        linker.args(["-dead_strip", "-S", "-x", "-no_exported_symbols", "-headerpad", "0x200", "-no_fixup_chains"]);
        linker.args(["-e", &format!("_{ENTRY}"), "-o", EXECUTABLE, ARCHIVE, SYSTEM_LIBRARY]);
        self.run_linker(linker)
    }
}

fn undefined_symbols(complaints: &str) -> Vec<&str> {
    complaints.lines().filter_map(|line| Some(line.split_once("undefined symbol: ")?.1.trim())).collect()
}

/// A text-based stub, the form in which Apple's own kit describes its libraries.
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
