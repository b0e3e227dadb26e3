//! The part of a stack that is in registers, and its traffic with the ring in memory.

use super::bounds::Proved;
use super::{Ended, Translator};
use crate::ir::{Effect, Place, Type, Value};
use uxnc_runtime::abi::{SPILL_SIZE, STACK_MARGIN};
use uxnc_runtime::isa::{Side, Width};

const MARGIN: i32 = STACK_MARGIN as i32;

/// Depths count slots above the stack's pointer in memory, which stays put until it has to move.
#[derive(Clone, Default)]
pub(super) struct Stack {
    /// The topmost bytes, deepest first. A short is its two halves, which fold together again when it is popped.
    pub slots: Vec<Slot>,
    /// The depth of the first slot. Everything under it is in the ring.
    pub floor: i32,
    /// The pointer in memory, if it has been loaded.
    pub top: Option<Value>,
    pub proved: Proved,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Slot {
    pub value: Value,
    /// Whether the ring has this byte too.
    pub is_saved: bool,
}

impl Stack {
    pub fn depth(&self) -> i32 {
        self.floor + self.slots.len() as i32
    }
}

impl Translator<'_> {
    /// Makes sure that `needs` bytes can be read from a stack, and that it can then change by `growth`.
    pub(super) fn make_way(&mut self, side: Side, needs: i32, growth: i32) -> Result<(), Ended> {
        let (held, depth) = (self.stacks[side].slots.len() as i32, self.stacks[side].depth());
        if self.contract.is_some() {
            if held < needs || held + growth > SPILL_SIZE as i32 {
                return Err(self.give_up());
            }
        } else if depth - needs < -MARGIN || depth + growth > MARGIN {
            self.settle(side);
        }
        Ok(())
    }

    pub(super) fn push(&mut self, side: Side, value: Value) {
        let bytes = self.bytes(value);
        self.stacks[side].slots.extend(bytes.map(|value| Slot { value, is_saved: false }));
    }

    pub(super) fn drop_bytes(&mut self, side: Side, count: usize) {
        let slots = &mut self.stacks[side].slots;
        slots.truncate(slots.len() - count);
    }

    /// The values of these widths on top of a stack, deepest first. Those not yet in registers are loaded.
    pub(super) fn peek(&mut self, side: Side, widths: &[Width]) -> Vec<Value> {
        let mut count = 0;
        for width in widths.iter().rev() {
            count += width.bytes();
            let missing = count.saturating_sub(self.stacks[side].slots.len());
            if missing > 0 {
                self.stacks[side].floor -= missing as i32;
                let place = self.ring(side, self.stacks[side].floor);
                let value = self.load(if missing == 1 { Type::Byte } else { Type::Short }, place);
                let bytes = self.bytes(value);
                self.stacks[side].slots.splice(..0, bytes.map(|value| Slot { value, is_saved: true }));
            }
        }
        let mut start = self.stacks[side].slots.len() - count;
        let next = |width: &Width| {
            start += width.bytes();
            self.value_at(side, start - width.bytes(), *width)
        };
        widths.iter().map(next).collect()
    }

    pub(super) fn pop(&mut self, side: Side, widths: &[Width]) -> Vec<Value> {
        let values = self.peek(side, widths);
        self.drop_bytes(side, size(widths));
        values
    }

    pub(super) fn value_at(&mut self, side: Side, index: usize, width: Width) -> Value {
        match self.stacks[side].slots[index..][..width.bytes()] {
            [high, low] => self.values().join(high.value, low.value),
            ref slots => slots[0].value,
        }
    }

