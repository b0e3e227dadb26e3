//! Where players and runtime libraries come from: inside uxnc, a file that the user names, or the cache, which
//! [`recipe`] fills on first use.

use super::Linker;
use super::recipe::{self, Flavour, Library, Recipe, Source, WEB_TARGET, WebFlavour};
use super::target::{HOST, System, Target};
use crate::api::error::{Error, quoted};
use crate::support::output;
use std::borrow::Cow;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{env, fs};

/// Tells the sources of this runtime from any others.
pub const FINGERPRINT: &str = env!("UXNC_RUNTIME_FINGERPRINT");

static SOURCES: &[Source] = include!(concat!(env!("OUT_DIR"), "/sources.rs"));
/// The host's players, and in a release those of other targets.
static PLAYERS: &[(&str, &str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/players.rs"));
static CONSOLE: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/console.runtime"));
static WINDOW: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/window.runtime"));
/// Why `WINDOW` is empty, if it is.
static WINDOW_MISSING: &str = include_str!(concat!(env!("OUT_DIR"), "/window.missing"));

const _: () = assert!(recipe::WEB_PLAYER_DATA as usize == uxnc_runtime::abi::web::PLAYER_DATA as usize);

/// The executable file of a player. Its bytes may lie at any address.
pub fn player(target: &Target, flavour: Flavour, show_progress: bool) -> Result<Cow<'static, [u8]>, Error> {
    refuse_missing_window(target, flavour)?;
    kept_player(target.name, flavour.name(), |path| {
        // A missing linker is better found before cargo's minutes than after. For macOS, Rust's own will do.
        if target.system != System::MacOs {
            Linker::find(target, None)?;
        }
        let library = RuntimeLibrary::obtain(target, flavour, show_progress)?;
        let system_libraries = library.system_libraries.join(" ");
        let library = Library { archive: library.archive().to_vec(), system_libraries };
        let player = follow_recipe(target.name, flavour, show_progress, |recipe| recipe.player(&library))?;
        if let Some(shortfall) = player.shortfall.filter(|_| show_progress) {
            let _ = writeln!(io::stderr(), "For {target}, {shortfall}\nand then delete {}", quoted(path));
        }
        Ok(player.executable)
    })
}

/// The WebAssembly module of a web player.
pub fn web_player(flavour: WebFlavour, show_progress: bool) -> Result<Cow<'static, [u8]>, Error> {
    kept_player(WEB_TARGET, flavour.name(), |_| {
        if show_progress {
            let _ = writeln!(io::stderr(), "Building the web player. Later builds will reuse it.");
        }
        follow_recipe(WEB_TARGET, Flavour::Console, show_progress, |recipe| recipe.web_player(flavour))
    })
}

/// A player that uxnc carries or has cached. Failing that, `build` makes the one to cache at the path that it is given.
fn kept_player(
    target: &str,
    flavour: &str,
    build: impl FnOnce(&Path) -> Result<Vec<u8>, Error>,
) -> Result<Cow<'static, [u8]>, Error> {
    if let Some(&(.., carried)) = PLAYERS.iter().find(|&&(name, kind, _)| (name, kind) == (target, flavour)) {
        return Ok(carried.into());
    }
    let header = recipe::header(FINGERPRINT, target, flavour);
    let path = cached_path(target, flavour, "player")?;
    if let Some(cached) = fs::read(&path).ok().as_deref().and_then(|file| file.strip_prefix(header.as_bytes())) {
        return Ok(cached.to_vec().into());
    }
    let player = build(&path)?;
    store(&path, &[header.as_bytes(), &player].concat())?;
    Ok(player.into())
}

/// A runtime library of this uxnc, as [`Library::to_file`] lays it out.
pub struct RuntimeLibrary {
    bytes: Cow<'static, [u8]>,
    archive_start: usize,
    /// The linker's arguments for the system libraries that the archive needs.
    pub system_libraries: Vec<String>,
    pub flavour: Flavour,
}

