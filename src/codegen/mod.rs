//! The back ends, a folder each. A back end reads the IR's module, and decides nothing that another would have to.

pub mod native;
pub mod wasm;

#[derive(Debug)]
pub enum CodegenError {
    /// The target or CPU is not one that the back end knows.
    Platform(String),
    /// A fault in uxnc or in a library that it uses.
    Internal(String),
}
