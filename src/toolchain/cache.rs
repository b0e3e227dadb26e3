//! Finds players and runtime libraries: embedded in uxnc, in a file that the user names, or in the cache, where they are
//! built on first use.

use super::failure;
use super::library::{Flavour, Library, WebFlavour, header};
use super::linker::Linker;
use super::runtime_build::{RuntimeBuild, Source, WEB_PLAYER_DATA, WEB_TARGET};
use super::target::{System, Target};
use crate::api::error::{Error, quoted};
use crate::support::output;
use etcetera::BaseStrategy;
use std::borrow::Cow;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{env, fs};

/// A hash of the runtime's sources.
pub const FINGERPRINT: &str = env!("UXNC_RUNTIME_FINGERPRINT");

static SOURCES: &[Source] = include!(concat!(env!("OUT_DIR"), "/sources.rs"));
/// The target, flavour and bytes of each embedded player: the host's, and in a release those of other targets.
static PLAYERS: &[(&str, &str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/players.rs"));
/// The host's libraries, as `.runtime` files.
static CONSOLE: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/console.runtime"));
static WINDOW: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/window.runtime"));
/// Why `WINDOW` is empty, if it is.
static WINDOW_MISSING: &str = include_str!(concat!(env!("OUT_DIR"), "/window.missing"));

const _: () = assert!(WEB_PLAYER_DATA == uxnc_runtime::abi::web::PLAYER_DATA);

/// The executable file of a player. Its bytes may be unaligned.
pub fn player(target: &Target, flavour: Flavour, show_progress: bool) -> Result<Cow<'static, [u8]>, Error> {
    refuse_missing_window(target, flavour)?;
    stored_player(target, flavour.name(), || {
        // Report a missing linker before cargo has spent minutes. macOS needs none but Rust's own.
        if target.system != System::MacOs {
            Linker::find(target, None)?;
        }
        let library = library(target, flavour, show_progress)?;
        build(target, flavour, show_progress, |build| build.player(&library))
    })
}

/// The WebAssembly module of a web player.
pub fn web_player(flavour: WebFlavour, show_progress: bool) -> Result<Cow<'static, [u8]>, Error> {
    let target = &Target::new(WEB_TARGET)?;
    stored_player(target, flavour.name(), || {
        report(show_progress, "Building the web player. Later builds will reuse it.");
        build(target, Flavour::Console, show_progress, |build| build.web_player(flavour))
    })
}

/// An embedded or cached player. If there is none, `build` makes it, and it is cached.
fn stored_player(
    target: &Target,
    flavour: &str,
    build: impl FnOnce() -> Result<Vec<u8>, Error>,
) -> Result<Cow<'static, [u8]>, Error> {
    if let Some(&(.., embedded)) = PLAYERS.iter().find(|&&(name, kind, _)| name == target.name && kind == flavour) {
        return Ok(embedded.into());
    }
    let header = header(FINGERPRINT, &target.name, flavour);
    let path = cached_path(target, flavour, "player")?;
    if let Some(cached) = fs::read(&path).ok().as_deref().and_then(|file| file.strip_prefix(header.as_bytes())) {
        return Ok(cached.to_vec().into());
    }
    let player = build()?;
    store(&path, &[header.as_bytes(), &player].concat())?;
    Ok(player.into())
}

/// The host's library is embedded. Another target's comes from the cache, and is built if it is not there.
pub fn library(target: &Target, flavour: Flavour, show_progress: bool) -> Result<Library, Error> {
    refuse_missing_window(target, flavour)?;
    let parse = |file: &[u8]| Library::from_file(file, FINGERPRINT, &target.name);
    if let Some(embedded) = parse(if flavour == Flavour::Console { CONSOLE } else { WINDOW }) {
        return Ok(embedded);
    }
    let path = cached_path(target, flavour.name(), "runtime")?;
    if let Some(cached) = fs::read(&path).ok().and_then(|file| parse(&file)) {
        return Ok(cached);
    }
    report(
        show_progress,
        &format!("Building the {} runtime for {target}. Later builds will reuse it.", flavour.name()),
    );
    let library = build(target, flavour, show_progress, |build| build.library())?;
    store(&path, &library.to_file(FINGERPRINT, &target.name))?;
    Ok(library)
}

/// The library that `--runtime-lib` names.
pub fn read_library(path: &Path, target: &Target, flavour: Flavour) -> Result<Library, Error> {
    let name = quoted(path);
    let library =
        Library::from_file(&crate::support::input::read(path)?, FINGERPRINT, &target.name).ok_or_else(|| {
            Error::setting(format!(
                "{name} is not a runtime library of this uxnc for {target}\n\
             --runtime-lib takes a `.runtime` file from the cache of a machine with the same uxnc"
            ))
        })?;
    if library.flavour != flavour {
        let (wanted, found) = (flavour.name(), library.flavour.name());
        return Err(Error::setting(format!(
            "the program takes the {wanted} runtime, and {name} is a {found} runtime\n\
             name the {wanted} one, or pass --runtime {found}"
        )));
    }
    Ok(library)
}

fn refuse_missing_window(target: &Target, flavour: Flavour) -> Result<(), Error> {
    if !target.is_host() || flavour == Flavour::Console || WINDOW_MISSING.is_empty() {
        return Ok(());
    }
    Err(Error::toolchain(format!(
        "the program needs a window or sound, and this uxnc was built without them\n\
         {WINDOW_MISSING}\n\
         put that right and install uxnc again, or pass --runtime console for headless runs only"
    )))
}

/// Runs one step of a runtime build in the cache folder.
fn build<T>(
    target: &Target,
    flavour: Flavour,
    show_progress: bool,
    step: impl FnOnce(&RuntimeBuild) -> failure::Result<T>,
) -> Result<T, Error> {
    let cache = cache_folder()?;
    let folder = &cache.join("build");
    let warn = &|warning: &str| {
        report(show_progress, &format!("For {target}, {warning}\nTo build it again, delete {}", quoted(&cache)));
    };
    Ok(step(&RuntimeBuild { sources: SOURCES, folder, config_folder: folder, target, flavour, show_progress, warn })?)
}

fn report(show_progress: bool, message: &str) {
    if show_progress {
        let _ = writeln!(io::stderr(), "{message}");
    }
}

fn cached_path(target: &Target, flavour: &str, extension: &str) -> Result<PathBuf, Error> {
    Ok(cache_folder()?.join(format!("{target}-{flavour}.{extension}")))
}

fn store(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    Ok(output::replace(&[output::File { path, bytes, executable: false }])?)
}

/// The folder in which this version of uxnc keeps what it has built.
pub fn cache_folder() -> Result<PathBuf, Error> {
    let chosen = env::var_os("UXNC_CACHE").and_then(|folder| std::path::absolute(folder).ok());
    let folder = chosen.or_else(|| Some(etcetera::choose_base_strategy().ok()?.cache_dir().join("uxnc")));
    let folder = folder.ok_or_else(|| Error::toolchain("there is no folder to cache runtimes in\nset UXNC_CACHE"))?;
    Ok(folder.join(env!("CARGO_PKG_VERSION")))
}
