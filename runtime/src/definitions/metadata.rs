//! The block in which a ROM describes itself.

use super::isa::RESET;
use super::state::text_at;
use alloc::borrow::ToOwned;
use alloc::string::String;

pub const ICON_SIZE: usize = 24;
const ICON_FIELD: u8 = 0x83;

/// Rows of colour numbers from 0 to 3, the top one first. The ROM does not say what the colours are.
pub type Icon = [[u8; ICON_SIZE]; ICON_SIZE];

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Metadata {
    /// The first line of the text, unless that is blank.
    pub title: Option<String>,
    pub icon: Option<Icon>,
}

impl Metadata {
    /// Empty unless the ROM starts by writing an address to System/metadata.
    pub fn of(rom: &[u8]) -> Self {
        let &[0xa0, high, low, 0x80, 0x06, 0x37, ..] = rom else { return Self::default() };
        let byte = |address: usize| *address.checked_sub(RESET.into()).and_then(|offset| rom.get(offset)).unwrap_or(&0);
        let text_address = u16::from_be_bytes([high, low]).saturating_add(1);
        let text = text_address.checked_sub(RESET).map_or(&[][..], |offset| text_at(rom, offset));
        let count_address = usize::from(text_address) + text.len() + 1;
        let mut fields = (0..usize::from(byte(count_address))).map(|index| count_address + 1 + 3 * index);
        let icon = fields.find(|&field| byte(field) == ICON_FIELD).map(|field| {
            let tiles = usize::from(u16::from_be_bytes([byte(field + 1), byte(field + 2)]));
            let pixel = |x: usize, y: usize| {
                let row = tiles + 16 * (y / 8 * 3 + x / 8) + y % 8;
                let bit = |address| byte(address) >> (7 - x % 8) & 1;
                bit(row) | bit(row + 8) << 1
            };
            core::array::from_fn(|y| core::array::from_fn(|x| pixel(x, y)))
        });
        let title = String::from_utf8_lossy(text).lines().next().map(|line| line.trim().to_owned());
        Self { title: title.filter(|title| !title.is_empty()), icon }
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
        let mut icon = Icon::default();
        icon[9][8..11].copy_from_slice(&[1, 3, 2]);
        assert_eq!(metadata.icon, Some(icon));
    }

    #[test]
    fn a_missing_or_misplaced_block_is_empty() {
        for rom in [&[][..], &HEADER, &[0xa0, 0xff, 0xff, 0x80, 0x06, 0x37], &[0xa0, 0x00, 0x00, 0x80, 0x06, 0x37]] {
            assert_eq!(Metadata::of(rom), Metadata::default());
        }
    }
}
