//! Putting a function together: its blocks, then its tables, then its constants.

use super::arrange::{Arrangement, Jump, LINE, Place};
use super::{Flow, Inst, Reference, Referent};
use crate::codegen::native::machine_code::{MachineCode, Provenance};
use crate::codegen::native::relocation::Relocation;

/// An instruction that does nothing, of each length up to the longest that every processor decodes at full speed.
const NOPS: [&[u8]; 8] = [
    &[0x90],
    &[0x66, 0x90],
    &[0x0f, 0x1f, 0x00],
    &[0x0f, 0x1f, 0x40, 0],
    &[0x0f, 0x1f, 0x44, 0x00, 0],
    &[0x66, 0x0f, 0x1f, 0x44, 0x00, 0],
    &[0x0f, 0x1f, 0x80, 0, 0, 0, 0],
    &[0x0f, 0x1f, 0x84, 0x00, 0, 0, 0, 0],
];
/// Between code and data. It traps, which also keeps a processor from guessing its way on into the data.
const FILLER: u8 = 0xcc;
const ENTRY_SIZE: usize = 4;

struct Writer<'a> {
    original: &'a MachineCode,
    code: MachineCode,
    /// The offset of each table.
    tables: Vec<usize>,
    /// How far the constants have moved.
    constants_shift: isize,
}

pub fn write(flow: &Flow, arrangement: &Arrangement, original: &MachineCode) -> MachineCode {
    let places = &arrangement.places;
    let mut end = places.last().map_or(0, Place::end);
    let mut tables = Vec::new();
    for table in &flow.tables {
        tables.push(end.next_multiple_of(ENTRY_SIZE));
        end = end.next_multiple_of(ENTRY_SIZE) + ENTRY_SIZE * table.len();
    }
    // The constants move by a multiple of the function's alignment, which is the greatest of theirs.
    let constants = &original.bytes[flow.constants..];
    let padding = if constants.is_empty() { 0 } else { flow.constants.wrapping_sub(end) % original.alignment };
    let constants_shift = (end + padding) as isize - flow.constants as isize;

    let alignment = if arrangement.has_small_loop { LINE.max(original.alignment) } else { original.alignment };
    let mut writer =
        Writer { original, code: MachineCode { alignment, ..MachineCode::default() }, tables, constants_shift };
    for (block, place) in flow.blocks.iter().zip(places) {
        writer.pad_to(place.start);
        block.insts.iter().for_each(|inst| writer.inst(inst));
        place.jumps.iter().for_each(|jump| writer.jump(jump, places[jump.target].start, block.end_offset));
    }
    let Writer { mut code, tables, .. } = writer;
    for (table, start) in flow.tables.iter().zip(tables) {
        code.bytes.resize(start, FILLER);
        code.bytes.extend(table.iter().flat_map(|&target| distance(start, places[target].start)));
    }
    code.bytes.resize(end + padding, FILLER);
    code.bytes.extend(constants);
    code
}

impl Writer<'_> {
    fn pad_to(&mut self, start: usize) {
        while let missing @ 1.. = start - self.code.bytes.len() {
            self.code.bytes.extend(NOPS[missing.min(NOPS.len()) - 1]);
        }
    }

    fn inst(&mut self, inst: &Inst) {
        self.put(&inst.bytes, inst.offset);
        let Some(Reference { from_end, to }) = inst.reference else { return };
        let end = self.code.bytes.len();
        let offset = end - from_end;
        let target = match to {
            Referent::Function(index) => {
                return self.code.relocations.push(Relocation { offset, ..self.original.relocations[index] });
            }
            Referent::Table(table) => self.tables[table],
            Referent::Constant(constant) => constant.wrapping_add_signed(self.constants_shift),
        };
        self.code.bytes[offset..offset + 4].copy_from_slice(&distance(end, target));
    }

    fn jump(&mut self, jump: &Jump, target: usize, original_offset: usize) {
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
        let Some(&Provenance { pc, is_stop, .. }) = self.original.origin_at(original_offset) else { return };
        match self.code.origins.last_mut() {
            Some(last) if (last.offsets.end, last.pc, last.is_stop) == (start, pc, is_stop) => last.offsets.end = end,
            _ => self.code.origins.push(Provenance { offsets: start..end, pc, is_stop, block: None }),
        }
    }
}

fn distance(from: usize, to: usize) -> [u8; 4] {
    (to.wrapping_sub(from) as u32).to_le_bytes()
}
