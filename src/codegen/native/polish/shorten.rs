//! Shorter encodings of the same instruction, flags and all.

use super::Bytes;

/// The prefix that makes an instruction 64 bits wide, and does nothing else.
const WIDE: u8 = 0x48;
const HALF_WIDE: u8 = 0x66;
/// The least byte after an opcode that names a register, not memory.
const REGISTERS: u8 = 0xc0;

pub fn shorten(bytes: &mut Bytes) {
    match bytes[..] {
        // Writing 32 bits of a register clears the rest. But with no prefix, the bytes of `rsp` to `rdi` have no name.
        [WIDE, 0x0f, 0xb6, mode, ..] if mode < REGISTERS || mode & 7 < 4 => drop(bytes.remove(0)),
        [WIDE, 0x0f, 0xb7, ..] => drop(bytes.remove(0)),
        [.., 0x81, REGISTERS..=0xff, _, _] if is_prefixed(bytes, &[HALF_WIDE], 4) => narrow_immediate(bytes, 2),
        [.., 0x81, REGISTERS..=0xff, _, _, _, _] if is_prefixed(bytes, &[], 6) => narrow_immediate(bytes, 4),
        _ => {}
    }
}

/// Whether all that stands before the last `length` bytes is `prefix`, and perhaps one that picks registers.
fn is_prefixed(bytes: &[u8], prefix: &[u8], length: usize) -> bool {
    matches!(bytes[..bytes.len() - length].strip_prefix(prefix), Some([] | [0x40..=0x4f]))
}

/// Arithmetic with an immediate has a twin that sign-extends one byte.
fn narrow_immediate(bytes: &mut Bytes, size: usize) {
    let start = bytes.len() - size;
    let sign = if bytes[start] < 0x80 { 0x00 } else { 0xff };
    if bytes[start + 1..].iter().all(|&byte| byte == sign) {
        bytes[start - 2] = 0x83;
        bytes.truncate(start + 1);
    }
}
