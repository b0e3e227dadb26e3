//! Disassembles a function into blocks, or refuses it.
//!
//! Jump tables and constants lie among the instructions, so decoding starts at the entry and follows the jumps. Code
//! can be moved only if everything that points at it is known. So a function is refused unless:
//!
//! - each jump is a direct one, a jump through a table that has been read, or a tail call that lowering asked for;
//! - the instructions and tables cover all of the code, and do not overlap;
//! - all other data that the code refers to lies after it.

use super::{Bytes, Fixup, FixupTarget, MachBlock, MachBlockId, MachFunction, MachInst, Terminator};
use crate::codegen::native::lower::Weights;
use crate::codegen::native::machine_code::MachineCode;
use cranelift_entity::{EntityRef, PrimaryMap};
use std::ops::Range;
use yaxpeax_arch::LengthedInstruction;
use yaxpeax_x86::amd64::{InstDecoder, Instruction, Opcode, Operand, RegSpec};

/// One instruction, whose targets are still offsets.
struct Decoded {
    offset: usize,
    /// `None` for a direct jump.
    inst: Option<MachInst>,
    /// `None` if execution always goes on to the next instruction.
    end: Option<Terminator<usize>>,
}

struct Disassembler<'a> {
    code: &'a MachineCode,
    decoded: Vec<Decoded>,
    /// Each jump table's offset, and its targets.
    tables: Vec<(usize, Vec<usize>)>,
    /// These two have a flag for each offset.
    is_decoded: Vec<bool>,
    starts_block: Vec<bool>,
    /// The bytes that each instruction and each table takes up.
    extents: Vec<Range<usize>>,
}

pub fn read(code: &MachineCode, weights: &Weights) -> Option<MachFunction> {
    let unmarked = vec![false; code.bytes.len()];
    let (decoded, tables, extents) = Default::default();
    let mut reader =
        Disassembler { code, decoded, tables, is_decoded: unmarked.clone(), starts_block: unmarked, extents };
    let mut waiting = vec![0];
    while let Some(start) = waiting.pop() {
        *reader.starts_block.get_mut(start)? = true;
        if reader.is_decoded[start] {
            continue;
        }
        match reader.read_run(start)? {
            Terminator::Goto(next) => waiting.push(next),
            Terminator::Branch { yes, no, .. } => waiting.extend([yes, no]),
            Terminator::Dispatch(table) => waiting.extend(&reader.tables[table].1),
            Terminator::Out => {}
        }
    }
    reader.finish(weights)
}

impl Disassembler<'_> {
    /// Decodes up to a jump, or up to what has been decoded already, and says where that leads.
    fn read_run(&mut self, mut offset: usize) -> Option<Terminator<usize>> {
        while !std::mem::replace(self.is_decoded.get_mut(offset)?, true) {
            let instruction = InstDecoder::default().decode_slice(&self.code.bytes[offset..]).ok()?;
            let next = offset + instruction.len().to_const() as usize;
            self.extents.push(offset..next);
            let decoded = self.classify(&instruction, offset, next)?;
            let end = decoded.end;
            self.decoded.push(decoded);
            if let Some(end) = end {
                return Some(end);
            }
            offset = next;
        }
        Some(Terminator::Goto(offset))
    }

    fn classify(&mut self, instruction: &Instruction, offset: usize, next: usize) -> Option<Decoded> {
        let bytes = &self.code.bytes[offset..next];
        let fixup = match (self.relocation_within(offset, next), distance_from_rip(instruction)) {
            (None, Some(distance)) => Some(fixup_to_data(bytes, next, distance)?),
            (relocation, _) => relocation,
        };
        if fixup.is_none()
            && let Some(end) = direct_jump(bytes, next)
        {
            return Some(Decoded { offset, inst: None, end: Some(end) });
        }
        let end = match instruction.opcode() {
            Opcode::JMP if self.refers_to(next) => Some(Terminator::Dispatch(self.read_table(next)?)),
            Opcode::JMP if self.code.origin_at(offset)?.is_tail_call => Some(Terminator::Out),
            Opcode::RETURN | Opcode::UD2 => Some(Terminator::Out),
            // A direct call with no relocation has a displacement that nothing would correct.
            Opcode::CALL if fixup.is_none() && bytes[0] == 0xe8 => return None,
            opcode if is_jump(opcode) => return None,
            _ => None,
        };
        Some(Decoded { offset, inst: Some(MachInst { bytes: Bytes::from_slice(bytes), offset, fixup }), end })
    }

    fn relocation_within(&self, offset: usize, next: usize) -> Option<Fixup> {
        let relocations = &self.code.relocations;
        let index = relocations.partition_point(|relocation| relocation.offset < offset);
        let relocation = relocations.get(index).filter(|relocation| relocation.offset < next)?;
        Some(Fixup { from_end: next - relocation.offset, to: FixupTarget::Function(index) })
    }

    /// Cranelift puts a table straight after the jump through it, and takes its address three instructions before.
    fn refers_to(&self, table: usize) -> bool {
        let lea = self.decoded.iter().nth_back(2).and_then(|decoded| decoded.inst.as_ref()?.fixup);
        matches!(lea, Some(Fixup { to: FixupTarget::Constant(offset), .. }) if offset == table)
    }

    /// Nothing records the length of a table. But it has the source location of its jump, and ends where that does.
    fn read_table(&mut self, start: usize) -> Option<usize> {
        let end = self.code.origin_at(start)?.offsets.end as usize;
        let (entries, []) = self.code.bytes[start..end].as_chunks() else { return None };
        let targets = entries.iter().map(|&entry| start.checked_add_signed(i32::from_le_bytes(entry) as isize));
        self.tables.push((start, targets.collect::<Option<_>>()?));
        self.extents.push(start..end);
        Some(self.tables.len() - 1)
    }

    fn finish(mut self, weights: &Weights) -> Option<MachFunction> {
        self.decoded.sort_unstable_by_key(|decoded| decoded.offset);
        let constants = self.tell_tables_from_constants();
        if !self.covers_code_up_to(constants) {
            return None;
        }
        let offsets = self.decoded.iter().map(|decoded| decoded.offset);
        let starts: Vec<usize> = offsets.filter(|&offset| self.starts_block[offset]).collect();
        let block_at = |offset: usize| MachBlockId::new(starts.partition_point(|&start| start < offset));

        let mut blocks = PrimaryMap::<MachBlockId, MachBlock>::new();
        for Decoded { offset, inst, end } in self.decoded {
            if self.starts_block[offset] {
                blocks.push(MachBlock { end: Terminator::Goto(blocks.next_key().next()), ..MachBlock::default() });
            }
            let block = blocks.values_mut().next_back()?;
            block.insts.extend(inst);
            block.weight = block.weight.or_else(|| weights[self.code.origin_at(offset)?.block?]);
            (block.end, block.end_offset) = (end.map_or(block.end, |end| end.map(block_at)), offset);
        }
        let tables = self.tables.into_iter().map(|(_, targets)| targets.into_iter().map(block_at).collect()).collect();
        Some(MachFunction { blocks, tables, constants })
    }

    /// Whether the instructions and tables fill the code before `end`, with no overlap and only filler between them.
    fn covers_code_up_to(&mut self, end: usize) -> bool {
        self.extents.sort_unstable_by_key(|extent| extent.start);
        let gap_starts = [0].into_iter().chain(self.extents.iter().map(|extent| extent.end));
        let gap_ends = self.extents.iter().map(|extent| extent.start).chain([end]);
        gap_starts.zip(gap_ends).all(|(start, end)| self.code.bytes.get(start..end).is_some_and(is_filler))
    }

    /// Marks the fixups that lead to jump tables, and returns the offset of the first true constant.
    fn tell_tables_from_constants(&mut self) -> usize {
        let mut first = self.code.bytes.len();
        for fixup in self.decoded.iter_mut().filter_map(|decoded| decoded.inst.as_mut()?.fixup.as_mut()) {
            let FixupTarget::Constant(offset) = fixup.to else { continue };
            match self.tables.iter().position(|&(start, _)| start == offset) {
                Some(table) => fixup.to = FixupTarget::Table(table),
                None => first = first.min(offset),
            }
        }
        first
    }
}

