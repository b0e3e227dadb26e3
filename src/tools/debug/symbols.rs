//! What is known of the program's names and source.

use super::Result;
use super::place::{Place, Space};
use crate::asm::{self, Content, Extent, Span};
use crate::tools::vocabulary::DEVICES;
use std::path::Path;
use uxnc_runtime::isa::{Dialect, Isa, RESET};
use uxnc_runtime::machine::State;

pub struct Symbols {
    program: asm::Program,
    /// By address. A parent comes before its children.
    labels: Vec<Place>,
    /// Those that hold data, and not code.
    variables: Vec<Place>,
}

impl Symbols {
    pub fn new(program: asm::Program, isa: Isa) -> Self {
        let mut extents = asm::extents(isa, &program.rom, &program.labels, program.source_map.as_ref());
        if isa.dialect == Dialect::Current {
            add_customary_ports(&mut extents);
        }
        let place = |&Extent { ref name, start, size, is_port, .. }: &Extent| Place {
            name: name.clone(),
            space: if is_port { Space::Ports } else { Space::Memory },
            start,
            size,
        };
        let variables = extents.iter().filter(|extent| extent.is_variable).map(place).collect();
        Self { program, labels: extents.iter().map(place).collect(), variables }
    }

    pub fn find(&self, name: &str) -> Option<&Place> {
        self.labels.iter().find(|label| label.name == name)
    }

    /// The message for a name that means nothing.
    pub fn unknown(&self, name: &str) -> String {
        let likeness = |label: &Place| {
            let is_its_child_name = label.name.rsplit_once('/').is_some_and(|(_, child)| child == name);
            if is_its_child_name { 1.0 } else { strsim::normalized_damerau_levenshtein(&label.name, name) }
        };
        match self.labels.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
            _ if name.contains(['=', '<', '>']) && !name.starts_with('<') => {
                format!("there is no label `{name}`: operators need spaces")
            }
            Some(label) if likeness(label) >= 0.6 => format!("there is no label `{name}`: is it `{}`?", label.name),
            _ if self.program.labels.is_empty() => format!("there is no label `{name}`: this program has no symbols"),
            _ => format!("there is no label `{name}`"),
        }
    }

    pub fn variables(&self) -> impl Iterator<Item = &Place> {
        self.variables.iter()
    }

    /// The parts of a record or a device.
    pub fn fields<'a>(&'a self, parent: &'a Place) -> impl Iterator<Item = &'a Place> {
        self.variables().filter(move |label| label.name != parent.name && asm::parent_of(&label.name) == parent.name)
    }

    /// A label at or before an address of the program, with the distance: `draw/loop+3`.
    pub fn name_of(&self, address: u16) -> Option<String> {
        let before = &self.labels[..self.labels.partition_point(|label| label.start <= address)];
        let start = before.last().filter(|label| label.start >= RESET)?.start;
        let label = &before[before.partition_point(|label| label.start < start)];
        let name = asm::escape_controls(&label.name);
        Some(if start == address { name } else { format!("{name}+{:x}", address - start) })
    }

    /// The source of the instruction at an address, unless the program has put another there.
    pub fn word_at(&self, address: u16, state: &State) -> Option<&Span> {
        let word = self.program.source_map.as_ref()?.span_at(address)?;
        (asm::byte_of_rom(&self.program.rom, address) == state.memory()[usize::from(address)])
            .then(|| word.outside_macros())
    }

    /// The address that `label`, `label+3`, `0123`, `file.tal:12` or `:12` names.
    pub fn code_address(&self, word: &str) -> Result<u16> {
        let line = word.rsplit_once(':').and_then(|(file, line)| Some((file, line.parse().ok()?)));
        match line.filter(|_| self.find(word).is_none()) {
            Some(("", line)) => self.address_of_line(&self.program.files[0], line),
            Some((file, line)) => self.address_of_line(Path::new(file), line),
            None if word.len() < 4 && word.parse::<u16>().is_ok() => {
                Err(format!("write `:{word}` for that line, or four digits for an address"))
            }
            None => match Place::parse(word, self)? {
                Place { space: Space::Memory, start, .. } => Ok(start),
                _ => Err(format!("`{word}` is not in memory: `watch {word}` stops when it is written")),
            },
        }
    }

    /// The first instruction of that line, or of the next line that has one.
    pub fn address_of_line(&self, file: &Path, line: usize) -> Result<u16> {
        let map = self.program.source_map.as_ref().ok_or("a ROM has no lines: name a label or an address")?;
        let (files, canonical) = (&self.program.files, asm::canonical(file));
        let same = files.iter().find(|known| asm::canonical(known) == canonical);
        let path = same.or_else(|| files.iter().find(|known| known.ends_with(file)));
        let path = path.ok_or_else(|| format!("`{}` is no part of this program", file.display()))?;
        let code = (0..=u16::MAX).filter(|&address| map.content_at(address) == Content::Instruction);
        let words = code.filter_map(|address| Some((map.span_at(address)?.outside_macros(), address)));
        let lines = words.filter(|(word, _)| word.path() == path).map(|(word, address)| (word.line(), address));
        let (_, address) = (lines.filter(|&(number, _)| number >= line).min())
            .ok_or_else(|| format!("`{}` has no code on line {line} or after it", file.display()))?;
        Ok(address)
    }
}

/// Makes `Screen/x` mean something in a program that does not define it. Custom also knows a port's size better than
/// the distance to the next label does.
fn add_customary_ports(extents: &mut Vec<Extent>) {
    for device in DEVICES {
        let ports =
            device.ports().into_iter().map(|(port, start, size)| (format!("{}/{port}", device.name), start, size));
        for (name, start, size) in [(device.name.to_owned(), device.address.into(), 16)].into_iter().chain(ports) {
            match extents.iter_mut().find(|extent| extent.name == name) {
                Some(own) if own.start == start => (own.size, own.is_port, own.is_variable) = (size, true, true),
                Some(_) => {}
                None => extents.push(Extent { name, start, size, is_port: true, is_variable: true }),
            }
        }
    }
    extents.sort_by_key(|extent| extent.start);
}
