//! The buffers through which generated code moves bytes to and from the Console and the File units without a call.
//!
//! A device *lends* a buffer when its handler has run. Code then advances the device's own position in it, so there is
//! nothing to give back. Every loan is revoked when native code is entered, and is renewed by each handler that could
//! have changed it. Code that finds no loan, or too little room in one, calls the handler, which is always correct.

use super::padded::Padded;
use core::ptr::{null, null_mut};
use core::sync::atomic::AtomicBool;

/// The most bytes that code moves to or from a file by itself. The handler is faster for more.
pub const SMALL_TRANSFER: u16 = 16;

/// The most bytes of standard input that are handed to native code at once.
pub const INPUT_BATCH: usize = 256;

/// Part of a device's memory, which code may read or append to.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Loan {
    /// Where the device keeps the index of the next byte. It is null if nothing is lent. Another thread may read an
    /// output buffer up to this index, so code stores it with release ordering.
    pub(crate) position: Padded<*mut usize>,
    pub(crate) bytes: Padded<*mut u8>,
    /// The position may advance up to this.
    pub(crate) size: Padded<usize>,
    /// For output only. Code that has appended reads this flag, and calls `Handler::SendSoon` if it is clear.
    pub(crate) is_due: Padded<*const AtomicBool>,
}

impl Loan {
    pub const NONE: Self =
        Self { position: Padded(null_mut()), bytes: Padded(null_mut()), size: Padded(0), is_due: Padded(null()) };

    /// Lets code read `bytes` from `position` on.
    #[inline]
    pub fn to_read(bytes: &[u8], position: &mut usize) -> Self {
        let (size, bytes) = (Padded(bytes.len()), Padded(bytes.as_ptr().cast_mut()));
        Self { position: Padded(position), bytes, size, is_due: Padded(null()) }
    }

    fn revoke(&mut self) {
        self.position.0 = null_mut();
    }
}

/// What one File unit lends.
#[repr(C)]
pub struct FileLoans {
    /// The unit's length, if it is known. Code need not call the device to set that length again.
    pub(crate) length: u32,
    pub(crate) input: Loan,
    pub(crate) output: Loan,
}

impl FileLoans {
    const UNKNOWN_LENGTH: u32 = u32::MAX;

    /// Lends the buffer that `stream` gives, if transfers of this length are small. It goes in `output` if the unit is
    /// writing.
    #[inline(always)]
    pub fn renew(&mut self, length: u16, is_writing: bool, stream: impl FnOnce() -> Loan) {
        self.revoke();
        self.length = length.into();
        if (1..=SMALL_TRANSFER).contains(&length) {
            *(if is_writing { &mut self.output } else { &mut self.input }) = stream();
        }
    }

    #[inline(always)]
    fn revoke(&mut self) {
        self.length = Self::UNKNOWN_LENGTH;
        self.input.revoke();
        self.output.revoke();
    }
}

#[repr(C)]
pub struct Loans {
    /// The buffer of standard output.
    pub console: Loan,
    pub files: [FileLoans; 2],
}

impl Loans {
    #[inline(always)]
    pub(crate) fn revoke(&mut self) {
        self.console.revoke();
        self.files.iter_mut().for_each(FileLoans::revoke);
    }
}

/// Standard input that waits for the Console's vector. A unit that starts at `vector` may take the next byte at its
/// `BRK`, and start again. The bytes are a copy, so that code follows no pointer.
#[repr(C)]
pub(crate) struct WaitingInput {
    pub(crate) next: u32,
    /// Zero unless input is being delivered.
    pub(crate) end: u32,
    pub(crate) vector: u32,
    pub(crate) bytes: [u8; INPUT_BATCH],
}
