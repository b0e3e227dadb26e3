//! Builds values in their simplest form.
//!
//! **Idea.** The translator holds a stack as bytes, so it splits every short that it pushes and joins every one that
//! it pops. Folding undoes that as it happens, and with it the arithmetic that Uxntal has to spell at length.
//!
//! **Assumes** that the operands are folded already, so a rule need look at only one form of them: a constant is on
//! the right if the operation commutes, subtracting a constant is an addition, and a product with a power of two is a
//! shift. There is no "greater": it is `Less` with the operands swapped, so that may have a constant on either side.
//!
//! **Guarantees** a value of the same type that equals the one asked for, for all operands within their bounds.
//!
//! ```text
//! v1 = high v0
//! v2 = low v0
//! v3 = join v1, v2       becomes      v1 = add v0, #fffe
//! v4 = sub v3, #0002
//! ```
//!
//! A rule's result must be simpler than what it replaces, or two rules will undo each other for ever. A byte's
//! constants are held in a `u16`: [`Values::with`] and [`Values::constant`] cut them to size.

use super::{Binary, Bounds, Def, Type, Unary, Value, Values};
use crate::ir::rules::Rule;
use uxnc_runtime::abi::Reason;
use uxnc_runtime::isa::{Op, Width};
use uxnc_runtime::machine::arithmetic;

/// The rule that fired, and the simpler value.
pub(super) type Folded = Option<(Rule, Value)>;

impl Values {
    pub(in crate::ir) fn unary(&mut self, op: Unary, a: Value) -> Value {
        if op == Unary::Pushed(0) {
            return a;
        }
        let folded = self.fold_unary(op, a);
        self.accept(folded).unwrap_or_else(|| self.intern(op.result_type(), Def::Unary(op, a)))
    }

    pub(in crate::ir) fn binary(&mut self, op: Binary, a: Value, b: Value) -> Value {
        use Binary::*;
        let ty = op.result_type(self.ty(a));
        let commutes = matches!(op, Add | Mul | And | Or | Xor | Eq | Ne);
        let folded = match (self.as_constant(a), self.as_constant(b)) {
            (Some(x), Some(y)) => Some((Rule::Constant, self.constant(ty, compute(op, self.ty(a).width(), x, y)))),
            (Some(_), None) if commutes => Some((Rule::Commute, self.binary(op, b, a))),
            _ if op == Join => self.fold_join(a, b),
            _ if op == Less
                && let Some(signed) = self.fold_signed_less(a, b) =>
            {
                Some(signed)
            }
            (None, Some(constant)) if matches!(op, Eq | Ne) => self.fold_equality(op, a, constant),
            (None, Some(constant)) => self.fold_with_constant(op, a, constant),
            (_, None) => self.fold_computed(op, a, b),
        };
        self.accept(folded).unwrap_or_else(|| self.intern(ty, Def::Binary(op, a, b)))
    }

    /// `a op constant`, with the constant in the type that the operation takes.
    pub(in crate::ir) fn with(&mut self, op: Binary, a: Value, constant: u16) -> Value {
        let b = self.constant(if op.is_shift() { Type::Byte } else { self.ty(a) }, constant);
        self.binary(op, a, b)
    }

    pub(in crate::ir) fn high(&mut self, short: Value) -> Value {
        self.unary(Unary::High, short)
    }

    pub(in crate::ir) fn low(&mut self, short: Value) -> Value {
        self.unary(Unary::Low, short)
    }

    pub(in crate::ir) fn join(&mut self, high: Value, low: Value) -> Value {
        self.binary(Binary::Join, high, low)
    }

    /// A byte as a short, or a short as it is.
    pub(in crate::ir) fn widen(&mut self, value: Value) -> Value {
        let zero = self.byte(0);
        if self.ty(value) == Type::Byte { self.join(zero, value) } else { value }
    }

    pub(in crate::ir) fn status(&mut self, reason: Option<Reason>, pc: Value) -> Value {
        self.unary(Unary::Status(reason), pc)
    }

    /// The computed short whose two halves these bytes are.
    pub(in crate::ir) fn whole_of(&self, high: Value, low: Value) -> Option<Value> {
        let Def::Unary(Unary::Low, whole) = self.def(low) else { return None };
        // Where the bounds fix the high byte, it has become a constant.
        let bounds = self.bounds(whole);
        let fixed_high = (bounds.min >> 8 == bounds.max >> 8).then_some(bounds.min >> 8);
        let is_fixed_high = fixed_high.is_some() && self.as_constant(high) == fixed_high;
        (is_fixed_high || self.def(high) == Def::Unary(Unary::High, whole)).then_some(whole)
    }

