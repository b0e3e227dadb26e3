//! What each operation on values means. This is written apart from the folding rules, which are tested against it.

use crate::ir::{Binary, Type, Unary};

pub fn unary(op: Unary, a: u32) -> u32 {
    match op {
        Unary::High => a / 0x100,
        Unary::Low => a % 0x100,
        Unary::SignExtend if a >= 0x80 => 0xff00 + a,
        Unary::SignExtend => a,
        Unary::Status(reason) => reason.map_or(0, |reason| reason.bits()) + a,
        // A ring grows downward.
        Unary::Pushed(depth) => a.wrapping_add_signed(-depth),
        Unary::Under(limit) => ((a as i32) < limit).into(),
        Unary::Over(limit) => (a as i32 > limit).into(),
    }
}

/// `ty` is the type of `a`. A shift by all its bits or more gives zero here, though no back end need.
pub fn binary(op: Binary, ty: Type, a: u32, b: u32) -> u32 {
    let modulus: u64 = if ty == Type::Byte { 0x100 } else { 0x10000 };
    let (a, b) = (u64::from(a), u64::from(b));
    // Flipping the sign bit puts two's complement numbers in unsigned order.
    let signed = |number: u64| (number + modulus / 2) % modulus;
    let result = match op {
        Binary::Add => (a + b) % modulus,
        Binary::Sub => (a + modulus - b) % modulus,
        Binary::Mul => a * b % modulus,
        Binary::Div => a.checked_div(b).unwrap_or(0),
        Binary::Rem => a.checked_rem(b).unwrap_or(a),
        Binary::And => a & b,
        Binary::Or => a | b,
        Binary::Xor => a ^ b,
        Binary::Shl => (a << b.min(16)) % modulus,
        Binary::Shr => a >> b.min(16),
        Binary::Join => a * 0x100 + b,
        Binary::Eq => (a == b).into(),
        Binary::Ne => (a != b).into(),
        Binary::Less => (a < b).into(),
        Binary::SignedLess => (signed(a) < signed(b)).into(),
    };
    result as u32
}
