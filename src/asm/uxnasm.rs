//! Where uxnasm's output differs from Drifblim's, for when uxnc stands in for it.

use super::{Content, Opcodes, Program, Span};
use uxnc_runtime::isa::{Dialect, RESET};

/// Ends the ROM where uxnasm does: after the last byte that is not zero, or that refers to a label. It matters to a
/// script that appends data to the ROM.
pub fn trim_zeros(program: &mut Program) {
    let Some(map) = &program.source_map else { return };
    let is_reference = |address: u16| match (map.content_at(address), map.span_at(address).map(Span::text)) {
        (Content::Instruction, Some(word)) => {
            !word.starts_with('#') && Opcodes::of(Dialect::Current).byte(word).is_none()
        }
        (content, _) => content == Content::Address,
    };
    while program.rom.len() > 1 && program.rom.ends_with(&[0]) && !is_reference(RESET + (program.rom.len() - 1) as u16)
    {
        program.rom.pop();
    }
}
