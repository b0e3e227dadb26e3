//! An ahead-of-time compiler from Uxntal and Uxn ROMs to native executables.

mod analysis;
mod asm;
mod codegen;
mod ir;
