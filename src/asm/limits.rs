//! Bounds on input. Each is far above real use, and together they keep any input to a fraction of a second.

use super::Diagnostic;
use uxnc_runtime::isa::RESET;
use uxnc_runtime::machine::{BANK_COUNT, BANK_SIZE};

/// Bytes in one source or symbol file.
pub const FILE_SIZE: usize = 8 << 20;
/// Bytes in a ROM file: all that the machine's memory can take.
pub const ROM_SIZE: usize = BANK_COUNT * BANK_SIZE - RESET as usize;
/// Bytes of text read, counting a macro or an included file again at each use.
pub const EXPANDED_SIZE: usize = 16 << 20;
/// Words read outside comments, counted likewise.
pub const EXPANDED_WORDS: usize = 500_000;
/// Macros and includes inside one another.
pub const EXPANSION_DEPTH: usize = 256;
/// Includes in all.
pub const INCLUDES: usize = 4096;
/// Lambdas open at once.
pub const LAMBDA_DEPTH: usize = 4096;
/// Different label names, lambdas included.
pub const LABELS: usize = 65_536;
/// Bytes in the full name of a label or macro.
pub const NAME_LENGTH: usize = 255;
/// Different errors shown for one build, and likewise warnings.
pub const MESSAGES: usize = 20;

/// The error for a file of more than `limit` bytes.
pub fn too_large(name: impl std::fmt::Display, what: &str, limit: usize) -> Diagnostic {
    Diagnostic::error(format!("`{name}` is too large: the limit for {what} is {limit} bytes"))
}
