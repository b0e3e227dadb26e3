//! All that a script needs to run a program, as one string. `Bridge.join` in `host/machine.js` takes it apart.

use crate::codegen::wasm::WasmCode;
use base64::prelude::{BASE64_STANDARD, Engine};

/// zlib's default level.
const COMPRESSION_LEVEL: u8 = 6;

/// The sections, each after its length, [compressed](compress).
pub fn pack(player: &[u8], code: &WasmCode, package: &[u8]) -> String {
    let mut bytes = Vec::new();
    for section in [player, &code.module, package, &code.table, &code.entries] {
        bytes.extend((section.len() as u32).to_le_bytes());
        bytes.extend(section);
    }
    compress(&bytes)
}

/// Base64 of a zlib stream.
pub fn compress(bytes: &[u8]) -> String {
    BASE64_STANDARD.encode(miniz_oxide::deflate::compress_to_vec_zlib(bytes, COMPRESSION_LEVEL))
}
