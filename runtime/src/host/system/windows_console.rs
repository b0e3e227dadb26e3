//! A console window on Windows, which takes only text, and which a game does not get by itself.

/// Joins the console of the uxnc that started this game, so that output appears there and Ctrl+C arrives.
///
/// A game that a shell starts keeps away, since the shell does not wait for it, and both would read the keyboard.
#[cfg(all(windows, feature = "sdl"))]
pub fn attach_if_asked() {
    const ATTACH_PARENT_PROCESS: u32 = u32::MAX;
    #[link(name = "kernel32")]
    unsafe extern "system" {
        fn AttachConsole(process: u32) -> i32;
    }
    if std::env::var_os("UXNC_ATTACH_CONSOLE").is_some() {
        // SAFETY: the call takes no pointer. It fails if uxnc has no console, and then nothing changes.
        unsafe { AttachConsole(ATTACH_PARENT_PROCESS) };
    }
}

/// Turns a stream of bytes into text. A byte that is not UTF-8 becomes U+FFFD.
pub struct Decoder {
    /// The start of a character whose other bytes have yet to come.
    unfinished: Vec<u8>,
}

impl Decoder {
    pub const EMPTY: Self = Self { unfinished: Vec::new() };

    pub fn decode(&mut self, bytes: &[u8]) -> String {
        let mut bytes = [&self.unfinished, bytes].concat();
        let tail = bytes.utf8_chunks().last().map_or(&[][..], |chunk| chunk.invalid());
        let may_go_on = str::from_utf8(tail).is_err_and(|error| error.error_len().is_none());
        self.unfinished = bytes.split_off(bytes.len() - if may_go_on { tail.len() } else { 0 });
        String::from_utf8_lossy(&bytes).into_owned()
    }
}

#[cfg(test)]
mod tests {
    use super::Decoder;

    #[test]
    fn a_character_may_come_in_pieces_and_a_stray_byte_is_replaced() {
        let mut decoder = Decoder::EMPTY;
        let pieces: [&[u8]; 6] = [b"a\xe2", b"\x82", b"\xacb\xff", b"\xc3", b"c", b""];
        assert_eq!(pieces.map(|piece| decoder.decode(piece)), ["a", "", "€b\u{fffd}", "", "\u{fffd}c", ""]);
    }
}
