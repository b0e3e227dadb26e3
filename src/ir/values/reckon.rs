//! Short sums that the loop passes build again and again, and what they ask about bits.

use super::{Binary, Def, Value, Values};

/// How far back from a value its zero bits are looked for.
const DEEPEST_OPERAND: usize = 4;

impl Values {
    /// `a - b`, which is a constant if they are offsets from one base.
    pub(in crate::ir) fn difference(&mut self, a: Value, b: Value) -> Value {
        let ((base, offset), (other_base, other_offset)) = (self.base_and_offset(a), self.base_and_offset(b));
        let zero = self.constant(self.ty(a), 0);
        let bases = self.binary(Binary::Sub, base.unwrap_or(zero), other_base.unwrap_or(zero));
        self.with(Binary::Add, bases, offset.wrapping_sub(other_offset))
    }

    /// The flag `a <= b`.
    pub(in crate::ir) fn at_most(&mut self, a: Value, b: Value) -> Value {
        let is_more = self.binary(Binary::Less, b, a);
        self.with(Binary::Eq, is_more, 0)
    }

    /// The flag that two flags are both set.
    pub(in crate::ir) fn both(&mut self, a: Value, b: Value) -> Value {
        self.binary(Binary::And, a, b)
    }

    pub(in crate::ir) fn least(&mut self, a: Value, b: Value) -> Value {
        if self.bounds(a).max <= self.bounds(b).min {
            return a;
        }
        if self.bounds(b).max <= self.bounds(a).min {
            return b;
        }
        let is_less = self.binary(Binary::Less, a, b);
        self.select(is_less, a, b)
    }

    /// If so, their `Or` and their `Xor` are both their sum.
    pub(in crate::ir) fn have_no_bits_in_common(&self, a: Value, b: Value) -> bool {
        self.possible_bits(a, DEEPEST_OPERAND) & self.possible_bits(b, DEEPEST_OPERAND) == 0
    }

    fn possible_bits(&self, value: Value, depth: usize) -> u16 {
        let within_bounds = u16::MAX.unbounded_shr(self.bounds(value).max.leading_zeros());
        let Some(depth) = depth.checked_sub(1) else { return within_bounds };
        let of = |operand| self.possible_bits(operand, depth);
        let by_operation = match self.def(value) {
            Def::Constant(constant) => constant,
            Def::Binary(Binary::And, a, b) => of(a) & of(b),
            Def::Binary(Binary::Or | Binary::Xor, a, b) => of(a) | of(b),
            Def::Binary(Binary::Join, high, low) => of(high) << 8 | of(low),
            Def::Binary(Binary::Shl, a, amount) if let Some(amount) = self.as_constant(amount) => of(a) << amount,
            _ => u16::MAX,
        };
        by_operation & within_bounds
    }
}