    /// Counts the rule, if one fired, and returns its result.
    pub(super) fn accept(&mut self, folded: Folded) -> Option<Value> {
        let (rule, value) = folded?;
        self.fired.note(rule);
        Some(value)
    }

    /// The operation and its operands, if the value is `x op constant`.
    pub fn as_with_constant(&self, value: Value) -> Option<(Binary, Value, u16)> {
        let Def::Binary(op, x, constant) = self.def(value) else { return None };
        Some((op, x, self.as_constant(constant)?))
    }

    fn fold_unary(&mut self, op: Unary, a: Value) -> Folded {
        Some(match (op, self.def(a)) {
            (Unary::High, Def::Constant(short)) => (Rule::Constant, self.constant(Type::Byte, short >> 8)),
            (Unary::Low, Def::Constant(short)) => (Rule::Constant, self.constant(Type::Byte, short)),
            (Unary::SignExtend, Def::Constant(byte)) => (Rule::Constant, self.short(Width::Byte.signed(byte) as u16)),
            (Unary::High, Def::Binary(Binary::Join, high, _)) => (Rule::HalfOfJoin, high),
            (Unary::Low, Def::Binary(Binary::Join, _, low)) => (Rule::HalfOfJoin, low),
            (Unary::SignExtend, _) if self.bounds(a).max < 0x80 => (Rule::SmallSignExtend, self.widen(a)),
            _ => return None,
        })
    }

    fn fold_join(&mut self, high: Value, low: Value) -> Folded {
        if let Some(whole) = self.whole_of(high, low) {
            return Some((Rule::Rejoin, whole));
        }
        if self.is_sign_of(high, low) {
            return Some((Rule::SignAsExtension, self.unary(Unary::SignExtend, low)));
        }
        match (self.def(high), self.def(low)) {
            (Def::Constant(0), Def::Unary(Unary::High, whole)) => {
                Some((Rule::HighAsShift, self.with(Binary::Shr, whole, 8)))
            }
            // Bitwise work on the low byte of a short is the same work on all of it, with a high byte that does
            // nothing.
            (_, Def::Binary(op @ (Binary::And | Binary::Or | Binary::Xor), a, b)) => {
                let (whole, other) = match (self.whole_of(high, a), self.whole_of(high, b)) {
                    (Some(whole), _) => (whole, b),
                    (None, Some(whole)) => (whole, a),
                    (None, None) => return None,
                };
                let neutral = self.byte(if op == Binary::And { 0xff } else { 0 });
                let other = self.join(neutral, other);
                Some((Rule::BitwiseOnLowByte, self.binary(op, whole, other)))
            }
            _ => None,
        }
    }

    /// `a op constant`, for arithmetic.
    fn fold_with_constant(&mut self, op: Binary, a: Value, constant: u16) -> Folded {
        use Binary::*;
        let (ty, max) = (self.ty(a), self.bounds(a).max);
        let bits = 8 * ty.width().bytes() as u16;
        let is_low_mask = constant & constant.wrapping_add(1) == 0;
        let exponent = constant.is_power_of_two().then(|| constant.ilog2() as u16);
        Some(match (op, constant) {
            (Add | Or | Xor | Shl | Shr | Rem, 0) | (Mul | Div, 1) => (Rule::Identity, a),
            (Div, 0) => (Rule::DivideByZero, self.constant(ty, 0)),
            (And, _) if is_low_mask && max <= constant => (Rule::RedundantMask, a),
            // The mask keeps only bits that are known to be zero, as it often does of the byte that `SFT` takes.
            (And, _) if !self.known_bits(a).zeros & constant == 0 => (Rule::MaskedZeros, self.constant(ty, 0)),
            (Sub, _) => (Rule::SubtractAsAdd, self.with(Add, a, constant.wrapping_neg())),
            (Mul, _) if let Some(exponent) = exponent => (Rule::MultiplyAsShift, self.with(Shl, a, exponent)),
            (Mul, _) if constant == ty.width().mask() => {
                let zero = self.constant(ty, 0);
                (Rule::MultiplyAsNegation, self.binary(Sub, zero, a))
            }
            (Div, _) if let Some(exponent) = exponent => (Rule::DivideAsShift, self.with(Shr, a, exponent)),
            (Rem, _) if exponent.is_some() => (Rule::RemainderAsMask, self.with(And, a, constant - 1)),
            (Shl | Shr, _) if constant >= bits => (Rule::ShiftOut, self.constant(ty, 0)),
            _ if let Some(merged) = self.fold_two_constants(op, a, constant) => merged,
            _ if let Some(half) = self.half_of_pair(a) => (Rule::HalfOfPair, self.with(op, half, constant)),
            (Xor, 1) if self.is_flag(a) => (Rule::NegateFlag, self.with(Eq, a, 0)),
            _ => return None,
        })
    }

