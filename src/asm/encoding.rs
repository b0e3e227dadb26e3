//! From the bytes that an editor saved to text, and back.

use std::borrow::Cow;
use uxnc_runtime::definitions::encoding::decode_utf16;

const BYTE_ORDER_MARK: &str = "\u{feff}";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Encoding {
    Utf8,
    Utf16Little,
    Utf16Big,
    /// Not Unicode, so each character stands for the byte of the same number.
    Legacy,
}

/// Source text, with no byte-order mark and with line feeds for line breaks.
pub struct Text {
    text: String,
    encoding: Encoding,
    is_marked: bool,
    /// The one that ended the first line.
    line_break: &'static str,
}

impl Text {
    /// Decodes UTF-16 that has a byte-order mark. Any other file keeps its bytes, since Uxntal needs only ASCII.
    pub fn decode(file: &[u8]) -> Self {
        let bytes = file.strip_prefix(BYTE_ORDER_MARK.as_bytes()).unwrap_or(file);
        let (encoding, text) = match (decode_utf16(file), str::from_utf8(bytes)) {
            (Some(text), _) if file[0] == 0xff => (Encoding::Utf16Little, text),
            (Some(text), _) => (Encoding::Utf16Big, text),
            (None, Ok(text)) => (Encoding::Utf8, text.to_owned()),
            (None, Err(_)) => (Encoding::Legacy, bytes.iter().copied().map(char::from).collect()),
        };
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
