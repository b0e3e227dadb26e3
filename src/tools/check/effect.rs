//! What one routine does to the working stack, whatever its comment says.

use crate::analysis::{self, paths::Tracer};
use crate::asm::{Content, Program};
use uxnc_runtime::isa::{Isa, Side};

/// Such as "takes 2 bytes and leaves 1". `None` if no code starts at `address`.
pub fn describe_effect(isa: Isa, program: &Program, address: u16) -> Option<String> {
    let source = program.source_map.as_ref().filter(|source| source.content_at(address) == Content::Instruction)?;
    let code = &analysis::analyse(isa, &program.rom, &program.labels, &[])[0].code;
    let traces = Tracer::new(code, Some(source)).trace([address].into_iter());
    let trace = traces.routines.get(&address)?;
    let takes = trace.deepest[Side::Work].bytes;
    Some(match trace.growth() {
        Some(growth) => {
            format!("takes {takes} byte{} and leaves {}", if takes == 1 { "" } else { "s" }, takes + growth)
        }
        None if trace.has_gaps => "unknown, as not every path can be followed".to_owned(),
        None if trace.returns.is_empty() => "never returns, like a vector".to_owned(),
        None => "differs from one path to another".to_owned(),
    })
}
