//! The range that a value lies in, worked out from the ranges of its operands.
//!
//! Guards, wrap tests and switch cases are dropped on the strength of these, so a bound may be loose but never wrong.
//! The sums are done in 64 bits. If one does not fit the value's type, the value may wrap, and gets the full range.

use super::{Binary, Def, Type, Unary, Value, Values};

/// The least and the greatest that a value can be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bounds {
    pub min: u16,
    pub max: u16,
}

/// Bounds before a result is cut to its type.
type Wide = (i64, i64);

impl Bounds {
    pub fn contains(self, number: u16) -> bool {
        (self.min..=self.max).contains(&number)
    }

    pub(in crate::ir) fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    /// The part that lies within `limits`. If there is none, the bounds stay as they are.
    pub(in crate::ir) fn within(self, limits: Self) -> Self {
        let (min, max) = (self.min.max(limits.min), self.max.min(limits.max));
        if min <= max { Self { min, max } } else { self }
    }

    /// The bounds of a definition, given those of its operands.
    pub(in crate::ir) fn of(values: &Values, ty: Type, def: Def, of_operand: impl Fn(Value) -> Self) -> Self {
        match def {
            Def::Constant(constant) => Self { min: constant, max: constant },
            Def::Opaque => Self::cut_to(ty, None),
            Def::Unary(op, a) => Self::of_unary(op, of_operand(a)),
            // Subtracting a constant is spelled as an addition that wraps, and it may wrap for every operand.
            Def::Binary(Binary::Add, a, b) if let Some(less) = values.subtracted(a, b, of_operand(a)) => {
                Self::of_binary(Binary::Sub, ty, of_operand(a), Self { min: less, max: less })
            }
            Def::Binary(op, a, b) => Self::of_binary(op, ty, of_operand(a), of_operand(b)),
            Def::Select(_, yes, no) => of_operand(yes).union(of_operand(no)),
        }
    }

    pub(in crate::ir) fn of_unary(op: Unary, a: Self) -> Self {
        let (min, max) = a.wide();
        let wide = match op {
            Unary::High => Some((min >> 8, max >> 8)),
            Unary::Low => Some((min, max)),
            Unary::Under(_) | Unary::Over(_) => Some((0, 1)),
            Unary::SignExtend | Unary::Status(_) | Unary::Pushed(_) => None,
        };
        Self::cut_to(op.result_type(), wide)
    }

    /// `ty` is the type of the result.
    pub(in crate::ir) fn of_binary(op: Binary, ty: Type, a: Self, b: Self) -> Self {
        Self::cut_to(ty, Some(Self::before_cut(op, a, b)))
    }

    fn before_cut(op: Binary, a: Self, b: Self) -> Wide {
        let ((a_min, a_max), (b_min, b_max)) = (a.wide(), b.wide());
        // No bit is set in a bitwise result above the highest that either operand can have.
        let all_bits = (1 << (i64::BITS - a_max.max(b_max).leading_zeros())) - 1;
        let are_apart = a_max < b_min || b_max < a_min;
        match op {
            Binary::Add => (a_min + b_min, a_max + b_max),
            Binary::Sub => (a_min - b_max, a_max - b_min),
            Binary::Mul => (a_min * b_min, a_max * b_max),
            Binary::Div => (0, a_max / b_min.max(1)),
            Binary::Rem if b_min > 0 => (0, a_max.min(b_max - 1)),
            Binary::Rem => (0, a_max),
            Binary::And => (0, a_max.min(b_max)),
            Binary::Or => (a_min.max(b_min), all_bits),
            Binary::Xor => (0, all_bits),
            Binary::Shl => (a_min << b_min.min(16), a_max << b_max.min(16)),
            Binary::Shr => (a_min >> b_max.min(16), a_max >> b_min.min(16)),
            Binary::Join => (a_min << 8 | b_min, a_max << 8 | b_max),
            Binary::Eq if are_apart => (0, 0),
            Binary::Ne if are_apart => (1, 1),
            Binary::Less => {
                let (always, sometimes) = (a_max < b_min, a_min < b_max);
                (always.into(), sometimes.into())
            }
            Binary::Eq | Binary::Ne | Binary::SignedLess => (0, 1),
        }
    }

    fn wide(self) -> Wide {
        (self.min.into(), self.max.into())
    }

    fn cut_to(ty: Type, wide: Option<Wide>) -> Self {
        let limit = ty.width().mask();
        match wide {
            Some((min, max)) if min >= 0 && max <= limit.into() => Self { min: min as u16, max: max as u16 },
            _ => Self { min: 0, max: limit },
        }
    }
}

impl Values {
    /// Whether the true result of the operation might not fit its type.
    pub fn may_wrap(&self, op: Binary, a: Value, b: Value) -> bool {
        let (min, max) = Bounds::before_cut(op, self.bounds(a), self.bounds(b));
        min < 0 || max > op.result_type(self.ty(a)).width().mask().into()
    }

    pub(in crate::ir) fn derive_bounds(&self, ty: Type, def: Def) -> Bounds {
        Bounds::of(self, ty, def, |operand| self.bounds(operand))
    }

    /// The operand and what is taken from it, if the value subtracts a constant and cannot go below zero.
    pub fn as_plain_subtraction(&self, value: Value) -> Option<(Value, u16)> {
        let Def::Binary(Binary::Add, a, b) = self.def(value) else { return None };
        Some((a, self.subtracted(a, b, self.bounds(a))?))
    }

    /// What `a + b` takes away from `a`, if `b` is a constant that makes the sum wrap for every `a` in `bounds`.
    fn subtracted(&self, a: Value, b: Value, bounds: Bounds) -> Option<u16> {
        let less = self.as_constant(b)?.wrapping_neg() & self.ty(a).width().mask();
        (1..=bounds.min).contains(&less).then_some(less)
    }
}