/// Cranelift leaves behind jumps that it has threaded past, and pads with zeros before the constants.
fn is_filler(mut bytes: &[u8]) -> bool {
    while let [0xe9, _, _, _, _, rest @ ..] = bytes {
        bytes = rest;
    }
    bytes.iter().all(|&byte| byte == 0)
}

fn is_jump(opcode: Opcode) -> bool {
    use Opcode::*;
    opcode.is_jcc() || matches!(opcode, JMP | JMPF | JRCXZ | JECXZ | LOOP | LOOPZ | LOOPNZ | XBEGIN)
}

/// `next` is the offset after the instruction.
fn direct_jump(bytes: &[u8], next: usize) -> Option<Terminator<usize>> {
    let (condition, distance) = match *bytes {
        [0xeb, near] => (None, i32::from(near as i8)),
        [0xe9, a, b, c, d] => (None, i32::from_le_bytes([a, b, c, d])),
        [opcode @ 0x70..=0x7f, near] => (Some(opcode & 0x0f), i32::from(near as i8)),
        [0x0f, opcode @ 0x80..=0x8f, a, b, c, d] => (Some(opcode & 0x0f), i32::from_le_bytes([a, b, c, d])),
        _ => return None,
    };
    let target = next.wrapping_add_signed(distance as isize);
    Some(condition.map_or(Terminator::Goto(target), |condition| Terminator::Branch {
        condition,
        yes: target,
        no: next,
    }))
}

/// Returns `None` if it is unclear which bytes hold the displacement. A table counts as a constant until all is read.
fn fixup_to_data(bytes: &[u8], next: usize, distance: i32) -> Option<Fixup> {
    // Only an immediate can follow the displacement, and the ModRM byte before it says that it counts from `rip`.
    let mut places = [4, 5, 6, 8].into_iter().filter(|&from_end| match bytes.len().checked_sub(from_end + 1) {
        Some(mode) => bytes[mode] & 0xc7 == 0x05 && bytes[mode + 1..].starts_with(&distance.to_le_bytes()),
        None => false,
    });
    let (Some(from_end), None) = (places.next(), places.next()) else { return None };
    Some(Fixup { from_end, to: FixupTarget::Constant(next.checked_add_signed(distance as isize)?) })
}

fn distance_from_rip(instruction: &Instruction) -> Option<i32> {
    (0..instruction.operand_count()).find_map(|index| match instruction.operand(index) {
        Operand::Disp { base, disp } | Operand::DispMasked { base, disp, .. } if base == RegSpec::rip() => Some(disp),
        Operand::MemDeref { base } | Operand::MemDerefMasked { base, .. } if base == RegSpec::rip() => Some(0),
        _ => None,
    })
}
