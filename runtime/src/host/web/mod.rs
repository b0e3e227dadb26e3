//! The web player: the runtime as a WebAssembly module, which a script drives.
//!
//! It has two entry points. A page calls the [`exports`], an event or a frame at a time, and keeps its files in memory.
//! Under Node, [`command`] runs the same code as a native executable does, with `system::node` as its operating system.
//! The script's side of both is in `runtime/web/host/`.

pub mod command;
mod exports;
mod program;
mod shared_disk;
