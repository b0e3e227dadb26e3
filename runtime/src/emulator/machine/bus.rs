//! How the CPU reaches the devices.

use crate::definitions::buffers::Loans;
use crate::definitions::state::State;
use crate::definitions::surface::Surface;
use crate::isa::Dialect;
use crate::ports::{self, Read, Write};

/// What lies behind the ports. It is asked only about those that [`crate::ports`] gives an action.
pub trait Devices {
    /// The byte that a `Read::Action` port gives.
    fn read(&mut self, state: &mut State, port: u8) -> u8;

    /// Runs the action of a port whose byte has just been stored.
    fn write(&mut self, state: &mut State, port: u8);

    /// The same as a write to Console/write; compiled code calls it directly.
    fn character(&mut self, state: &mut State) {
        self.write(state, ports::CONSOLE_WRITE);
    }

    /// Renews the loans that a write to `port` may have changed. Compiled code has just made that write.
    fn lend(&mut self, _port: u8, _loans: &mut Loans) {}

    /// Compiled code has appended to the buffer that was lent for `port`, and found that it is not yet due to be sent.
    fn send_soon(&mut self, _port: u8) {}

    /// The same as a write to Screen/pixel; compiled code calls it directly.
    fn pixel(&mut self, state: &mut State) {
        self.write(state, 0x2e);
    }

    /// Where compiled code may plot pixels itself, until the next [`write`](Self::write) or until it returns.
    fn surface(&mut self) -> Surface {
        Surface::NONE
    }

    /// The same as a write to Screen/sprite; compiled code calls it directly.
    fn sprite(&mut self, state: &mut State) {
        self.write(state, 0x2f);
    }
}

#[inline(always)]
pub(super) fn read_port<D: Devices + ?Sized>(dialect: Dialect, state: &mut State, devices: &mut D, port: u8) -> u8 {
    match ports::read(dialect, port) {
        Read::Plain => state.ports[usize::from(port)],
        Read::Register(register) => (state.registers[register as usize] as u16).to_be_bytes()[usize::from(port & 1)],
        Read::Pointer(side) => state.stacks[side].pointer(),
        Read::Action => devices.read(state, port),
    }
}

/// Does all that follows from the byte just stored in `port`.
#[inline(always)]
pub(super) fn write_port<D: Devices + ?Sized>(dialect: Dialect, state: &mut State, devices: &mut D, port: u8) {
    match ports::write(dialect, port) {
        Write::Plain => {}
        Write::Register(register) => state.reload(register),
        Write::Action(_) | Write::Memory | Write::Machine => devices.write(state, port),
    }
}
