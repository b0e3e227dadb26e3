//! Operations that processors have and Uxn lacks, recognised in the ways that Uxntal spells them.

use super::{Binary, Def, Type, Unary, Value, Values};

impl Values {
    /// Whether it takes several operations, but only one instruction.
    pub fn is_idiom(&self, value: Value) -> bool {
        self.as_rotation(value).or_else(|| self.as_signed_shift(value)).is_some()
    }

    /// The number and by how many places it is rotated left, if the value is two shifts of it put together.
    pub fn as_rotation(&self, value: Value) -> Option<(Value, u16)> {
        let Def::Binary(Binary::Or | Binary::Xor | Binary::Add, a, b) = self.def(value) else { return None };
        let [a, b] = [self.as_with_constant(a)?, self.as_with_constant(b)?];
        let shifts = if a.0 == Binary::Shl { (a, b) } else { (b, a) };
        let ((Binary::Shl, number, left), (Binary::Shr, other, right)) = shifts else { return None };
        let bits = 8 * self.ty(number).width().bytes();
        (number == other && usize::from(left + right) == bits).then_some((number, left))
    }

    /// The number and by how many places it is shifted right, if the value is that shift with copies of the sign.
    pub fn as_signed_shift(&self, value: Value) -> Option<(Value, u16)> {
        let mask = self.ty(value).width().mask();
        let shifted = |value| self.as_right_shift(value);
        let is_top_bits = |value, places: u16| self.as_constant(value) == Some(mask & !(mask >> places));
        match self.def(value) {
            Def::Unary(Unary::SignExtend, byte) if let Def::Unary(Unary::High, whole) = self.def(byte) => {
                Some((whole, 8))
            }
            // The number is biased to make it positive, and the shifted bias is taken off again.
            Def::Binary(Binary::Add, biased, less) => {
                let (flipped, places) = shifted(biased)?;
                let (Binary::Add | Binary::Xor, number, bias) = self.as_with_constant(flipped)? else { return None };
                (bias == mask / 2 + 1 && is_top_bits(less, places + 1)).then_some((number, places))
            }
            // The top bits are filled in if the number is negative.
            Def::Select(test, yes, no) => {
                [(yes, no, true), (no, yes, false)].into_iter().find_map(|(filled, plain, truth)| {
                    let (number, places) = shifted(plain)?;
                    let Def::Binary(Binary::Or | Binary::Xor | Binary::Add, same, bits) = self.def(filled) else {
                        return None;
                    };
                    (same == plain && is_top_bits(bits, places) && self.tests_sign(test, number) == Some(truth))
                        .then_some((number, places))
                })
            }
            _ => None,
        }
    }

    /// Whether `sign` is `ff` if a byte is negative, and otherwise `00`.
    pub(super) fn is_sign_of(&self, sign: Value, byte: Value) -> bool {
        let is = |value, constant| self.as_constant(value) == Some(constant);
        match self.def(sign) {
            Def::Binary(Binary::Sub, zero, flag) => {
                is(zero, 0) && self.is_flag(flag) && self.tests_sign(flag, byte) == Some(true)
            }
            Def::Select(test, yes, no) if let Some(truth) = self.tests_sign(test, byte) => {
                let (negative, positive) = if truth { (yes, no) } else { (no, yes) };
                is(negative, 0xff) && is(positive, 0)
            }
            _ => false,
        }
    }

    /// True if `test` is zero just when a number is not negative, and false if it is zero just when the number is.
    fn tests_sign(&self, test: Value, number: Value) -> Option<bool> {
        let Def::Binary(op, a, b) = self.def(test) else { return None };
        let is_number = |value| value == number || self.def(value) == Def::Unary(Unary::High, number);
        let sign = if self.ty(a) == Type::Byte { 0x80u16 } else { 0x8000 };
        match (op, self.as_constant(a), self.as_constant(b)) {
            (Binary::Less, Some(limit), _) if limit == sign - 1 && is_number(b) => Some(true),
            (Binary::Less, _, Some(limit)) if limit == sign && is_number(a) => Some(false),
            (Binary::And, _, Some(mask)) if mask == sign && is_number(a) => Some(true),
            (Binary::Shr, _, Some(places)) if u32::from(places) == sign.ilog2() && is_number(a) => Some(true),
            _ => None,
        }
    }

    fn as_right_shift(&self, value: Value) -> Option<(Value, u16)> {
        let (Binary::Shr, number, places @ ..15) = self.as_with_constant(value)? else { return None };
        Some((number, places))
    }
}
