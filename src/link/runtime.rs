//! Where a runtime library comes from: inside uxnc, a file that the user names, or the cache that cargo fills.

use super::recipe::{self, Flavour, Recipe, Source};
use super::target::{HOST, Target};
use crate::error::{Error, quoted};
use crate::output;
use std::borrow::Cow;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{env, fs};

const FINGERPRINT: &str = env!("UXNC_RUNTIME_FINGERPRINT");

static SOURCES: &[Source] = include!(concat!(env!("OUT_DIR"), "/sources.rs"));
static CONSOLE: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/console.runtime"));
static WINDOW: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/window.runtime"));
/// Why `WINDOW` is empty, if it is.
static WINDOW_MISSING: &str = include_str!(concat!(env!("OUT_DIR"), "/window.missing"));

/// A runtime library of this uxnc, as [`recipe`] lays it out.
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
        let bytes = crate::input::read(path)?;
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
        let bytes = match (target.is_host(), flavour) {
            (true, Flavour::Console) => CONSOLE.into(),
            (true, Flavour::Window) if WINDOW.is_empty() => {
                return Err(Error::toolchain(format!(
                    "the program needs a window or sound, and this uxnc was built without them\n\
                     {WINDOW_MISSING}\n\
                     put that right and install uxnc again, or pass --runtime console for headless runs only"
                )));
            }
            (true, Flavour::Window) => WINDOW.into(),
            (false, _) => {
                let folder = cache_folder()?;
                let path = folder.join(format!("{target}-{}.runtime", flavour.name()));
                if let Some(cached) = fs::read(&path).ok().and_then(|bytes| Self::parse(bytes.into(), target)) {
                    return Ok(cached);
                }
                let bytes = build(&folder.join("build"), target, flavour, show_progress)?;
                output::replace(&[output::File { path: &path, bytes: &bytes, executable: false }])?;
                bytes.into()
            }
        };
        Self::parse(bytes, target).ok_or_else(|| Error::toolchain(format!("the runtime for {target} is damaged")))
    }

    fn parse(bytes: Cow<'static, [u8]>, target: &Target) -> Option<Self> {
        let (flavour, rest) = [Flavour::Console, Flavour::Window].into_iter().find_map(|flavour| {
            Some((flavour, bytes.strip_prefix(recipe::header(FINGERPRINT, target.name, flavour).as_bytes())?))
        })?;
        let line = rest.split(|&byte| byte == b'\n').next()?;
        let archive = rest.get(line.len() + 1..).filter(|archive| archive.starts_with(b"!<arch>\n"))?;
        let system_libraries = str::from_utf8(line).ok()?.split_whitespace().map(str::to_owned).collect();
        Some(Self { archive_start: bytes.len() - archive.len(), system_libraries, flavour, bytes })
    }
}

fn build(folder: &Path, target: &Target, flavour: Flavour, show_progress: bool) -> Result<Vec<u8>, Error> {
    if show_progress {
        let flavour = flavour.name();
        let _ = writeln!(io::stderr(), "Building the {flavour} runtime for {target}. Later builds will reuse it.");
    }
    let recipe = Recipe {
        sources: SOURCES,
        fingerprint: FINGERPRINT,
        folder,
        host: HOST,
        target: target.name,
        flavour,
        show_progress,
    };
    recipe.build().map_err(Error::toolchain)
}

fn cache_folder() -> Result<PathBuf, Error> {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let usual = || {
        let caches = variable("XDG_CACHE_HOME").or_else(|| variable("LOCALAPPDATA"));
        Some(caches.or_else(|| Some(env::home_dir()?.join(".cache")))?.join("uxnc"))
    };
    let folder = variable("UXNC_CACHE").or_else(usual).and_then(|folder| std::path::absolute(folder).ok());
    let folder = folder.ok_or_else(|| Error::toolchain("there is no folder to cache runtimes in\nset UXNC_CACHE"))?;
    Ok(folder.join(env!("CARGO_PKG_VERSION")))
}
