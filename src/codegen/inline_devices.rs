//! Which calls of a device a back end may replace by a few instructions, and the operands that it needs for that.
//!
//! To the IR each is still a call. The inline code works on what the runtime lends, which is the
//! [surface](uxnc_runtime::abi::surface) or a [buffer](uxnc_runtime::abi::buffers), and calls the handler in any other
//! case. An older dialect has other actions at some of these ports, and simply lends nothing for them.

use crate::ir::{Block, Effect, Function, Place, Type, Value};
use uxnc_runtime::abi::Handler;
use uxnc_runtime::abi::surface::{FILL, FLIP_X, FLIP_Y};
use uxnc_runtime::isa::Dialect;
use uxnc_runtime::ports::{self, Action};

/// A byte for Screen/pixel with any of these bits is for the handler.
pub const UNUSUAL_PIXEL: u8 = FILL | FLIP_X | FLIP_Y;

#[derive(Clone, Copy)]
pub enum InlineDevice {
    Pixel { command: Value },
    Character { byte: Value },
    NextInput { vector: u16 },
    FileLength(FileCall),
    FileRead(FileCall),
    FileWrite(FileCall),
}

#[derive(Clone, Copy)]
pub struct FileCall {
    pub unit: usize,
    pub port: u8,
    /// The length or address that has just been written.
    pub short: Value,
}

impl InlineDevice {
    /// The effect at `index`, if it is a call that is worth inlining.
    pub fn at(function: &Function, block: &Block, index: usize) -> Option<Self> {
        let Effect::Device { handler, port, .. } = block.insts[index].effect else { return None };
        let values = &function.values;
        let port = values.as_constant(port).filter(|_| !function.is_fragment())?;
        if handler == Handler::NextInput {
            return Some(Self::NextInput { vector: port });
        }
        // The operand comes from the store to the port, which is just before the call.
        let Effect::Store { place: Place::Port(first), value } = block.insts[index.checked_sub(1)?].effect else {
            return None;
        };
        let ty = values.ty(value);
        if usize::from(values.as_constant(first)?) + ty.width().bytes() != usize::from(port) + 1 {
            return None;
        }
        match (handler, ty) {
            (Handler::Pixel, Type::Byte) => {
                let is_unusual = values.as_constant(value).is_some_and(|bits| bits & u16::from(UNUSUAL_PIXEL) != 0);
                (!is_unusual).then_some(Self::Pixel { command: value })
            }
            _ if block.is_cold => None,
            (Handler::Character, Type::Byte) => Some(Self::Character { byte: value }),
            (Handler::Write, Type::Short) => {
                let port = port as u8;
                let call = FileCall { unit: ports::file_unit(port)?, port, short: value };
                match ports::action(Dialect::Current, port)? {
                    Action::FileLength => Some(Self::FileLength(call)),
                    Action::FileRead => Some(Self::FileRead(call)),
                    Action::FileWrite => Some(Self::FileWrite(call)),
                    _ => None,
                }
            }
            _ => None,
        }
    }
}
