//! One of the two stacks.

/// How far from a stack's `top` native code may reach, in either direction.
pub const STACK_MARGIN: usize = 48;

/// A ring of 256 bytes that grows downward and may be rotated freely: only `origin - top` is visible to a program.
#[derive(Clone)]
#[repr(C)]
pub struct Stack {
    pub(crate) ring: [u8; 256],
    pub(crate) top: u8,
    pub(crate) origin: u8,
}

impl Default for Stack {
    fn default() -> Self {
        // Most stacks stay shallow, so most of the room goes to pushes.
        const EMPTY: u8 = 192;
        Self { ring: [0; 256], top: EMPTY, origin: EMPTY }
    }
}

impl Stack {
    /// The number of the next free slot, as System/wst and System/rst give it.
    pub fn pointer(&self) -> u8 {
        self.origin.wrapping_sub(self.top)
    }

    pub fn set_pointer(&mut self, pointer: u8) {
        self.top = self.origin.wrapping_sub(pointer);
    }

    /// The byte in a slot, popped or not.
    pub fn slot(&self, slot: u8) -> u8 {
        self.ring[usize::from(self.origin.wrapping_sub(slot).wrapping_sub(1))]
    }

    /// The bytes below the pointer, deepest first.
    pub fn bytes(&self) -> impl DoubleEndedIterator<Item = u8> + ExactSizeIterator {
        (0..self.pointer()).map(|slot| self.slot(slot))
    }

    pub fn push(&mut self, byte: u8) {
        self.top = self.top.wrapping_sub(1);
        self.ring[usize::from(self.top)] = byte;
    }

    /// The byte that lies `depth` slots under the topmost one.
    pub(crate) fn peek(&self, depth: u8) -> u8 {
        self.ring[usize::from(self.top.wrapping_add(depth))]
    }

    /// Rotates the ring, if need be, so that `top` is as far from its ends as native code requires.
    pub(crate) fn recentre(&mut self) {
        if !(STACK_MARGIN..=256 - STACK_MARGIN).contains(&usize::from(self.top)) {
            let distance = 128u8.wrapping_sub(self.top);
            self.ring.rotate_right(distance.into());
            self.top = 128;
            self.origin = self.origin.wrapping_add(distance);
        }
    }
}
