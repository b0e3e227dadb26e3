//! The ways in which generated code calls the runtime.

/// A function of the runtime that generated code calls through the state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Handler {
    /// Takes a port and returns its byte.
    Read,
    /// Takes a port whose byte has been stored, and runs its action. A non-zero result means that code may have
    /// changed, so the caller must take a side exit.
    Write,
    /// `Write` for the port that prints a character.
    Character,
    /// `Write` for the port that draws a pixel.
    Pixel,
    /// `Write` for the port that draws a sprite.
    Sprite,
    /// Takes a vector's address. If [input is waiting](super::buffers) for that vector and the program has not stopped,
    /// it puts the next byte in the Console's ports and returns 1.
    NextInput,
    /// Takes the port of a [loan](super::buffers) that code has appended to, and has that buffer sent soon.
    SendSoon,
    /// Takes a stack's side, and rotates that ring until its `top` is in the range that units need.
    Recentre,
}

pub const HANDLER_COUNT: usize = Handler::Recentre as usize + 1;
