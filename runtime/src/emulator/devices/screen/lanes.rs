//! Sixteen bytes that are worked on at once, with the vector instructions that every x86-64 and AArch64 processor has.
//!
//! The players are optimised for size, which turns the compiler's own vectoriser off. The web player must load in
//! engines without SIMD, so it uses two 64-bit words instead, as any other processor does.

use core::mem::transmute;
use core::ops::{BitAnd, BitXor};

pub(super) const LANES: usize = 16;

/// Whether [`Lanes::equals`] and [`Lanes::zip`] are single instructions. If not, they are too slow for drawing.
pub(super) const HAS_VECTORS: bool = cfg!(any(target_arch = "x86_64", target_arch = "aarch64"));

#[derive(Clone, Copy)]
pub(super) struct Lanes(Vector);

impl Lanes {
    #[inline(always)]
    pub const fn new(bytes: [u8; LANES]) -> Self {
        // SAFETY: any sixteen bytes are a valid vector.
        Self(unsafe { transmute::<[u8; LANES], Vector>(bytes) })
    }

    #[inline(always)]
    pub const fn splat(byte: u8) -> Self {
        Self::new([byte; LANES])
    }

    #[inline(always)]
    pub const fn from_halves(halves: [[u8; LANES / 2]; 2]) -> Self {
        // SAFETY: as for `new`.
        Self(unsafe { transmute::<[[u8; LANES / 2]; 2], Vector>(halves) })
    }

    #[inline(always)]
    pub fn bytes(self) -> [u8; LANES] {
        // SAFETY: a vector is sixteen bytes with no padding.
        unsafe { transmute::<Vector, [u8; LANES]>(self.0) }
    }

    #[inline(always)]
    pub fn halves(self) -> [[u8; LANES / 2]; 2] {
        // SAFETY: as for `bytes`.
        unsafe { transmute::<Vector, [[u8; LANES / 2]; 2]>(self.0) }
    }

    /// Clears the bits that `mask` has.
    #[inline(always)]
    pub fn without(self, mask: Self) -> Self {
        self ^ (self & mask)
    }

    /// `ff` in each lane that has the one bit of the same lane of `bits`, and `00` in the others.
    #[inline(always)]
    pub fn has(self, bits: Self) -> Self {
        (self & bits).equals(bits)
    }
}

#[cfg(target_arch = "x86_64")]
use core::arch::x86_64::{
    __m128i as Vector, _mm_and_si128 as and, _mm_cmpeq_epi8 as equals, _mm_unpackhi_epi8 as zip_high,
    _mm_unpacklo_epi8 as zip_low, _mm_xor_si128 as xor,
};

#[cfg(target_arch = "aarch64")]
use core::arch::aarch64::{
    uint8x16_t as Vector, vandq_u8 as and, vceqq_u8 as equals, veorq_u8 as xor, vzip1q_u8 as zip_low,
    vzip2q_u8 as zip_high,
};

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
use words::*;

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod words {
    use core::array::from_fn;

    #[derive(Clone, Copy)]
    #[repr(transparent)]
    pub struct Vector(u128);

    #[inline(always)]
    pub fn and(a: Vector, b: Vector) -> Vector {
        Vector(a.0 & b.0)
    }

    #[inline(always)]
    pub fn xor(a: Vector, b: Vector) -> Vector {
        Vector(a.0 ^ b.0)
    }

    pub fn equals(a: Vector, b: Vector) -> Vector {
        by_lane(|lane| if xor(a, b).0.to_ne_bytes()[lane] == 0 { 0xff } else { 0 })
    }

    pub fn zip_low(a: Vector, b: Vector) -> Vector {
        by_lane(|lane| [a, b][lane % 2].0.to_ne_bytes()[lane / 2])
    }

    pub fn zip_high(a: Vector, b: Vector) -> Vector {
        by_lane(|lane| [a, b][lane % 2].0.to_ne_bytes()[8 + lane / 2])
    }

    fn by_lane(byte: impl Fn(usize) -> u8) -> Vector {
        Vector(u128::from_ne_bytes(from_fn(byte)))
    }
}

/// Applies one of the operations above to two [`Lanes`].
macro_rules! apply {
    ($operation:ident($a:ident, $b:ident)) => {{
        // SAFETY: the instruction is part of the processor's baseline, and touches no memory.
        #[allow(unused_unsafe, reason = "only the intrinsics are unsafe")]
        let vector = unsafe { $operation($a.0, $b.0) };
        Lanes(vector)
    }};
}

impl Lanes {
    /// `ff` in each lane where the two are equal, and `00` in the others.
    #[inline(always)]
    pub fn equals(self, other: Self) -> Self {
        apply!(equals(self, other))
    }

    /// The lanes of both by turns, starting with the first of `self`.
    #[inline(always)]
    pub fn zip(self, other: Self) -> [Self; 2] {
        [apply!(zip_low(self, other)), apply!(zip_high(self, other))]
    }
}

impl BitAnd for Lanes {
    type Output = Self;

    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        apply!(and(self, other))
    }
}

impl BitXor for Lanes {
    type Output = Self;

    #[inline(always)]
    fn bitxor(self, other: Self) -> Self {
        apply!(xor(self, other))
    }
}

/// A function from two bits to a byte, which is applied to every lane at once.
#[derive(Clone, Copy)]
pub(super) struct Lookup {
    /// What to XOR in always, for the low bit, for the high bit, and for both.
    terms: [Lanes; 4],
}

impl Lookup {
    #[inline(always)]
    pub const fn new([zero, one, two, three]: [u8; 4]) -> Self {
        let both = zero ^ one ^ two ^ three;
        Self { terms: [Lanes::splat(zero), Lanes::splat(zero ^ one), Lanes::splat(zero ^ two), Lanes::splat(both)] }
    }

    /// Each bit is given as a mask of `00` or `ff`.
    #[inline(always)]
    pub fn of(&self, low: Lanes, high: Lanes) -> Lanes {
        let [always, for_low, for_high, for_both] = self.terms;
        always ^ (for_low & low) ^ (high & (for_high ^ (for_both & low)))
    }
}
