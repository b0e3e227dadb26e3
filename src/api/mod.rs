//! What the library takes and gives. `lib.rs` exports it, and [`driver`](crate::driver) does the work of a build.

pub mod artifact;
pub mod choices;
pub mod compiler;
pub mod diagnostic;
pub mod error;
pub mod headless;
pub mod instance;
pub mod keys;
pub mod program;
pub mod project;
