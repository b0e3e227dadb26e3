//! Which label each pointer was made from.
//!
//! An address alone cannot distinguish an overrun of one buffer from a valid store into the next. So every byte of the
//! stacks and of memory has an *origin*: the label that its value was derived from. A reference to a label creates an
//! origin, copying a value or adding or subtracting a plain number keeps it, and all other arithmetic clears it.
//!
//! ```text
//! ;name #0010 ADD2 STA     may write only `name`, wherever the sum lands
//! ;name ;end SUB2          a plain number, which shows that the author counts `name` as reaching to `end`
//! ```

use super::pending::{Operand, PendingInstr};
use crate::definitions::checks::{Buffer, Checks};
use crate::isa::{Op, RESET, Side, Width};
use crate::machine::{BANK_SIZE, State};
use alloc::vec;
use alloc::vec::Vec;

/// A pointer that lands this far past its buffer has been moved there on purpose, as when code is relocated.
const LONGEST_OVERRUN: u16 = 0x1000;
const LIT2: u8 = 0xa0;

/// An index into the buffers.
type Origin = Option<u16>;

pub struct Origins<'a> {
    buffers: Vec<Buffer<'a>>,
    stacks: [[Origin; 256]; 2],
    /// Each origin is stored with its byte. Devices and native code write memory unseen, and a byte that differs shows
    /// that the origin is stale.
    memory: Vec<(Origin, u8)>,
    /// Whether any slot of the stacks may have an origin.
    has_stacks: bool,
}

impl<'a> Origins<'a> {
    pub fn new(checks: &Checks<'a>, rom: &[u8]) -> Self {
        let mut memory = vec![(None, 0); BANK_SIZE];
        for &(address, buffer) in &checks.references {
            let byte = rom.get(usize::from(address.wrapping_sub(RESET))).copied().unwrap_or(0);
            memory[usize::from(address)] = (Some(buffer), byte);
        }
        Self { buffers: checks.buffers.clone(), stacks: [[None; 256]; 2], memory, has_stacks: false }
    }

    pub fn forget_stacks(&mut self) {
        if core::mem::take(&mut self.has_stacks) {
            self.stacks = [[None; 256]; 2];
        }
    }

    /// The buffer that a store's pointer belongs to, if `address` is past its end.
    pub fn overrun(&self, pending: &PendingInstr, address: u16) -> Option<Buffer<'a>> {
        let buffer = self.buffer(self.of(pending, pending.pointer())?);
        // A label in the zero page is often the offset of a field, which is added to any address.
        let is_offset = buffer.start < RESET && address > RESET;
        (address.checked_sub(buffer.end?)? < LONGEST_OVERRUN && !is_offset).then_some(buffer)
    }

    /// Gives the instruction's results their origins.
    #[inline]
    pub fn follow(&mut self, state: &State, pending: &PendingInstr) {
        let (instr, side) = (pending.instr, pending.instr.side());
        let origins = pending.operands.map(|operand| self.of(pending, operand));
        let takes_nothing = instr.keep || instr.op == Op::Lit;
        let mut slot = if takes_nothing { state.stacks[side].pointer() } else { pending.operands[0].slots[0] };
        self.has_stacks = true;

        if let Some(order) = instr.op.shuffle() {
            for &operand in order {
                self.put(side, slot, origins[operand]);
                slot = slot.wrapping_add(instr.width().bytes() as u8);
            }
            return;
        }
        let [a, b, _] = origins;
        let other_slot = state.stacks[side.other()].pointer();
        match instr.op {
            Op::Brk | Op::Jmp | Op::Jcn | Op::Jci | Op::Jmi | Op::Deo => {}
            Op::Jsr | Op::Jsi => self.put(side.other(), other_slot, None),
            Op::Sth => self.put(side.other(), other_slot, a),
            Op::Stz | Op::Str | Op::Sta => self.store(pending, a),
            Op::Lit | Op::Ldz | Op::Ldr | Op::Lda => self.put(side, slot, self.load(state, pending)),
            Op::Inc => self.put(side, slot, a),
            Op::Add if b.is_none() && self.moves_to_twin_buffer(state, pending, a) => self.put(side, slot, None),
            Op::Add => self.put(side, slot, self.of_sum(a, b)),
            Op::Sub if b.is_none() || self.is_offset_from(b, a) => self.put(side, slot, a),
            Op::Sub | Op::Equ | Op::Neq | Op::Gth | Op::Lth => {
                if let Some((a, b)) = a.zip(b) {
                    self.extend(a, b);
                    self.extend(b, a);
                }
                self.put(side, slot, None);
            }
            _ => self.put(side, slot, None),
        }
    }

    fn of(&self, pending: &PendingInstr, operand: Operand) -> Origin {
        let [first, last] = operand.slots.map(|slot| self.stacks[pending.instr.side()][usize::from(slot)]);
        first.filter(|_| first == last)
    }

    /// Sets the origin of a short. If only a byte is pushed, the second slot is free, so no harm is done.
    fn put(&mut self, side: Side, slot: u8, origin: Origin) {
        self.stacks[side][usize::from(slot)] = origin;
        self.stacks[side][usize::from(slot.wrapping_add(1))] = origin;
    }

    fn load(&self, state: &State, pending: &PendingInstr) -> Origin {
        let mut origins = pending.addresses().map(usize::from).map(|address| {
            let (origin, byte) = self.memory[address];
            origin.filter(|_| state.memory()[address] == byte)
        });
        let first = origins.next()?;
        first.filter(|_| origins.all(|origin| origin == first))
    }

    fn store(&mut self, pending: &PendingInstr, origin: Origin) {
        let [high, low] = pending.operands[0].value.to_be_bytes();
        let bytes = if pending.instr.width() == Width::Short { [high, low] } else { [low, 0] };
        for (address, byte) in pending.addresses().zip(bytes) {
            self.memory[usize::from(address)] = (origin, byte);
        }
    }

    /// Whether an `ADD` adds a buffer's whole size, as a literal, to a computed pointer into it. That is how to reach the
    /// same place in a second buffer of that size.
    fn moves_to_twin_buffer(&self, state: &State, pending: &PendingInstr, origin: Origin) -> bool {
        let Some(Buffer { start, end: Some(end), .. }) = origin.map(|index| self.buffer(index)) else { return false };
        let before = |distance: u16| usize::from(pending.pc.wrapping_sub(distance));
        let adds_size = state.memory()[before(3)] == LIT2 && pending.operands[1].value == end - start;
        let follows_label = self.memory[before(4)].0 == origin;
        adds_size && !follows_label
    }

    fn of_sum(&self, a: Origin, b: Origin) -> Origin {
        if b.is_none() || self.is_offset_from(b, a) {
            a
        } else if a.is_none() || self.is_offset_from(a, b) {
            b
        } else {
            None
        }
    }

    /// Whether `offset` is a label in the zero page, and `base` one above it.
    fn is_offset_from(&self, offset: Origin, base: Origin) -> bool {
        offset
            .zip(base)
            .is_some_and(|(offset, base)| self.buffer(offset).start < RESET && self.buffer(base).start >= RESET)
    }

    /// Extends a buffer at least to the start of another, because the program compares their addresses to find its end.
    fn extend(&mut self, buffer: u16, limit: u16) {
        let limit = self.buffer(limit).start;
        if let Some(end) = &mut self.buffers[usize::from(buffer)].end {
            *end = limit.max(*end);
        }
    }

    fn buffer(&self, index: u16) -> Buffer<'a> {
        self.buffers[usize::from(index)]
    }
}
