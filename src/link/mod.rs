//! Joining generated code with the runtime.
//!
//! A default build adds an image to a `player`, and calls no other program. `linker` is the other way, from an object
//! file and the runtime's library. `web` makes a page or a module. `runtime` finds the players and libraries, which
//! `recipe` builds.

mod icon;
mod linker;
mod msvc;
mod player;
mod recipe;
mod resources;
mod runtime;
mod slim;
mod target;
pub mod web;

pub use linker::{Linked, Linker, Parts};
pub use player::add_image;
pub use recipe::{Flavour, WebFlavour};
pub use runtime::{FINGERPRINT, RuntimeLibrary, cache_folder, player, web_player};
pub use target::{System, Target};
