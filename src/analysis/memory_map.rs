//! What the source says of each byte and each label, by which `--checked` finds memory faults.

use super::{AddressSet, span};
use crate::asm::{Content, Definition, Program, SourceMap, Span, byte_of_rom};
use rustc_hash::FxHashMap;
use uxnc_runtime::definitions::checks::{Buffer, Checks, Usage};
use uxnc_runtime::isa::{Isa, RESET};
use uxnc_runtime::machine::BANK_SIZE;

/// A label with no more room than this is a variable, and programs often write several of those at once.
const LARGEST_VARIABLE: u16 = 2;
/// Some assemblers trim the zeros of a last `BRK` or operand.
const TRIMMED_BYTES: usize = 3;

type Label<'a> = (&'a str, &'a Definition);

pub fn checks(program: &Program, is_strict: bool) -> Checks<'_> {
    let Some(map) = &program.source_map else {
        let loaded = usize::from(RESET)..usize::from(RESET) + program.rom.len() + TRIMMED_BYTES;
        let usage = |address| if loaded.contains(&address) { Usage::Open } else { Usage::Blank };
        let usages: Vec<Usage> = (0..BANK_SIZE).map(usage).collect();
        return Checks { is_strict, stretches: stretches(&usages), ..Checks::default() };
    };
    let mut labels: Vec<Label> = map.named_labels().collect();
    labels.sort_by_cached_key(|(_, definition)| position_in_source(&definition.span));
    labels.truncate(usize::from(u16::MAX));
    let buffers = buffers(map, &labels);
    let references = references(map, &program.rom, &buffers);
    Checks { is_strict, stretches: stretches(&usages(map, &program.rom)), buffers, references }
}

fn stretches(usages: &[Usage]) -> Vec<(u16, Usage)> {
    let mut stretches = Vec::new();
    for (address, &usage) in (0..=u16::MAX).zip(usages) {
        match stretches.last_mut() {
            Some((last, known)) if *known == usage => *last = address,
            _ => stretches.push((address, usage)),
        }
    }
    stretches
}

fn usages(map: &SourceMap, rom: &[u8]) -> Vec<Usage> {
    let labelled: AddressSet = map.labels().map(|label| label.address).collect();
    let heads: AddressSet = map.heads().map(|head| head.address).collect();
    let mut usages = Vec::with_capacity(BANK_SIZE);
    let mut follows_code = false;
    while let Ok(address) = u16::try_from(usages.len()) {
        let content = map.content_at(address);
        match content {
            Content::Instruction => {
                let bytes = span(address, Isa::CURRENT.decode(byte_of_rom(rom, address)).size());
                let is_marked = bytes.clone().any(|byte| labelled.contains(byte));
                let is_open = |byte| is_marked || map.content_at(byte) != Content::Instruction;
                usages.extend(bytes.map(|byte| if is_open(byte) { Usage::Open } else { Usage::Code }));
            }
            // The zero after code is a `BRK` that the author did not need to write.
            Content::Nothing if follows_code && !heads.contains(address) => usages.push(Usage::Open),
            Content::Nothing => usages.push(Usage::Blank),
            Content::Number | Content::Text | Content::Address => usages.push(Usage::Data),
        }
        follows_code = content == Content::Instruction;
    }
    usages
}

/// `labels` are in the order of the source, since devices, fields and variables may share addresses in the zero page.
fn buffers<'a>(map: &SourceMap, labels: &[Label<'a>]) -> Vec<Buffer<'a>> {
    let has_room = |start: u16, end: u16| end.saturating_sub(start) > LARGEST_VARIABLE;
    let scopes: Vec<&[Label]> = labels.chunk_by(|a, b| a.0.split('/').next() == b.0.split('/').next()).collect();
    let mut buffers = Vec::new();
    for (index, scope) in scopes.iter().enumerate() {
        let scope_end = scopes.get(index + 1).map(|next| next[0].1.address);
        // A row of sublabels such as `&v0 &v1` is one array.
        let parts: Vec<&[Label]> = scope.chunk_by(|a, b| without_number(a.0) == without_number(b.0)).collect();
        let starts = || parts.iter().map(|part| part[0].1.address);
        let ends = || starts().skip(1).map(Some).chain([scope_end]);
        let is_all_variables = starts().zip(ends()).all(|(start, end)| end.is_some_and(|end| !has_room(start, end)));

        for (part, part_end) in parts.iter().zip(ends()) {
            for &(name, &Definition { address: start, .. }) in *part {
                // A scope's own label, and a small field in it, both stand for all the rest of the scope.
                let own_end = part_end.filter(|&end| name.contains('/') && has_room(start, end));
                let end = own_end.or(scope_end.filter(|&end| has_room(start, end)));
                let is_buffer = !is_all_variables && map.content_at(start) != Content::Instruction;
                buffers.push(Buffer { name, start, end: end.filter(|_| is_buffer) });
            }
        }
    }
    buffers
}

fn without_number(name: &str) -> &str {
    name.trim_end_matches(|character: char| character.is_ascii_digit())
}

/// Each byte that a word such as `;name` or `=name` filled with a label's address, and that label's index.
fn references(map: &SourceMap, rom: &[u8], buffers: &[Buffer]) -> Vec<(u16, u16)> {
    // With the address known, the last part of a name tells apart the labels that are there.
    let last_part = |name: &str| name.rsplit(['/', '&']).next().unwrap_or(name).to_owned();
    let indexes: FxHashMap<(u16, String), u16> = buffers
        .iter()
        .zip(0..=u16::MAX)
        .map(|(buffer, index)| ((buffer.start, last_part(buffer.name)), index))
        .collect();

    let mut references = Vec::new();
    for address in RESET..=u16::MAX {
        let Some(word) = map.span_at(address) else { continue };
        if map.span_at(address - 1).is_some_and(|before| std::ptr::eq(before, word)) {
            continue;
        }
        let (opcodes, size) = match word.text().as_bytes()[0] {
            b';' => (1, 2),
            b'.' => (1, 1),
            b'=' | b':' => (0, 2),
            b'-' => (0, 1),
            _ => continue,
        };
        let bytes = span(address.wrapping_add(opcodes), size);
        let value = bytes.clone().fold(0, |value, byte| value << 8 | u16::from(byte_of_rom(rom, byte)));
        if let Some(&index) = indexes.get(&(value, last_part(&word.text()[1..]))) {
            references.extend(bytes.map(|byte| (byte, index)));
        }
    }
    references
}

/// Sorts as the assembler reads: by the outermost include or macro use, and then inward.
fn position_in_source(word: &Span) -> Vec<usize> {
    let sites = word.expansions().map(|expansion| expansion.site());
    let mut position: Vec<usize> = [word].into_iter().chain(sites).map(|span| span.range().start).collect();
    position.reverse();
    position
}
