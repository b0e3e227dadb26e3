//! What `uxnc run` says when a signal has cut off a busy vector.

use super::report::say;
use crate::tools::hang::{Backtrace, MachineCode, Note, Position};
use crate::{Compiler, Emit, Program};
use std::fs;
use std::path::PathBuf;
use uxnc_runtime::isa::Isa;

/// How a running program was built, and the files that tell where it was.
pub struct Postmortem {
    pub compiler: Compiler,
    pub program: Program,
    pub executable: PathBuf,
    /// The file of `UXNC_WHEREABOUTS`.
    pub notes: PathBuf,
}

impl Postmortem {
    /// Says nothing unless the program, which must have ended, was cut off.
    #[cfg_attr(not(unix), allow(dead_code, reason = "only there does uxnc outlive a signal"))]
    pub fn report(&self) {
        if let Some(backtrace) = self.backtrace() {
            let (name, places) = (self.program.name.escape_debug(), backtrace.describe(&self.program.sources()));
            say(&format!("{name}: interrupted in a busy vector\n{places}"));
        }
    }

    fn backtrace(&self) -> Option<Backtrace> {
        let note = Note::parse(&fs::read_to_string(&self.notes).ok()?)?;
        match &note.position {
            Position::Exact(pc) => Some(note.at(*pc, Isa::new(self.program.dialect, false), self.program.rom())),
            Position::Native(distances) => {
                let listing = self.compiler.clone().emit(Emit::Assembly).compile(&self.program).ok()?;
                let code = MachineCode::new(&fs::read(&self.executable).ok()?, str::from_utf8(listing.bytes()).ok()?)?;
                self.compiler.inspect(&self.program, |job| note.trace(distances, &code, job)).ok()?
            }
        }
    }
}
