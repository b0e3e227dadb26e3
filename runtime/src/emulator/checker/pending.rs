//! An instruction that is about to run, with its operands.

use crate::isa::{Instr, Isa, Op, Width, relative};
use crate::machine::State;

/// The most bytes by which an instruction can grow a stack, as `ROT2k` does.
const MOST_GROWTH: u8 = 6;

pub struct PendingInstr {
    pub pc: u16,
    pub instr: Instr,
    /// Deepest first. Those that it does not have are zero.
    pub operands: [Operand; 3],
}

#[derive(Clone, Copy, Default)]
pub struct Operand {
    pub value: u16,
    /// The slots of its first and last byte, which for a byte are the same.
    pub slots: [u8; 2],
}

impl PendingInstr {
    /// `None` if the stack does not hold its operands.
    #[inline]
    pub fn at(state: &State, pc: u16) -> Option<Self> {
        let instr = Isa::CURRENT.decode(state.memory()[usize::from(pc)]);
        let stack = &state.stacks[instr.side()];
        let widths = Isa::CURRENT.operands(instr);
        let mut next_slot = stack.pointer().checked_sub(widths.iter().map(|width| width.bytes() as u8).sum())?;
        let mut take = |index: usize| {
            let Some(width) = widths.get(index) else { return Operand::default() };
            let slots = [next_slot, next_slot + (width.bytes() as u8 - 1)];
            next_slot += width.bytes() as u8;
            Operand { value: u16::from_be_bytes([stack.slot(slots[0]), stack.slot(slots[1])]) & width.mask(), slots }
        };
        Some(Self { pc, instr, operands: [take(0), take(1), take(2)] })
    }

    /// Whether it might overflow a stack, or divides by zero.
    pub fn may_fault(&self, state: &State) -> bool {
        let is_nearly_full = state.stacks.iter().any(|stack| stack.pointer() > u8::MAX - MOST_GROWTH);
        is_nearly_full || (self.instr.op == Op::Div && self.operands[1].value == 0)
    }

    /// The operand of a load, store, `DEI` or `DEO` that says where.
    pub fn pointer(&self) -> Operand {
        self.operands[usize::from(self.instr.op.is_store() || self.instr.op == Op::Deo)]
    }

    pub fn port(&self) -> u8 {
        self.pointer().value as u8
    }

    /// The address of each byte that a `LIT`, load or store moves.
    pub fn addresses(&self) -> impl Iterator<Item = u16> + use<> {
        let (first, mask) = match self.instr.op {
            Op::Lit => (self.next_address(1), 0xffff),
            Op::Ldz | Op::Stz => (self.pointer().value, 0xff),
            Op::Ldr | Op::Str => (relative(self.next_address(1), self.pointer().value), 0xffff),
            _ => (self.pointer().value, 0xffff),
        };
        (0..self.instr.width().bytes() as u16).map(move |offset| first.wrapping_add(offset) & mask)
    }

    /// Where a jump or call goes, unless its condition fails.
    pub fn target(&self, state: &State) -> Option<u16> {
        let (op, next) = (self.instr.op, self.next_address(self.instr.size()));
        let operand = self.operands[usize::from(op == Op::Jcn)].value;
        match (op, self.instr.width()) {
            (Op::Jci | Op::Jcn, _) if self.operands[0].value == 0 => None,
            (Op::Jci | Op::Jmi | Op::Jsi, _) => {
                let distance = [1, 2].map(|offset| state.memory()[usize::from(self.next_address(offset))]);
                Some(next.wrapping_add(u16::from_be_bytes(distance)))
            }
            (_, Width::Short) => Some(operand),
            (_, Width::Byte) => Some(relative(next, operand)),
        }
    }

    fn next_address(&self, offset: u16) -> u16 {
        self.pc.wrapping_add(offset)
    }
}
