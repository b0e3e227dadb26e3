//! The back ends, a folder each. Any decision that both would have to make belongs in the IR instead.

mod inline_devices;
pub mod native;
pub mod wasm;

#[derive(Debug)]
pub enum CodegenError {
    /// The target or CPU is not one that the back end knows.
    Platform(String),
    /// A fault in uxnc or in a library that it uses.
    Internal(String),
}

/// The libraries that write objects and DWARF fail only if uxnc has misused them.
impl<E: std::error::Error> From<E> for CodegenError {
    fn from(error: E) -> Self {
        Self::Internal(error.to_string())
    }
}
