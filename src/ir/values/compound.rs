//! Small compound expressions that several passes build.

use super::{Binary, Def, Type, Value, Values};
use smallvec::{SmallVec, smallvec};

impl Values {
    /// `a - b`, which is a constant if they are offsets from one base.
    pub(in crate::ir) fn difference(&mut self, a: Value, b: Value) -> Value {
        let ((base, offset), (other_base, other_offset)) = (self.base_and_offset(a), self.base_and_offset(b));
        let zero = self.constant(self.ty(a), 0);
        let bases = self.binary(Binary::Sub, base.unwrap_or(zero), other_base.unwrap_or(zero));
        self.with(Binary::Add, bases, offset.wrapping_sub(other_offset))
    }

    /// A byte itself, or the two halves of a short.
    pub(in crate::ir) fn bytes_of(&mut self, value: Value) -> SmallVec<[Value; 2]> {
        if self.ty(value) == Type::Byte { smallvec![value] } else { smallvec![self.high(value), self.low(value)] }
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

    /// The operation and operands of the comparison that holds exactly when `condition` is not zero.
    pub(in crate::ir) fn as_comparison(&mut self, condition: Value) -> (Binary, Value, Value) {
        let zero = self.constant(self.ty(condition), 0);
        match self.def(condition) {
            Def::Binary(op @ (Binary::Eq | Binary::Ne | Binary::Less | Binary::SignedLess), a, b) => (op, a, b),
            _ => (Binary::Ne, condition, zero),
        }
    }
}
