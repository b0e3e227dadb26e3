//! Builds one flavour of the runtime for one target. Cargo compiles it into a static library, and a linker makes a
//! player of that.

mod cargo;
mod macos;
mod musl;
mod player;
mod sdl;
mod web;
pub mod workspace;

pub use web::{WEB_PLAYER_DATA, WEB_TARGET};

use super::failure::Result;
use super::library::{Flavour, Library};
use super::target::{System, Target};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

/// The Cargo profile that the workspace's manifest defines.
pub const PROFILE: &str = "runtime";

/// Names the `library` folder of Rust's source, for targets whose standard library is not installed.
pub const RUST_SOURCE_VARIABLE: &str = "UXNC_RUST_SRC";

/// A file of the runtime's workspace: its relative path and its bytes.
pub type Source<'a> = (&'a str, &'a [u8]);

pub struct RuntimeBuild<'a> {
    pub sources: &'a [Source<'a>],
    /// Where to build. The next build reuses what is left there.
    pub folder: &'a Path,
    /// Where cargo starts its search for `.cargo/config.toml`, which may say where the crates are.
    pub config_folder: &'a Path,
    pub target: &'a Target,
    pub flavour: Flavour,
    /// Whether cargo writes to standard error as it goes.
    pub show_progress: bool,
    /// Is called with each warning for the user.
    pub warn: &'a dyn Fn(&str),
}

/// The variable that may name a sysroot: the C library and headers of an older Linux, on which games must start.
pub fn sysroot_variable(target: &Target) -> String {
    format!("UXNC_SYSROOT_{}", target.triple.architecture.to_string().to_uppercase())
}

impl RuntimeBuild<'_> {
    pub fn library(&self) -> Result<Library> {
        let has_sdl = self.flavour == Flavour::Window;
        // This comes first, since no Rust target helps with a game for macOS.
        if has_sdl {
            self.check_sdl_prerequisites()?;
        }
        let standard_library = self.standard_library()?;
        let _lock = workspace::lock(self.folder)?;
        let cargo = self.prepare_cargo(standard_library)?;

        let mut command = cargo.rustc();
        if has_sdl {
            self.clean_outdated_sdl(&cargo)?;
            command.envs(self.sdl_variables());
        }
        let list = self.folder.join(format!("{}-{}.libraries", self.target, self.flavour.name()));
        self.run_cargo(command.arg("--").arg(format!("--print=native-static-libs={}", list.display())))?;
        if has_sdl {
            self.check_sdl_drivers(&cargo)?;
        }
        let system_libraries = fs::read_to_string(list)?.split_whitespace().map(str::to_owned).collect();
        Ok(Library { flavour: self.flavour, archive: self.stripped_archive()?, system_libraries })
    }

    /// Debug information and bitcode are most of the archive. They are stripped if Rust came with `rust-objcopy`.
    fn stripped_archive(&self) -> Result<Vec<u8>> {
        let name = if self.target.is_msvc() { "uxnc_archive.lib" } else { "libuxnc_archive.a" };
        let (built, stripped) = (self.output_folder().join(name), self.folder.join("stripped.a"));
        let mut objcopy = Command::new(self.rust_tool("rust-objcopy")?);
        objcopy.arg("--strip-debug");
        if self.target.system != System::MacOs {
            objcopy.args(["--remove-section=.llvmbc", "--remove-section=.llvmcmd"]);
        }
        Ok(fs::read(if succeeds(objcopy.arg(&built).arg(&stripped)) { stripped } else { built })?)
    }

    /// The bytes of one of the sources.
    fn source(&self, wanted: &str) -> &[u8] {
        self.sources.iter().find(|(name, _)| *name == wanted).map_or(&[], |(_, bytes)| bytes)
    }

    /// See [`sysroot_variable`].
    fn sysroot(&self) -> Option<PathBuf> {
        folder_variable(&sysroot_variable(self.target)).filter(|_| self.target.system == System::Linux)
    }
}

/// The absolute path that a variable holds, unless it is unset or empty.
fn folder_variable(name: &str) -> Option<PathBuf> {
    std::path::absolute(env::var_os(name)?).ok()
}

/// The program that `variable` names, or else the usual one.
fn tool(variable: &str, usual: &str) -> OsString {
    env::var_os(variable).unwrap_or_else(|| usual.into())
}

fn succeeds(command: &mut Command) -> bool {
    command.output().is_ok_and(|output| output.status.success())
}
