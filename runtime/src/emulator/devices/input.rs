//! The Controller and Mouse devices.

pub use crate::replay::Input;

use crate::isa::Dialect;
use crate::machine::State;

const BUTTON: usize = 0x82;
const KEY: usize = 0x83;
const MOUSE_X: u8 = 0x92;
const MOUSE_Y: u8 = 0x94;
const MOUSE_STATE: usize = 0x96;
/// The chord in `uxambly` and the wheel in 2021.
const OLD_MOUSE_EXTRA: usize = 0x97;
const SCROLL_X: u8 = 0x9a;
const SCROLL_Y: u8 = 0x9c;

const LEFT: u8 = 0x01;
const RIGHT: u8 = 0x02;
const MIDDLE: u8 = 0x04;
const OLD_RIGHT: u8 = 0x10;

/// A device whose vector takes effect when its low byte is written, numbered as in the device page.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Latched {
    Console = 0x1,
    Screen = 0x2,
    Controller = 0x8,
    Mouse = 0x9,
}

impl Input {
    pub fn device(self) -> Latched {
        match self {
            Self::Move(..) | Self::Scroll(..) | Self::Press(_) | Self::Release(_) => Latched::Mouse,
            Self::Down(_) | Self::Up(_) | Self::Key(_) => Latched::Controller,
        }
    }

    /// Sets the ports for the device's vector.
    pub fn begin(self, dialect: Dialect, state: &mut State) {
        if dialect == Dialect::Uxambly && self.device() == Latched::Mouse {
            state.ports[OLD_MOUSE_EXTRA] = match (self, state.ports[MOUSE_STATE]) {
                (Self::Press(RIGHT), LEFT) => LEFT,
                (Self::Press(LEFT), OLD_RIGHT) => OLD_RIGHT,
                _ => 0,
            };
        }
        match self {
            Self::Move(x, y) => {
                state.set_port_short(MOUSE_X, x);
                state.set_port_short(MOUSE_Y, y);
            }
            Self::Scroll(x, y) => set_scroll(dialect, state, x, y),
            Self::Press(mask) => state.ports[MOUSE_STATE] |= mouse_buttons(dialect, mask),
            Self::Release(mask) => state.ports[MOUSE_STATE] &= !mouse_buttons(dialect, mask),
            Self::Down(mask) => state.ports[BUTTON] |= mask,
            Self::Up(mask) => state.ports[BUTTON] &= !mask,
            Self::Key(byte) => state.ports[KEY] = byte,
        }
    }

    /// Clears what lasts only while the vector runs.
    pub fn end(self, dialect: Dialect, state: &mut State) {
        match self {
            Self::Scroll(..) => set_scroll(dialect, state, 0, 0),
            Self::Key(_) => state.ports[KEY] = 0,
            _ => {}
        }
    }
}

fn set_scroll(dialect: Dialect, state: &mut State, x: i16, y: i16) {
    state.set_port_short(SCROLL_X, x as u16);
    state.set_port_short(SCROLL_Y, y as u16);
    if dialect == Dialect::Y2021 {
        state.ports[OLD_MOUSE_EXTRA] = y.wrapping_neg() as u8;
    }
}

fn mouse_buttons(dialect: Dialect, mask: u8) -> u8 {
    match dialect {
        Dialect::Current => mask,
        // The right and middle buttons had each other's bits.
        Dialect::Y2023 => mask & !(RIGHT | MIDDLE) | (mask & RIGHT) << 1 | (mask & MIDDLE) >> 1,
        Dialect::Y2021 | Dialect::Uxambly => mask & LEFT | if mask & RIGHT != 0 { OLD_RIGHT } else { 0 },
    }
}
