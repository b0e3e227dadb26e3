//! Builds values in their simplest form. Above all it rejoins the shorts that stack code keeps splitting.

use super::{Binary, Def, Type, Unary, Value, Values};
use uxnc_runtime::abi::Reason;
use uxnc_runtime::isa::{Op, Width};
use uxnc_runtime::machine::arithmetic;

impl Values {
    pub fn high(&mut self, short: Value) -> Value {
        self.unary(Unary::High, short)
    }

    pub fn low(&mut self, short: Value) -> Value {
        self.unary(Unary::Low, short)
    }

    pub fn join(&mut self, high: Value, low: Value) -> Value {
        self.binary(Binary::Join, high, low)
    }

    /// A byte as a short, or a short as it is.
    pub fn widen(&mut self, value: Value) -> Value {
        let zero = self.byte(0);
        if self.ty(value) == Type::Byte { self.join(zero, value) } else { value }
    }

    pub fn status(&mut self, reason: Option<Reason>, pc: Value) -> Value {
        self.unary(Unary::Status(reason), pc)
    }

    /// `a op constant`, with the constant in `a`'s type.
    pub fn with(&mut self, op: Binary, a: Value, constant: u16) -> Value {
        let ty = if matches!(op, Binary::Shl | Binary::Shr) { Type::Byte } else { self.ty(a) };
        let b = self.constant(ty, constant);
        self.binary(op, a, b)
    }

    /// Whether the bytes are the two halves of one computed short.
    pub fn is_split_short(&self, high: Value, low: Value) -> bool {
        self.split_short(high, low).is_some()
    }

    fn split_short(&self, high: Value, low: Value) -> Option<Value> {
        let Def::Unary(Unary::Low, whole) = self.def(low) else { return None };
        let bounds = self.bounds(whole);
        let is_its_constant = bounds.min >> 8 == bounds.max >> 8 && self.as_constant(high) == Some(bounds.min >> 8);
        (is_its_constant || self.def(high) == Def::Unary(Unary::High, whole)).then_some(whole)
    }

    /// An address as something computed, if it is not a constant, plus a constant.
    pub fn base_and_offset(&self, address: Value) -> (Option<Value>, u16) {
        match self.def(address) {
            Def::Constant(offset) => (None, offset),
            Def::Binary(Binary::Add, base, offset) => match self.as_constant(offset) {
                Some(offset) => (Some(base), offset),
                None => (Some(address), 0),
            },
            _ => (Some(address), 0),
        }
    }

    pub fn unary(&mut self, op: Unary, a: Value) -> Value {
        let ty = match op {
            Unary::High | Unary::Low => Type::Byte,
            Unary::SignExtend => Type::Short,
            Unary::Guarded(width) => width.into(),
            Unary::Status(_) => Type::Status,
        };
        match (op, self.def(a)) {
            (Unary::Low, Def::Constant(constant)) => self.constant(ty, constant),
            (Unary::SignExtend, Def::Constant(constant)) => self.short(Width::Byte.signed(constant) as u16),
            (Unary::SignExtend, _) if self.bounds(a).max < 0x80 => self.widen(a),
            (Unary::High, Def::Binary(Binary::Join, byte, _)) | (Unary::Low, Def::Binary(Binary::Join, _, byte)) => {
                byte
            }
            _ => self.intern(ty, Def::Unary(op, a)),
        }
    }

    pub fn binary(&mut self, op: Binary, a: Value, b: Value) -> Value {
        use Binary::*;
        let ty = match op {
            Join => Type::Short,
            Eq | Ne | Less | SignedLess => Type::Byte,
            _ => self.ty(a),
        };
        let commutes = matches!(op, Add | Mul | And | Or | Xor | Eq | Ne);
        let folded = match (self.as_constant(a), self.as_constant(b)) {
            (Some(x), Some(y)) => return self.constant(ty, evaluate(op, self.ty(a).width(), x, y)),
            (Some(_), None) if commutes => return self.binary(op, b, a),
            _ if op == Join => self.fold_join(a, b),
            (_, Some(constant)) => self.fold_with_constant(op, a, constant),
            _ => self.fold_computed(op, a, b),
        };
        folded.unwrap_or_else(|| self.intern(ty, Def::Binary(op, a, b)))
    }

    /// The simplest value that is zero exactly when `value` is.
    pub fn truth(&mut self, value: Value) -> Value {
        let simpler = match self.def(value) {
            Def::Binary(Binary::Ne, a, b) | Def::Binary(Binary::Join, b, a) if self.as_constant(b) == Some(0) => {
                Some(a)
            }
            Def::Binary(Binary::Or, a, b) => self.split_short(a, b).or(self.split_short(b, a)),
            Def::Unary(Unary::Low, whole) if self.bounds(whole).max <= 0xff => Some(whole),
            Def::Binary(Binary::And, half, mask) => match (self.def(half), self.as_constant(mask)) {
                (Def::Unary(Unary::High, whole), Some(mask)) => Some(self.with(Binary::And, whole, mask << 8)),
                _ => None,
            },
            _ => None,
        };
        simpler.map_or(value, |simpler| self.truth(simpler))
    }

