//! For how many turns of a loop some things are sure to hold: that it goes on, that a pointer neither wraps nor meets
//! a guard.
//!
//! The answer is a value, which is computed before the loop if it does not fold to a constant. It may be too few turns,
//! which only leaves more of them to the loop as it was written. Each question comes down to how long a progression
//! stays between two limits.

use super::progress::{Progress, Progression};
use crate::ir::ranges::Ranges;
use crate::ir::{Binary, Def, Value, Values};
use uxnc_runtime::isa::Width;

/// Each stretch of guarded bytes costs a test, so all but this many of the gaps between them count as guarded too.
const MOST_GAPS: usize = 2;
const SMALLEST_GAP: u16 = 16;

#[derive(Clone)]
pub struct Room {
    /// A flag: whether all holds in turn zero.
    holds: Value,
    /// If so, a short: the last turn up to which it does.
    last: Value,
}

impl Room {
    pub fn new(values: &mut Values) -> Self {
        Self { holds: values.byte(1), last: values.short(u16::MAX) }
    }

    /// A flag: whether all holds for at least so many turns.
    pub fn has(&self, values: &mut Values, turns: u16) -> Value {
        let least = values.short(turns.saturating_sub(2));
        let is_enough = values.binary(Binary::Less, least, self.last);
        values.both(self.holds, is_enough)
    }

    /// The last turn in which all holds, if it [has](Self::has) any. One more than this fits a short too.
    pub fn last(&self, values: &mut Values) -> Value {
        let most = values.short(u16::MAX - 1);
        values.least(self.last, most)
    }

    /// How many turns all holds for, if that is a constant.
    pub fn constant_turns(&self, values: &Values) -> Option<u16> {
        if values.as_constant(self.holds)? == 0 { Some(0) } else { values.as_constant(self.last)?.checked_add(1) }
    }

    /// The turns that are in both.
    pub fn within(&self, values: &mut Values, other: &Self) -> Self {
        Self { holds: values.both(self.holds, other.holds), last: values.least(self.last, other.last) }
    }

    /// The same turns, and the first that follows them. If that wraps there are too few, which is safe.
    pub fn and_one_more(&self, values: &mut Values) -> Self {
        Self { holds: self.holds, last: values.with(Binary::Add, self.last, 1) }
    }

    pub fn require(&mut self, values: &mut Values, flag: Value) {
        self.holds = values.both(self.holds, flag);
    }

    /// How a value moves. The room shrinks to the turns in which it does move so.
    pub fn follow(&mut self, values: &mut Values, progress: &mut Progress, value: Value) -> Option<Progression> {
        let mut provisos = Vec::new();
        let progression = progress.of(values, value, &mut provisos)?;
        for (part, limit) in provisos {
            self.keep_under(values, part, limit);
        }
        Some(progression)
    }

    /// It stays between zero and `limit`, and so does not wrap.
    pub fn keep_under(&mut self, values: &mut Values, moving: Progression, limit: u16) {
        let [low, high] = [0, limit].map(|limit| values.constant(values.ty(moving.start), limit));
        self.keep_between(values, moving, low, high);
    }

    /// An access at a moving address neither wraps nor reaches one of `bytes`.
    pub fn keep_clear(&mut self, values: &mut Values, address: Progression, width: Width, bytes: &Ranges) {
        let extra = width.bytes() as u16 - 1;
        self.keep_under(values, address, u16::MAX - extra);
        for (first, last) in stretches(bytes, values.as_constant(address.start)) {
            // Counted from just past the stretch, the addresses that are clear of it come first.
            let start = values.with(Binary::Sub, address.start, last.wrapping_add(1));
            match (u16::MAX - (last - first)).checked_sub(1 + extra) {
                Some(limit) => self.keep_under(values, Progression { start, ..address }, limit),
                None => self.holds = values.byte(0),
            }
        }
    }

    /// Two accesses never touch the same byte, in whichever turns. They must not move in opposite directions: then they
    /// could meet only where one comes to the start of the other.
    pub fn keep_disjoint(&mut self, values: &mut Values, a: (Progression, Width), b: (Progression, Width)) {
        for ((moving, width), (other, other_width)) in [(a, b), (b, a)] {
            let past_other = Progression { start: values.difference(moving.start, other.start), ..moving };
            let low = values.short(other_width.bytes() as u16);
            let high = values.short((width.bytes() as u16).wrapping_neg());
            self.keep_between(values, past_other, low, high);
        }
    }

