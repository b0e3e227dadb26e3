//! Taking machine code apart. Data lies among the instructions, so only what can be reached from the entry is decoded.

use super::{Block, Bytes, End, Flow, Inst, Reference, Referent};
use crate::codegen::native::lower::Weights;
use crate::codegen::native::machine_code::MachineCode;
use yaxpeax_arch::LengthedInstruction;
use yaxpeax_x86::amd64::{InstDecoder, Instruction, Opcode, Operand, RegSpec};

/// One instruction. Until the blocks are known, its end and the tables name offsets in their place.
struct Decoded {
    offset: usize,
    /// `None` for a direct jump.
    inst: Option<Inst>,
    /// `None` if it just goes on.
    end: Option<End>,
}

struct Reader<'a> {
    code: &'a MachineCode,
    decoded: Vec<Decoded>,
    /// Each one's offset, and its targets.
    tables: Vec<(usize, Vec<usize>)>,
    /// By offset.
    is_decoded: Vec<bool>,
    starts_block: Vec<bool>,
    /// Where the last of the instructions and tables ends.
    code_end: usize,
}

pub fn read(code: &MachineCode, weights: &Weights) -> Option<Flow> {
    let unmarked = vec![false; code.bytes.len()];
    let (decoded, tables, code_end) = Default::default();
    let mut reader = Reader { code, decoded, tables, is_decoded: unmarked.clone(), starts_block: unmarked, code_end };
    let mut waiting = vec![0];
    while let Some(start) = waiting.pop() {
        *reader.starts_block.get_mut(start)? = true;
        if reader.is_decoded[start] {
            continue;
        }
        match reader.read_run(start)? {
            End::Goto(next) => waiting.push(next),
            End::Branch { yes, no, .. } => waiting.extend([yes, no]),
            End::Dispatch(table) => waiting.extend(&reader.tables[table].1),
            End::Out => {}
        }
    }
    reader.finish(weights)
}

impl Reader<'_> {
    /// Decodes up to a jump, or up to what has been decoded already, and says where that leads.
    fn read_run(&mut self, mut offset: usize) -> Option<End> {
        while !std::mem::replace(self.is_decoded.get_mut(offset)?, true) {
            let instruction = InstDecoder::default().decode_slice(&self.code.bytes[offset..]).ok()?;
            let next = offset + instruction.len().to_const() as usize;
            self.code_end = self.code_end.max(next);
            let decoded = self.classify(&instruction, offset, next)?;
            let end = decoded.end;
            self.decoded.push(decoded);
            if let Some(end) = end {
                return Some(end);
            }
            offset = next;
        }
        Some(End::Goto(offset))
    }

    fn classify(&mut self, instruction: &Instruction, offset: usize, next: usize) -> Option<Decoded> {
        let bytes = &self.code.bytes[offset..next];
        let reference = match (self.relocation_within(offset, next), distance_from_rip(instruction)) {
            (None, Some(distance)) => Some(reference_to_data(bytes, next, distance)?),
            (relocation, _) => relocation,
        };
        if reference.is_none()
            && let Some(end) = direct_jump(bytes, next)
        {
            return Some(Decoded { offset, inst: None, end: Some(end) });
        }
        let end = match instruction.opcode() {
            Opcode::JMP if self.refers_to(next) => Some(End::Dispatch(self.read_table(next)?)),
            Opcode::JMP | Opcode::RETURN | Opcode::UD2 => Some(End::Out),
            // A function that called itself with no relocation would be hard to move.
            Opcode::CALL if reference.is_none() && bytes[0] == 0xe8 => return None,
            opcode if opcode.is_jcc() => return None,
            _ => None,
        };
        Some(Decoded { offset, inst: Some(Inst { bytes: Bytes::from_slice(bytes), offset, reference }), end })
    }

    fn relocation_within(&self, offset: usize, next: usize) -> Option<Reference> {
        let relocations = &self.code.relocations;
        let index = relocations.partition_point(|relocation| relocation.offset < offset);
        let relocation = relocations.get(index).filter(|relocation| relocation.offset < next)?;
        Some(Reference { from_end: next - relocation.offset, to: Referent::Function(index) })
    }

    /// Cranelift puts a table straight after the jump through it, and takes its address three instructions before.
    fn refers_to(&self, table: usize) -> bool {
        let taker = self.decoded.iter().nth_back(2).and_then(|decoded| decoded.inst.as_ref()?.reference);
        matches!(taker, Some(Reference { to: Referent::Constant(offset), .. }) if offset == table)
    }

    /// A table belongs to the same origin as its jump, and ends with it, since that is the end of a block.
    fn read_table(&mut self, start: usize) -> Option<usize> {
        let end = self.code.origin_at(start)?.offsets.end as usize;
        let (entries, []) = self.code.bytes[start..end].as_chunks() else { return None };
        let targets = entries.iter().map(|&entry| start.checked_add_signed(i32::from_le_bytes(entry) as isize));
        self.tables.push((start, targets.collect::<Option<_>>()?));
        self.code_end = self.code_end.max(end);
        Some(self.tables.len() - 1)
    }

    fn finish(mut self, weights: &Weights) -> Option<Flow> {
        self.decoded.sort_unstable_by_key(|decoded| decoded.offset);
        let constants = self.tell_tables_from_constants()?;
        let offsets = self.decoded.iter().map(|decoded| decoded.offset);
        let starts: Vec<usize> = offsets.filter(|&offset| self.starts_block[offset]).collect();
        let block_at = |offset: usize| starts.partition_point(|&start| start < offset);

        let mut blocks: Vec<Block> = Vec::with_capacity(starts.len());
        for Decoded { offset, inst, end } in self.decoded {
            if self.starts_block[offset] {
                blocks.push(Block {
                    insts: Vec::new(),
                    end: End::Goto(blocks.len() + 1),
                    end_offset: offset,
                    weight: None,
                });
            }
            let block = blocks.last_mut()?;
            block.insts.extend(inst);
            block.weight = block.weight.or_else(|| weights[self.code.origin_at(offset)?.block?]);
            (block.end, block.end_offset) = (end.map_or(block.end, |end| end.renamed(block_at)), offset);
        }
        let tables = self.tables.into_iter().map(|(_, targets)| targets.into_iter().map(block_at).collect()).collect();
        Some(Flow { blocks, tables, constants })
    }

    /// Returns the offset of the first constant, provided that they all lie after the code.
    fn tell_tables_from_constants(&mut self) -> Option<usize> {
        let mut first = self.code.bytes.len();
        for reference in self.decoded.iter_mut().filter_map(|decoded| decoded.inst.as_mut()?.reference.as_mut()) {
            let Referent::Constant(offset) = reference.to else { continue };
            match self.tables.iter().position(|&(start, _)| start == offset) {
                Some(table) => reference.to = Referent::Table(table),
                None => first = first.min(offset),
            }
        }
        (first >= self.code_end).then_some(first)
    }
}

