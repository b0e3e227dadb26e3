//! How deep native frames may go, and what they hand back as they leave.

/// The most bytes of one stack that a frame may hold.
pub const SPILL_SIZE: usize = 128;

/// How much of the host's stack native frames may use. A program can call for ever without returning.
pub const NATIVE_STACK: usize = 96 * 1024;

/// The most frames that may be entered in a row without a look at the native stack's limit.
pub const LONGEST_UNCHECKED_CHAIN: usize = 12;

/// The log has room for the largest record from every frame, and a frame takes at least 16 bytes of the native stack.
pub const LOG_SIZE: usize = (NATIVE_STACK / 16 + 4 * LONGEST_UNCHECKED_CHAIN) * (Spilled::SIZE + 2 * SPILL_SIZE);

/// What a leaving frame does to one stack: move its pointer by `moved`, then push `count` bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Spilled {
    pub moved: i8,
    pub count: u8,
}

impl Spilled {
    /// The size of a packed pair, which starts each record of the log.
    pub const SIZE: usize = size_of::<u32>();

    pub fn pack([work, ret]: [Self; 2]) -> u32 {
        u32::from_le_bytes([work.moved as u8, work.count, ret.moved as u8, ret.count])
    }

    pub fn unpack(packed: u32) -> [Self; 2] {
        let [a, b, c, d] = packed.to_le_bytes();
        [Self { moved: a as i8, count: b }, Self { moved: c as i8, count: d }]
    }
}
