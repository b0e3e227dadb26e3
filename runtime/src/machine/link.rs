//! The runtime's side of a call into native code: the handlers that it calls back, and the bytes that it leaves.

use super::bus::{read_port, write_port};
use super::{Devices, State};
use crate::abi::{HANDLER_COUNT, Handler, HandlerFn, Image, SPILL_SIZE, Spilled};
use crate::isa::{Dialect, Side};

/// How much of the host's stack native frames may use. A program can call for ever without returning.
const NATIVE_STACK: usize = 96 * 1024;

#[repr(C)]
pub(crate) struct Link {
    pub(crate) native_limit: usize,
    pub(crate) handlers: [Option<HandlerFn>; HANDLER_COUNT],
    pub(crate) status: u32,
    pub(crate) spill: [[u8; SPILL_SIZE]; 2],
    /// The devices of the current call to [`enter`].
    devices: *mut (),
    dialect: Dialect,
    unwound: [Unwound; 2],
}

// SAFETY: `devices` is followed only inside `enter`, which has just set it from an exclusive borrow.
unsafe impl Send for Link {}

/// What the frames that have left so far held of one stack.
struct Unwound {
    /// The newest bytes, topmost first. Any older ones would be overwritten by these.
    bytes: [u8; 256],
    count: usize,
    /// The net change of the stack's pointer.
    growth: u8,
}

/// Runs native code from `pc`, and returns its status with both stacks back in memory.
///
/// # Safety
/// `image` must be code that uxnc generated, and the entry table must hold only its live units.
pub(super) unsafe fn enter<D: Devices>(
    image: &Image,
    dialect: Dialect,
    state: &mut State,
    devices: &mut D,
    pc: u16,
) -> u32 {
    state.link.native_limit = (&raw const pc).addr().saturating_sub(NATIVE_STACK);
    state.link.devices = std::ptr::from_mut(devices).cast();
    state.link.dialect = dialect;
    state.link.handlers = const { handlers::<D>() };
    state.stacks.iter_mut().for_each(super::Stack::recentre);
    // SAFETY: the caller vouches for the code, and the link now holds all that the ABI requires.
    let status = unsafe { (image.enter)(state, pc.into()) };
    for (stack, unwound) in state.stacks.iter_mut().zip(&mut state.link.unwound) {
        stack.top = stack.top.wrapping_sub(std::mem::take(&mut unwound.growth));
        for (depth, &byte) in unwound.bytes[..std::mem::take(&mut unwound.count)].iter().enumerate() {
            stack.ring[usize::from(stack.top.wrapping_add(depth as u8))] = byte;
        }
    }
    status
}

const fn handlers<D: Devices>() -> [Option<HandlerFn>; HANDLER_COUNT] {
    let mut table: [Option<HandlerFn>; HANDLER_COUNT] = [None; HANDLER_COUNT];
    table[Handler::Read as usize] = Some(read::<D>);
    table[Handler::Write as usize] = Some(write::<D>);
    table[Handler::Character as usize] = Some(character::<D>);
    table[Handler::Pixel as usize] = Some(pixel::<D>);
    table[Handler::Sprite as usize] = Some(sprite::<D>);
    table[Handler::Recentre as usize] = Some(recentre);
    table[Handler::Unwind as usize] = Some(unwind);
    table
}

/// Defines a handler whose body sees the state, the devices and its argument.
macro_rules! handler {
    (fn $name:ident$(<$devices:ident: $D:ident>)?($state:ident, $argument:pat) $body:block) => {
        unsafe extern "C" fn $name$(<$D: Devices>)?($state: *mut State, $argument: u32) -> u32 {
            // SAFETY: native code passes on the pointer that `enter` made from its exclusive borrow, and does not
            // touch the state until this returns.
            let $state = unsafe { &mut *$state };
            // SAFETY: `enter` installed this handler together with its exclusive borrow of a `D`.
            $(let $devices = unsafe { &mut *$state.link.devices.cast::<$D>() };)?
            $body
        }
    };
}

handler!(fn read<devices: D>(state, port) {
    read_port(state.link.dialect, state, devices, port as u8).into()
});

handler!(fn write<devices: D>(state, port) {
    write_port(state.link.dialect, state, devices, port as u8);
    state.is_disturbed().into()
});

handler!(fn character<devices: D>(state, _) {
    devices.character(state);
    0
});

handler!(fn pixel<devices: D>(state, _) {
    devices.pixel(state);
    0
});

handler!(fn sprite<devices: D>(state, _) {
    devices.sprite(state);
    0
});

handler!(fn recentre(state, side) {
    state.stacks[Side::BOTH[side as usize & 1]].recentre();
    0
});

handler!(fn unwind(state, packed) {
    let Link { spill, unwound, .. } = &mut state.link;
    for ((spilled, spill), unwound) in Spilled::unpack(packed).into_iter().zip(spill).zip(unwound) {
        unwound.growth = unwound.growth.wrapping_add_signed(spilled.moved).wrapping_add(spilled.count);
        for (slot, &byte) in unwound.bytes[unwound.count..].iter_mut().zip(spill.iter().take(spilled.count.into())) {
            *slot = byte;
            unwound.count += 1;
        }
    }
    state.link.status
});