    /// `(x inner first) op second`
    fn fold_two_constants(&mut self, op: Binary, a: Value, second: u16) -> Folded {
        use Binary::*;
        let (inner, x, first) = self.as_with_constant(a)?;
        Some(match (inner, op) {
            (Add, Add) | (And, And) | (Or, Or) | (Xor, Xor) => {
                (Rule::MergeConstants, self.with(op, x, compute(op, self.ty(a).width(), first, second)))
            }
            (Xor, Add) if first == self.ty(a).width().mask() => {
                let from = self.constant(self.ty(a), second.wrapping_sub(1));
                (Rule::ComplementAsSubtract, self.binary(Sub, from, x))
            }
            // Down and up again clears the low bits, and up and down the high ones.
            (Shr, Shl) if first == second => (Rule::ShiftsAsMask, self.with(And, x, u16::MAX << first)),
            (Shl, Shr) if first == second => {
                (Rule::ShiftsAsMask, self.with(And, x, self.ty(a).width().mask() >> first))
            }
            _ => return None,
        })
    }

    /// Uxntal steps the first of two bytes by adding `#0100` to both as a short. Given either half of such a sum, this
    /// computes that half from its own byte. It runs only when a half is used in arithmetic, because most halves are
    /// just joined again.
    fn half_of_pair(&mut self, half: Value) -> Option<Value> {
        let Def::Unary(which @ (Unary::High | Unary::Low), sum) = self.def(half) else { return None };
        let (Binary::Add, pair, step) = self.as_with_constant(sum)? else { return None };
        let (Def::Binary(Binary::Join, high, low), 0) = (self.def(pair), step & 0xff) else { return None };
        Some(if which == Unary::High { self.with(Binary::Add, high, step >> 8) } else { low })
    }

    /// `a == constant` or `a != constant`
    fn fold_equality(&mut self, op: Binary, a: Value, constant: u16) -> Folded {
        use Binary::*;
        Some(match (op, constant) {
            (Ne, 0) | (Eq, 1) if self.is_flag(a) => (Rule::FlagAsItself, a),
            (Ne, 1) if self.is_flag(a) => (Rule::NegateFlag, self.with(Eq, a, 0)),
            (Eq, 0) if let Some((Eq, x, other)) = self.as_with_constant(a) => {
                (Rule::DoubleNegation, self.with(Ne, x, other))
            }
            (_, 0) => {
                let truth = self.truth(a);
                return (truth != a).then(|| (Rule::SimplerZeroTest, self.with(op, truth, 0)));
            }
            (_, ..=0xff) if let Some(byte) = self.as_widened(a) => {
                (Rule::NarrowComparison, self.with(op, byte, constant))
            }
            _ => return None,
        })
    }

    /// Recognises `a < b` with both sign bits flipped, which is how Uxntal spells a signed comparison.
    fn fold_signed_less(&mut self, a: Value, b: Value) -> Folded {
        // If the bounds decide the unsigned comparison, leave it to fold to a constant.
        let answer = Bounds::of_binary(Binary::Less, Type::Byte, self.bounds(a), self.bounds(b));
        if answer.min == answer.max {
            return None;
        }
        let (a, b) = (self.before_sign_flip(a)?, self.before_sign_flip(b)?);
        Some((Rule::SignedComparison, self.binary(Binary::SignedLess, a, b)))
    }

