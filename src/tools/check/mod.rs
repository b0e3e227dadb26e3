//! `uxnc check`: flaws in a program's use of its stacks.
//!
//! The compiler's analysis may guess, and a warning must not. So the facts come from [`analysis::paths`], which drops a
//! path at the first doubt. `comment` reads what the author says that a routine does, `verdict` picks the flaws that
//! cannot well be meant, and `message` words them. `includer` finds the program that an included file is part of.
//! `slips` finds mistakes that the source shows with no need to follow a path.

mod comment;
mod effect;
mod includer;
mod message;
mod slips;
mod verdict;

pub use effect::describe_effect;
pub use includer::load_whole_program;

use crate::analysis::{self, paths::Tracer};
use crate::asm::{Content, Diagnostic, Diagnostics, Program, SourceMap, Warning};
use crate::ir::Names;
use comment::Comments;
use message::Wording;
use uxnc_runtime::isa::{Dialect, Isa};

/// Real programs stay far below this; data that is read as code does not.
const MOST_WARNINGS: usize = 100;

/// The slips, and then the flaws in the order of their addresses.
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
    let slips = source.map(|source| slips::find(isa, program, source)).unwrap_or_default();
    let mut warnings: Vec<_> =
        slips.into_iter().chain(findings.iter().map(|finding| wording.warning(finding))).collect();
    let hidden = warnings.split_off(warnings.len().min(MOST_WARNINGS));
    for &(_, name) in Warning::NAMES {
        let count = hidden.iter().filter(|warning| warning.name == Some(name)).count();
        warnings.extend((count > 0).then(|| Diagnostic::more_warnings(name, count)));
    }
    warnings.into_iter().collect()
}
