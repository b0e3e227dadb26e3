//! What `uxnc run` says when a signal has cut off a busy vector.

use super::report::say;
use super::supply::Workshop;
use crate::codegen::native::Backend;
use crate::tools::hang::{Backtrace, MachineCode, Note, Position};
use std::fs;
use std::path::PathBuf;
use std::sync::Arc;
use uxnc_runtime::isa::Isa;

/// Where a running program's code came from, and the file that tells where it was.
pub struct Postmortem {
    pub workshop: Arc<Workshop>,
    /// The file of `UXNC_WHEREABOUTS`.
    pub notes: PathBuf,
}

impl Postmortem {
    /// Says nothing unless the program, which must have ended, was cut off.
    #[cfg_attr(not(unix), allow(dead_code, reason = "only there does uxnc outlive a signal"))]
    pub fn report(&self) {
        let program = &self.workshop.build.program;
        if let Some(backtrace) = self.backtrace() {
            let (name, places) = (program.name.escape_debug(), backtrace.describe(&program.sources()));
            say(&format!("{name}: interrupted in a busy vector\n{places}"));
        }
    }

    fn backtrace(&self) -> Option<Backtrace> {
        let (build, note) = (&self.workshop.build, Note::parse(&fs::read_to_string(&self.notes).ok()?)?);
        match &note.position {
            Position::Exact(pc) => Some(note.at(*pc, Isa::new(build.program.dialect, false), build.program.rom())),
            Position::Native(distances) => {
                let lesson = self.workshop.lesson(note.code);
                let lesson = lesson.as_deref();
                let (image, listing) = (build.image(lesson).ok()?, build.generate(lesson, Backend::assembly).ok()?);
                let addresses = image.symbols.iter().map(|symbol| (&*symbol.name, symbol.offset)).collect();
                note.trace(distances, &MachineCode::new(&addresses, &listing)?, build.job(lesson).ok()?)
            }
        }
    }
}
