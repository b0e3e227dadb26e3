//! The safe trip count: for how many iterations of a loop some conditions are sure to hold, such as that the loop goes
//! on, or that a pointer neither wraps nor reaches a guarded byte.
//!
//! The count is an IR value, which is computed before the loop unless it folds to a constant. It may be too low, which
//! only leaves more iterations to the original loop. Each `keep_*` method adds a condition, and lowers the count to
//! where that holds. Every condition comes down to how long a recurrence stays between two limits.

use super::scalar_evolution::{Recurrence, ScalarEvolution};
use crate::ir::ranges::Ranges;
use crate::ir::{Binary, Def, Value, Values};
use uxnc_runtime::isa::Width;

/// Each range of guarded bytes costs a test before the loop, so ranges are merged until only this many gaps are left.
const MOST_GAPS: usize = 2;
const SMALLEST_GAP: u16 = 16;

#[derive(Clone)]
pub struct SafeTripCount {
    /// A flag: whether all the conditions hold in iteration zero.
    holds: Value,
    /// If so, a short: the last iteration up to which they hold.
    last: Value,
}

impl SafeTripCount {
    pub fn new(values: &mut Values) -> Self {
        Self { holds: values.byte(1), last: values.short(u16::MAX) }
    }

    /// A flag: whether the count is at least `iterations`.
    pub fn is_at_least(&self, values: &mut Values, iterations: u16) -> Value {
        let least = values.short(iterations.saturating_sub(2));
        let is_enough = values.binary(Binary::Less, least, self.last);
        values.both(self.holds, is_enough)
    }

    /// A flag: whether there is any safe iteration.
    pub fn is_not_zero(&self) -> Value {
        self.holds
    }

    /// The last safe iteration, provided that there is one. It is capped so that adding one cannot wrap.
    pub fn last(&self, values: &mut Values) -> Value {
        let most = values.short(u16::MAX - 1);
        values.least(self.last, most)
    }

    /// The count, if it is a constant wherever it is not zero.
    pub fn constant_iterations(&self, values: &Values) -> Option<u16> {
        if values.as_constant(self.holds) == Some(0) { Some(0) } else { values.as_constant(self.last)?.checked_add(1) }
    }

    /// The lesser of two counts.
    pub fn within(&self, values: &mut Values, other: &Self) -> Self {
        Self { holds: values.both(self.holds, other.holds), last: values.least(self.last, other.last) }
    }

    /// The count plus one. If that wraps it comes out too low, which is safe.
    pub fn and_one_more(&self, values: &mut Values) -> Self {
        Self { holds: self.holds, last: values.with(Binary::Add, self.last, 1) }
    }

    pub fn require(&mut self, values: &mut Values, flag: Value) {
        self.holds = values.both(self.holds, flag);
    }

    /// Returns a value's recurrence, and lowers the count to the iterations in which that recurrence is right.
    pub fn follow(&mut self, values: &mut Values, evolution: &mut ScalarEvolution, value: Value) -> Option<Recurrence> {
        let mut no_wraps = Vec::new();
        let recurrence = evolution.of(values, value, &mut no_wraps)?;
        for (part, limit) in no_wraps {
            self.keep_under(values, part, limit);
        }
        Some(recurrence)
    }

    /// Requires a recurrence to stay between zero and `limit`, and so not to wrap.
    pub fn keep_under(&mut self, values: &mut Values, moving: Recurrence, limit: u16) {
        let [low, high] = [0, limit].map(|limit| values.constant(values.ty(moving.start), limit));
        self.keep_between(values, moving, low, high);
    }

    /// Requires that an access neither wraps nor reaches one of `bytes`.
    pub fn keep_clear(&mut self, values: &mut Values, address: Recurrence, width: Width, bytes: &Ranges) {
        let extra = width.bytes() as u16 - 1;
        self.keep_under(values, address, u16::MAX - extra);
        for (first, last) in covering_ranges(bytes, values.as_constant(address.start)) {
            // Measure addresses from just past the range. Those that are clear of it then run from zero up to one
            // limit.
            let start = values.with(Binary::Sub, address.start, last.wrapping_add(1));
            match (u16::MAX - (last - first)).checked_sub(1 + extra) {
                Some(limit) => self.keep_under(values, Recurrence { start, ..address }, limit),
                None => self.holds = values.byte(0),
            }
        }
    }

    /// Requires that two accesses never touch the same byte, in any pair of iterations. They must not move in opposite
    /// directions. Then they can meet only if one reaches the other's start, which is all that is tested.
    /// Each comes with its size in bytes, as a short.
    pub fn keep_disjoint(&mut self, values: &mut Values, a: (Recurrence, Value), b: (Recurrence, Value)) {
        for ((moving, size), (other, other_size)) in [(a, b), (b, a)] {
            let past_other = Recurrence { start: values.difference(moving.start, other.start), ..moving };
            let high = last_start(values, size);
            self.keep_between(values, past_other, other_size, high);
        }
    }

    /// Requires that an access of so many bytes does not wrap.
    pub fn keep_in_memory(&mut self, values: &mut Values, address: Recurrence, size: Value) {
        let (low, high) = (values.short(0), last_start(values, size));
        self.keep_between(values, address, low, high);
    }

    /// Requires a condition to stay non-zero, or with `truth` false to stay zero. Returns whether the condition varies
    /// in the loop at all. If it cannot be analysed, returns `None` and leaves the count as it was.
    pub fn keep(
        &mut self,
        values: &mut Values,
        evolution: &mut ScalarEvolution,
        condition: Value,
        truth: bool,
    ) -> Option<bool> {
        let mut safe = self.clone();
        safe.keep_condition(values, evolution, condition, truth)?;
        *self = safe;
        Some(!evolution.is_invariant(values, condition))
    }

