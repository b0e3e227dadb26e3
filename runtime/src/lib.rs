//! What every executable built by uxnc carries: the Uxn machine, its devices and the hosts that drive them.
//!
//! The compiler depends on this crate too, so that the opcode table, the state layout and the interpreter are each
//! stated once. It is an implementation detail of uxnc, pinned to its exact version, and promises no stable API.

pub mod abi;
pub mod devices;
pub mod host;
pub mod isa;
pub mod machine;
pub mod metadata;
pub mod package;
pub mod ports;
pub mod profile;
