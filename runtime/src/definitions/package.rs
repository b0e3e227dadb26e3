//! What an executable carries besides code: the ROM, and the settings that it was built with.
//!
//! Only the uxnc that wrote a package ever reads it, so the encoding has no version.

use super::checks::Checks;
use super::isa::{Dialect, Isa};
use super::metadata::{Metadata, Version};
use alloc::string::String;
use alloc::vec::Vec;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Package<'a> {
    /// Starts the runtime's messages, and titles the window of a ROM that has no metadata.
    pub name: &'a str,
    pub isa: Isa,
    pub rom: &'a [u8],
    /// `--varvara`, in place of the version that the ROM names.
    pub varvara: Option<Version>,
    /// `--no-sandbox`: the File device reaches every path.
    pub no_sandbox: bool,
    /// `--allow-path`, as given. A relative one starts where the program is run.
    pub allowed_paths: Vec<&'a str>,
    /// `--save-dir`: the program works in the folder of this name among the user's data.
    pub save_dir: Option<&'a str>,
    /// `--arg`: what a program that is started with no arguments gets. The sandbox grants nothing for them.
    pub arguments: Vec<Vec<u8>>,
    /// `--embed`, sorted by path.
    pub embedded: Vec<Embedded<'a>>,
    pub presentation: Presentation<'a>,
    /// For the reports of `--checked`; otherwise empty.
    pub sources: Sources<'a>,
    /// Only with `--checked`, and in today's dialect.
    pub checks: Option<Checks<'a>>,
}

/// The largest zoom that a window can be asked to start at.
pub const LARGEST_ZOOM: u8 = 16;

/// How the window starts, and what its keys do.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Presentation<'a> {
    /// `--title`, in place of the ROM's.
    pub title: Option<&'a str>,
    /// `--icon`: the red, green, blue and alpha of each pixel of a square. If it is empty, the ROM's icon is used.
    pub icon: &'a [u8],
    /// `--zoom`. Without it the window takes one that suits the desktop.
    pub zoom: Option<u8>,
    pub fullscreen: bool,
    /// Whether `uxnc ship` built it, so that the keys for developers do nothing.
    pub is_shipped: bool,
    /// The project's `[keys]`.
    pub keys: Vec<KeyBinding<'a>>,
}

/// One more key for a button of the Controller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct KeyBinding<'a> {
    /// Its bit in Controller/button.
    pub button: u8,
    /// The key's place on the keyboard, as USB and SDL number it.
    pub place: u8,
    /// As the project file spells it.
    pub name: &'a str,
}

/// A file or folder inside the executable. The folders above it need no entries of their own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Embedded<'a> {
    /// Relative to the working directory, with single `/` between its parts, none of which is `.` or `..`.
    pub path: &'a str,
    /// `None` for a folder.
    pub contents: Option<&'a [u8]>,
}

/// Where each address came from.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sources<'a> {
    /// Sorted by address.
    #[serde(borrow)]
    pub labels: Vec<Label<'a>>,
    /// The names to show, which [`SourceLine::file`] indexes.
    pub files: Vec<&'a str>,
    pub lines: Vec<SourceLine<'a>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Label<'a> {
    pub address: u16,
    pub name: &'a str,
}

/// A run of bytes that one line of source produced.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SourceLine<'a> {
    /// The first address of the run, and the last.
    pub first: u16,
    pub last: u16,
    pub file: u32,
    /// Counted from 1.
    pub number: u32,
    pub text: &'a str,
}

impl<'a> Package<'a> {
    /// A sandboxed program with nothing embedded.
    pub fn new(name: &'a str, isa: Isa, rom: &'a [u8]) -> Self {
        Self { name, isa, rom, ..Self::default() }
    }

    /// The version of the devices. Those of an older dialect are of its own date, before there were versions.
    pub fn version(&self) -> Version {
        if self.isa.dialect != Dialect::Current {
            return Version::Unnamed;
        }
        self.varvara.unwrap_or_else(|| Metadata::of(self.rom).version)
    }

    /// What its window or page is called.
    pub fn title(&self) -> String {
        let own = self.presentation.title.map(String::from).or_else(|| Metadata::of(self.rom).title);
        own.unwrap_or_else(|| self.name.into())
    }

    pub fn encode(&self) -> Vec<u8> {
        postcard::to_allocvec(self).expect("plain data always encodes")
    }

    pub fn decode(bytes: &'a [u8]) -> Option<Self> {
        postcard::from_bytes(bytes).ok()
    }
}

impl<'a> Sources<'a> {
    /// The nearest label at or before `address`.
    pub fn label(&self, address: u16) -> Option<Label<'a>> {
        self.labels[..self.labels.partition_point(|label| label.address <= address)].last().copied()
    }

    /// The line that produced the byte at `address`, and the name of its file.
    pub fn line(&self, address: u16) -> Option<(&'a str, SourceLine<'a>)> {
        let line = self.lines.iter().rfind(|line| (line.first..=line.last).contains(&address))?;
        Some((self.files.get(line.file as usize)?, *line))
    }
}
