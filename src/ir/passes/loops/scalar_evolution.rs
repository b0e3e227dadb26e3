//! Scalar evolution: how the values of a loop change from one iteration to the next.
//!
//! A value is *invariant* if it is the same in every iteration, and an affine *recurrence* if each iteration adds the
//! same step to it. Sums of recurrences are recurrences however they wrap. But a byte that is widened to a short is
//! affine only until the byte wraps, so a recurrence comes with the [`NoWrap`] conditions on which it depends.

use crate::ir::values::Substitution;
use crate::ir::{Binary, Def, Type, Unary, Value, Values};
use rustc_hash::{FxHashMap, FxHashSet};

/// Addresses and counters are a few operations deep. Looking further would only cost time.
const DEEPEST_EXPRESSION: usize = 10;

/// A loop-carried value: a parameter of the header, with its arguments from the entry and from the latches.
#[derive(Clone, Copy)]
pub struct Carried {
    /// The parameter itself.
    pub now: Value,
    pub first: Value,
    pub next: Value,
}

/// In iteration `t` it is `start + t * step`, wrapped in their type. Both can be computed before the loop.
#[derive(Clone, Copy, PartialEq)]
pub struct Recurrence {
    pub start: Value,
    pub step: Value,
}

/// The condition that a recurrence stays between zero and a limit.
pub type NoWrap = (Recurrence, u16);

pub struct ScalarEvolution {
    /// The parameters and results that the loop defines.
    defined: FxHashSet<Value>,
    carried: Vec<Carried>,
    is_invariant: FxHashMap<Value, bool>,
}

impl Recurrence {
    /// Only a constant step counts as negative.
    pub fn descends(self, values: &Values) -> bool {
        values.as_constant(self.step).is_some_and(|step| values.ty(self.step).width().signed(step) < 0)
    }

    pub fn is_constant(self, values: &Values) -> bool {
        values.as_constant(self.step) == Some(0)
    }

    /// The absolute value of its step, as a short.
    pub fn stride(self, values: &mut Values) -> Value {
        let zero = values.constant(values.ty(self.step), 0);
        let stride = if self.descends(values) { values.binary(Binary::Sub, zero, self.step) } else { self.step };
        values.widen(stride)
    }

    /// Its value in an iteration, which is given as a short.
    pub fn in_iteration(self, values: &mut Values, iteration: Value) -> Value {
        let iteration = if values.ty(self.start) == Type::Byte { values.low(iteration) } else { iteration };
        let moved = values.binary(Binary::Mul, iteration, self.step);
        values.binary(Binary::Add, self.start, moved)
    }

    fn map(self, mut change: impl FnMut(Value) -> Value) -> Self {
        Self { start: change(self.start), step: change(self.step) }
    }
}

impl ScalarEvolution {
    pub fn new(defined: FxHashSet<Value>) -> Self {
        Self { defined, carried: Vec::new(), is_invariant: FxHashMap::default() }
    }

    pub fn carry(&mut self, carried: Carried) {
        self.carried.push(carried);
        self.is_invariant.clear();
    }

    /// Treats one more opaque value as defined inside the loop.
    pub fn define(&mut self, value: Value) {
        self.defined.insert(value);
    }

    pub fn carried(&self) -> Vec<Carried> {
        self.carried.clone()
    }

    pub fn is_invariant(&mut self, values: &Values, value: Value) -> bool {
        if let Some(&known) = self.is_invariant.get(&value) {
            return known;
        }
        let is_invariant = match values.def(value) {
            Def::Opaque => !self.defined.contains(&value) || self.find(value).is_some_and(|own| own.next == value),
            _ => values.operands(value).all(|operand| self.is_invariant(values, operand)),
        };
        self.is_invariant.insert(value, is_invariant);
        is_invariant
    }

    /// What an invariant value is, in terms that can be computed before the loop.
    pub fn before_loop(&self, values: &mut Values, value: Value) -> Value {
        let mut at_first: Substitution = self.carried.iter().map(|carried| (carried.now, carried.first)).collect();
        at_first.of(values, value)
    }

