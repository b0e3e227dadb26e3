//! The block in which a ROM describes itself.

use super::isa::RESET;
use super::state::text_at;
use alloc::borrow::ToOwned;
use alloc::string::String;
use serde::{Deserialize, Serialize};

pub const ICON_SIZE: usize = 24;
const VERSION_FIELD: u8 = 0x56;
const ICON_FIELD: u8 = 0x83;

/// Rows of colour numbers from 0 to 3, the top one first. The ROM does not say what the colours are.
pub type Icon = [[u8; ICON_SIZE]; ICON_SIZE];

/// The version of Varvara that a program was written for, which settles the two points on which emulators differ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Version {
    /// The ROM names no version, as all older ROMs do.
    #[default]
    Unnamed,
    K80,
    K79,
}

impl Version {
    /// Versions count down, so one below 79 is newer than any known here, and gets the newest.
    fn from_number(number: u16) -> Self {
        match number {
            ..=79 => Self::K79,
            80 => Self::K80,
            81.. => Self::Unnamed,
        }
    }

    /// The byte that comes with the end of standard input.
    pub fn end_of_input(self) -> u8 {
        match self {
            Self::Unnamed => 0,
            Self::K80 | Self::K79 => b'\n',
        }
    }

    /// What stands between a size and a name in a folder's listing.
    pub fn listing_separator(self) -> u8 {
        match self {
            Self::Unnamed | Self::K80 => b' ',
            Self::K79 => b'\t',
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Metadata {
    /// The first line of the text, unless that is blank.
    pub title: Option<String>,
    /// The rest of the text.
    pub description: String,
    pub icon: Option<Icon>,
    pub version: Version,
}

impl Metadata {
    /// Empty unless the ROM starts by writing an address to System/metadata.
    pub fn of(rom: &[u8]) -> Self {
        let &[0xa0, high, low, 0x80, 0x06, 0x37, ..] = rom else { return Self::default() };
        let byte = |address: usize| *address.checked_sub(RESET.into()).and_then(|offset| rom.get(offset)).unwrap_or(&0);
        let text_address = u16::from_be_bytes([high, low]).saturating_add(1);
        let text = text_address.checked_sub(RESET).map_or(&[][..], |offset| text_at(rom, offset));
        let count_address = usize::from(text_address) + text.len() + 1;
        let field = |id: u8| {
            let mut fields = (0..usize::from(byte(count_address))).map(|index| count_address + 1 + 3 * index);
            let found = fields.find(|&field| byte(field) == id)?;
            Some(u16::from_be_bytes([byte(found + 1), byte(found + 2)]))
        };
        let version = field(VERSION_FIELD).map_or(Version::Unnamed, Version::from_number);
        let icon = field(ICON_FIELD).map(usize::from).map(|tiles| {
            let pixel = |x: usize, y: usize| {
                let row = tiles + 16 * (y / 8 * 3 + x / 8) + y % 8;
                let bit = |address| byte(address) >> (7 - x % 8) & 1;
                bit(row) | bit(row + 8) << 1
            };
            core::array::from_fn(|y| core::array::from_fn(|x| pixel(x, y)))
        });
        let text = String::from_utf8_lossy(text);
        let (title, description) = text.split_once('\n').unwrap_or((&text, ""));
        let title = Some(title.trim().to_owned()).filter(|title| !title.is_empty());
        Self { title, description: description.trim().to_owned(), icon, version }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HEADER: [u8; 8] = [0xa0, 0x01, 0x07, 0x80, 0x06, 0x37, 0x00, 0x00];

    #[test]
    fn reads_the_title_and_the_icon() {
        let mut rom = [&HEADER[..], b"Name\nMore\0", &[2, 0x56, 0x00, 0x50, ICON_FIELD, 0x02, 0x00]].concat();
        rom.resize(0x100 + 16 * 4, 0);
        // The second row of the middle tile, which is the last thing in the file.
        rom.extend([0, 0xc0, 0, 0, 0, 0, 0, 0, 0, 0x60]);
        let metadata = Metadata::of(&rom);
        assert_eq!(metadata.title.as_deref(), Some("Name"));
        assert_eq!(metadata.description, "More");
        let mut icon = Icon::default();
        icon[9][8..11].copy_from_slice(&[1, 3, 2]);
        assert_eq!(metadata.icon, Some(icon));
        assert_eq!(metadata.version, Version::K80);
    }

    #[test]
    fn a_missing_or_misplaced_block_is_empty() {
        for rom in [&[][..], &HEADER, &[0xa0, 0xff, 0xff, 0x80, 0x06, 0x37], &[0xa0, 0x00, 0x00, 0x80, 0x06, 0x37]] {
            assert_eq!(Metadata::of(rom), Metadata::default());
        }
    }
}
