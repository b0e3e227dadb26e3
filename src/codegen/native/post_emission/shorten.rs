//! Replaces instructions by shorter encodings that have the same result and set the same flags.

use super::encoding::HALF_WIDE;
use super::{Bytes, MachFunction, MachInst};
use smallvec::smallvec;

/// REX.W with no other bit set.
const WIDE: u8 = 0x48;
const RESTORE_STACK_POINTER: [u8; 3] = [WIDE, 0x89, 0xec];
const POP_FRAME_POINTER: [u8; 1] = [0x5d];
const LEAVE: u8 = 0xc9;
/// A ModRM byte from this value up names a register, not memory.
const REGISTERS: u8 = 0xc0;

pub fn shorten_all(function: &mut MachFunction) {
    for block in function.blocks.values_mut() {
        block.insts.iter_mut().for_each(|inst| shorten(&mut inst.bytes));
        shorten_epilogue(&mut block.insts);
    }
}

/// `mov rsp, rbp` and `pop rbp` are together `leave`.
fn shorten_epilogue(insts: &mut Vec<MachInst>) {
    let is_epilogue =
        |pair: &[MachInst]| pair[0].bytes[..] == RESTORE_STACK_POINTER && pair[1].bytes[..] == POP_FRAME_POINTER;
    if let Some(start) = insts.windows(2).position(is_epilogue) {
        insts.remove(start);
        insts[start].bytes = smallvec![LEAVE];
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
