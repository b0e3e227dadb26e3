//! Source and replay files that start with the byte-order mark of UTF-16. Every other file is taken as its bytes.

use alloc::string::String;
use alloc::vec::Vec;

/// The text of such a file, mark included. `None` for any other file, and for one that is not valid UTF-16.
pub fn decode_utf16(file: &[u8]) -> Option<String> {
    let (unit, pairs): (fn([u8; 2]) -> u16, _) = match file.as_chunks() {
        (pairs @ [[0xff, 0xfe], ..], []) => (u16::from_le_bytes, pairs),
        (pairs @ [[0xfe, 0xff], ..], []) => (u16::from_be_bytes, pairs),
        _ => return None,
    };
    String::from_utf16(&Vec::from_iter(pairs.iter().copied().map(unit))).ok()
}