    fn keep_condition(
        &mut self,
        values: &mut Values,
        evolution: &mut ScalarEvolution,
        test: Value,
        truth: bool,
    ) -> Option<()> {
        use Binary::*;
        if !values.ty(test).is_number() {
            return None;
        }
        if evolution.is_invariant(values, test) {
            let test = evolution.before_loop(values, test);
            let flag = values.with(if truth { Ne } else { Eq }, test, 0);
            self.require(values, flag);
            return Some(());
        }
        let is_flag = |value| values.bounds(value).max <= 1;
        match values.def(test) {
            Def::Binary(op @ (And | Or), a, b) if (op == And) == truth && is_flag(a) && is_flag(b) => {
                self.keep_condition(values, evolution, a, truth)?;
                return self.keep_condition(values, evolution, b, truth);
            }
            Def::Binary(Eq, flag, zero) if is_flag(flag) && values.as_constant(zero) == Some(0) => {
                return self.keep_condition(values, evolution, flag, !truth);
            }
            _ => {}
        }
        let (op, a, b) = values.as_comparison(test);
        let (mut a, mut b) = (self.follow(values, evolution, a)?, self.follow(values, evolution, b)?);
        let mask = values.ty(a.start).width().mask();
        if op == SignedLess {
            // Flipping both sign bits makes a signed comparison an unsigned one.
            [a.start, b.start] = [a.start, b.start].map(|start| values.with(Add, start, mask / 2 + 1));
        }
        match (op, truth) {
            (Ne, true) | (Eq, false) => {
                let start = values.difference(a.start, b.start);
                let gap = Recurrence { start, step: values.binary(Sub, a.step, b.step) };
                let [low, high] = [1, mask].map(|limit| values.constant(values.ty(start), limit));
                self.keep_between(values, gap, low, high);
                Some(())
            }
            (Less | SignedLess, true) => self.keep_apart(values, a, b, 1),
            (Less | SignedLess, false) => self.keep_apart(values, b, a, 0),
            _ => None,
        }
    }

    /// Requires `lower + gap <= upper`, where the gap is 0 or 1. Returns `None` if they move apart.
    fn keep_apart(&mut self, values: &mut Values, lower: Recurrence, upper: Recurrence, gap: u16) -> Option<()> {
        let is_apart = match gap {
            0 => values.at_most(lower.start, upper.start),
            _ => values.binary(Binary::Less, lower.start, upper.start),
        };
        if lower.step == upper.step {
            let mask = values.ty(lower.start).width().mask();
            self.keep_under(values, if lower.descends(values) { lower } else { upper }, mask);
            self.require(values, is_apart);
            return Some(());
        }
        if lower.descends(values) || !(upper.is_constant(values) || upper.descends(values)) {
            return None;
        }
        let (rise, fall) = (lower.stride(values), upper.stride(values));
        values.bounds(rise).max.checked_add(values.bounds(fall).max)?;
        let distance = values.difference(upper.start, lower.start);
        let (distance, stride) = (values.with(Binary::Sub, distance, gap), values.binary(Binary::Add, rise, fall));
        self.require(values, is_apart);
        self.stop_within(values, distance, stride);
        Some(())
    }

    pub fn keep_between(&mut self, values: &mut Values, moving: Recurrence, low: Value, high: Value) {
        for (less, more) in [(low, moving.start), (moving.start, high)] {
            let flag = values.at_most(less, more);
            self.require(values, flag);
        }
        let (from, to) = if moving.descends(values) { (low, moving.start) } else { (moving.start, high) };
        let (distance, stride) = (values.difference(to, from), moving.stride(values));
        self.stop_within(values, distance, stride);
    }

    /// Lowers the count to `distance / stride`. A stride that is zero at run time gives zero, which is too low and so
    /// safe.
    fn stop_within(&mut self, values: &mut Values, distance: Value, stride: Value) {
        if values.as_constant(stride) != Some(0) {
            let distance = values.widen(distance);
            let last = values.binary(Binary::Div, distance, stride);
            self.last = values.least(self.last, last);
        }
    }
}

/// The highest address at which so many bytes can start.
fn last_start(values: &mut Values, size: Value) -> Value {
    let end = values.short(0);
    values.binary(Binary::Sub, end, size)
}

/// Covers `bytes` with a few ranges. The gaps that stay open are the one that holds `wanted`, and then the largest.
fn covering_ranges(bytes: &Ranges, wanted: Option<u16>) -> Vec<(u16, u16)> {
    let ranges: Vec<_> = bytes.iter().collect();
    let (Some(lowest), Some(highest)) = (ranges.first(), ranges.last()) else { return Vec::new() };
    let mut gaps: Vec<_> = ranges.windows(2).map(|pair| pair[0].end() + 1..*pair[1].start()).collect();
    gaps.retain(|gap| gap.end - gap.start >= SMALLEST_GAP);
    gaps.sort_by_key(|gap| std::cmp::Reverse((wanted.is_some_and(|at| gap.contains(&at)), gap.len())));
    gaps.truncate(MOST_GAPS);
    gaps.sort_by_key(|gap| gap.start);
    let firsts = [*lowest.start()].into_iter().chain(gaps.iter().map(|gap| gap.end));
    firsts.zip(gaps.iter().map(|gap| gap.start - 1).chain([*highest.end()])).collect()
}
