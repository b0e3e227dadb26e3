//! All that a script needs to run a program, in one piece. `compile` in `host/machine.js` takes it apart.

use crate::codegen::wasm::WasmCode;

/// zlib's highest level: a page is built once, and fetched by every visitor.
const COMPRESSION_LEVEL: u8 = 9;

/// The sections, each after its length, [compressed](compress).
pub fn pack(player: &[u8], code: &WasmCode, package: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for section in [player, &code.module, package, &code.table, &code.entries] {
        bytes.extend((section.len() as u32).to_le_bytes());
        bytes.extend(section);
    }
    compress(&bytes)
}

/// A zlib stream.
pub fn compress(bytes: &[u8]) -> Vec<u8> {
    miniz_oxide::deflate::compress_to_vec_zlib(bytes, COMPRESSION_LEVEL)
}

/// Ascii85, which makes a page 6% smaller than Base64 does. Its digits are changed to the characters from `(` to `~`
/// without `<` and `\`, so that a string in a `script` element needs no escapes. `host/packed.js` reads it.
pub fn base85(bytes: &[u8]) -> String {
    let digits: Vec<char> = ('('..='~').filter(|digit| !matches!(digit, '<' | '\\')).collect();
    let mut text = String::new();
    for group in bytes.chunks(4) {
        let value = (0..4).fold(0, |value, index| value << 8 | u32::from(group.get(index).copied().unwrap_or(0)));
        // A short last group has one digit more than it has bytes.
        let places = (0..5).rev().take(group.len() + 1);
        text.extend(places.map(|place| digits[(value / 85u32.pow(place) % 85) as usize]));
    }
    text
}
