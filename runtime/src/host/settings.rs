//! The `UXNC_` variables. An empty one counts as unset.

use super::Result;
use super::io::named_file::NamedFile;
use super::io::screenshot::Format;
use super::system::{self, env};
use crate::definitions::moment::Moment;
use crate::metadata::Version;
use crate::package::LARGEST_ZOOM;
use std::ffi::OsString;
use std::fmt::Display;
use std::path::{Path, PathBuf};

pub struct Settings {
    pub interprets: bool,
    pub varvara: Option<Version>,
    pub allowed_paths: Vec<PathBuf>,
    pub frames: Option<u64>,
    pub clock: Option<Moment>,
    pub window: WindowSettings,
    pub stats: Option<NamedFile>,
    pub profile: Option<NamedFile>,
    pub replay: Option<NamedFile>,
    pub record: Option<NamedFile>,
    pub trace: Option<NamedFile>,
    pub trace_from: u64,
    pub screenshot: Option<(NamedFile, Format)>,
    pub wav: Option<NamedFile>,
    /// Set by `uxnc run` alone.
    pub pc_samples: Option<NamedFile>,
    /// Set by `uxnc ship` alone: at exit it gets each path that the program looked for in vain, with a zero after it.
    pub misses: Option<NamedFile>,
    /// Set by `uxnc run --resume` alone: a recording of the input so far, to catch up with and then to add to.
    pub resume: Option<NamedFile>,
    /// Set by `--train`, `uxnc bench` and `uxnc profile` alone: the program is to change no file, and this empty folder stands in for the
    /// user's data folder.
    pub dry_run: Option<PathBuf>,
}

/// How the window starts, if not as it was built to.
#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "sdl"), expect(dead_code, reason = "both flavours refuse the same bad values"))]
pub struct WindowSettings {
    pub zoom: Option<u8>,
    pub fullscreen: Option<bool>,
}

impl Settings {
    pub fn from_environment() -> Result<Self> {
        let choose = |no, yes| move |text: &str| (text == no || text == yes).then(|| text == yes);
        let zoom = |text: &str| text.parse().ok().filter(|zoom| (1..=LARGEST_ZOOM).contains(zoom));
        let format = parse("UXNC_SCREENSHOT", "a name that ends in .png or .ppm", |name| Format::of(Path::new(name)))?;
        let settings = Self {
            interprets: parse("UXNC_ENGINE", "native or interpreter", choose("native", "interpreter"))? == Some(true),
            varvara: parse("UXNC_VARVARA", "79, 80 or none", version)?,
            allowed_paths: paths("UXNC_ALLOW_PATH"),
            frames: parse("UXNC_FRAMES", "a number of frames", |text| text.parse().ok())?,
            clock: parse("UXNC_CLOCK", "a time such as 2026-03-14T15:09:26", |text| text.parse().ok())?,
            window: WindowSettings {
                zoom: parse("UXNC_ZOOM", format_args!("a whole number from 1 to {LARGEST_ZOOM}"), zoom)?,
                fullscreen: parse("UXNC_FULLSCREEN", "0 or 1", choose("0", "1"))?,
            },
            stats: named_file("UXNC_STATS"),
            profile: named_file("UXNC_PROFILE"),
            replay: named_file("UXNC_REPLAY"),
            record: named_file("UXNC_RECORD"),
            trace: named_file("UXNC_TRACE"),
            trace_from: parse("UXNC_TRACE_FROM", "the number of a write", |text| text.parse().ok())?.unwrap_or(1),
            screenshot: named_file("UXNC_SCREENSHOT").zip(format),
            wav: named_file("UXNC_WAV"),
            pc_samples: named_file("UXNC_PC_SAMPLES"),
            resume: named_file("UXNC_RESUME").filter(|_| !cfg!(target_family = "wasm")),
            misses: named_file("UXNC_MISSES"),
            dry_run: value("UXNC_DRY_RUN").map(PathBuf::from),
        };
        if settings.wav.is_some() && settings.frames.is_none() {
            return Err("UXNC_WAV saves the sound of a headless run, so it needs UXNC_FRAMES".into());
        }
        Ok(settings)
    }

    /// The files that the run is to write.
    pub fn outputs(&self) -> impl Iterator<Item = &NamedFile> {
        let screenshot = self.screenshot.as_ref().map(|(file, _)| file);
        [&self.stats, &self.profile, &self.record, &self.trace, &self.wav].into_iter().flatten().chain(screenshot)
    }
}

/// Where this system keeps the user's application data.
pub fn data_folder() -> Result<PathBuf> {
    let folder = |variable| value(variable).map(PathBuf::from).filter(|path| system::is_absolute(path));
    let (found, variable) = if cfg!(windows) {
        (folder("APPDATA"), "APPDATA")
    } else if system::is_macos() {
        (folder("HOME").map(|home| home.join("Library/Application Support")), "HOME")
    } else {
        (folder("XDG_DATA_HOME").or_else(|| Some(folder("HOME")?.join(".local/share"))), "XDG_DATA_HOME or HOME")
    };
    found.ok_or_else(|| format!("there is no folder for saved files: set {variable} to an absolute path"))
}

fn version(text: &str) -> Option<Version> {
    match text {
        "79" => Some(Version::K79),
        "80" => Some(Version::K80),
        "none" => Some(Version::Unnamed),
        _ => None,
    }
}

/// The paths in a list such as `PATH`. Here an empty one does not stand for the working directory.
fn paths(variable: &str) -> Vec<PathBuf> {
    let list = value(variable).unwrap_or_default();
    env::split_paths(&list).filter(|path| !path.as_os_str().is_empty()).collect()
}

fn named_file(variable: &'static str) -> Option<NamedFile> {
    value(variable).map(|path| NamedFile { variable, path: path.into() })
}

fn value(variable: &str) -> Option<OsString> {
    env::var_os(variable).filter(|value| !value.is_empty())
}

fn parse<T>(variable: &str, expected: impl Display, parse: impl Fn(&str) -> Option<T>) -> Result<Option<T>> {
    let Some(value) = value(variable) else { return Ok(None) };
    let text = value.to_string_lossy();
    parse(&text).map(Some).ok_or_else(|| format!("{variable} must be {expected}, not {text:?}"))
}
