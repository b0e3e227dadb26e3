//! Input and output: the standard streams, the [`disk`] behind the File device, and the files that `UXNC_` variables name.

pub mod destination;
pub mod disk;
mod flusher;
pub(super) mod named_file;
#[cfg(any(feature = "sdl", target_family = "wasm"))]
pub(super) mod picture;
pub(super) mod replay;
pub(super) mod screenshot;
pub(super) mod screenshot_folder;
pub mod staged_file;
pub mod stdio;
pub(super) mod wav;