    /// The value with its sign bit flipped back, if that takes no work.
    fn before_sign_flip(&mut self, value: Value) -> Option<Value> {
        let ty = self.ty(value);
        let sign = if ty == Type::Byte { 0x80 } else { 0x8000 };
        if let Some(constant) = self.as_constant(value) {
            return Some(self.constant(ty, constant ^ sign));
        }
        // Adding the top bit flips it too, since the carry is lost.
        let (Binary::Add | Binary::Xor, x, constant) = self.as_with_constant(value)? else { return None };
        (constant == sign).then_some(x)
    }

    /// `a op b`, where `b` is not a constant.
    fn fold_computed(&mut self, op: Binary, a: Value, b: Value) -> Folded {
        use Binary::*;
        let ty = self.ty(a);
        Some(match op {
            And | Or if a == b => (Rule::SameOperands, a),
            Sub | Xor if a == b => (Rule::SameOperands, self.constant(ty, 0)),
            Eq | Ne | Less | SignedLess if a == b => (Rule::SameOperands, self.byte((op == Eq).into())),
            // Uxn shifts a byte by up to 15 places, but processors take the amount modulo the width.
            Shl | Shr if ty == Type::Byte && self.bounds(b).max >= 8 => {
                let wide = self.widen(a);
                let shifted = self.binary(op, wide, b);
                (Rule::WideShift, self.low(shifted))
            }
            Sub if let Some(other) = self.other_term(a, b) => (Rule::CancelTerm, other),
            Sub => return self.fold_remainder(a, b),
            Add => return self.fold_offsets(a, b),
            _ => return None,
        })
    }

    /// What is left of a sum without one of its terms.
    fn other_term(&self, sum: Value, term: Value) -> Option<Value> {
        let Def::Binary(Binary::Add, a, b) = self.def(sum) else { return None };
        [(a, b), (b, a)].into_iter().find(|&(taken, _)| taken == term).map(|(_, left)| left)
    }

    /// Recognises `a - a / d * d`, which is how Uxntal spells a remainder.
    fn fold_remainder(&mut self, a: Value, product: Value) -> Folded {
        match self.def(product) {
            Def::Binary(Binary::Mul, x, y) => {
                let is_quotient = |value, divisor| self.def(value) == Def::Binary(Binary::Div, a, divisor);
                let divisor = [(x, y), (y, x)].into_iter().find(|&(value, divisor)| is_quotient(value, divisor))?.1;
                Some((Rule::Remainder, self.binary(Binary::Rem, a, divisor)))
            }
            // With a power of two, the product has become a mask by now.
            Def::Binary(Binary::And, x, mask) if x == a => {
                let mask = self.as_constant(mask)?;
                Some((Rule::MaskedRemainder, self.with(Binary::And, a, !mask)))
            }
            _ => None,
        }
    }

    /// `(x + i) + (y + j)`: the constants move outward, where they meet and can become part of an address.
    fn fold_offsets(&mut self, a: Value, b: Value) -> Folded {
        let (Binary::Add, x, i) = self.as_with_constant(a)? else { return None };
        let (Binary::Add, y, j) = self.as_with_constant(b)? else { return None };
        let sum = self.binary(Binary::Add, x, y);
        Some((Rule::GatherOffsets, self.with(Binary::Add, sum, i.wrapping_add(j))))
    }

    /// Whether it is a byte that is 0 or 1, as a comparison gives.
    pub(super) fn is_flag(&self, value: Value) -> bool {
        self.ty(value) == Type::Byte && self.bounds(value).max <= 1
    }
}

/// An operation on constants of `width`, by the interpreter's own arithmetic where it has that operation.
fn compute(op: Binary, width: Width, a: u16, b: u16) -> u16 {
    let op = match op {
        Binary::Rem => return a.checked_rem(b).unwrap_or(a),
        Binary::Shl => return a.unbounded_shl(b.into()),
        Binary::Shr => return a.unbounded_shr(b.into()),
        Binary::Join => return a << 8 | b,
        Binary::Add => Op::Add,
        Binary::Sub => Op::Sub,
        Binary::Mul => Op::Mul,
        Binary::Div => Op::Div,
        Binary::And => Op::And,
        Binary::Or => Op::Ora,
        Binary::Xor => Op::Eor,
        Binary::Eq => Op::Equ,
        Binary::Ne => Op::Neq,
        Binary::Less => Op::Lth,
        Binary::SignedLess => Op::Lts,
    };
    arithmetic(op, width, a, b)
}