impl RuntimeLibrary {
    pub fn archive(&self) -> &[u8] {
        &self.bytes[self.archive_start..]
    }

    /// The library in a file.
    pub fn read(path: &Path, target: &Target, flavour: Flavour) -> Result<Self, Error> {
        let bytes = crate::support::input::read(path)?;
        let name = quoted(path);
        let library = Self::parse(bytes.into(), target).ok_or_else(|| {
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

    /// The library inside uxnc for the host. For another target, the cached one, which is built if need be.
    pub fn obtain(target: &Target, flavour: Flavour, show_progress: bool) -> Result<Self, Error> {
        refuse_missing_window(target, flavour)?;
        let carried = if flavour == Flavour::Console { CONSOLE } else { WINDOW };
        if let Some(library) = Self::parse(carried.into(), target) {
            return Ok(library);
        }
        let path = cached_path(target.name, flavour.name(), "runtime")?;
        if let Some(cached) = fs::read(&path).ok().and_then(|bytes| Self::parse(bytes.into(), target)) {
            return Ok(cached);
        }
        if show_progress {
            let flavour = flavour.name();
            let _ = writeln!(io::stderr(), "Building the {flavour} runtime for {target}. Later builds will reuse it.");
        }
        let library = follow_recipe(target.name, flavour, show_progress, |recipe| recipe.library())?;
        let file = library.to_file(&recipe::header(FINGERPRINT, target.name, flavour.name()));
        store(&path, &file)?;
        Self::parse(file.into(), target).ok_or_else(|| Error::toolchain(format!("the runtime for {target} is damaged")))
    }

    fn parse(bytes: Cow<'static, [u8]>, target: &Target) -> Option<Self> {
        let (flavour, rest) = [Flavour::Console, Flavour::Window].into_iter().find_map(|flavour| {
            Some((flavour, bytes.strip_prefix(recipe::header(FINGERPRINT, target.name, flavour.name()).as_bytes())?))
        })?;
        let line = rest.split(|&byte| byte == b'\n').next()?;
        let archive = rest.get(line.len() + 1..).filter(|archive| archive.starts_with(b"!<arch>\n"))?;
        let system_libraries = str::from_utf8(line).ok()?.split_whitespace().map(str::to_owned).collect();
        Some(Self { archive_start: bytes.len() - archive.len(), system_libraries, flavour, bytes })
    }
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

/// Takes one step of the recipe, in the cache.
fn follow_recipe<T>(
    target: &str,
    flavour: Flavour,
    show_progress: bool,
    step: impl FnOnce(&Recipe) -> Result<T, String>,
) -> Result<T, Error> {
    let folder = &cache_folder()?.join("build");
    let recipe =
        Recipe { sources: SOURCES, folder, settings_folder: folder, host: HOST, target, flavour, show_progress };
    step(&recipe).map_err(Error::toolchain)
}

fn cached_path(target: &str, flavour: &str, extension: &str) -> Result<PathBuf, Error> {
    Ok(cache_folder()?.join(format!("{target}-{flavour}.{extension}")))
}

fn store(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    Ok(output::replace(&[output::File { path, bytes, executable: false }])?)
}

/// The folder in which this version of uxnc keeps what it has built.
pub fn cache_folder() -> Result<PathBuf, Error> {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let usual = || {
        let caches = variable("XDG_CACHE_HOME").or_else(|| variable("LOCALAPPDATA"));
        Some(caches.or_else(|| Some(env::home_dir()?.join(".cache")))?.join("uxnc"))
    };
    let folder = variable("UXNC_CACHE").or_else(usual).and_then(|folder| std::path::absolute(folder).ok());
    let folder = folder.ok_or_else(|| Error::toolchain("there is no folder to cache runtimes in\nset UXNC_CACHE"))?;
    Ok(folder.join(env!("CARGO_PKG_VERSION")))
}
