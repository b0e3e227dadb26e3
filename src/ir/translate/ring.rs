//! Pushing and popping values, and spilling them to the ring in memory and reloading them.

use super::stack::{Slot, size};
use super::{Path, Translator};
use crate::ir::{Binary, Effect, Place, Type, Unary, Value};
use std::ops::Range;
use uxnc_runtime::abi::{Reason, STACK_MARGIN, UNIT_TOPS};
use uxnc_runtime::isa::{Side, Width};

pub(super) const MARGIN: i32 = STACK_MARGIN as i32;

impl Translator<'_> {
    /// Makes sure that `needs` bytes can be read from a stack, and that it can then change by `growth`. A unit moves
    /// its top if it must. A routine cannot, and exits to the interpreter.
    pub(super) fn ensure_reach(&mut self, side: Side, needs: i32, growth: i32) -> Path {
        let depth = self.stacks[side].depth();
        let lowest = if self.is_routine() { 0 } else { -MARGIN };
        if depth - needs < lowest || depth + growth > MARGIN {
            if self.is_routine() {
                return Err(self.exit_to_interpreter());
            }
            self.release_all(side);
            self.rebase(side, 0);
        }
        Ok(())
    }

    pub(super) fn push(&mut self, side: Side, value: Value) {
        for byte in self.values().bytes_of(value) {
            self.stacks[side].push_byte(byte);
        }
    }

    /// The values of these widths on top of a stack, deepest first. Those not yet held are loaded.
    pub(super) fn peek(&mut self, side: Side, widths: &[Width]) -> Vec<Value> {
        // One value at a time from the top, so that a short is one load.
        let mut count = 0;
        for width in widths.iter().rev() {
            count += width.bytes();
            match count.saturating_sub(self.stacks[side].held.len()) {
                0 => {}
                1 => self.reload_held(side, Width::Byte),
                _ => self.reload_held(side, Width::Short),
            }
        }
        let mut index = self.stacks[side].held.len() - count;
        let mut values = Vec::new();
        for &width in widths {
            values.push(self.held_value(side, index, width));
            index += width.bytes();
        }
        values
    }

    pub(super) fn pop(&mut self, side: Side, widths: &[Width]) -> Vec<Value> {
        let values = self.peek(side, widths);
        self.stacks[side].drop_bytes(size(widths));
        values
    }

    /// Spills the deepest `count` held bytes, unless the ring has them, in widths that suit loading them again.
    pub(super) fn save(&mut self, side: Side, count: usize) {
        let mut start = 0;
        for run in self.stacks[side].held[..count].to_vec().chunk_by(|a, b| a.is_saved == b.is_saved) {
            if !run[0].is_saved {
                self.save_run(side, start..start + run.len());
            }
            start += run.len();
        }
        for slot in &mut self.stacks[side].held[..count] {
            slot.is_saved = true;
        }
    }

    /// Spills the popped bytes that the ring lacks, if the function keeps them.
    pub(super) fn save_popped(&mut self, side: Side) {
        self.save_popped_where(side, |_| true);
    }

    /// The same for only some of them, chosen by their distance from the top.
    pub(super) fn save_popped_where(&mut self, side: Side, is_chosen: impl Fn(usize) -> bool) {
        if !self.function.keeps_popped {
            return;
        }
        let mut bytes = Vec::new();
        for (distance, slot) in self.stacks[side].popped.iter_mut().enumerate() {
            let chosen = slot.as_mut().filter(|_| is_chosen(distance));
            bytes.push(chosen.as_deref().and_then(|slot| slot.unsaved()));
            if let Some(slot) = chosen {
                slot.is_saved = true;
            }
        }
        self.store_bytes(side, self.stacks[side].depth(), &bytes);
    }

    /// Stores bytes that are not expected to be loaded soon, from `depth` upward, with the least work. Two go together
    /// only if they are a short already.
    pub(super) fn store_bytes(&mut self, side: Side, depth: i32, bytes: &[Option<Value>]) {
        let mut index = 0;
        while index < bytes.len() {
            let (value, count) = match bytes[index..] {
                [Some(high), Some(low), ..] if self.function.values.is_free_to_join(high, low) => {
                    (Some(self.values().join(high, low)), 2)
                }
                _ => (bytes[index], 1),
            };
            if let Some(value) = value {
                let place = self.ring(side, depth + index as i32);
                self.store(place, value);
            }
            index += count;
        }
    }

    /// Stops holding the deepest `count` bytes.
    pub(super) fn release(&mut self, side: Side, count: usize) {
        self.save(side, count);
        self.stacks[side].held.drain(..count);
        self.stacks[side].floor += count as i32;
    }

    /// Moves a unit's top so that the stack has this depth above it. If that would take the top out of range, it takes
    /// a side exit to the current instruction instead.
    pub(super) fn rebase(&mut self, side: Side, depth: i32) {
        let by = self.stacks[side].depth() - depth;
        if by != 0 {
            // The popped bytes may be out of reach after the move.
            self.save_popped(side);
            self.stacks[side].popped.clear();
            let strays = self.would_stray(side, by);
            self.exit_if(strays, Reason::Resume, self.pc);
            self.move_top(side, by);
        }
    }

    /// Puts both stacks in memory, as other units expect them. If a top is out of range then, it exits to `target`.
    pub(super) fn spill_stacks(&mut self, target: Value) {
        // The tests come last, so that their side exits have nothing left to store.
        let mut tests = Vec::new();
        for side in Side::BOTH {
            self.release_all(side);
            let by = self.stacks[side].depth();
            if by != 0 {
                tests.push(self.would_stray(side, by));
                self.move_top(side, by);
            }
        }
        for strays in tests {
            self.when(strays, |this| this.side_exit(Reason::Resume, target));
        }
    }

    /// Puts both stacks in memory, where a debugger can see and change them.
    pub(super) fn expose_stacks(&mut self) {
        if self.is_routine() {
            return;
        }
        for side in Side::BOTH {
            self.release_all(side);
            self.rebase(side, 0);
        }
    }

    /// Puts a unit's stack in memory for a `change` that may move its top anywhere, as the last thing that the current
    /// instruction does. If the top is out of range then, it exits to the next instruction.
    pub(super) fn hand_over_stack(&mut self, side: Side, change: impl FnOnce(&mut Self)) {
        self.release_all(side);
        let (top, depth) = (self.top(side), self.stacks[side].depth());
        let moved = self.values().unary(Unary::Pushed(depth), top);
        self.store(Place::Top(side), moved);
        change(self);
        self.stacks[side] = Default::default();
        let top = self.top(side);
        for beyond in [Unary::Under(*UNIT_TOPS.start() as i32), Unary::Over(*UNIT_TOPS.end() as i32)] {
            let strays = self.values().unary(beyond, top);
            self.exit_if(strays, Reason::Resume, self.pc.wrapping_add(1));
        }
    }

    fn release_all(&mut self, side: Side) {
        self.release(side, self.stacks[side].held.len());
        self.save_popped(side);
    }

    /// Whether a top that is in a unit's range would be out of it after moving. With exact stacks it never is, as the
    /// move recentres the ring. Without them only the dispatcher may do that, since it changes which units may run.
    fn would_stray(&mut self, side: Side, by: i32) -> Value {
        if self.around.exact_stacks {
            return self.values().byte(0);
        }
        let (least, most) = (*UNIT_TOPS.start() as i32, *UNIT_TOPS.end() as i32);
        let (test, top) = (if by > 0 { Unary::Under(least + by) } else { Unary::Over(most + by) }, self.top(side));
        self.values().unary(test, top)
    }

    fn move_top(&mut self, side: Side, by: i32) {
        let (top, result) = (self.top(side), self.values().opaque(Type::Top));
        self.emit(Effect::MoveTop { result, side, top, by, recentres: self.around.exact_stacks });
        self.stacks[side].top = Some(result);
        self.stacks[side].floor -= by;
    }

    /// The stack's pointer as the program would read it.
    pub(super) fn pointer(&mut self, side: Side) -> Value {
        let top = self.top(side);
        let (at_top, depth) = (self.load(Type::Byte, Place::Pointer { side, top }), self.stacks[side].depth());
        self.values().with(Binary::Add, at_top, depth as u16)
    }

    pub(super) fn top(&mut self, side: Side) -> Value {
        if let Some(routine) = self.routine {
            return routine.tops[side];
        }
        if let Some(top) = self.stacks[side].top {
            return top;
        }
        let top = self.load(Type::Top, Place::Top(side));
        self.loaded_tops.insert(top);
        *self.stacks[side].top.insert(top)
    }

    /// Whether the bytes at `index` and after it are the halves of one computed short.
    pub(super) fn is_short_at(&self, held: &[Slot], index: usize) -> bool {
        matches!(held[index..], [high, low, ..] if self.function.values.whole_of(high.value, low.value).is_some())
    }

    /// Loads the value just under those that are held.
    fn reload_held(&mut self, side: Side, width: Width) {
        self.stacks[side].floor -= width.bytes() as i32;
        let place = self.ring(side, self.stacks[side].floor);
        let value = self.load(width.into(), place);
        let slots = self.values().bytes_of(value).into_iter().map(|value| Slot { value, is_saved: true });
        self.stacks[side].held.splice(..0, slots);
    }

    /// Stores held bytes in pairs from the top, unless that would split a short: a processor can read a byte out of a
    /// short that it has just stored, but stalls on the reverse.
    fn save_run(&mut self, side: Side, run: Range<usize>) {
        let mut end = run.end;
        while end > run.start {
            let is_pair = match end - run.start {
                1 => false,
                2 => true,
                _ => !self.is_short_at(&self.stacks[side].held, end - 3),
            };
            let width = if is_pair { Width::Short } else { Width::Byte };
            end -= width.bytes();
            let (place, value) =
                (self.ring(side, self.stacks[side].floor + end as i32), self.held_value(side, end, width));
            self.store(place, value);
        }
    }

    fn held_value(&mut self, side: Side, index: usize, width: Width) -> Value {
        match self.stacks[side].held[index..][..width.bytes()] {
            [high, low] => self.values().join(high.value, low.value),
            ref slots => slots[0].value,
        }
    }

    fn ring(&mut self, side: Side, depth: i32) -> Place {
        Place::Ring { side, top: self.top(side), depth }
    }
}
