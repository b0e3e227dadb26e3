//! The third layer: runs a packaged program under an operating system, on the console, headless, or in a window;
//! or as WebAssembly, in a page or under Node.
//!
//! `entry` finds the program, and `start` builds its `Session` and picks a front end: `console`, `headless` or `window`.
//! In a page the script drives `web` instead. Every front end sends the session the same events, so a recording made in
//! one replays in another.
//!
//! The front ends use [`io`] for streams and files, and [`ipc`] to talk to the uxnc process that started them. Those two
//! rest on `system`, which hides the differences between the operating systems and Node.

mod console;
#[cfg(not(target_family = "wasm"))]
mod entry;
mod headless;
pub mod io;
pub mod ipc;
mod locator;
mod overwriting;
mod settings;
mod start;
mod stop;
mod system;
#[cfg(target_family = "wasm")]
pub mod web;
#[cfg(feature = "sdl")]
mod window;

/// The error is a message for the user.
type Result<T> = std::result::Result<T, String>;