    /// Writes the unsaved slots among the deepest `count` to the ring.
    pub(super) fn save(&mut self, side: Side, count: usize) {
        let mut start = 0;
        for run in self.stacks[side].slots[..count].to_vec().chunk_by(|a, b| a.is_saved == b.is_saved) {
            if !run[0].is_saved {
                for (index, value) in self.pieces(side, start..start + run.len()) {
                    let place = self.ring(side, self.stacks[side].floor + index as i32);
                    self.emit(Effect::Store { place, value });
                }
            }
            start += run.len();
        }
        self.stacks[side].slots[..count].iter_mut().for_each(|slot| slot.is_saved = true);
    }

    /// Puts the deepest `count` slots out of registers.
    pub(super) fn release(&mut self, side: Side, count: usize) {
        self.save(side, count);
        self.stacks[side].slots.drain(..count);
        self.stacks[side].floor += count as i32;
    }

    /// Moves the pointer in memory so that the stack has this depth above it.
    pub(super) fn rebase(&mut self, side: Side, depth: i32) {
        let by = self.stacks[side].depth() - depth;
        if by != 0 {
            let (top, result) = (self.top(side), self.values().opaque(Type::Top));
            self.emit(Effect::MoveTop { result, side, top, by });
            self.stacks[side].top = Some(result);
            self.stacks[side].floor -= by;
        }
    }

    /// Puts a whole stack in memory, as other units expect it.
    pub(super) fn settle(&mut self, side: Side) {
        self.release(side, self.stacks[side].slots.len());
        self.rebase(side, 0);
    }

    /// What memory lacks of a stack: how far its pointer must move, and the values to push then.
    pub(super) fn unsaved(&mut self, side: Side) -> (i32, Vec<Value>) {
        let Stack { slots, floor, .. } = &self.stacks[side];
        let (saved, held) = (slots.iter().take_while(|slot| slot.is_saved).count(), slots.len());
        let moved = floor + saved as i32;
        (moved, self.pieces(side, saved..held).into_iter().map(|(_, value)| value).collect())
    }

    /// The stack's pointer as the program would read it.
    pub(super) fn pointer(&mut self, side: Side) -> Value {
        let base = match self.caller.pointers {
            Some(pointers) => pointers[side],
            None => self.load(Type::Byte, Place::Pointer(side)),
        };
        let depth = self.stacks[side].depth();
        self.values().with(crate::ir::Binary::Add, base, depth as u16)
    }

    pub(super) fn top(&mut self, side: Side) -> Value {
        let top = self.stacks[side].top.unwrap_or_else(|| self.load(Type::Top, Place::Top(side)));
        *self.stacks[side].top.insert(top)
    }

    pub(super) fn is_short_at(&self, slots: &[Slot], index: usize) -> bool {
        matches!(slots[index..], [high, low, ..] if self.function.values.is_split_short(high.value, low.value))
    }

    fn ring(&mut self, side: Side, depth: i32) -> Place {
        Place::Ring { side, top: self.top(side), depth }
    }

    fn bytes(&mut self, value: Value) -> impl Iterator<Item = Value> + use<> {
        let values = self.values();
        let bytes = match values.ty(value) {
            Type::Byte => [None, Some(value)],
            _ => [Some(values.high(value)), Some(values.low(value))],
        };
        bytes.into_iter().flatten()
    }

    /// A range of slots as few values, each with its index. Two bytes go together unless that would split a short:
    /// a processor can read a byte out of a short that it has just stored, but stalls on the reverse.
    fn pieces(&mut self, side: Side, range: std::ops::Range<usize>) -> Vec<(usize, Value)> {
        let mut pieces = Vec::new();
        let mut end = range.end;
        while end > range.start {
            let (slots, left) = (&self.stacks[side].slots, end - range.start);
            let is_pair = left >= 2 && (left == 2 || !self.is_short_at(slots, end - 3));
            let width = if is_pair { Width::Short } else { Width::Byte };
            end -= width.bytes();
            pieces.push((end, self.value_at(side, end, width)));
        }
        pieces.reverse();
        pieces
    }
}

pub(super) fn size(widths: &[Width]) -> usize {
    widths.iter().map(|width| width.bytes()).sum()
}
