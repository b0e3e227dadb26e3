//! The messages between `uxnc debug` and the debug stub in the program that it runs.
//!
//! The stub sends a [`Report`] as each vector starts, and then serves requests until that vector is over. Only the uxnc
//! that built a program ever talks to it, so the encoding has no version.

use super::isa::Side;
use super::ports::Register;
use super::state::{BANK_SIZE, State};
use alloc::vec::Vec;
use serde::{Deserialize, Serialize};

/// Names the two inherited pipes, as `REQUESTS,REPORTS`.
pub const VARIABLE: &str = "UXNC_DEBUG_STUB";

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Request {
    /// Run that many instructions, or to the end of the vector, and report.
    Run { count: u32, with_memory: bool },
    /// Send all output, bring the window up to date, and report.
    Show,
    /// Set a byte. This is the only request that gets no report.
    Poke(Cell, u8),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Report {
    /// The next instruction, unless the vector is over.
    pub pc: Option<u16>,
    /// How many instructions have run in all.
    pub time: u64,
    pub frame: u64,
    pub is_checked: bool,
    /// The value of each [`Cell`] in turn. Memory is there only if it was asked for, and at a reset.
    pub cells: Vec<u8>,
}

/// One byte of what an instruction can see. They are numbered through the ports, the stacks, the Screen's registers
/// and bank 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Cell(pub u32);

const SLOTS: u32 = 256;
const POINTERS: u32 = SLOTS + 2 * 256;
const REGISTERS: u32 = POINTERS + 2;
const MEMORY: u32 = REGISTERS + 3 * 4;

impl Cell {
    pub fn all(with_memory: bool) -> impl Iterator<Item = Self> {
        (0..MEMORY + if with_memory { BANK_SIZE as u32 } else { 0 }).map(Self)
    }

    pub fn port(port: u8) -> Self {
        Self(port.into())
    }

    pub fn slot(side: Side, slot: u8) -> Self {
        Self(SLOTS + 256 * side as u32 + u32::from(slot))
    }

    pub fn pointer(side: Side) -> Self {
        Self(POINTERS + side as u32)
    }

    /// Highest byte first.
    pub fn register(register: Register) -> [Self; 4] {
        [0, 1, 2, 3].map(|byte| Self(REGISTERS + 4 * register as u32 + byte))
    }

    pub fn memory(address: u16) -> Self {
        Self(MEMORY + u32::from(address))
    }

    pub fn get(self, state: &State) -> u8 {
        let from = |start: u32| (self.0 - start) as usize;
        match self.0 {
            ..SLOTS => state.ports[from(0)],
            SLOTS..POINTERS => state.stacks[from(SLOTS) / 256].slot(from(SLOTS) as u8),
            POINTERS..REGISTERS => state.stacks[from(POINTERS)].pointer(),
            REGISTERS..MEMORY => state.registers[from(REGISTERS) / 4].to_be_bytes()[from(REGISTERS) % 4],
            MEMORY.. => state.memory()[from(MEMORY) % BANK_SIZE],
        }
    }

    pub fn set(self, state: &mut State, byte: u8) {
        let from = |start: u32| (self.0 - start) as usize;
        match self.0 {
            ..SLOTS => state.ports[from(0)] = byte,
            SLOTS..POINTERS => {
                let stack = &mut state.stacks[from(SLOTS) / 256];
                let pointer = stack.pointer();
                stack.set_pointer(from(SLOTS) as u8);
                stack.push(byte);
                stack.set_pointer(pointer);
            }
            POINTERS..REGISTERS => state.stacks[from(POINTERS)].set_pointer(byte),
            REGISTERS..MEMORY => {
                let register = &mut state.registers[from(REGISTERS) / 4];
                let mut bytes = register.to_be_bytes();
                bytes[from(REGISTERS) % 4] = byte;
                *register = i32::from_be_bytes(bytes);
            }
            MEMORY.. => state.store(from(MEMORY) as u16, byte),
        }
    }
}
