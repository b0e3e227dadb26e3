//! From the bytes that an editor saved to text.

use std::borrow::Cow;

/// Source text, with no byte-order mark and with line feeds for line breaks.
pub struct Text {
    text: String,
    /// The file was not Unicode, so each character stands for the byte of the same number.
    legacy: bool,
}

impl Text {
    /// Takes UTF-8, UTF-16 or UTF-32. Any other bytes are kept as they are, since Uxntal needs only ASCII.
    pub fn decode(bytes: &[u8]) -> Self {
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        let unicode = decode_wide(bytes).or_else(|| String::from_utf8(bytes.to_vec()).ok());
        let legacy = unicode.is_none();
        let text = unicode.unwrap_or_else(|| bytes.iter().copied().map(char::from).collect());
        Self { text: unify_line_breaks(text.trim_start_matches('\u{feff}')), legacy }
    }

    pub fn as_str(&self) -> &str {
        &self.text
    }

    pub fn is_legacy(&self) -> bool {
        self.legacy
    }

    /// The bytes that a piece of this text stands for in a ROM.
    pub fn encode<'a>(&self, piece: &'a str) -> Cow<'a, [u8]> {
        if self.legacy { piece.chars().map(|c| c as u8).collect() } else { piece.as_bytes().into() }
    }

    /// Whether control characters are too common for this to be text. They are about a third of a typical ROM.
    pub fn is_binary(&self) -> bool {
        // Some editors pad a file with zeros, or end it with Ctrl+Z.
        let text = self.text.trim_end_matches(['\0', '\x1a']);
        let controls = text.bytes().filter(|byte| matches!(byte, 0x00..=0x08 | 0x0e..=0x1f)).count();
        controls * 20 > text.len() || (text.is_empty() && !self.text.is_empty())
    }
}

fn unify_line_breaks(text: &str) -> String {
    let mut after_return = false;
    let unify = |c| match (std::mem::replace(&mut after_return, c == '\r'), c) {
        (true, '\n') => None,
        (_, '\r') => Some('\n'),
        _ => Some(c),
    };
    text.chars().filter_map(unify).collect()
}

fn decode_wide(bytes: &[u8]) -> Option<String> {
    match bytes {
        [0xff, 0xfe, 0, 0, ..] => decode_utf32(bytes, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] => decode_utf32(bytes, u32::from_be_bytes),
        [0xff, 0xfe, ..] => decode_utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] => decode_utf16(bytes, u16::from_be_bytes),
        _ if is_unmarked_utf16(bytes, u16::from_le_bytes) => decode_utf16(bytes, u16::from_le_bytes),
        _ if is_unmarked_utf16(bytes, u16::from_be_bytes) => decode_utf16(bytes, u16::from_be_bytes),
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
