//! An ahead-of-time compiler from Uxntal and Uxn ROMs to native executables and web pages.
//!
//! Load a [`Program`], hand it to a [`Compiler`], and write the [`Artifact`]:
//!
//! ```
//! use uxnc::{Compiler, Dialect, Program};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let folder = tempfile::tempdir()?;
//! let (source, executable) = (folder.path().join("hi.tal"), folder.path().join("hi"));
//! std::fs::write(&source, "|100 #6818 DEO #6918 DEO BRK")?;
//!
//! let program = Program::load(&source, Dialect::Current)?;
//! Compiler::new().compile(&program)?.write(&executable)?;
//!
//! assert_eq!(std::process::Command::new(&executable).output()?.stdout, b"hi");
//! # Ok(())
//! # }
//! ```
//!
//! A build needs no linker or C compiler, because uxnc carries a runtime that is already linked. It runs other programs
//! only if you name a [linker](Compiler::linker), or to build the runtime for another [target](Compiler::target) the
//! first time. Without the default feature, `window`, uxnc can build no executable that opens a window or plays sound.
//!
//! If you are writing a tool, [`Program::assemble`] assembles source from memory, and gives you the ROM, the symbols
//! and each [`Diagnostic`] as values. [`Headless`] runs a program with no window, and returns its output and screen.
//! With an [`Instance`] you can also call its routines, and read and set its variables.

#![warn(missing_docs)]

mod analysis;
mod api;
mod asm;
mod codegen;
mod driver;
mod ir;
mod link;
mod support;
mod toolchain;
mod tools;

// It tests each stage by itself, so it is built as a part of the crate.
#[cfg(test)]
#[path = "../tests/differential/mod.rs"]
mod differential;

// The `uxnc` command. It is not part of the API.
#[doc(hidden)]
pub mod cli;

// For the targets in `fuzz/`. It is not part of the API either.
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub use driver::fuzzing;

pub use api::artifact::Artifact;
pub use api::choices::{Emit, Runtime, Varvara};
pub use api::compiler::Compiler;
pub use api::diagnostic::{Diagnostic, Location};
pub use api::error::{Error, ErrorKind};
pub use api::headless::{Headless, Run};
pub use api::instance::{Instance, Screen};
pub use api::program::{Dialect, Program};
pub use api::project::Project;
