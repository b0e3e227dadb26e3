//! The ways in which generated code calls the runtime.

/// A function of the runtime that generated code calls through the state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Handler {
    /// Takes a port and returns its byte.
    Read,
    /// Takes a port whose byte is stored and runs its action. Non-zero means that code may have changed: leave.
    Write,
    /// `Write` for the port that prints a character.
    Character,
    /// `Write` for the port that draws a pixel.
    Pixel,
    /// `Write` for the port that draws a sprite.
    Sprite,
    /// Takes a stack's side, and turns that ring until its `top` is in a unit's range.
    Recentre,
}

pub const HANDLER_COUNT: usize = Handler::Recentre as usize + 1;
