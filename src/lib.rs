//! An ahead-of-time compiler from Uxntal and Uxn ROMs to native executables.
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
//! Linking needs a C compiler. Without the default feature, `window`, only console programs can be built.
//!
//! For tools, [`Program::assemble`] takes source from memory and gives the ROM, the symbols and each [`Diagnostic`] as
//! values, and [`Headless`] runs a program for its output and its screen. Neither needs a C compiler.

#![warn(missing_docs)]

mod analysis;
mod artifact;
mod asm;
mod cfg;
mod codegen;
mod compiler;
mod diagnostic;
#[cfg(test)]
mod differential;
mod error;
mod headless;
mod input;
mod ir;
mod link;
mod output;
mod parallel;
mod pipes;
mod program;
mod scratch;
mod tools;

// The `uxnc` command. It is not part of the API.
#[doc(hidden)]
pub mod cli;

// For the targets in `fuzz/`. It is not part of the API either.
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;

pub use artifact::Artifact;
pub use compiler::{Compiler, Emit, Runtime, Varvara};
pub use diagnostic::{Diagnostic, Location};
pub use error::{Error, ErrorKind};
pub use headless::{Headless, Run, Screen};
pub use program::{Dialect, Program};
