//! The encodings in which editors save source and replays.

use alloc::string::String;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Encoding {
    Utf8,
    Utf16Little,
    Utf16Big,
    Utf32Little,
    Utf32Big,
    /// Not Unicode, so each character stands for the byte of the same number.
    Legacy,
}

/// The text of a file in UTF-16 or UTF-32, with its byte-order mark if it has one. `None` for any other file.
pub fn decode_wide(bytes: &[u8]) -> Option<(Encoding, String)> {
    let little = || Some((Encoding::Utf16Little, decode_utf16(bytes, u16::from_le_bytes)?));
    let big = || Some((Encoding::Utf16Big, decode_utf16(bytes, u16::from_be_bytes)?));
    match bytes {
        [0xff, 0xfe, 0, 0, ..] => Some((Encoding::Utf32Little, decode_utf32(bytes, u32::from_le_bytes)?)),
        [0, 0, 0xfe, 0xff, ..] => Some((Encoding::Utf32Big, decode_utf32(bytes, u32::from_be_bytes)?)),
        [0xff, 0xfe, ..] => little(),
        [0xfe, 0xff, ..] => big(),
        _ if is_unmarked_utf16(bytes, u16::from_le_bytes) => little(),
        _ if is_unmarked_utf16(bytes, u16::from_be_bytes) => big(),
        _ => None,
    }
}

/// Without a byte-order mark, UTF-16 gives itself away by being mostly ASCII, a zero beside each character.
fn is_unmarked_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> bool {
    let (pairs, _) = bytes.as_chunks();
    let ascii = pairs.iter().filter(|&&pair| matches!(unit(pair), 0x09..=0x0d | 0x20..=0x7e)).count();
    pairs.len() >= 2 && ascii * 2 > pairs.len()
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<String> {
    let (pairs, []) = bytes.as_chunks() else { return None };
    char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<_, _>>().ok()
}

fn decode_utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Option<String> {
    let (quads, []) = bytes.as_chunks() else { return None };
    quads.iter().map(|&quad| char::from_u32(unit(quad))).collect()
}