    /// A condition stays non-zero, or with `truth` false stays zero. If there is no telling how long it does, the room
    /// is as before. Otherwise the answer is whether the condition changes at all.
    pub fn keep(
        &mut self,
        values: &mut Values,
        progress: &mut Progress,
        condition: Value,
        truth: bool,
    ) -> Option<bool> {
        let mut room = self.clone();
        room.keep_condition(values, progress, condition, truth)?;
        *self = room;
        Some(!progress.is_invariant(values, condition))
    }

    fn keep_condition(&mut self, values: &mut Values, progress: &mut Progress, test: Value, truth: bool) -> Option<()> {
        use Binary::*;
        if !values.ty(test).is_number() {
            return None;
        }
        if progress.is_invariant(values, test) {
            let test = progress.before_loop(values, test);
            let flag = values.with(if truth { Ne } else { Eq }, test, 0);
            self.require(values, flag);
            return Some(());
        }
        let zero = values.constant(values.ty(test), 0);
        let (op, a, b) = match values.def(test) {
            Def::Binary(op @ (Eq | Ne | Less | SignedLess), a, b) => (op, a, b),
            _ => (Ne, test, zero),
        };
        let (mut a, mut b) = (self.follow(values, progress, a)?, self.follow(values, progress, b)?);
        let mask = values.ty(a.start).width().mask();
        if op == SignedLess {
            // Half the range further on, signed numbers are in unsigned order.
            [a.start, b.start] = [a.start, b.start].map(|start| values.with(Add, start, mask / 2 + 1));
        }
        match (op, truth) {
            (Ne, true) | (Eq, false) => {
                let start = values.difference(a.start, b.start);
                let gap = Progression { start, step: values.binary(Sub, a.step, b.step) };
                let [low, high] = [1, mask].map(|limit| values.constant(values.ty(start), limit));
                self.keep_between(values, gap, low, high);
                Some(())
            }
            (Less | SignedLess, true) => self.keep_apart(values, a, b, 1),
            (Less | SignedLess, false) => self.keep_apart(values, b, a, 0),
            _ => None,
        }
    }

    /// `lower + gap <= upper`, where the gap is 0 or 1. They must not be moving apart.
    fn keep_apart(&mut self, values: &mut Values, lower: Progression, upper: Progression, gap: u16) -> Option<()> {
        if lower.descends(values) || !(upper.stands_still(values) || upper.descends(values)) {
            return None;
        }
        let is_apart = match gap {
            0 => values.at_most(lower.start, upper.start),
            _ => values.binary(Binary::Less, lower.start, upper.start),
        };
        let (rise, fall) = (lower.pace(values), upper.pace(values));
        values.bounds(rise).max.checked_add(values.bounds(fall).max)?;
        let distance = values.difference(upper.start, lower.start);
        let (distance, pace) = (values.with(Binary::Sub, distance, gap), values.binary(Binary::Add, rise, fall));
        self.require(values, is_apart);
        self.stop_within(values, distance, pace);
        Some(())
    }

    fn keep_between(&mut self, values: &mut Values, moving: Progression, low: Value, high: Value) {
        for (less, more) in [(low, moving.start), (moving.start, high)] {
            let flag = values.at_most(less, more);
            self.require(values, flag);
        }
        let (from, to) = if moving.descends(values) { (low, moving.start) } else { (moving.start, high) };
        let (distance, pace) = (values.difference(to, from), moving.pace(values));
        self.stop_within(values, distance, pace);
    }

    /// A pace that turns out to be zero gives a quotient of zero, which is too few turns and so safe.
    fn stop_within(&mut self, values: &mut Values, distance: Value, pace: Value) {
        if values.as_constant(pace) != Some(0) {
            let distance = values.widen(distance);
            let last = values.binary(Binary::Div, distance, pace);
            self.last = values.least(self.last, last);
        }
    }
}

/// A few stretches that cover `bytes`. They leave the largest gaps open, and the one that holds `wanted`.
fn stretches(bytes: &Ranges, wanted: Option<u16>) -> Vec<(u16, u16)> {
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
