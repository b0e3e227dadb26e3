//! Cells of memory, alias analysis between them, and the set of those whose values are available.

use crate::analysis::span;
use crate::ir::ranges::Ranges;
use crate::ir::{Binary, Value, Values};
use std::ops::RangeInclusive;
use uxnc_runtime::isa::Width;

/// More than this would not stay in registers, which is no better than loading them.
const MOST_CELLS: usize = 16;

/// A byte or short of memory, at a constant distance from a computed address. With no such base, it is a *variable*.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Cell {
    pub base: Option<Value>,
    offset: u16,
    pub width: Width,
}

/// Cells with their values, oldest first. Two may overlap, and then agree on the shared byte.
#[derive(Clone, Default)]
pub struct AvailableCells(Vec<(Cell, Value)>);

impl Cell {
    pub fn new(values: &Values, address: Value, width: Width) -> Self {
        let (base, offset) = values.base_and_offset(address);
        Self { base, offset, width }
    }

    /// The cell that `value` is loaded from or stored to.
    pub fn at(values: &Values, address: Value, value: Value) -> Self {
        Self::new(values, address, values.ty(value).width())
    }

    pub fn is_variable(self) -> bool {
        self.base.is_none()
    }

    pub fn address(self, values: &mut Values) -> Value {
        match self.base {
            Some(base) => values.with(Binary::Add, base, self.offset),
            None => values.short(self.offset),
        }
    }

    /// The first and second byte of a short.
    pub fn halves(self) -> Option<[Self; 2]> {
        let byte = |index| Self { offset: self.offset.wrapping_add(index), width: Width::Byte, ..self };
        (self.width == Width::Short).then(|| [byte(0), byte(1)])
    }

    pub fn is_split(self, split_shorts: &Ranges) -> bool {
        self.is_variable() && split_shorts.contains(self.offset)
    }

    pub fn variable_addresses(self) -> impl Iterator<Item = u16> {
        span(self.offset, self.width.bytes() as u16)
    }

    /// With one base the answer is exact. With two, it goes by their bounds.
    pub fn may_overlap(self, values: &Values, other: Self) -> bool {
        if self.base == other.base {
            return self.position_of(other).is_some() || other.position_of(self).is_some();
        }
        let (own, others) = (self.extent(values), other.extent(values));
        own.start() <= others.end() && others.start() <= own.end()
    }

    /// Whether this is a variable that a guard could protect from a store through a pointer.
    pub fn can_be_pinned(self, pinnable: &Ranges, store: Self) -> bool {
        let is_pinnable = self.is_variable() && self.variable_addresses().all(|address| pinnable.contains(address));
        is_pinnable && !store.is_variable()
    }

    /// If `store` is one byte of this short, which held `held`: the short's value after `stored` is written there.
    pub fn patched(self, values: &mut Values, held: Value, store: Self, stored: Value) -> Option<Value> {
        let position = self.position_of(store).filter(|_| store.width < self.width)?;
        let (high, low) = if position == 0 { (stored, values.low(held)) } else { (values.high(held), stored) };
        Some(values.join(high, low))
    }

    /// The byte of this short that a store with the same base leaves alone, and what it holds.
    pub fn half_beside(self, values: &mut Values, held: Value, store: Self) -> Option<(Self, Value)> {
        let [high, low] = self.halves().filter(|_| self.base == store.base)?;
        match [high, low].map(|half| store.position_of(half).is_some()) {
            [false, true] => Some((high, values.high(held))),
            [true, false] => Some((low, values.low(held))),
            _ => None,
        }
    }

    /// How far into this cell `other` starts, if it is known to.
    fn position_of(self, other: Self) -> Option<u16> {
        let distance = other.offset.wrapping_sub(self.offset);
        (self.base == other.base && usize::from(distance) < self.width.bytes()).then_some(distance)
    }

    /// The addresses that it might cover: all of them, if it might wrap.
    pub fn extent(self, values: &Values) -> RangeInclusive<u16> {
        let (least, most) = self.base.map_or((0, 0), |base| (values.bounds(base).min, values.bounds(base).max));
        match most.checked_add(self.offset).and_then(|start| start.checked_add(self.width.bytes() as u16 - 1)) {
            Some(last) => least + self.offset..=last,
            None => 0..=u16::MAX,
        }
    }
}

impl AvailableCells {
    pub fn cells(&self) -> impl Iterator<Item = Cell> {
        self.0.iter().map(|&(cell, _)| cell)
    }

    pub fn has(&self, cell: Cell) -> bool {
        self.cells().any(|other| other == cell)
    }

    /// Empties the set, and returns what it held.
    pub fn take(&mut self) -> Vec<(Cell, Value)> {
        std::mem::take(&mut self.0)
    }

    /// What a cell holds, if that is available or can be put together from the bytes of other cells.
    pub fn find(&self, values: &mut Values, cell: Cell) -> Option<Value> {
        if let Some(&(_, value)) = self.0.iter().find(|(other, _)| *other == cell) {
            return Some(value);
        }
        let first = self.find_byte(values, cell.base, cell.offset)?;
        if cell.width == Width::Byte {
            return Some(first);
        }
        let second = self.find_byte(values, cell.base, cell.offset.wrapping_add(1))?;
        Some(values.join(first, second))
    }

    pub fn remember(&mut self, cell: Cell, value: Value) {
        if self.0.len() == MOST_CELLS {
            // Variables are likelier to be read again than what a pointer led to.
            let evicted = self.cells().position(|cell| !cell.is_variable()).unwrap_or(0);
            self.0.remove(evicted);
        }
        self.0.push((cell, value));
    }

    fn find_byte(&self, values: &mut Values, base: Option<Value>, offset: u16) -> Option<Value> {
        let byte = Cell { base, offset, width: Width::Byte };
        self.0.iter().find_map(|&(cell, value)| match (cell.width, cell.position_of(byte)?) {
            (Width::Byte, _) => Some(value),
            (Width::Short, 0) => Some(values.high(value)),
            (Width::Short, _) => Some(values.low(value)),
        })
    }
}
