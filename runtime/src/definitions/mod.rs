//! The first layer: what the compiler, the machine and stored files must all agree on. Nothing here runs a program.

pub mod abi;
pub mod buffers;
pub mod checks;
pub mod debug_stub;
pub mod encoding;
mod handler;
pub mod image;
pub mod isa;
pub mod jit;
pub mod metadata;
pub mod moment;
pub mod package;
pub(crate) mod padded;
pub mod ports;
pub mod profile;
pub mod replay;
pub mod stack;
pub mod state;
pub mod surface;
pub mod text;
pub mod trace;
