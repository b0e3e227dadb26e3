//! Builds one flavour of the runtime for one target: with cargo into a static *library*, and from that into a *player*.
//!
//! `build.rs` includes this folder to build what uxnc carries, and uxnc uses it for all else, so it may use nothing but
//! the standard library and `find-msvc-tools`. Errors are sentences for the user.

mod cargo;
mod macos;
mod musl;
mod player;
mod sdl;
mod web;
mod workspace;

pub use player::{compiler_flags, microsofts_flags, without_shared_unwinder};
pub use web::{WEB_PLAYER_DATA, WEB_TARGET, WebFlavour};
pub use workspace::files_below;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

/// The Cargo profile that the workspace's manifest defines.
pub const PROFILE: &str = "runtime";

/// Names the `library` folder of Rust's source, for targets whose standard library is not installed.
pub const RUST_SOURCE_VARIABLE: &str = "UXNC_RUST_SRC";

/// A file of the runtime's workspace: its relative path and its bytes.
pub type Source<'a> = (&'a str, &'a [u8]);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flavour {
    Console,
    /// With SDL built in.
    Window,
}

impl Flavour {
    pub fn name(self) -> &'static str {
        match self {
            Self::Console => "console",
            Self::Window => "window",
        }
    }
}

pub struct Recipe<'a> {
    pub sources: &'a [Source<'a>],
    /// Where to work. What is left there makes the next build quicker.
    pub folder: &'a Path,
    /// Where cargo starts its search for `.cargo/config.toml`, which may say where the crates are.
    pub settings_folder: &'a Path,
    pub host: &'a str,
    pub target: &'a str,
    pub flavour: Flavour,
    /// Whether cargo writes to standard error as it goes.
    pub show_progress: bool,
}

/// The runtime as a static library.
pub struct Library {
    pub archive: Vec<u8>,
    /// The linker's arguments for the system libraries that the archive needs, separated by spaces.
    pub system_libraries: String,
}

impl Library {
    /// A `.runtime` file: the line that [`header`] gives, a line of the system libraries, and the archive.
    pub fn to_file(&self, header: &str) -> Vec<u8> {
        [header.as_bytes(), self.system_libraries.as_bytes(), b"\n", &self.archive].concat()
    }
}

/// The runtime as an executable that lacks only a program's image.
pub struct Player {
    pub executable: Vec<u8>,
    /// How it falls short of what it could be, and what would help.
    pub shortfall: Option<String>,
}

/// The first line of a stored library or player. Code and runtime agree on their ABI only if they come from the same
/// sources, which the fingerprint tells from any others.
pub fn header(fingerprint: &str, target: &str, flavour: &str) -> String {
    format!("uxnc runtime {fingerprint} {target} {flavour}\n")
}

/// What the names of GCC and binutils start with when they are built for `target` on another system.
pub fn cross_prefix(target: &str) -> String {
    target.replace("-unknown-", "-").replace("-pc-windows-gnu", "-w64-mingw32")
}

/// The variable that may name an older system for a Linux target's games to start on: a folder that holds that
/// system's C library, with its headers.
pub fn sysroot_variable(target: &str) -> String {
    format!("UXNC_SYSROOT_{}", processor(target).to_uppercase())
}

fn processor(target: &str) -> &str {
    target.split('-').next().unwrap_or_default()
}

impl Recipe<'_> {
    pub fn library(&self) -> Result<Library, String> {
        let standard_library = self.standard_library()?;
        if self.flavour == Flavour::Window {
            self.check_sdl_prerequisites()?;
        }
        let _lock = self.lock().map_err(|error| self.in_folder(error))?;
        self.stage().map_err(|error| self.in_folder(error))?;

        let cargo = self.find_crates(&standard_library);
        if self.flavour == Flavour::Window {
            self.forget_outdated_sdl(&cargo).map_err(|error| self.in_folder(error))?;
        }
        let system_libraries = self.compile(&cargo)?;
        if self.flavour == Flavour::Window {
            self.check_sdl_drivers(&cargo)?;
        }
        Ok(Library { archive: self.slim_archive().map_err(|error| self.in_folder(error))?, system_libraries })
    }

    /// The archive without debug information and bitcode, which are most of it, if Rust came with the tool for that.
    fn slim_archive(&self) -> io::Result<Vec<u8>> {
        let name = if self.is_msvc() { "uxnc_archive.lib" } else { "libuxnc_archive.a" };
        let built = self.built_folder().join(name);
        let slim = self.folder.join("slim.a");
        let mut objcopy = Command::new(self.rust_tool("rust-objcopy"));
        objcopy.arg("--strip-debug");
        if !self.is_macos() {
            objcopy.args(["--remove-section=.llvmbc", "--remove-section=.llvmcmd"]);
        }
        fs::read(if succeeds(objcopy.arg(&built).arg(&slim)) { slim } else { built })
    }

    fn in_folder(&self, error: io::Error) -> String {
        format!("cannot build in {}: {error}", self.folder.display())
    }

    /// The bytes of one of the sources.
    fn source(&self, wanted: &str) -> &[u8] {
        self.sources.iter().find(|(name, _)| *name == wanted).map_or(&[], |(_, bytes)| bytes)
    }

    /// The C compiler for the target.
    fn compiler(&self) -> String {
        let is_native = !self.is_cross() || self.is_macos();
        match (is_native, self.is_windows()) {
            (true, false) => "cc".to_owned(),
            (true, true) => "gcc".to_owned(),
            (false, _) => format!("{}-gcc", cross_prefix(self.target)),
        }
    }

    /// See [`sysroot_variable`].
    fn sysroot(&self) -> Option<PathBuf> {
        let folder = env::var_os(sysroot_variable(self.target)).filter(|folder| !folder.is_empty());
        folder.filter(|_| self.is_linux()).and_then(|folder| std::path::absolute(folder).ok())
    }

    fn is_cross(&self) -> bool {
        self.target != self.host
    }

    fn is_linux(&self) -> bool {
        self.target.contains("linux")
    }

    fn is_macos(&self) -> bool {
        self.target.contains("apple")
    }

    fn is_windows(&self) -> bool {
        self.target.contains("windows")
    }

    fn is_msvc(&self) -> bool {
        self.target.ends_with("-msvc")
    }
}

fn tool(variable: &str, usual: &str) -> OsString {
    env::var_os(variable).unwrap_or_else(|| usual.into())
}

fn succeeds(command: &mut Command) -> bool {
    command.output().is_ok_and(|output| output.status.success())
}

/// Where a C compiler finds one of its libraries.
fn find_library(compiler: &str, name: &str) -> Option<PathBuf> {
    let output = Command::new(compiler).arg(format!("-print-file-name={name}")).output().ok()?;
    // The compiler repeats the bare name of a file that it cannot find.
    Some(PathBuf::from(String::from_utf8_lossy(&output.stdout).trim_end())).filter(|path| path.is_absolute())
}
