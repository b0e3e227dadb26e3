//! Which bytes are listed as instructions, and which of their operands as addresses.

use super::labels::Labels;
use crate::analysis::Code;
use crate::asm::Syntax;
use std::collections::BTreeMap;
use std::ops::Range;
use uxnc_runtime::isa::{Instr, Op, RESET, relative};

pub struct Layout {
    /// Where the ROM lies in memory.
    pub addresses: Range<usize>,
    /// No two overlap. All other bytes are data.
    pub instrs: BTreeMap<u16, Option<Reference>>,
}

/// What an instruction's operand stands for.
#[derive(Clone, Copy)]
pub enum Reference {
    /// An address in a short, or the target of an immediate jump or call.
    Absolute(u16),
    Relative(u16),
    Variable(u8),
    Port(u8),
}

impl Reference {
    /// The address, if it is worth making up a label for.
    pub fn target(self) -> Option<u16> {
        match self {
            Self::Absolute(address) | Self::Relative(address) => Some(address),
            Self::Variable(_) | Self::Port(_) => None,
        }
    }
}

impl Layout {
    pub fn new(code: &Code, size: usize, symbols: &Labels) -> Self {
        let start = usize::from(RESET);
        let mut layout = Self { addresses: start..start + size, instrs: BTreeMap::new() };
        // Where instructions overlap, as when a jump lands in an operand, the first is listed.
        let mut free = start;
        for pc in code.instrs.iter() {
            let instr = code.instr(pc);
            let end = usize::from(pc) + usize::from(instr.size());
            if usize::from(pc) >= free && end <= layout.addresses.end {
                let reference = layout.reference(code, pc, instr, symbols);
                layout.instrs.insert(pc, reference);
                free = end;
            }
        }
        layout
    }

    pub fn holds(&self, address: u16) -> bool {
        self.addresses.contains(&address.into())
    }

    fn reference(&self, code: &Code, pc: u16, instr: Instr, symbols: &Labels) -> Option<Reference> {
        match instr.op {
            Op::Lit if instr.short => self.short_reference(code, pc, instr, symbols),
            Op::Lit => self.byte_reference(code, pc, instr),
            Op::Jci | Op::Jmi | Op::Jsi => {
                let next = pc.wrapping_add(instr.size());
                Some(Reference::Absolute(next.wrapping_add(code.operand(pc, instr))))
            }
            _ => None,
        }
    }

    /// A `LIT2` may be an address or just a number.
    fn short_reference(&self, code: &Code, pc: u16, instr: Instr, symbols: &Labels) -> Option<Reference> {
        let (operand, spent) = (code.operand(pc, instr), code.consumed_bytes(pc, instr));
        // As in `#0a18 DEO`.
        let is_two_bytes = spent == 1;
        // `0100` is more often a round number than the address of reset.
        let is_named = operand > RESET && symbols.has(operand);
        let is_entry = operand > RESET && (code.vectors.contains(operand) || code.exposed.contains(operand));
        let is_used_as_address = spent == 2;
        let may_be_data = symbols.is_empty() && !code.bytes.contains(operand);
        let points_into_rom = self.holds(operand) && (is_used_as_address || is_entry || may_be_data);
        (!is_two_bytes && (is_named || points_into_rom)).then_some(Reference::Absolute(operand))
    }

    /// The next instruction shows whether a `LIT` holds an address, a distance or a plain number.
    fn byte_reference(&self, code: &Code, pc: u16, instr: Instr) -> Option<Reference> {
        if code.consumed_bytes(pc, instr) == 0 {
            return None;
        }
        let (operand, next) = (code.operand(pc, instr), pc.wrapping_add(instr.size()));
        match code.instr(next).op {
            Op::Dei | Op::Deo => Some(Reference::Port(operand as u8)),
            Op::Ldz | Op::Stz => Some(Reference::Variable(operand as u8)),
            Op::Ldr | Op::Str | Op::Jmp | Op::Jcn | Op::Jsr => {
                let target = relative(next.wrapping_add(1), operand);
                let assembler_reaches = Syntax::of(code.isa.dialect).reach.contains(&(operand as i8).into());
                (assembler_reaches && self.holds(target)).then_some(Reference::Relative(target))
            }
            _ => None,
        }
    }
}
