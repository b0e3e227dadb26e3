//! From the bytes that an editor saved to text, and back.

use std::borrow::Cow;
use uxnc_runtime::definitions::encoding::{Encoding, decode_wide};

const BYTE_ORDER_MARK: &str = "\u{feff}";

/// Source text, with no byte-order mark and with line feeds for line breaks.
pub struct Text {
    text: String,
    encoding: Encoding,
    is_marked: bool,
    /// The one that ended the first line.
    line_break: &'static str,
}

impl Text {
    /// Takes UTF-8, UTF-16 or UTF-32. Any other bytes are kept as they are, since Uxntal needs only ASCII.
    pub fn decode(file: &[u8]) -> Self {
        let bytes = file.strip_prefix(BYTE_ORDER_MARK.as_bytes()).unwrap_or(file);
        let (encoding, text) = decode_wide(bytes)
            .or_else(|| Some((Encoding::Utf8, String::from_utf8(bytes.to_vec()).ok()?)))
            .unwrap_or_else(|| (Encoding::Legacy, bytes.iter().copied().map(char::from).collect()));
        let is_marked = bytes.len() < file.len() || text.starts_with(BYTE_ORDER_MARK);
        let from_first_break = &text[text.find(['\r', '\n']).unwrap_or(0)..];
        let line_break = ["\r\n", "\r"].into_iter().find(|kind| from_first_break.starts_with(kind)).unwrap_or("\n");
        Self { text: unify_line_breaks(text.trim_start_matches(BYTE_ORDER_MARK)), encoding, is_marked, line_break }
    }

    pub fn as_str(&self) -> &str {
        &self.text
    }

    pub fn is_legacy(&self) -> bool {
        self.encoding == Encoding::Legacy
    }

    /// The bytes that a piece of this text stands for in a ROM.
    pub fn encode<'a>(&self, piece: &'a str) -> Cow<'a, [u8]> {
        if self.is_legacy() { piece.chars().map(|c| c as u8).collect() } else { piece.as_bytes().into() }
    }

    /// `text` as a file with this one's encoding, byte-order mark and line breaks.
    pub fn save_alike(&self, text: &str) -> Vec<u8> {
        let mark = if self.is_marked { BYTE_ORDER_MARK } else { "" };
        let lines = text.replace('\n', self.line_break);
        let whole = format!("{mark}{lines}");
        match self.encoding {
            Encoding::Utf8 | Encoding::Legacy => [mark.as_bytes(), &self.encode(&lines)].concat(),
            Encoding::Utf16Little => whole.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Encoding::Utf16Big => whole.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            Encoding::Utf32Little => whole.chars().map(u32::from).flat_map(u32::to_le_bytes).collect(),
            Encoding::Utf32Big => whole.chars().map(u32::from).flat_map(u32::to_be_bytes).collect(),
        }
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
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.to_owned() }
}
