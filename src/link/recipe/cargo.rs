//! Running cargo on the runtime's workspace, often from inside another cargo.

use super::{Flavour, PROFILE, RUST_SOURCE_VARIABLE, Recipe, succeeds, tool};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

/// Where Rust's standard library for the target comes from.
pub enum StandardLibrary {
    /// `SYSROOT/lib/rustlib/TARGET/lib`.
    Installed(PathBuf),
    /// Cargo builds it too, from this folder.
    Source(PathBuf),
}

/// Makes cargo's commands, which all share these settings.
pub struct Cargo<'a> {
    recipe: &'a Recipe<'a>,
    standard_library: &'a StandardLibrary,
    is_offline: bool,
}

impl Cargo<'_> {
    fn command(&self, subcommand: &str) -> Command {
        let recipe = self.recipe;
        let mut cargo = Command::new(tool("CARGO", "cargo"));
        cargo.arg(subcommand).arg("--manifest-path").arg(recipe.workspace().join("Cargo.toml"));
        cargo.args(["--target", recipe.target]).args(self.is_offline.then_some("--offline"));
        cargo.current_dir(recipe.settings_folder).stdin(Stdio::null());
        // An outer cargo holds the lock on its own folders, and may be running clippy in place of rustc.
        cargo.env("CARGO_TARGET_DIR", recipe.target_folder()).env("CARGO_BUILD_BUILD_DIR", recipe.target_folder());
        cargo.env_remove("RUSTC_WORKSPACE_WRAPPER");
        if let StandardLibrary::Source(folder) = self.standard_library {
            cargo.env("RUSTC_BOOTSTRAP", "1").env("CARGO_UNSTABLE_BUILD_STD", "std,panic_abort");
            // This leaves out the default features, which are for backtraces and unwinding.
            cargo.env("CARGO_UNSTABLE_BUILD_STD_FEATURES", "optimize_for_size");
            // Otherwise cargo looks for the source only inside the toolchain.
            cargo.env("__CARGO_TESTS_ONLY_SRC_ROOT", folder);
        }
        cargo
    }

    /// The command that builds the workspace's crate.
    pub fn rustc(&self) -> Command {
        let mut command = self.command("rustc");
        command.args(["--profile", PROFILE]).args(self.features());
        command.env("CARGO_ENCODED_RUSTFLAGS", self.recipe.rust_flags(self.standard_library).join("\x1f"));
        command
    }

    fn features(&self) -> &'static [&'static str] {
        if self.recipe.flavour == Flavour::Window { &["--features", "uxnc-runtime/sdl"] } else { &[] }
    }

    /// Whether cargo has, or can get, every crate that the build needs.
    fn finds_crates(&self) -> bool {
        succeeds(self.command("tree").args(self.features()).args(["--edges", "normal,build"]))
    }

    /// Makes the next build start that package afresh.
    pub fn clean(&self, package: &str) {
        succeeds(self.command("clean").args(["--profile", PROFILE, "--package", package]));
    }
}

impl<'a> Recipe<'a> {
    pub(super) fn standard_library(&self) -> Result<StandardLibrary, String> {
        let installed = library_folder(self.target)?;
        if installed.is_dir() {
            return Ok(StandardLibrary::Installed(installed));
        }
        let source = env::var_os(RUST_SOURCE_VARIABLE).and_then(|folder| std::path::absolute(folder).ok());
        source.map(StandardLibrary::Source).ok_or_else(|| {
            let target = self.target;
            format!("Rust's standard library for {target} is missing\nrun: rustup target add {target}")
        })
    }

    /// The path of a program that comes with Rust, if this Rust has it.
    pub(super) fn rust_tool(&self, name: &str) -> PathBuf {
        library_folder(self.host).unwrap_or_default().with_file_name("bin").join(name)
    }

    /// Cargo, set to use the network only if the crates are not at hand. A build script is not told of `--offline`.
    pub(super) fn find_crates(&'a self, standard_library: &'a StandardLibrary) -> Cargo<'a> {
        let cargo = |is_offline| Cargo { recipe: self, standard_library, is_offline };
        let (offline, online) = (cargo(true), cargo(false));
        // The standard library has crates of its own, which `cargo tree` does not see.
        if matches!(standard_library, StandardLibrary::Source(_)) {
            return online;
        }
        if offline.finds_crates() {
            return offline;
        }
        if !online.finds_crates() {
            // A project that depends on uxnc has fetched or vendored the versions of its own lock file.
            let _ = fs::remove_file(self.workspace().join("Cargo.lock"));
            if offline.finds_crates() {
                return offline;
            }
        }
        online
    }

    /// Builds the archive, and returns the system libraries that it needs.
    pub(super) fn compile(&self, cargo: &Cargo) -> Result<String, String> {
        let libraries = self.folder.join(format!("{}-{}.libraries", self.target, self.flavour.name()));
        let mut command = cargo.rustc();
        if self.flavour == Flavour::Window {
            command.envs(self.sdl_variables());
        }
        command.arg("--").arg(format!("--print=native-static-libs={}", libraries.display()));
        self.run_cargo(command)?;
        Ok(fs::read_to_string(libraries).map_err(|error| self.in_folder(error))?.trim().to_owned())
    }

    pub(super) fn run_cargo(&self, mut command: Command) -> Result<(), String> {
        if self.show_progress {
            command.stderr(Stdio::inherit());
        }
        let output = command.output().map_err(|error| format!("cannot run cargo: {error}"))?;
        if !output.status.success() {
            let (flavour, log) = (self.flavour.name(), String::from_utf8_lossy(&output.stderr));
            return Err(format!("cargo could not build the {flavour} runtime for {}\n{log}", self.target));
        }
        Ok(())
    }

    /// These replace the user's flags, which might ask for more than the baseline CPU.
    fn rust_flags(&self, standard_library: &StandardLibrary) -> Vec<String> {
        let cargo_home = env::var_os("CARGO_HOME").map(PathBuf::from).or_else(|| Some(env::home_dir()?.join(".cargo")));
        let rust = match standard_library {
            StandardLibrary::Installed(folder) => folder.ancestors().nth(4),
            StandardLibrary::Source(folder) => Some(folder.as_path()),
        };
        let private = [(cargo_home.as_deref(), "cargo"), (rust, "rust"), (Some(self.folder), "uxnc")];
        let remap = |(path, name): (Option<&Path>, _)| Some(format!("--remap-path-prefix={}={name}", path?.display()));
        let mut flags: Vec<String> = private.into_iter().filter_map(remap).collect();
        if self.is_msvc() {
            // Nobody should have to install Microsoft's redistributable C library to play.
            flags.push("-Ctarget-feature=+crt-static".into());
        }
        flags
    }
}

/// Where the standard library for `target` is, if it is installed.
fn library_folder(target: &str) -> Result<PathBuf, String> {
    let output = Command::new(tool("RUSTC", "rustc")).args(["--print", "target-libdir", "--target", target]).output();
    let output = output.map_err(|error| format!("cannot run rustc: {error}\ninstall Rust from https://rustup.rs"))?;
    Ok(PathBuf::from(String::from_utf8_lossy(&output.stdout).trim_end()))
}
