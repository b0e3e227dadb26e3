//! The two disks that the File device can be given.
//!
//! `real` is the user's own disk. The [`sandbox`] decides which paths a program may reach there, and `writer` saves files
//! so that a failed save loses nothing. The disk in [`memory`] holds a page's files, or the changes of a dry run.

mod backup;
mod grants;
mod history;
pub mod memory;
mod overlay;
pub(in crate::host) mod paths;
mod reachable;
mod real;
pub mod sandbox;
mod target;
#[cfg_attr(target_family = "wasm", path = "node_write_buffer.rs")]
pub(super) mod write_buffer;
mod writer;

pub use grants::{is_hidden, is_shared};
pub use paths::resolve;
