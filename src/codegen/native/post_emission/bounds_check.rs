//! Takes the bounds check of a jump table off the path from the index to the jump.
//!
//! Cranelift clamps the index to the table's last entry, which is the default, with a conditional move. The jump must
//! wait for that. A branch to the default is as good as never taken, so the processor does not wait for it.
//!
//! ```text
//! mov   clamped, LAST                 cmp   index, LAST
//! cmp   index, clamped     becomes    jae   default
//! cmovb clamped, index                mov   clamped, index
//! ```

use super::encoding::{Decoded, compare, copy};
use super::{MachBlock, MachFunction, MachInst, Terminator};
use yaxpeax_x86::amd64::Opcode;

/// The instructions that take the table's address, load an entry, add the two and jump.
const JUMP_LENGTH: usize = 4;
/// The condition of `jae`.
const NOT_BELOW: u8 = 3;

pub fn branch_to_default(function: &mut MachFunction) {
    let mut order = Vec::new();
    for id in function.blocks.keys() {
        order.push(id);
        let (block, rest) = (&function.blocks[id], function.blocks.next_key());
        let Terminator::Dispatch(table) = block.end else { continue };
        let (last, default) =
            (function.tables[table].len() - 1, function.tables[table][function.tables[table].len() - 1]);
        let Some(Clamp { start, index, clamped }) = clamp(&block.insts, last) else { continue };

        let block = &mut function.blocks[id];
        let mut jump = block.insts.split_off(block.insts.len() - JUMP_LENGTH - 1);
        jump[0].bytes = copy(clamped, index);
        block.insts.last_mut().expect("it has the comparison").bytes = compare(index, last as u32);
        block.insts.remove(start);
        let rest_block = MachBlock { insts: jump, ..block.clone() };
        block.end = Terminator::Branch { condition: NOT_BELOW, yes: default, no: rest };
        order.push(function.blocks.push(rest_block));
    }
    function.reorder(order);
}

struct Clamp {
    /// The position of the instruction that loads the number of the last entry.
    start: usize,
    index: usize,
    clamped: usize,
}

/// Finds the three instructions before a jump through a table. Between the first two, the index may be copied.
fn clamp(insts: &[MachInst], last: usize) -> Option<Clamp> {
    let before = |count: usize| {
        let position = insts.len().checked_sub(JUMP_LENGTH + count)?;
        Some((position, Decoded::of(&insts[position].bytes)?))
    };
    let (clamped, index) = before(1)?.1.on_registers(Opcode::CMOVB)?;
    if before(2)?.1.on_registers(Opcode::CMP)? != (index, clamped) || (clamped.bits, index.bits) != (32, 32) {
        return None;
    }
    let is_copy = before(3)?
        .1
        .on_registers(Opcode::MOV)
        .is_some_and(|(to, from)| to == index && from.register != clamped.register);
    let (start, load) = before(if is_copy { 4 } else { 3 })?;
    let is_last = load.opcode == Opcode::MOV && load.to == Some(clamped) && load.constant == u32::try_from(last).ok();
    is_last.then_some(Clamp { start, index: index.register, clamped: clamped.register })
}