    fn fold_join(&mut self, high: Value, low: Value) -> Option<Value> {
        if let Some(whole) = self.split_short(high, low) {
            return Some(whole);
        }
        match (self.def(high), self.def(low)) {
            (Def::Constant(0), Def::Unary(Unary::High, whole)) => Some(self.with(Binary::Shr, whole, 8)),
            // Bitwise work on the low byte of a short is the same work on all of it.
            (_, Def::Binary(op @ (Binary::And | Binary::Or | Binary::Xor), a, b)) => {
                let (whole, other) = self
                    .split_short(high, a)
                    .map(|whole| (whole, b))
                    .or(self.split_short(high, b).map(|whole| (whole, a)))?;
                let neutral = self.byte(if op == Binary::And { 0xff } else { 0 });
                let other = self.join(neutral, other);
                Some(self.binary(op, whole, other))
            }
            _ => None,
        }
    }

    fn fold_with_constant(&mut self, op: Binary, a: Value, constant: u16) -> Option<Value> {
        use Binary::*;
        let (width, max) = (self.ty(a).width(), self.bounds(a).max);
        let inner = match self.def(a) {
            Def::Binary(inner, x, y) => self.as_constant(y).map(|y| (inner, x, y)),
            _ => None,
        };
        let fills_low_bits = constant & constant.wrapping_add(1) == 0;
        Some(match (op, constant, inner) {
            (Add | Or | Xor | Shl | Shr | Rem, 0, _) | (Mul | Div, 1, _) => a,
            (Div, 0, _) => self.constant(width.into(), 0),
            (And, ..) if fills_low_bits && max <= constant => a,
            (Sub, ..) => self.with(Add, a, constant.wrapping_neg()),
            (Mul, ..) if constant.is_power_of_two() => self.with(Shl, a, constant.ilog2() as u16),
            (Div, ..) if constant.is_power_of_two() => self.with(Shr, a, constant.ilog2() as u16),
            (Rem, ..) if constant.is_power_of_two() => self.with(And, a, constant - 1),
            (Shl | Shr, ..) if usize::from(constant) >= 8 * width.bytes() => self.constant(width.into(), 0),
            (Add | And | Or | Xor, _, Some((inner, x, y))) if inner == op => {
                self.with(op, x, evaluate(op, width, y, constant))
            }
            (Shl, _, Some((Shr, x, y))) if y == constant => self.with(And, x, u16::MAX << y),
            (Ne, 0, _) | (Eq, 1, _) if max <= 1 && width == Width::Byte => a,
            (Ne, 1, _) | (Xor, 1, _) if max <= 1 && width == Width::Byte => self.with(Eq, a, 0),
            (Eq, 0, Some((Eq, x, y))) => self.with(Ne, x, y),
            (Eq | Ne, 0, _) => {
                let truth = self.truth(a);
                (truth != a).then(|| self.with(op, truth, 0))?
            }
            (Eq | Ne, ..) => match self.def(a) {
                Def::Binary(Join, zero, byte) if self.as_constant(zero) == Some(0) && constant <= 0xff => {
                    self.with(op, byte, constant)
                }
                _ => return None,
            },
            _ => return None,
        })
    }

    fn fold_computed(&mut self, op: Binary, a: Value, b: Value) -> Option<Value> {
        use Binary::*;
        let ty = self.ty(a);
        Some(match op {
            And | Or if a == b => a,
            Sub | Xor if a == b => self.constant(ty, 0),
            Eq | Ne | Less | SignedLess if a == b => self.byte((op == Eq).into()),
            // A byte shift is only defined below 8 places.
            Shl | Shr if ty == Type::Byte && self.bounds(b).max >= 8 => {
                let wide = self.widen(a);
                let shifted = self.binary(op, wide, b);
                self.low(shifted)
            }
            Sub => self.remainder(a, b)?,
            // Constants move outward, where they meet others and can become part of an address.
            Add => match (self.base_and_offset(a), self.base_and_offset(b)) {
                ((Some(x), i), (Some(y), j)) if i != 0 && j != 0 => {
                    let sum = self.binary(Add, x, y);
                    self.with(Add, sum, i.wrapping_add(j))
                }
                _ => return None,
            },
            _ => return None,
        })
    }

    /// Recognises `a - a / d * d`, which is how Uxntal spells a remainder.
    fn remainder(&mut self, a: Value, product: Value) -> Option<Value> {
        match self.def(product) {
            Def::Binary(Binary::Mul, x, y) => {
                let is_quotient = |quotient, divisor| self.def(quotient) == Def::Binary(Binary::Div, a, divisor);
                let divisor = is_quotient(x, y).then_some(y).or(is_quotient(y, x).then_some(x))?;
                Some(self.binary(Binary::Rem, a, divisor))
            }
            Def::Binary(Binary::And, x, mask) if x == a => {
                let mask = self.as_constant(mask)?;
                Some(self.with(Binary::And, a, !mask))
            }
            _ => None,
        }
    }
}

fn evaluate(op: Binary, width: Width, a: u16, b: u16) -> u16 {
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
