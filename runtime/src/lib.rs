//! What every executable built by uxnc carries, in three layers. Each imports only those before it.
//!
//! 1. [`definitions`]: opcodes, ports, the ABI and the file formats, which the compiler shares.
//! 2. [`emulator`]: the machine, its devices, and the session that feeds them events.
//! 3. `host`: what runs a session under an operating system, behind the Cargo feature `host`.
//!
//! Without that feature the crate is `no_std`, so the first two layers cannot reach an operating system by mistake.
//!
//! The crate is an implementation detail of uxnc, pinned to its exact version, and promises no stable API.

#![cfg_attr(not(any(feature = "host", test)), no_std)]

extern crate alloc;

pub mod definitions;
pub mod emulator;
#[cfg(feature = "host")]
pub mod host;

pub use definitions::{abi, image, isa, metadata, package, ports, profile, replay};
pub use emulator::{devices, machine};
