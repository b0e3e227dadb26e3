//! The web player, from the cache. Cargo builds it there on first use, from the workspace of the native runtime.

use crate::error::Error;
use crate::link::recipe::{self, PROFILE};
use crate::link::runtime::{FINGERPRINT, SOURCES, cache_folder};
use crate::output;
use std::io::{self, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::{env, fs};
use uxnc_runtime::abi::web::PLAYER_DATA;

const TARGET: &str = "wasm32-unknown-unknown";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WebFlavour {
    Page,
    /// With the command for Node too.
    Module,
}

pub fn obtain(flavour: WebFlavour, show_progress: bool) -> Result<Vec<u8>, Error> {
    let name = if flavour == WebFlavour::Page { "web-page" } else { "web-module" };
    let header = format!("uxnc runtime {FINGERPRINT} {name}\n");
    let folder = cache_folder()?;
    let path = folder.join(format!("{name}.player"));
    if let Some(cached) = fs::read(&path).ok().as_deref().and_then(|file| file.strip_prefix(header.as_bytes())) {
        return Ok(cached.to_vec());
    }
    if show_progress {
        let _ = writeln!(io::stderr(), "Building the web player. Later builds will reuse it.");
    }
    let player = build(&folder.join("build"), flavour, show_progress);
    let player = player.map_err(|error| Error::toolchain(error.to_string()))?;
    output::replace(&[output::File { path: &path, bytes: &[header.as_bytes(), &player].concat(), executable: false }])?;
    Ok(player)
}

fn build(folder: &Path, flavour: WebFlavour, show_progress: bool) -> io::Result<Vec<u8>> {
    let tool = |variable, usual: &str| Command::new(env::var_os(variable).unwrap_or_else(|| usual.into()));
    let installed = tool("RUSTC", "rustc").args(["--print", "target-libdir", "--target", TARGET]).output()?.stdout;
    let mut cargo = tool("CARGO", "cargo");
    let cargo_home = env::home_dir().unwrap_or_default().join(".cargo");
    let mut private = vec![(cargo_home, "cargo"), (folder.to_owned(), "uxnc")];
    if !Path::new(String::from_utf8_lossy(&installed).trim_end()).is_dir() {
        let missing = format!("Rust's standard library for {TARGET} is missing\nrun: rustup target add {TARGET}");
        let source = env::var_os("UXNC_RUST_SRC").ok_or(io::Error::other(missing))?;
        cargo.env("RUSTC_BOOTSTRAP", "1").env("CARGO_UNSTABLE_BUILD_STD", "std,panic_abort");
        cargo.env("CARGO_UNSTABLE_BUILD_STD_FEATURES", "optimize_for_size").env("__CARGO_TESTS_ONLY_SRC_ROOT", &source);
        private.insert(1, (source.into(), "rust"));
    }
    let workspace = folder.join("workspace");
    fs::create_dir_all(&workspace)?;
    let lock = fs::File::create(folder.join("lock"))?;
    lock.lock()?;
    for path in recipe::files_below(&workspace)? {
        if !SOURCES.iter().any(|(name, _)| workspace.join(name) == path) {
            fs::remove_file(path)?;
        }
    }
    for &(name, bytes) in SOURCES {
        let path = workspace.join(name);
        if !fs::read(&path).is_ok_and(|old| old == bytes) {
            fs::create_dir_all(path.parent().unwrap_or(&workspace))?;
            fs::write(path, bytes)?;
        }
    }
    let remaps = private.iter().map(|(path, name)| format!("--remap-path-prefix={}={name}", path.display()));
    cargo.env("CARGO_ENCODED_RUSTFLAGS", remaps.collect::<Vec<_>>().join("\x1f"));
    cargo.current_dir(workspace).env("CARGO_TARGET_DIR", folder.join("target"));
    for (name, _) in env::vars().filter(|(name, _)| name.starts_with("CARGO_PROFILE_")) {
        cargo.env_remove(name);
    }
    cargo.args(["rustc", "--profile", PROFILE, "--target", TARGET, "--crate-type", "cdylib", "--", "-Cstrip=symbols"]);
    cargo.args(["-Clink-arg=--export-table", "-Clink-arg=--growable-table"]);
    cargo.arg(format!("-Clink-arg=--global-base={PLAYER_DATA}"));
    cargo.args((flavour == WebFlavour::Module).then_some("--cfg=node_command"));
    if show_progress {
        cargo.stderr(Stdio::inherit());
    }
    let output = cargo.output()?;
    if !output.status.success() {
        let log = String::from_utf8_lossy(&output.stderr);
        return Err(io::Error::other(format!("cargo could not build the web player\n{log}")));
    }
    fs::read(folder.join("target").join(TARGET).join(PROFILE).join("uxnc_archive.wasm"))
}
