//! Assembles a function again: its blocks, then its tables, then its constants.

use super::align::LINE;
use super::relax::{MachJump, Placement, Placements};
use super::{Fixup, FixupTarget, MachFunction, MachInst};
use crate::codegen::native::machine_code::{MachineCode, Provenance};
use crate::codegen::native::relocation::Relocation;

/// `int3`, which pads between code and data. It also stops a processor from running speculatively into the data.
const FILLER: u8 = 0xcc;
const ENTRY_SIZE: usize = 4;
/// The `nop` of each length from one byte up.
const NOPS: [&[u8]; 9] = [
    &[0x90],
    &[0x66, 0x90],
    &[0x0f, 0x1f, 0x00],
    &[0x0f, 0x1f, 0x40, 0],
    &[0x0f, 0x1f, 0x44, 0, 0],
    &[0x66, 0x0f, 0x1f, 0x44, 0, 0],
    &[0x0f, 0x1f, 0x80, 0, 0, 0, 0],
    &[0x0f, 0x1f, 0x84, 0, 0, 0, 0, 0],
    &[0x66, 0x0f, 0x1f, 0x84, 0, 0, 0, 0, 0],
];

struct Emitter<'a> {
    original: &'a MachineCode,
    code: MachineCode,
    /// The offset of each table.
    tables: Vec<usize>,
    /// How far the constants have moved.
    constants_shift: isize,
}

pub fn write(function: &MachFunction, places: &Placements, original: &MachineCode) -> MachineCode {
    let mut end = places.values().next_back().map_or(0, Placement::end);
    let mut tables = Vec::new();
    for table in &function.tables {
        tables.push(end.next_multiple_of(ENTRY_SIZE));
        end = end.next_multiple_of(ENTRY_SIZE) + ENTRY_SIZE * table.len();
    }
    // The constants move by a multiple of the function's alignment, which is the greatest of theirs.
    let constants = &original.bytes[function.constants..];
    let padding = if constants.is_empty() { 0 } else { function.constants.wrapping_sub(end) % original.alignment };
    let constants_shift = (end + padding) as isize - function.constants as isize;

    let is_padded = function.blocks.values().any(|block| block.run.is_some());
    let code =
        MachineCode { alignment: original.alignment.max(if is_padded { LINE } else { 1 }), ..MachineCode::default() };
    let mut emitter = Emitter { original, code, tables, constants_shift };
    for (block, place) in function.blocks.values().zip(places.values()) {
        emitter.pad_to(place.start);
        block.insts.iter().for_each(|inst| emitter.inst(inst));
        place.jumps.iter().for_each(|jump| emitter.jump(jump, places[jump.target].start, block.end_offset));
    }
    let Emitter { mut code, tables, .. } = emitter;
    for (table, start) in function.tables.iter().zip(tables) {
        code.bytes.resize(start, FILLER);
        code.bytes.extend(table.iter().flat_map(|&target| distance(start, places[target].start)));
    }
    code.bytes.resize(end + padding, FILLER);
    code.bytes.extend(constants);
    code
}

impl Emitter<'_> {
    fn pad_to(&mut self, offset: usize) {
        while self.code.bytes.len() < offset {
            self.code.bytes.extend(NOPS[(offset - self.code.bytes.len()).min(NOPS.len()) - 1]);
        }
    }

    fn inst(&mut self, inst: &MachInst) {
        self.put(&inst.bytes, inst.offset);
        let Some(Fixup { from_end, to }) = inst.fixup else { return };
        let end = self.code.bytes.len();
        let offset = end - from_end;
        let target = match to {
            FixupTarget::Function(index) => {
                return self.code.relocations.push(Relocation { offset, ..self.original.relocations[index] });
            }
            FixupTarget::Table(table) => self.tables[table],
            FixupTarget::Constant(constant) => constant.wrapping_add_signed(self.constants_shift),
        };
        self.code.bytes[offset..offset + 4].copy_from_slice(&distance(end, target));
    }

    fn jump(&mut self, jump: &MachJump, target: usize, original_offset: usize) {
        let [a, b, c, d] = distance(self.code.bytes.len() + jump.size(), target);
        let bytes: &[u8] = match (jump.is_far, jump.condition) {
            (false, None) => &[0xeb, a],
            (false, Some(condition)) => &[0x70 | condition, a],
            (true, None) => &[0xe9, a, b, c, d],
            (true, Some(condition)) => &[0x0f, 0x80 | condition, a, b, c, d],
        };
        self.put(bytes, original_offset);
    }

    /// Adds an instruction, which has the origin of the one at that offset in the original.
    fn put(&mut self, bytes: &[u8], original_offset: usize) {
        let start = self.code.bytes.len() as u32;
        self.code.bytes.extend(bytes);
        let end = self.code.bytes.len() as u32;
        let Some(origin @ &Provenance { pc, is_stop, .. }) = self.original.origin_at(original_offset) else { return };
        match self.code.origins.last_mut() {
            Some(last) if (last.offsets.end, last.pc, last.is_stop) == (start, pc, is_stop) => last.offsets.end = end,
            _ => self.code.origins.push(Provenance { offsets: start..end, block: None, ..*origin }),
        }
    }
}

fn distance(from: usize, to: usize) -> [u8; 4] {
    (to.wrapping_sub(from) as u32).to_le_bytes()
}
