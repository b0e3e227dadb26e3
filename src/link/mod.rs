//! Joins a program's code and the runtime into one file.
//!
//! A default build adds an image to a `player`, and runs no other program. With `--linker`, `linker` links an object file
//! with the runtime's library instead. `web` makes a page or a module. Players and libraries come from `toolchain`.

mod icon;
mod linker;
mod player;
pub mod web;

pub use icon::Icon;
pub use linker::{Linked, Parts, link_object};
pub use player::{Resources, add_image};
