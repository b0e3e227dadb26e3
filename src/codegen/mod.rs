//! The IR to Cranelift to an object file.

use target_lexicon::Triple;
use uxnc_runtime::isa::Isa;
use uxnc_runtime::profile::Profile;

/// A ROM to compile, and all that may help.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub isa: Isa,
    pub rom: &'a [u8],
    /// Addresses and their labels.
    pub labels: &'a [(u16, String)],
    /// Recorded runs, the rehearsal among them.
    pub profiles: &'a [Profile],
    /// `-O2` rather than `-O0`.
    pub optimise: bool,
    pub exact_stacks: bool,
}

/// The machine to compile for.
#[derive(Clone, Debug)]
pub struct Platform {
    pub triple: Triple,
    /// `native`, or one of Cranelift's presets. The default is the baseline.
    pub cpu: Option<String>,
}

/// A stage of compilation that can be shown as text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listing {
    Ir,
    Clif,
    Asm,
}

#[derive(Debug)]
pub enum CodegenError {
    /// The target or CPU is not one that Cranelift knows.
    Platform(String),
    /// A fault in uxnc or Cranelift.
    Internal(String),
}

/// An object file that defines `main`, and carries `package` for the runtime.
pub fn object(_job: Job, _platform: &Platform, _package: &[u8]) -> Result<Vec<u8>, CodegenError> {
    Err(CodegenError::Internal("no code generator yet".into()))
}

pub fn listing(_job: Job, _platform: &Platform, _stage: Listing) -> Result<String, CodegenError> {
    Err(CodegenError::Internal("no code generator yet".into()))
}
