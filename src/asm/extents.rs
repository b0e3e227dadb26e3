//! What each label stands for, as far as debuggers need to know.
//!
//! A label is only an address. Whether it is a port, and how many bytes it covers, are judged from how the source uses
//! it, and failing that from custom and from its neighbours.

use super::{Content, Definition, SourceMap, is_lambda_label};
use std::collections::{HashMap, HashSet};
use uxnc_runtime::isa::{Isa, Op, RESET};

pub struct Extent {
    pub name: String,
    pub start: u16,
    /// At least 1. A parent reaches to the end of its last child.
    pub size: usize,
    pub is_port: bool,
    /// Whether it holds data, and is neither code nor a constant. Without source, only the zero page is known to.
    pub is_variable: bool,
}

/// By address, with a parent before its children.
pub fn extents(isa: Isa, rom: &[u8], labels: &[(u16, String)], source: Option<&SourceMap>) -> Vec<Extent> {
    let label_uses = LabelUses { isa, rom, source };
    let uses = label_uses.port_uses();
    let vectors = labels.iter().filter(|(address, name)| address % 16 == 0 && name.starts_with(char::is_uppercase));
    let devices: HashSet<_> = vectors.filter_map(|(_, name)| name.strip_suffix("/vector")).collect();
    let mut extents = Vec::new();
    for &(start, ref name) in labels.iter().filter(|(_, name)| !is_lambda_label(name)) {
        let (is_port, is_variable) = match uses.get(parent_of(name)) {
            _ if start >= RESET => (false, source.is_some_and(|map| map.content_at(start) != Content::Instruction)),
            Some(&is_port) => (is_port, true),
            None if devices.contains(parent_of(name)) => (true, true),
            // By custom, a capital marks a set of constants.
            None => (false, !name.starts_with(char::is_uppercase)),
        };
        extents.push(Extent { name: name.clone(), start, size: 0, is_port, is_variable });
    }
    extents.sort_by_key(|extent| (extent.start, extent.name.contains('/')));
    label_uses.measure(&mut extents);
    extents
}

/// The name up to its first slash.
pub fn parent_of(name: &str) -> &str {
    name.split('/').next().unwrap_or(name)
}

struct LabelUses<'a> {
    isa: Isa,
    rom: &'a [u8],
    source: Option<&'a SourceMap>,
}

impl LabelUses<'_> {
    /// For each parent label, whether the opcode after `.parent` or `.parent/child` takes it for a port.
    fn port_uses(&self) -> HashMap<&str, bool> {
        let mut uses = HashMap::new();
        for address in RESET..u16::MAX {
            let Some(name) = self.word_at(address).and_then(|word| word.strip_prefix('.')) else { continue };
            let is_last_byte = self.word_at(address + 1).is_some_and(|next| !next.starts_with('.'));
            match self.isa.decode(self.byte_at(address + 1)).op {
                Op::Dei | Op::Deo if is_last_byte => uses.insert(parent_of(name), true),
                Op::Ldz | Op::Stz if is_last_byte => uses.insert(parent_of(name), false),
                _ => None,
            };
        }
        uses
    }

    fn measure(&self, extents: &mut [Extent]) {
        let definitions = self.source.iter().flat_map(|map| map.labels());
        let paddings: HashMap<_, _> = definitions
            .filter_map(|label| Some(((label.address, last_part(label.span.text())), padding_after(label)?)))
            .collect();
        // Where the variables of each parent end, in the zero page or above it. Labels are visited last to first, so
        // this is filled in before the parent is reached.
        let mut ends: HashMap<(String, bool), usize> = HashMap::new();
        for index in (0..extents.len()).rev() {
            let (extent, start) = (&extents[index], usize::from(extents[index].start));
            let family = |name: &str| (name.to_owned(), extent.start < RESET);
            let to_last_child = ends.get(&family(&extent.name)).map(|end| end - start);
            let padding = || paddings.get(&(extent.start, last_part(&extent.name))).copied();
            let size = to_last_child.or_else(padding).unwrap_or_else(|| self.room_of(extent, &extents[index + 1..]));
            let size = size.clamp(1, if extent.is_port { 0x100 } else { 0x10000 } - start);
            if extent.is_variable {
                let end = ends.entry(family(parent_of(&extent.name))).or_default();
                *end = (start + size).max(*end);
            }
            extents[index].size = size;
        }
    }

    /// The size of a label that has neither children nor padding.
    fn room_of(&self, extent: &Extent, later: &[Extent]) -> usize {
        const SHORT: usize = 2;
        let Extent { start, is_port, .. } = *extent;
        let is_neighbour = |next: &&Extent| {
            let is_alike = next.start < RESET && next.is_variable && next.is_port == is_port;
            next.start > start && (start >= RESET || is_alike)
        };
        let gap = later.iter().find(is_neighbour).map(|next| usize::from(next.start - start));
        let before = start.wrapping_sub(1);
        if is_port {
            gap.unwrap_or(1).min(SHORT)
        } else if self.word_at(before).is_some_and(|word| word.starts_with("LIT")) {
            self.isa.decode(self.byte_at(before)).width().bytes().min(gap.unwrap_or(SHORT))
        } else {
            let rest_of_rom = start.checked_sub(RESET).and_then(|offset| self.rom.len().checked_sub(offset.into()));
            gap.or(rest_of_rom.filter(|&rest| rest > 0)).unwrap_or(SHORT)
        }
    }

    fn word_at(&self, address: u16) -> Option<&str> {
        Some(self.source?.span_at(address)?.text())
    }

    fn byte_at(&self, address: u16) -> u8 {
        byte_of_rom(self.rom, address)
    }
}

/// What memory holds there when the ROM has just been loaded.
pub fn byte_of_rom(rom: &[u8], address: u16) -> u8 {
    address.checked_sub(RESET).and_then(|offset| rom.get(usize::from(offset)).copied()).unwrap_or(0)
}

/// What a label's name and the word that defines it have in common.
fn last_part(name: &str) -> &str {
    name.rsplit(['/', '@', '&']).next().unwrap_or(name)
}

/// The 2 of `@score $2`.
fn padding_after(label: &Definition) -> Option<usize> {
    let last = label.comment.as_ref().unwrap_or(&label.span);
    let file = last.whole_file();
    let next_word = file.text().get(last.range().end..)?.split_whitespace().next()?;
    u16::from_str_radix(next_word.strip_prefix('$')?, 16).ok().map(usize::from)
}
