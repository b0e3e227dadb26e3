//! `uxnc check`: flaws in a program's use of its stacks.
//!
//! The compiler's analysis may guess, and a warning must not. So the facts come from [`analysis::paths`], which drops a
//! path at the first doubt. `comment` reads what the author says that a routine does, `verdict` picks the flaws that
//! cannot well be meant, and `message` words them. `includer` finds the program that an included file is part of.

mod comment;
mod effect;
mod includer;
mod message;
mod verdict;

pub use effect::describe_effect;
pub use includer::load_whole_program;

use crate::analysis::{self, paths::Tracer};
use crate::asm::{Content, Diagnostic, Diagnostics, Program, SourceMap};
use crate::ir::Names;
use comment::Comments;
use message::Wording;
use uxnc_runtime::isa::{Dialect, Isa};

/// Real programs stay far below this; data that is read as code does not.
const MOST_WARNINGS: usize = 100;

/// The warnings, in the order of their addresses.
pub fn warnings(dialect: Dialect, program: &Program) -> Diagnostics {
    let (isa, source) = (Isa::new(dialect, false), program.source_map.as_ref());
    // A font or a sound, for other files to include.
    let is_all_data = |source: &SourceMap| (0..=u16::MAX).all(|at| source.content_at(at) != Content::Instruction);
    if source.is_some_and(is_all_data) {
        return Diagnostics::default();
    }
    // Discovery guesses, so only its set of patched bytes is used. A wrong guess there can hide a warning, but not
    // cause one.
    let code = &analysis::analyse(isa, &program.rom, &program.labels, &[])[0].code;
    let comments = source.map(Comments::read).unwrap_or_default();
    let traces = Tracer::new(code, source).trace(comments.routines());
    let findings = verdict::judge(&traces, &comments);

    let wording = Wording { code, source, names: Names::new(&program.labels) };
    let hidden = findings.len().saturating_sub(MOST_WARNINGS);
    let more = (hidden > 0).then(|| Diagnostic::warning(format!("{hidden} more warnings are not shown")));
    findings.iter().take(MOST_WARNINGS).map(|finding| wording.warning(finding)).chain(more).collect()
}