    /// The recurrence of a carried value, if it is an induction variable: each iteration adds an invariant to it.
    pub fn counter(&mut self, values: &mut Values, carried: Carried) -> Option<Recurrence> {
        if !values.ty(carried.now).is_number() {
            return None;
        }
        let step = self.added_to(values, carried.now, carried.next, DEEPEST_EXPRESSION)?;
        Some(Recurrence { start: carried.first, step })
    }

    /// The recurrence of a byte or short, if it has one. The conditions on which that depends are added to `no_wraps`.
    pub fn of(&mut self, values: &mut Values, value: Value, no_wraps: &mut Vec<NoWrap>) -> Option<Recurrence> {
        if values.ty(value).is_number() { self.follow(values, value, no_wraps, DEEPEST_EXPRESSION) } else { None }
    }

    fn find(&self, now: Value) -> Option<Carried> {
        self.carried.iter().copied().find(|carried| carried.now == now)
    }

    /// If `sum` is `counter` plus an invariant, that invariant.
    fn added_to(&mut self, values: &mut Values, counter: Value, sum: Value, depth: usize) -> Option<Value> {
        if sum == counter {
            return Some(values.constant(values.ty(counter), 0));
        }
        let (op, rest, term) = match values.def(sum) {
            Def::Binary(op @ (Binary::Add | Binary::Sub), a, b) if self.is_invariant(values, b) => (op, a, b),
            Def::Binary(Binary::Add, a, b) if self.is_invariant(values, a) => (Binary::Add, b, a),
            _ => return None,
        };
        let (added, term) =
            (self.added_to(values, counter, rest, depth.checked_sub(1)?)?, self.before_loop(values, term));
        Some(values.binary(op, added, term))
    }

    fn follow(
        &mut self,
        values: &mut Values,
        value: Value,
        no_wraps: &mut Vec<NoWrap>,
        depth: usize,
    ) -> Option<Recurrence> {
        use Binary::*;
        if self.is_invariant(values, value) {
            let step = values.constant(values.ty(value), 0);
            return Some(Recurrence { start: self.before_loop(values, value), step });
        }
        let depth = depth.checked_sub(1)?;
        let (op, a, b) = match values.def(value) {
            Def::Opaque => return self.counter(values, self.find(value)?),
            Def::Unary(Unary::Low, whole) => {
                return Some(self.follow(values, whole, no_wraps, depth)?.map(|part| values.low(part)));
            }
            Def::Binary(op @ (Add | Sub | Mul | Shl | Shr | And | Or | Xor | Join), a, b) => (op, a, b),
            _ => return None,
        };

        let (x, y) = (self.follow(values, a, no_wraps, depth)?, self.follow(values, b, no_wraps, depth)?);
        let start = values.binary(op, x.start, y.start);
        let step = match op {
            Add | Sub => values.binary(op, x.step, y.step),
            Or | Xor if values.have_no_bits_in_common(a, b) => values.binary(Add, x.step, y.step),
            Mul | Shl if y.is_constant(values) => values.binary(op, x.step, y.start),
            Mul if x.is_constant(values) => values.binary(Mul, y.step, x.start),
            // No bit of the step may be shifted out.
            Shr if let (Some(step), Some(places)) = (values.as_constant(x.step), values.as_constant(b))
                && step.trailing_zeros() >= places.into() =>
            {
                let ty = values.ty(a);
                no_wraps.push((x, ty.width().mask()));
                values.constant(ty, (ty.width().signed(step) >> places) as u16)
            }
            And if let Some(mask) = values.as_constant(b).filter(|mask| mask & mask.wrapping_add(1) == 0) => {
                no_wraps.push((Recurrence { start, step: x.step }, mask));
                x.step
            }
            Join => {
                no_wraps.push((y, 0xff));
                // A negative step of the low byte borrows one from the high byte of the step.
                let high = values.with(Sub, x.step, y.descends(values).into());
                values.join(high, y.step)
            }
            _ => return None,
        };
        Some(Recurrence { start, step })
    }
}
