//! Known-bits analysis: which bits of a value are sure to be zero, and which are sure to be one.

use super::{Binary, Def, Unary, Value, Values};

/// How many operations back from a value the analysis looks.
const DEEPEST_OPERAND: u8 = 4;

#[derive(Clone, Copy, Debug, Default)]
pub struct KnownBits {
    pub zeros: u16,
    pub ones: u16,
}

impl Values {
    /// Goes by the value's bounds and its lowest bit, so that no short of an aligned table is taken to be at `ffff`.
    pub fn may_equal(&self, value: Value, number: u16) -> bool {
        let conflicts = |bits: KnownBits| bits.zeros & number | bits.ones & !number;
        self.bounds(value).contains(number) && conflicts(self.known_bits(value)) & 1 == 0
    }

    /// If so, their `Or` and their `Xor` both equal their sum.
    pub(in crate::ir) fn have_no_bits_in_common(&self, a: Value, b: Value) -> bool {
        self.known_bits(a).zeros | self.known_bits(b).zeros == u16::MAX
    }

    pub(in crate::ir) fn known_bits(&self, value: Value) -> KnownBits {
        self.known_bits_within(value, DEEPEST_OPERAND)
    }

    fn known_bits_within(&self, value: Value, depth: u8) -> KnownBits {
        let of = |operand| if depth == 0 { KnownBits::default() } else { self.known_bits_within(operand, depth - 1) };
        let (zeros, ones) = match self.def(value) {
            Def::Constant(constant) => (!constant, constant),
            Def::Unary(Unary::Low | Unary::SignExtend, a) => {
                let a = of(a);
                (a.zeros & 0xff, a.ones & 0xff)
            }
            Def::Binary(Binary::Add, a, b) if a == b => (1, 0),
            Def::Binary(op, a, b) => {
                let (x, y, shift) = (of(a), of(b), self.bounds(b));
                let are_same = x.zeros & y.zeros | x.ones & y.ones;
                let differ = x.zeros & y.ones | x.ones & y.zeros;
                match op {
                    Binary::And => (x.zeros | y.zeros, x.ones & y.ones),
                    Binary::Or => (x.zeros & y.zeros, x.ones | y.ones),
                    Binary::Xor => (are_same, differ),
                    // No carry reaches the lowest bit.
                    Binary::Add | Binary::Sub => (are_same & 1, differ & 1),
                    Binary::Mul => ((x.zeros | y.zeros) & 1, 0),
                    Binary::Join => (x.zeros << 8 | y.zeros & 0xff, x.ones << 8 | y.ones),
                    Binary::Shl if shift.min == shift.max => (!(!x.zeros << shift.min), x.ones << shift.min),
                    Binary::Shl => (u16::from(shift.min > 0), 0),
                    _ => (0, 0),
                }
            }
            _ => (0, 0),
        };
        let within_bounds = u16::MAX.unbounded_shr(self.bounds(value).max.leading_zeros());
        KnownBits { zeros: zeros | !within_bounds, ones: ones & within_bounds }
    }
}
