//! Machine code as text, with the Uxn instruction that each part comes from.
//!
//! Cranelift's own listing has no source locations, so this decodes the finished bytes.

use super::callee::Callee;
use super::machine_code::MachineCode;
use target_lexicon::Architecture;
use yaxpeax_arch::{Decoder, LengthedInstruction, U8Reader};

/// `describe` names the instruction at a Uxn address, and `callee` the target of a relocation.
pub(super) fn listing(
    code: &MachineCode,
    architecture: Architecture,
    describe: &dyn Fn(u16) -> String,
    callee: &dyn Fn(Callee) -> String,
) -> String {
    let mut text = String::new();
    let (mut offset, mut last_pc) = (0, None);
    while offset < code.bytes.len() {
        // Jump tables lie among the instructions. Decoding stops at the next source location, so that a table's bytes
        // cannot swallow the start of a real instruction.
        let next = code.origins.partition_point(|origin| origin.offsets.start as usize <= offset);
        let end = code.origins.get(next).map_or(code.bytes.len(), |origin| origin.offsets.start as usize);
        let (size, mut line) = decode(architecture, &code.bytes[offset..end], offset)
            .unwrap_or_else(|| (1, format!(".byte {:#04x}", code.bytes[offset])));
        if let Some(relocation) = code.relocations.iter().find(|at| (offset..offset + size).contains(&at.offset)) {
            line = format!("{line}  <{}>", callee(relocation.target));
        }
        text += &match code.origin_at(offset).map(|origin| origin.pc).filter(|&pc| last_pc.replace(pc) != Some(pc)) {
            Some(pc) => format!("{offset:6x}:  {line:<56} ; {}\n", describe(pc)),
            None => format!("{offset:6x}:  {line}\n"),
        };
        offset += size;
    }
    text
}

/// The size and text of the first instruction, with a jump's target as an offset in the function.
fn decode(architecture: Architecture, bytes: &[u8], offset: usize) -> Option<(usize, String)> {
    let (size, text, base) = if architecture == Architecture::X86_64 {
        let instruction = yaxpeax_x86::amd64::InstDecoder::default().decode_slice(bytes).ok()?;
        let size = instruction.len().to_const() as usize;
        (size, instruction.to_string(), offset + size)
    } else {
        let instruction = yaxpeax_arm::armv8::a64::InstDecoder::default().decode(&mut U8Reader::new(bytes));
        let word = u32::from_le_bytes(*bytes.first_chunk()?);
        (4, instruction.map_or_else(|_| format!(".word {word:#010x}"), |instruction| instruction.to_string()), offset)
    };
    let absolute = text.split_once('$').and_then(|(start, distance)| {
        let distance = isize::from_str_radix(&distance.replace("0x", ""), 16).ok()?;
        Some(format!("{start}{:x}", base.checked_add_signed(distance)?))
    });
    Some((size, absolute.unwrap_or(text)))
}
