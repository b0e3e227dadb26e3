//! Which ports there are, and what memory a write to one hands to its device.

use super::pending::PendingInstr;
use crate::devices::{screen, system};
use crate::isa::{Dialect, Op};
use crate::machine::{BANK_COUNT, BANK_SIZE, State};
use crate::ports::{self, Action, Register};

/// A read of this many bytes or more is how programs ask for a whole file, however long it is.
const WHOLE_FILE: usize = 0x8000;

/// Where programs wrote the address of their metadata before System had a port for it.
const OLD_METADATA: u8 = 0xf0;

/// A range of memory that a device is given.
#[derive(Clone, Copy)]
pub struct Transfer {
    pub device: &'static str,
    pub bank: usize,
    pub address: usize,
    pub length: usize,
    /// Whether the device writes the range, rather than reads it.
    pub writes: bool,
}

impl Transfer {
    pub fn is_past_memory(&self) -> bool {
        self.length != 0 && (self.bank >= BANK_COUNT || self.address + self.length > BANK_SIZE)
    }
}

/// Whether Varvara has the port. Those that only other emulators act on count too.
pub fn port_exists(port: u8) -> bool {
    port == OLD_METADATA || !matches!(port, 0x13 | 0x14 | 0x27 | 0x70..=0x7f | 0x88..=0x8f | 0x98 | 0x99 | 0xcb..=0xff)
}

/// What a `DEO` hands over. A copy has two ranges.
pub fn of(state: &State, pending: &PendingInstr) -> [Option<Transfer>; 2] {
    if pending.instr.op != Op::Deo {
        return [None; 2];
    }
    // Of a short, the second byte triggers the action. The ports must be read as they will be once both bytes are
    // stored.
    let port = pending.port().wrapping_add(pending.instr.short.into());
    let [high, low] = pending.operands[0].value.to_be_bytes();
    let byte_at = |wanted: u8| match wanted {
        _ if wanted == port => low,
        _ if wanted == pending.port() => high,
        _ => state.ports[usize::from(wanted)],
    };
    let short = |offset: u8| {
        let first = port & 0xf0 | offset;
        usize::from(u16::from_be_bytes([byte_at(first), byte_at(first + 1)]))
    };
    let transfer =
        |device, address, length, writes| [Some(Transfer { device, bank: 0, address, length, writes }), None];
    match ports::action(Dialect::Current, port) {
        Some(Action::Expansion) => of_expansion(state, short(0x2) as u16),
        Some(Action::Sprite) => {
            let address = state.registers[Register::Address as usize] as u32 as usize;
            transfer("Screen/sprite", address, screen::sprite_length(state, low), false)
        }
        Some(Action::Note) => transfer("Audio/pitch", short(0xc), short(0xa), false),
        Some(Action::FileStat) => transfer("File/stat", short(0x4), short(0xa), true),
        Some(Action::FileWrite) => transfer("File/write", short(0xe), short(0xa), false),
        Some(Action::FileRead) => {
            let (address, length) = (short(0xc), short(0xa));
            let length = if length >= WHOLE_FILE { length.min(BANK_SIZE - address) } else { length };
            transfer("File/read", address, length, true)
        }
        _ => [None; 2],
    }
}

fn of_expansion(state: &State, record: u16) -> [Option<Transfer>; 2] {
    let short = |offset| system::short_at(state, record.wrapping_add(offset));
    let place = |offset, writes| {
        let (bank, address, length) = (short(offset), short(offset + 2), short(1));
        Some(Transfer { device: "System/expansion", bank, address, length, writes })
    };
    match state.memory()[usize::from(record)] {
        0 => [place(3, true), None],
        1 | 2 => [place(3, false), place(7, true)],
        _ => [None; 2],
    }
}
