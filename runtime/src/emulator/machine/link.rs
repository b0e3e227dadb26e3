//! The runtime's side of a call into native code, and the handlers that it calls back.

use super::bus::{Devices, read_port, write_port};
use crate::abi::{HANDLER_COUNT, Handler, HandlerFn, NATIVE_STACK};
use crate::definitions::padded::Padded;
use crate::definitions::state::State;
use crate::image::Code;
use crate::isa::{Dialect, Side};
use crate::ports::{CONSOLE_VECTOR, CONSOLE_WRITE};

/// Runs native code from `pc`, and again for as long as `repeat` says so, given the status of the last run. Returns that
/// status, with both stacks back in memory.
///
/// # Safety
/// `code` must be what uxnc generated. Before each run, the entry table must hold only its live units, and both stacks
/// must be centred.
#[inline(always)]
pub(super) unsafe fn enter<D: Devices>(
    code: &Code,
    dialect: Dialect,
    state: &mut State,
    devices: &mut D,
    pc: u16,
    mut repeat: impl FnMut(&mut State, u32) -> bool,
) -> u32 {
    let (run, devices) = (code.enter, core::ptr::from_mut(devices));
    state.link.native_limit.0 = (&raw const pc).addr().saturating_sub(NATIVE_STACK);
    state.link.devices.0 = devices.cast();
    state.link.dialect = dialect;
    state.link.surface.revoke();
    state.link.loans.revoke();
    state.link.handlers = const { handlers::<D>() };
    loop {
        // SAFETY: the caller vouches for the code, and the link now holds all that the ABI requires.
        let status = unsafe { run(state, pc.into()) };
        if !repeat(state, status) {
            return status;
        }
    }
}

const fn handlers<D: Devices>() -> [Padded<Option<HandlerFn>>; HANDLER_COUNT] {
    let mut table: [Padded<Option<HandlerFn>>; HANDLER_COUNT] = [Padded(None); HANDLER_COUNT];
    table[Handler::Read as usize].0 = Some(read::<D>);
    table[Handler::Write as usize].0 = Some(write::<D>);
    table[Handler::Character as usize].0 = Some(character::<D>);
    table[Handler::Pixel as usize].0 = Some(pixel::<D>);
    table[Handler::Sprite as usize].0 = Some(sprite::<D>);
    table[Handler::NextInput as usize].0 = Some(next_input::<D>);
    table[Handler::SendSoon as usize].0 = Some(send_soon::<D>);
    table[Handler::Recentre as usize].0 = Some(recentre::<D>);
    table
}

/// Defines a handler whose body sees the state, the devices and its argument.
macro_rules! handler {
    (fn $name:ident<$devices:ident: $D:ident>($state:ident, $argument:pat) $body:block) => {
        unsafe extern "C" fn $name<$D: Devices>($state: *mut State, $argument: u32) -> u32 {
            // SAFETY: native code passes on the pointer that `enter` made from its exclusive borrow, and does not
            // touch the state until this returns.
            let $state = unsafe { &mut *$state };
            // SAFETY: `enter` installed this handler together with its exclusive borrow of a `D`.
            let $devices = unsafe { &mut *$state.link.devices.0.cast::<$D>() };
            $body
        }
    };
}

handler!(fn read<devices: D>(state, port) {
    read_port(state.link.dialect, state, devices, port as u8).into()
});

handler!(fn write<devices: D>(state, port) {
    state.link.surface.revoke();
    write_port(state.link.dialect, state, devices, port as u8);
    devices.lend(port as u8, &mut state.link.loans);
    // Any input that is still waiting now belongs to another vector.
    if port == u32::from(CONSOLE_VECTOR + 1) && u32::from(state.port_short(CONSOLE_VECTOR)) != state.link.input.vector {
        state.link.input.end = 0;
    }
    state.is_dirty().into()
});

handler!(fn character<devices: D>(state, _) {
    devices.character(state);
    devices.lend(CONSOLE_WRITE, &mut state.link.loans);
    0
});

handler!(fn pixel<devices: D>(state, _) {
    devices.pixel(state);
    state.link.surface = devices.surface();
    0
});

handler!(fn sprite<devices: D>(state, _) {
    devices.sprite(state);
    0
});

handler!(fn next_input<_devices: D>(state, vector) {
    state.take_input(vector).into()
});

handler!(fn send_soon<devices: D>(state, port) {
    devices.send_soon(port as u8);
    0
});

handler!(fn recentre<_devices: D>(state, side) {
    state.stacks[Side::BOTH[side as usize & 1]].recentre();
    0
});
