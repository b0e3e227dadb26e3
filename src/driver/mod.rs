//! Drives the stages. `aot` takes a program to an artifact, and `jit` compiles for a program that is running.
//!
//! Both start built programs, through `process`: a build does for `--train`.

pub mod aot;
#[cfg(feature = "fuzzing")]
pub mod fuzzing;
pub mod in_process;
pub mod jit;
pub mod process;
mod reporter;
mod source;

pub use reporter::Reporter;
pub use source::{Following, Source, is_standard_stream, read_standard_input};
