//! Flaws in a program's use of its stacks, for `uxnc check`, and the hint for a ROM of another era.
//!
//! The compiler's analysis may guess, and a warning must not. So `tracer` follows the code itself, one `path` at a
//! time, and drops a path at the first doubt; what it finds is a `trace`. `comment` reads what the author says that a
//! routine does, `verdict` picks the flaws that cannot well be meant, and `message` words them.

mod comment;
mod dialect_hint;
mod effect;
mod message;
mod path;
mod trace;
mod tracer;
mod verdict;

pub use dialect_hint::hint_for_rom;
pub use effect::describe_effect;

use crate::analysis;
use crate::asm::{Content, Diagnostic, Diagnostics, Program, SourceMap};
use crate::ir::Names;
use comment::Comments;
use message::Wording;
use tracer::Tracer;
use uxnc_runtime::isa::Isa;

/// Real programs stay far below this; data that is read as code does not.
const MOST_WARNINGS: usize = 100;

/// The warnings, in the order of their addresses.
pub fn check(isa: Isa, program: &Program) -> Diagnostics {
    let source = program.source_map.as_ref();
    // A font or a sound, for other files to include.
    let is_all_data = |source: &SourceMap| (0..=u16::MAX).all(|at| source.content_at(at) != Content::Instruction);
    if source.is_some_and(is_all_data) {
        return Diagnostics::default();
    }
    // Discovery is trusted only for which bytes may be patched, which is a reason to keep quiet.
    let code = &analysis::analyse(isa, &program.rom, &program.labels, &[])[0].code;
    let comments = source.map(Comments::read).unwrap_or_default();
    let traces = Tracer::new(code, source).trace(comments.routines());
    let findings = verdict::judge(&traces, &comments);

    let wording = Wording { code, source, names: Names::new(&program.labels) };
    let hidden = findings.len().saturating_sub(MOST_WARNINGS);
    let more = (hidden > 0).then(|| Diagnostic::warning(format!("{hidden} more warnings are not shown")));
    findings.iter().take(MOST_WARNINGS).map(|finding| wording.warning(finding)).chain(more).collect()
}
