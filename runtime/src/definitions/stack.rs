//! One of the two stacks, and the cases in which a program can see a byte that it has popped.
//!
//! A program sees a pointer of eight bits. Here the *depth* does not wrap: it is 300 after an overflow, and -2 after an
//! underflow. A popped byte shows again only when the depth has ranged over more than the ring's 256 slots, or when the
//! pointer is set higher.
//!
//! Optimised code that is built with `--no-exact-stacks` does not store the bytes that it pops. It runs only while both
//! rings have their *default origin*, where it can reach depths -64 to 192 without wrapping. On a deeper stack, code
//! that does store popped bytes takes over, so an overflow is exact. A stack that underflows further wraps onto bytes
//! that were never stored, and the statistics report that.

use core::ops::RangeInclusive;

/// How far from a stack's `top` native code may reach, in either direction.
pub const STACK_MARGIN: usize = 48;

/// Where a unit's `top` may lie. The range leaves one margin on each side for the unit, and a second one in the
/// direction of growth for a routine that it calls.
pub const UNIT_TOPS: RangeInclusive<i64> = 2 * STACK_MARGIN as i64..=256 - STACK_MARGIN as i64;

/// The `origin` of a stack of ordinary depth. Stacks seldom underflow, so most of the ring is left for pushes.
const DEFAULT_ORIGIN: i64 = 192;
/// Where `top` is put when the stack is too deep, or has underflowed too far, to have the default origin.
const CENTRE: i64 = 160;

/// A ring of 256 bytes that grows downward. The runtime may rotate it freely, since a program sees only `origin - top`.
#[derive(Clone)]
#[repr(C, align(8))]
pub struct Stack {
    pub(crate) ring: [u8; 256],
    /// Its low byte is the index of the topmost slot.
    pub(crate) top: i64,
    /// What `top` is when the stack is empty.
    pub(crate) origin: i64,
    has_exposed_popped: bool,
}

impl Default for Stack {
    fn default() -> Self {
        Self { ring: [0; 256], top: DEFAULT_ORIGIN, origin: DEFAULT_ORIGIN, has_exposed_popped: false }
    }
}

impl Stack {
    /// How many more bytes have been pushed than popped.
    pub fn depth(&self) -> i64 {
        self.origin - self.top
    }

    /// The number of the next free slot, as System/wst and System/rst give it.
    pub fn pointer(&self) -> u8 {
        self.depth() as u8
    }

    pub fn set_pointer(&mut self, pointer: u8) {
        self.has_exposed_popped |= i64::from(pointer) > self.depth();
        self.top = self.origin - i64::from(pointer);
    }

    /// The byte in a slot, popped or not.
    pub fn slot(&self, slot: u8) -> u8 {
        self.at(self.origin - 1 - i64::from(slot))
    }

    /// The bytes below the pointer, deepest first.
    pub fn bytes(&self) -> impl DoubleEndedIterator<Item = u8> + ExactSizeIterator {
        (0..self.pointer()).map(|slot| self.slot(slot))
    }

    pub fn push(&mut self, byte: u8) {
        self.top -= 1;
        self.put(self.top, byte);
    }

    /// Whether the program may have read a byte that was popped while the stack had its default origin.
    pub fn has_exposed_popped(&self) -> bool {
        self.has_exposed_popped
    }

    /// Empties the stack, and zeroes its slots.
    pub(crate) fn clear(&mut self) {
        *self = Self { has_exposed_popped: self.has_exposed_popped, ..Self::default() };
    }

    #[inline(always)]
    pub(crate) fn at(&self, index: i64) -> u8 {
        self.ring[usize::from(index as u8)]
    }

    fn put(&mut self, index: i64, byte: u8) {
        self.ring[usize::from(index as u8)] = byte;
    }

    /// Records that the interpreter has read the slots before this index, which may include popped ones.
    #[inline(always)]
    pub(crate) fn note_reach(&mut self, index: i64) {
        // If the origin is below the default, the flag is set already. So most reads need only this first test.
        if index > 256 {
            core::hint::cold_path();
            self.has_exposed_popped |= index - self.origin > 256 - DEFAULT_ORIGIN;
        }
    }

    pub(crate) fn has_default_origin(&self) -> bool {
        self.origin == DEFAULT_ORIGIN
    }

    /// Rotates the ring if need be, so that `top` is in the range that units need. It prefers the default origin.
    #[inline]
    pub(crate) fn recentre(&mut self) {
        let default_top = DEFAULT_ORIGIN - self.depth();
        if UNIT_TOPS.contains(&default_top) {
            self.rotate_to(default_top);
        } else if !UNIT_TOPS.contains(&self.top) {
            self.rotate_to(CENTRE);
            // Native code does not report which slots it reads, and with a lower origin it may read popped ones.
            self.has_exposed_popped |= self.origin < DEFAULT_ORIGIN;
        }
    }

    #[inline]
    fn rotate_to(&mut self, top: i64) {
        let distance = top - self.top;
        if distance != 0 {
            self.ring.rotate_right(usize::from(distance as u8));
            (self.top, self.origin) = (top, self.origin + distance);
        }
    }
}
