//! The web player: the runtime as a WebAssembly module.

use super::Recipe;
use std::fs;

pub const WEB_TARGET: &str = "wasm32-unknown-unknown";

/// Where the player's own data starts. The machine's state lies below. It is the runtime's `abi::web::PLAYER_DATA`.
pub const WEB_PLAYER_DATA: u32 = 0x28_0000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WebFlavour {
    Page,
    /// With the command for Node too.
    Module,
}

impl WebFlavour {
    pub fn name(self) -> &'static str {
        match self {
            Self::Page => "page",
            Self::Module => "module",
        }
    }
}

impl Recipe<'_> {
    /// The recipe must be for [`WEB_TARGET`], and without SDL.
    pub fn web_player(&self, flavour: WebFlavour) -> Result<Vec<u8>, String> {
        let standard_library = self.standard_library()?;
        let _lock = self.lock().map_err(|error| self.in_folder(error))?;
        self.stage().map_err(|error| self.in_folder(error))?;

        let mut command = self.find_crates(&standard_library).rustc();
        command.args(["--crate-type", "cdylib", "--", "-Cstrip=symbols", "-Clink-arg=--compress-relocations"]);
        // Generated code adds its functions to the player's table.
        command.args(["-Clink-arg=--export-table", "-Clink-arg=--growable-table"]);
        command.arg(format!("-Clink-arg=--global-base={WEB_PLAYER_DATA}"));
        command.args((flavour == WebFlavour::Module).then_some("--cfg=node_command"));
        self.run_cargo(command)?;
        fs::read(self.built_folder().join("uxnc_archive.wasm")).map_err(|error| self.in_folder(error))
    }
}
