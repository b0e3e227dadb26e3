//! Replaces instructions by shorter encodings that have the same result and set the same flags.

use super::{Bytes, MachFunction};

/// REX.W with no other bit set, and the operand-size prefix.
const WIDE: u8 = 0x48;
const HALF_WIDE: u8 = 0x66;
/// A ModRM byte from this value up names a register, not memory.
const REGISTERS: u8 = 0xc0;

pub fn shorten_all(function: &mut MachFunction) {
    for inst in function.blocks.values_mut().flat_map(|block| &mut block.insts) {
        shorten(&mut inst.bytes);
    }
}

pub fn shorten(bytes: &mut Bytes) {
    match bytes[..] {
        // `movzx` needs no REX.W, since writing 32 bits of a register clears the rest. But `spl` to `dil` need a REX
        // prefix.
        [WIDE, 0x0f, 0xb6, mode, ..] if mode < REGISTERS || mode & 7 < 4 => drop(bytes.remove(0)),
        [WIDE, 0x0f, 0xb7, ..] => drop(bytes.remove(0)),
        [.., 0x81, REGISTERS..=0xff, _, _] if is_prefixed(bytes, &[HALF_WIDE], 4) => narrow_immediate(bytes, 2),
        [.., 0x81, REGISTERS..=0xff, _, _, _, _] if is_prefixed(bytes, &[], 6) => narrow_immediate(bytes, 4),
        _ => {}
    }
}

/// Whether only `prefix`, and perhaps a REX prefix, comes before the last `length` bytes.
fn is_prefixed(bytes: &[u8], prefix: &[u8], length: usize) -> bool {
    matches!(bytes[..bytes.len() - length].strip_prefix(prefix), Some([] | [0x40..=0x4f]))
}

/// Opcode `83` does what `81` does, with a one-byte immediate that it sign-extends.
fn narrow_immediate(bytes: &mut Bytes, size: usize) {
    let start = bytes.len() - size;
    let sign = if bytes[start] < 0x80 { 0x00 } else { 0xff };
    if bytes[start + 1..].iter().all(|&byte| byte == sign) {
        bytes[start - 2] = 0x83;
        bytes.truncate(start + 1);
    }
}
