//! The System device: expansion commands, the palette and the stack dump.

use super::console::Console;
use crate::isa::{Dialect, Side};
use crate::machine::{BANK_COUNT, BANK_SIZE, Stack, State};
use alloc::format;
use alloc::string::String;
use core::fmt;

/// Not zero when a vector ends: the program stops.
pub const STATE: usize = crate::ports::SYSTEM_STATE as usize;
const RED: u8 = 0x08;

/// The red, green and blue of each of the four colours.
pub type Palette = [[u8; 3]; 4];

pub fn palette(state: &State) -> Palette {
    let nibble = |colour: u8, channel: u8| (state.port_short(RED + 2 * channel) >> (12 - 4 * colour)) as u8 & 0x0f;
    [0, 1, 2, 3].map(|colour| [0, 1, 2].map(|channel| nibble(colour, channel) * 17))
}

/// In every dialect the working stack has the even port.
pub(super) fn set_pointer(state: &mut State, port: u8) {
    state.stacks[Side::BOTH[usize::from(port & 1)]].set_pointer(state.ports[usize::from(port)]);
}

/// Runs the command whose record is at `record`.
pub(super) fn expand(state: &mut State, record: u16, console: Console) {
    let length = expansion_length(state, record);
    let byte = |offset| state.memory()[usize::from(record.wrapping_add(offset))];
    let short = |offset| short_at(state, record.wrapping_add(offset));
    // Where a bank and an address point, and how much of that bank is left.
    let place = |offset| {
        let (bank, address) = (short(offset), short(offset + 2));
        (bank < BANK_COUNT).then_some((bank * BANK_SIZE + address, BANK_SIZE - address))
    };
    match (byte(0), place(3), place(7)) {
        (0, Some((start, room)), _) => {
            let (length, value) = (length.min(room), byte(7));
            state.banks_mut(start..start + length).fill(value);
        }
        (1 | 2, Some((from, available)), Some((to, room))) => {
            let length = length.min(available).min(room);
            state.copy(from..from + length, to);
        }
        (0..=2, ..) => {}
        (command, ..) => console.report(format_args!("unknown expansion command {command:02x} at {record:04x}")),
    }
}

/// The most bytes that the command at `record` moves.
pub(crate) fn expansion_length(state: &State, record: u16) -> usize {
    short_at(state, record.wrapping_add(1))
}

pub(crate) fn short_at(state: &State, address: u16) -> usize {
    u16::from_be_bytes([address, address.wrapping_add(1)].map(|address| state.memory()[usize::from(address)])).into()
}

/// What System/debug prints.
pub fn debug_text(dialect: Dialect, state: &State) -> String {
    let [work, ret] = &state.stacks;
    match dialect {
        Dialect::Current => format!("WST{}\nRST{}\n", top_slots(work), top_slots(ret)),
        Dialect::Y2023 if work.pointer() == 0 && ret.pointer() == 0 => String::new(),
        _ => list_stacks(state),
    }
}

/// Both stacks in full, from the bottom, a line each.
pub fn list_stacks(state: &State) -> String {
    let [work, ret] = &state.stacks;
    format!("<wst>{}\n<rst>{}\n", all_slots(work), all_slots(ret))
}

fn all_slots(stack: &Stack) -> impl fmt::Display {
    fmt::from_fn(|f| match stack.pointer() {
        0 => f.write_str(" empty"),
        _ => stack.bytes().try_for_each(|byte| write!(f, " {byte:02x}")),
    })
}

/// The eight slots below the pointer, with a bar at the bottom of the stack.
fn top_slots(stack: &Stack) -> impl fmt::Display {
    fmt::from_fn(|f| {
        let gap_before = |slot| if slot == 0 { '|' } else { ' ' };
        let pointer = stack.pointer();
        for slot in (1..=8).rev().map(|depth| pointer.wrapping_sub(depth)) {
            write!(f, "{}{:02x}", gap_before(slot), stack.slot(slot))?;
        }
        write!(f, "{}<{pointer:02x}", gap_before(pointer))
    })
}
