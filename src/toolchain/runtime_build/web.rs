//! Builds the web player, which is the runtime as a WebAssembly module.

use super::{RuntimeBuild, workspace};
use crate::toolchain::failure::Result;
use crate::toolchain::library::WebFlavour;
use std::fs;

pub const WEB_TARGET: &str = "wasm32-unknown-unknown";

/// Where the player's own data starts, above the machine's state. It must equal the runtime's `abi::web::PLAYER_DATA`.
pub const WEB_PLAYER_DATA: u32 = 0x28_0000;

impl RuntimeBuild<'_> {
    /// The build must be for [`WEB_TARGET`], and without SDL.
    pub fn web_player(&self, flavour: WebFlavour) -> Result<Vec<u8>> {
        let standard_library = self.standard_library()?;
        let _lock = workspace::lock(self.folder)?;
        let mut command = self.prepare_cargo(standard_library)?.rustc();
        command.args(["--crate-type", "cdylib", "--", "-Cstrip=symbols", "-Clink-arg=--compress-relocations"]);
        // Generated code adds its functions to the player's table.
        command.args(["-Clink-arg=--export-table", "-Clink-arg=--growable-table"]);
        command.arg(format!("-Clink-arg=--global-base={WEB_PLAYER_DATA}"));
        command.args((flavour == WebFlavour::Module).then_some("--cfg=node_command"));
        self.run_cargo(&mut command)?;
        Ok(fs::read(self.output_folder().join("uxnc_archive.wasm"))?)
    }
}
