//! Breaks false dependencies: an instruction that sets 8 or 16 bits of a register waits for the rest of it.
//!
//! Cranelift takes the rest to be undefined, and gives such a result whichever register is free. If that register has
//! just held the result of a long chain, the chain grows by all that follows from this instruction. So in hot code the
//! whole register is written.

use super::encoding::{Decoded, HALF_WIDE, clear};
use super::{MachFunction, MachInst};
use yaxpeax_x86::amd64::Opcode;

const HOT_WEIGHT: u64 = 2000;
/// The opcodes of `imul` with an immediate of one byte, and with one as wide as its operands.
const MULTIPLY_BY_BYTE: u8 = 0x6b;
const MULTIPLY: u8 = 0x69;

pub fn widen(function: &mut MachFunction) {
    for block in function.blocks.values_mut().filter(|block| block.weight >= Some(HOT_WEIGHT)) {
        for mut inst in std::mem::take(&mut block.insts) {
            match Decoded::of(&inst.bytes) {
                Some(Decoded { opcode, to: Some(to), .. }) if opcode.is_setcc() => {
                    block.insts.push(MachInst { bytes: clear(to.register), ..inst.clone() });
                }
                Some(Decoded { opcode: Opcode::IMUL, operands: 3, to: Some(to), from: Some(from), .. })
                    if to != from =>
                {
                    widen_multiplication(&mut inst);
                }
                _ => {}
            }
            block.insts.push(inst);
        }
    }
}

/// The low half of a product does not depend on the high halves of its factors, and no code reads the flags.
fn widen_multiplication(inst: &mut MachInst) {
    let extension: &[u8] = match inst.bytes[..] {
        [HALF_WIDE, MULTIPLY_BY_BYTE, _, _] | [HALF_WIDE, 0x40..=0x47, MULTIPLY_BY_BYTE, _, _] => &[],
        [HALF_WIDE, MULTIPLY, _, _, _] | [HALF_WIDE, 0x40..=0x47, MULTIPLY, _, _, _] => &[0, 0],
        _ => return,
    };
    inst.bytes.remove(0);
    inst.bytes.extend_from_slice(extension);
}
