//! The third layer: runs a packaged program under an operating system, on the console, headless, or in a window;
//! or as WebAssembly, in a page or under Node.
//!
//! Every host drives a `Session` with the same events, which is what lets a recording of one replay in another.

#[cfg(all(windows, feature = "sdl"))]
mod alert;
mod anchor;
mod backup;
mod camera;
mod clock;
#[cfg(not(target_family = "wasm"))]
mod closed_streams;
mod console;
mod courier;
pub mod destination;
mod disk;
#[cfg(not(target_family = "wasm"))]
mod entry;
#[cfg(not(target_family = "wasm"))]
mod gatherer;
mod grants;
mod headless;
mod history;
mod output;
mod overwriting;
mod paths;
mod reachable;
pub mod replay;
pub mod sandbox;
mod screenshot;
mod settings;
mod shadow;
mod start;
pub mod stdio;
mod stop;
#[cfg(not(target_family = "wasm"))]
mod supply;
mod system;
mod target;
pub mod tether;
mod wav;
#[cfg(target_family = "wasm")]
pub mod web;
mod whereabouts;
#[cfg(feature = "sdl")]
mod window;
mod writer;

#[cfg(target_family = "wasm")]
use web::node::gatherer;

pub use crate::emulator::{rehearsal, session};
pub use grants::is_hidden;

/// The error is a message for the user.
type Result<T> = std::result::Result<T, String>;
