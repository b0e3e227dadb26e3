//! One of the two stacks, and when a byte that was popped from it can be seen again.
//!
//! A program sees a pointer of eight bits. Here the *depth* does not wrap: it is 300 after an overflow, and -2 after an
//! underflow. A popped byte shows again only when the depth has ranged over more than the ring's 256 slots, or when the
//! pointer is set higher.
//!
//! Optimised code that is built with `--no-exact-stacks` does not store the bytes that it pops. It runs only while the
//! stacks are *at home*, where it reaches depths -64 to 192, each a slot of its own. Above that, code that does store
//! them takes over, so an overflow is exact. A stack that sinks below it wraps onto bytes that are gone, which is noted
//! for the statistics.

use core::ops::RangeInclusive;

/// How far from a stack's `top` native code may reach, in either direction.
pub const STACK_MARGIN: usize = 48;

/// Where a unit's `top` may lie. It has its margin on both sides, and above that the margin of a routine that it calls.
pub const UNIT_TOPS: RangeInclusive<i64> = 2 * STACK_MARGIN as i64..=256 - STACK_MARGIN as i64;

/// The `origin` of a stack at home. Most stacks stay shallow, so most of the room goes to pushes.
const HOME: i64 = 192;
/// Where `top` is put when a stack is too deep or too low for that.
const CENTRE: i64 = 160;

/// A ring of 256 bytes that grows downward and may be turned freely: only `origin - top` is visible to a program.
#[derive(Clone)]
#[repr(C, align(8))]
pub struct Stack {
    pub(crate) ring: [u8; 256],
    /// Its low byte is the index of the topmost slot.
    pub(crate) top: i64,
    /// What `top` is when the stack is empty.
    pub(crate) origin: i64,
    has_uncovered: bool,
}

impl Default for Stack {
    fn default() -> Self {
        Self { ring: [0; 256], top: HOME, origin: HOME, has_uncovered: false }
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
        self.has_uncovered |= i64::from(pointer) > self.depth();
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

    /// Whether the program may have come upon a byte that was popped while the stack was at home.
    pub fn has_uncovered(&self) -> bool {
        self.has_uncovered
    }

    /// Empties the stack, and zeroes its slots.
    pub(crate) fn clear(&mut self) {
        *self = Self { has_uncovered: self.has_uncovered, ..Self::default() };
    }

    #[inline(always)]
    pub(crate) fn at(&self, index: i64) -> u8 {
        self.ring[usize::from(index as u8)]
    }

    fn put(&mut self, index: i64, byte: u8) {
        self.ring[usize::from(index as u8)] = byte;
    }

    /// The interpreter has read all the slots before this index.
    #[inline(always)]
    pub(crate) fn note_reach(&mut self, index: i64) {
        // No origin is lower than `HOME` unless this has been noted already, so the first test is all that most need.
        if index > 256 {
            core::hint::cold_path();
            self.has_uncovered |= index - self.origin > 256 - HOME;
        }
    }

    pub(crate) fn is_home(&self) -> bool {
        self.origin == HOME
    }

    /// Turns the ring, if need be, so that `top` is where a unit needs it, and at home if it can be.
    #[inline]
    pub(crate) fn recentre(&mut self) {
        let top_at_home = HOME - self.depth();
        if UNIT_TOPS.contains(&top_at_home) {
            self.turn_to(top_at_home);
        } else if !UNIT_TOPS.contains(&self.top) {
            self.turn_to(CENTRE);
            // Native code tells nobody how far it reaches, and from here it can reach lower than it could at home.
            self.has_uncovered |= self.origin < HOME;
        }
    }

    #[inline]
    fn turn_to(&mut self, top: i64) {
        let distance = top - self.top;
        if distance != 0 {
            self.ring.rotate_right(usize::from(distance as u8));
            (self.top, self.origin) = (top, self.origin + distance);
        }
    }
}
