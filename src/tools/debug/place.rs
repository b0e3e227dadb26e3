//! Something that holds bytes, as the user names it: `score`, `buffer+10^`, `0200*`, `Screen/x`, `port:2e`, `wst*`.

use super::Result;
use super::symbols::Symbols;
use super::timeline::Timeline;
use uxnc_runtime::definitions::debug_stub::Cell;
use uxnc_runtime::isa::Side;
use uxnc_runtime::ports::{self, Read, Write};

pub const STACK_NAMES: [&str; 2] = ["wst", "rst"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Space {
    Memory,
    Ports,
    /// Here a place starts at its lowest byte's depth below the top.
    Stack(Side),
}

#[derive(Clone)]
pub struct Place {
    pub name: String,
    pub space: Space,
    pub start: u16,
    pub size: usize,
}

/// A number as Uxntal writes it, with or without `#`.
pub fn hex(word: &str) -> Option<u16> {
    let digits = word.strip_prefix('#').or_else(|| word.strip_prefix("0x")).unwrap_or(word);
    digits.bytes().all(|byte| byte.is_ascii_hexdigit()).then(|| u16::from_str_radix(digits, 16).ok())?
}

impl Place {
    pub fn parse(word: &str, symbols: &Symbols) -> Result<Self> {
        // A label may hold any of the marks.
        if let Some(label) = symbols.find(word) {
            return Ok(label.clone());
        }
        let (unsized_word, size) = match (word.strip_suffix('^'), word.strip_suffix('*')) {
            (Some(rest), _) => (rest, Some(1)),
            (_, Some(rest)) => (rest, Some(2)),
            _ => (word, None),
        };
        let with_offset = unsized_word.rsplit_once('+').and_then(|(base, offset)| Some((base, hex(offset)?)));
        let (base, offset) = with_offset.filter(|_| symbols.find(unsized_word).is_none()).unwrap_or((unsized_word, 0));
        let Self { space, start, size: own_size, .. } = Self::parse_base(base, symbols)?;
        let size = size.unwrap_or(if offset == 0 { own_size } else { 1 });
        let start = start.checked_add(offset).ok_or_else(|| format!("`{word}` is past the end of memory"))?;
        Self { name: word.into(), space, start, size: 0 }.with_size(size)
    }

    fn parse_base(word: &str, symbols: &Symbols) -> Result<Self> {
        let byte_at = |space, start| Ok(Self { name: word.into(), space, start, size: 1 });
        if let Some(label) = symbols.find(word).or_else(|| symbols.find(word.strip_prefix(['.', ';', '@'])?)) {
            Ok(label.clone())
        } else if let Some(side) = Side::BOTH.into_iter().find(|&side| STACK_NAMES[side] == word) {
            byte_at(Space::Stack(side), 0)
        } else if let Some(port) = word.strip_prefix("port:").and_then(hex) {
            byte_at(Space::Ports, port)
        } else if let Some(address) = hex(word) {
            byte_at(Space::Memory, address)
        } else {
            Err(symbols.unknown(word))
        }
    }

    pub fn with_size(self, size: usize) -> Result<Self> {
        let (end, what) = match self.space {
            Space::Memory => (0x10000, "memory"),
            Space::Ports => (0x100, "the ports"),
            Space::Stack(_) => (0x100, "the stack"),
        };
        if usize::from(self.start) + size > end {
            return Err(format!("`{}` reaches past the end of {what}", self.name));
        }
        Ok(Self { size, ..self })
    }

    /// What it holds. A port gives what `DEI` would, but no device is asked.
    pub fn bytes<'a>(&'a self, timeline: &'a Timeline) -> impl Iterator<Item = u8> + 'a {
        (0..self.size).map(|index| self.cell(index, timeline).get(timeline.state()))
    }

    /// The value of a byte or a short.
    pub fn number(&self, timeline: &Timeline) -> u16 {
        self.bytes(timeline).fold(0, |value, byte| value << 8 | u16::from(byte))
    }

    /// Whether a device works its value out at each `DEI`, so that the debugger cannot know it.
    pub fn is_computed(&self, timeline: &Timeline) -> bool {
        self.ports().any(|port| ports::read(timeline.isa().dialect, port) == Read::Action)
    }

    /// Whether a `DEO` would do more than [`Self::write`] does.
    pub fn has_action(&self, timeline: &Timeline) -> bool {
        let dialect = timeline.isa().dialect;
        let only_stores = |port| {
            matches!(ports::write(dialect, port), Write::Plain | Write::Register(_))
                || matches!(ports::read(dialect, port), Read::Pointer(_))
        };
        !self.ports().all(only_stores)
    }

    /// `bytes` must be of its size.
    pub fn write(&self, timeline: &mut Timeline, bytes: &[u8]) -> Result<()> {
        let mut changes: Vec<_> = (0..self.size).map(|index| self.cell(index, timeline)).zip(bytes.to_vec()).collect();
        changes.extend(self.ports().map(Cell::port).zip(bytes.to_vec()));
        timeline.poke(&changes)?;
        // The upper half of a register follows from the lower.
        for port in self.ports() {
            let Write::Register(register) = ports::write(timeline.isa().dialect, port) else { continue };
            let [first, second, high, _] = Cell::register(register);
            let is_negative = register.is_signed() && high.get(timeline.state()) >= 0x80;
            timeline.poke(&[first, second].map(|cell| (cell, if is_negative { 0xff } else { 0 })))?;
        }
        Ok(())
    }

    fn ports(&self) -> impl Iterator<Item = u8> {
        let count = if self.space == Space::Ports { self.size } else { 0 };
        (self.start..).take(count).map(|port| port as u8)
    }

    fn cell(&self, index: usize, timeline: &Timeline) -> Cell {
        let address = self.start.wrapping_add(index as u16);
        match self.space {
            Space::Memory => Cell::memory(address),
            Space::Ports => match ports::read(timeline.isa().dialect, address as u8) {
                Read::Register(register) => Cell::register(register)[2 + usize::from(address & 1)],
                Read::Pointer(side) => Cell::pointer(side),
                Read::Plain | Read::Action => Cell::port(address as u8),
            },
            Space::Stack(side) => {
                let depth = usize::from(self.start) + self.size - index;
                Cell::slot(side, timeline.state().stacks[side].pointer().wrapping_sub(depth as u8))
            }
        }
    }
}