/// `next` is the offset after the instruction.
fn direct_jump(bytes: &[u8], next: usize) -> Option<End> {
    let (condition, distance) = match *bytes {
        [0xeb, near] => (None, i32::from(near as i8)),
        [0xe9, a, b, c, d] => (None, i32::from_le_bytes([a, b, c, d])),
        [opcode @ 0x70..=0x7f, near] => (Some(opcode & 0x0f), i32::from(near as i8)),
        [0x0f, opcode @ 0x80..=0x8f, a, b, c, d] => (Some(opcode & 0x0f), i32::from_le_bytes([a, b, c, d])),
        _ => return None,
    };
    let target = next.wrapping_add_signed(distance as isize);
    Some(condition.map_or(End::Goto(target), |condition| End::Branch { condition, yes: target, no: next }))
}

/// `None` if it is unclear which bytes hold the distance. A table passes for a constant until all has been read.
fn reference_to_data(bytes: &[u8], next: usize, distance: i32) -> Option<Reference> {
    // Only an immediate can follow the distance, and the byte before it says that it counts from `rip`.
    let mut places = [4, 5, 6, 8].into_iter().filter(|&from_end| match bytes.len().checked_sub(from_end + 1) {
        Some(mode) => bytes[mode] & 0xc7 == 0x05 && bytes[mode + 1..].starts_with(&distance.to_le_bytes()),
        None => false,
    });
    let (Some(from_end), None) = (places.next(), places.next()) else { return None };
    Some(Reference { from_end, to: Referent::Constant(next.checked_add_signed(distance as isize)?) })
}

fn distance_from_rip(instruction: &Instruction) -> Option<i32> {
    (0..instruction.operand_count()).find_map(|index| match instruction.operand(index) {
        Operand::Disp { base, disp } | Operand::DispMasked { base, disp, .. } if base == RegSpec::rip() => Some(disp),
        Operand::MemDeref { base } | Operand::MemDerefMasked { base, .. } if base == RegSpec::rip() => Some(0),
        _ => None,
    })
}
