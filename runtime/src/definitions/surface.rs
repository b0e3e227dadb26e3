//! What generated code needs in order to plot a pixel itself, which takes a third of the time of a call.
//!
//! The runtime fills in the surface each time that its handler draws a pixel for native code, and revokes it whenever
//! the layers may have moved. Code that finds it revoked calls the handler, which is always correct.

use super::padded::Padded;
use core::ptr::null_mut;

/// The port whose bits say which registers step after a command.
pub const AUTO_PORT: u8 = 0x26;
pub const AUTO_X: u8 = 0x01;
pub const AUTO_Y: u8 = 0x02;

/// The bits of a byte that is written to Screen/pixel.
pub const COLOUR: u8 = 0x03;
pub const FLIP_X: u8 = 0x10;
pub const FLIP_Y: u8 = 0x20;
pub const FOREGROUND: u8 = 0x40;
pub const FILL: u8 = 0x80;

#[repr(C)]
pub struct Surface {
    /// Zero while the surface is revoked.
    pub(crate) width: u64,
    pub(crate) height: u64,
    /// The distance from one row to the next. A pixel is a byte that holds its colour.
    pub(crate) stride: u64,
    /// The top left pixel of the background, and that of the foreground.
    pub(crate) layers: [Padded<*mut u8>; 2],
    /// A flag for each row, to be set when a pixel in it is drawn.
    pub(crate) changed: Padded<*mut bool>,
}

impl Surface {
    pub const NONE: Self =
        Self { width: 0, height: 0, stride: 0, layers: [Padded(null_mut()); 2], changed: Padded(null_mut()) };

    pub(crate) fn revoke(&mut self) {
        self.width = 0;
    }
}
