//! Converts between the bytes in which a program spells a path or an argument, and the system's own strings.

pub use platform::{from_bytes, to_bytes};

#[cfg(unix)]
mod platform {
    use std::ffi::{OsStr, OsString};
    use std::os::unix::ffi::OsStrExt;

    pub fn from_bytes(bytes: &[u8]) -> OsString {
        OsStr::from_bytes(bytes).into()
    }

    pub fn to_bytes(name: impl AsRef<OsStr>) -> Vec<u8> {
        name.as_ref().as_bytes().into()
    }
}

/// Windows names are Unicode, and the program sees them as UTF-8.
#[cfg(windows)]
mod platform {
    use std::ffi::{OsStr, OsString};

    pub fn from_bytes(bytes: &[u8]) -> OsString {
        String::from_utf8_lossy(bytes).into_owned().into()
    }

    pub fn to_bytes(name: impl AsRef<OsStr>) -> Vec<u8> {
        name.as_ref().to_string_lossy().into_owned().into()
    }
}

/// Under Node a name can be any bytes, but WebAssembly's standard library makes an `OsString` only from text. So each
/// byte that is not part of valid UTF-8 is escaped as a private-use character, much as Python's `surrogateescape` does.
#[cfg(target_family = "wasm")]
mod platform {
    use std::ffi::{OsStr, OsString};

    /// The last 256 code points of Unicode stand for the 256 bytes.
    const FIRST_ESCAPE: u32 = 0x10_ff00;

    pub fn from_bytes(bytes: &[u8]) -> OsString {
        let escape = |byte: u8| char::from_u32(FIRST_ESCAPE + u32::from(byte));
        let mut text = String::new();
        for chunk in bytes.utf8_chunks() {
            for character in chunk.valid().chars() {
                match u32::from(character) {
                    ..FIRST_ESCAPE => text.push(character),
                    _ => text.extend(character.encode_utf8(&mut [0; 4]).bytes().filter_map(escape)),
                }
            }
            text.extend(chunk.invalid().iter().copied().filter_map(escape));
        }
        text.into()
    }

    pub fn to_bytes(name: impl AsRef<OsStr>) -> Vec<u8> {
        let mut bytes = Vec::new();
        for character in name.as_ref().to_string_lossy().chars() {
            match u32::from(character).checked_sub(FIRST_ESCAPE) {
                Some(byte) => bytes.push(byte as u8),
                None => bytes.extend(character.encode_utf8(&mut [0; 4]).bytes()),
            }
        }
        bytes
    }
}
