//! Runs cargo on the runtime's workspace, often from inside another cargo.

use super::{PROFILE, RUST_SOURCE_VARIABLE, RuntimeBuild, folder_variable, succeeds, tool};
use crate::toolchain::failure::{Result, run};
use crate::toolchain::library::Flavour;
use crate::toolchain::target::{OLDEST_MACOS, System};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

/// Where Rust's standard library for the target comes from.
pub enum StandardLibrary {
    /// `SYSROOT/lib/rustlib/TARGET/lib`.
    Installed(PathBuf),
    /// Cargo builds it from the source in this folder.
    Source(PathBuf),
}

/// The settings that all of a build's cargo commands share.
pub struct Cargo<'a> {
    build: &'a RuntimeBuild<'a>,
    standard_library: StandardLibrary,
    is_offline: bool,
}

impl<'a> RuntimeBuild<'a> {
    pub(super) fn standard_library(&self) -> Result<StandardLibrary> {
        let target = self.target;
        let installed = self.library_folder(&["--target", &target.name])?;
        if installed.is_dir() {
            return Ok(StandardLibrary::Installed(installed));
        }
        folder_variable(RUST_SOURCE_VARIABLE).map(StandardLibrary::Source).ok_or_else(|| {
            format!("Rust's standard library for {target} is missing\nrun: rustup target add {target}").into()
        })
    }

    /// Writes the workspace, and decides whether cargo may use the network. It may only if a crate is missing, since
    /// the outer cargo does not tell a build script about `--offline`.
    pub(super) fn prepare_cargo(&'a self, standard_library: StandardLibrary) -> Result<Cargo<'a>> {
        self.write_workspace()?;
        let mut cargo = Cargo { build: self, standard_library, is_offline: false };
        // The standard library depends on crates too, and `cargo tree` cannot tell whether those are missing.
        if matches!(cargo.standard_library, StandardLibrary::Source(_)) {
            return Ok(cargo);
        }
        if cargo.finds_crates(true) || cargo.finds_crates(false) {
            return Ok(cargo);
        }
        // A project that depends on uxnc has fetched or vendored the versions in its own lock file, not those in ours.
        fs::remove_file(self.workspace().join("Cargo.lock"))?;
        if cargo.finds_crates(true) {
            (self.warn)(
                "the runtime is built without uxnc's Cargo.lock, from the versions of its crates that this machine has\n\
                 cargo could not fetch the locked versions",
            );
        } else {
            // Restore the lock file, so that the build's error names the crate that is missing.
            self.write_workspace()?;
        }
        Ok(cargo)
    }

    /// The path of a program that comes with Rust. It may not exist.
    pub(super) fn rust_tool(&self, name: &str) -> Result<PathBuf> {
        Ok(self.library_folder(&[])?.with_file_name("bin").join(name))
    }

    /// Where the standard library is, if it is installed. It is the host's unless `flags` name another target.
    fn library_folder(&self, flags: &[&str]) -> Result<PathBuf> {
        // rustup obeys a `rust-toolchain.toml` in its working directory, and one in a project could name any program.
        let folder = self.config_folder;
        fs::create_dir_all(folder).map_err(|error| format!("cannot build in {}: {error}", folder.display()))?;
        let mut rustc = Command::new(tool("RUSTC", "rustc"));
        let output = rustc.current_dir(folder).args(["--print", "target-libdir"]).args(flags).output();
        let output =
            output.map_err(|error| format!("cannot run rustc: {error}\ninstall Rust from https://rustup.rs"))?;
        Ok(PathBuf::from(String::from_utf8_lossy(&output.stdout).trim_end()))
    }

    pub(super) fn run_cargo(&self, command: &mut Command) -> Result<()> {
        if self.show_progress {
            command.stderr(Stdio::inherit());
        }
        run(command, &format!("cargo's build of the {} runtime for {}", self.flavour.name(), self.target))
    }
}

impl Cargo<'_> {
    /// The command that builds the workspace's crate.
    pub fn rustc(&self) -> Command {
        let mut command = self.command("rustc");
        command.args(["--profile", PROFILE]).args(self.features());
        command.env("CARGO_ENCODED_RUSTFLAGS", self.rust_flags().join("\x1f"));
        command
    }

    /// Makes the next build compile that package again.
    pub fn clean(&self, package: &str) {
        succeeds(self.command("clean").args(["--profile", PROFILE, "--package", package]));
    }

    /// Switches to working offline or online, and says whether cargo then finds every crate that the build needs.
    fn finds_crates(&mut self, offline: bool) -> bool {
        self.is_offline = offline;
        succeeds(self.command("tree").args(self.features()).args(["--edges", "normal,build"]))
    }

    fn command(&self, subcommand: &str) -> Command {
        let build = self.build;
        let mut cargo = Command::new(tool("CARGO", "cargo"));
        cargo.arg(subcommand).arg("--manifest-path").arg(build.workspace().join("Cargo.toml"));
        cargo.args(["--target", &build.target.name]).args(self.is_offline.then_some("--offline"));
        cargo.current_dir(build.config_folder);
        // An outer cargo holds the lock on its own folders, and may be running clippy in place of rustc.
        cargo.env("CARGO_TARGET_DIR", build.target_folder()).env("CARGO_BUILD_BUILD_DIR", build.target_folder());
        cargo.env_remove("RUSTC_WORKSPACE_WRAPPER");
        // It may be building a standard library too, and each change of this variable rebuilds procedural macros.
        cargo.env_remove("RUSTC_BOOTSTRAP");
        if build.target.system == System::MacOs {
            // Both rustc and SDL's CMake read it.
            cargo.env("MACOSX_DEPLOYMENT_TARGET", OLDEST_MACOS);
        }
        if let StandardLibrary::Source(folder) = &self.standard_library {
            cargo.env("RUSTC_BOOTSTRAP", "1").env("CARGO_UNSTABLE_BUILD_STD", "std,panic_abort");
            // This leaves out the default features, which are for backtraces and unwinding.
            cargo.env("CARGO_UNSTABLE_BUILD_STD_FEATURES", "optimize_for_size");
            // Otherwise cargo looks for the source only inside the toolchain.
            cargo.env("__CARGO_TESTS_ONLY_SRC_ROOT", folder);
        }
        cargo
    }

    fn features(&self) -> Option<&'static str> {
        (self.build.flavour == Flavour::Window).then_some("--features=sdl")
    }

    /// These replace the user's flags, which might ask for more than the baseline CPU.
    fn rust_flags(&self) -> Vec<String> {
        let cargo_home = env::var_os("CARGO_HOME").map(PathBuf::from).or_else(|| Some(env::home_dir()?.join(".cargo")));
        let rust = match &self.standard_library {
            StandardLibrary::Installed(folder) => folder.ancestors().nth(4),
            StandardLibrary::Source(folder) => Some(folder.as_path()),
        };
        // Panic messages would otherwise hold these paths of the build machine.
        let private = [(cargo_home.as_deref(), "cargo"), (rust, "rust"), (Some(self.build.folder), "uxnc")];
        let remap = |(path, name): (Option<&Path>, _)| Some(format!("--remap-path-prefix={}={name}", path?.display()));
        let mut flags: Vec<String> = private.into_iter().filter_map(remap).collect();
        if self.build.target.is_msvc() {
            // The user should not have to install Microsoft's redistributable C library.
            flags.push("-Ctarget-feature=+crt-static".into());
        }
        flags
    }
}
