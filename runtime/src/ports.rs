//! What reading or writing each port involves, so that compiled code does no more than the port needs.
//!
//! The devices must agree with this map: a port that it calls plain has no action.

use crate::abi::Handler;
use crate::isa::{Dialect, Side};

/// A Screen register. It lives in the machine's state, where compiled code reaches it without a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Register {
    X,
    Y,
    Address,
}

impl Register {
    /// The port of its high byte; the low byte follows.
    pub const fn port(self) -> u8 {
        0x28 + 2 * self as u8
    }

    /// Whether the two stored bytes are sign-extended into it.
    pub const fn is_signed(self) -> bool {
        !matches!(self, Self::Address)
    }

    const fn at(port: u8) -> Option<Self> {
        match port {
            0x28 | 0x29 => Some(Self::X),
            0x2a | 0x2b => Some(Self::Y),
            0x2c | 0x2d => Some(Self::Address),
            _ => None,
        }
    }
}

/// What a write does once its byte is in the device page.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Write {
    Plain,
    /// Reloads the register from its two stored bytes.
    Register(Register),
    /// Runs an action that neither touches the stacks nor writes memory.
    Action(Handler),
    /// Runs an action that may write memory.
    Memory,
    /// Needs the whole machine as it stands, so only the interpreter does it. All such ports are below `10`.
    Machine,
}

/// Where a read gets its byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Read {
    /// The byte last stored in the device page.
    Plain,
    /// One of the register's two low bytes.
    Register(Register),
    /// From the device, which neither touches the stacks nor writes memory.
    Action,
    /// That stack's pointer. All such ports are below `10`.
    Pointer(Side),
}

pub const fn write(dialect: Dialect, port: u8) -> Write {
    if let Some(register) = Register::at(port) {
        return Write::Register(register);
    }
    match (dialect, port) {
        (Dialect::Current, 0x04 | 0x05 | 0x0e) => Write::Machine,
        (Dialect::Y2023, 0x0e) | (Dialect::Y2021, 0x02 | 0x03 | 0x0e | 0x0f) => Write::Machine,
        (Dialect::Current, 0x03 | 0xa5 | 0xad | 0xb5 | 0xbd) => Write::Memory,
        (Dialect::Current, 0x18) => Write::Action(Handler::Character),
        (Dialect::Current, 0x2e) => Write::Action(Handler::Pixel),
        (Dialect::Current, 0x2f) => Write::Action(Handler::Sprite),
        (Dialect::Current, 0x26) => Write::Plain,
        (Dialect::Current, _) | (_, 0x10..=0x9f) => Write::Action(Handler::Write),
        _ => Write::Memory,
    }
}

pub const fn read(dialect: Dialect, port: u8) -> Read {
    if let Some(register) = Register::at(port) {
        return Read::Register(register);
    }
    match (dialect, port) {
        (Dialect::Current, 0x04) | (Dialect::Y2021 | Dialect::Uxambly, 0x02) => Read::Pointer(Side::Work),
        (Dialect::Current, 0x05) | (Dialect::Y2021 | Dialect::Uxambly, 0x03) => Read::Pointer(Side::Return),
        (Dialect::Current, 0x22..=0x25 | 0x34 | 0x44 | 0x54 | 0x64 | 0xc0..=0xca) => Read::Action,
        (Dialect::Current, _) => Read::Plain,
        _ => Read::Action,
    }
}
