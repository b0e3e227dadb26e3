//! The faults, and their wording.

use super::transfers::Transfer;
use crate::definitions::checks::Buffer;
use crate::definitions::text::escape_controls;
use crate::emulator::faults::place;
use crate::package::Sources;
use core::fmt::{self, Display};

#[derive(Clone, Copy)]
pub enum Finding<'a> {
    Overrun { buffer: Buffer<'a>, address: u16 },
    StoreIntoCode(u16),
    JumpIntoData(u16),
    JumpIntoBlank(u16),
    JumpToZero,
    PastMemory(Transfer),
    NoSuchPort(u8),
}

impl Finding<'_> {
    /// The rest of a sentence whose subject is the instruction at fault.
    pub fn describe(self, sources: &Sources) -> impl Display {
        fmt::from_fn(move |f| match self {
            Self::Overrun { buffer, address } => {
                write!(f, "writes past the end of {}, at {}", escape_controls(buffer.name), place(sources, address))
            }
            Self::StoreIntoCode(address) => write!(f, "writes into code, at {}", place(sources, address)),
            Self::JumpIntoData(address) => write!(f, "jumps into data, at {}", place(sources, address)),
            Self::JumpIntoBlank(address) => write!(f, "jumps into unwritten memory, at {}", place(sources, address)),
            Self::JumpToZero => write!(f, "jumps to address 0000"),
            Self::PastMemory(Transfer { device, bank, address, length, .. }) => write!(
                f,
                "gives {device} a range past the end of memory: {length:04x} bytes at {address:04x} of bank {bank:x}"
            ),
            Self::NoSuchPort(port) => write!(f, "uses port {port:02x}, which does not exist"),
        })
    }
}
