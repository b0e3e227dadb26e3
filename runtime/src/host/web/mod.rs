//! The web player: the runtime as a WebAssembly module, which a script drives.
//!
//! It has two ways in. A page calls the [`exports`], an event or a frame at a time, and its files are a [`disk`] in
//! memory. Under Node, [`command`] runs the same code as a native executable, for which [`node`] stands in for the
//! operating system. The script's side of both is in `runtime/web/host/`.

mod allocator;
pub(super) mod bridge;
pub mod command;
mod disk;
mod exports;
pub(super) mod node;
mod picture;
mod program;
