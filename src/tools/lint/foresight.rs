//! What `check` can tell a build.

use super::comment::Comments;
use super::tracer::Tracer;
use super::verdict::{self, Flaw};
use crate::analysis;
use crate::asm::Program;
use uxnc_runtime::isa::{Isa, RESET};

/// Whether `check` would find a stack that underflows, or that drifts with each turn of a loop or each run of a vector.
/// In time such a stack wraps, and shows the bytes that were popped from it.
pub fn foresees_stray_stacks(isa: Isa, program: &Program) -> bool {
    // A checked machine stops instead.
    if isa.checked {
        return false;
    }
    let (code, source) = (&analysis::discover(isa, &program.rom, &program.labels), program.source_map.as_ref());
    let comments = source.map(Comments::read).unwrap_or_default();
    let traces = Tracer::new(code, source).trace(comments.routines());
    verdict::judge(&traces, &comments).iter().any(|finding| match &finding.flaw {
        Flaw::Underflow { .. } => true,
        Flaw::Leak { vector, .. } => *vector != RESET,
        Flaw::Meeting(meeting) => meeting.turn().is_some(),
        Flaw::Comment { .. } | Flaw::Returns { .. } | Flaw::ReturnStack(_) | Flaw::IntoData(_) => false,
    })
}
