//! Keeps the layout of the state the same on every target.

/// A pointer-sized value at the start of eight bytes, however wide the target's pointers are.
#[derive(Clone, Copy)]
#[repr(C, align(8))]
pub(crate) struct Padded<T>(pub(crate) T);
