//! The machine, in words. Every line ends with a line break.

use super::calls::calls;
use super::motion::Stop;
use super::place::{Place, STACK_NAMES, Space};
use super::points::{Hit, Point, Trigger};
use super::{Debugger, Halt};
use crate::asm::{Span, escape_controls};
use uxnc_runtime::isa::{Op, Side};
use uxnc_runtime::machine::{Fault, FaultKind, State};

const BYTES_PER_ROW: usize = 16;
/// How much of a long line is shown on each side of a word.
const MARGIN: usize = 100;
const LINES_AROUND: usize = 5;

impl Debugger {
    /// Why the program stopped, where it is, and its stacks.
    pub(super) fn report(&self, stop: &Stop) -> String {
        let reason = self.reason(stop).map(|reason| reason + "\n").unwrap_or_default();
        if matches!(stop, Stop::Halt(Halt::Ended(_))) && self.timeline.position().pc.is_none() {
            return reason;
        }
        format!("{reason}{}{}", self.whereabouts(), self.stacks())
    }

    /// One line, without its break.
    pub(super) fn reason(&self, stop: &Stop) -> Option<String> {
        let frame = match self.timeline.position().frame {
            0 => String::new(),
            frame => format!(", in frame #{frame:x}"),
        };
        Some(match stop {
            Stop::Arrived => return None,
            Stop::Hit(Hit::Breakpoint(number)) => format!("Breakpoint {number}{frame}"),
            Stop::Hit(Hit::Watchpoint { number, place, old, new, writer }) => {
                let writer = writer.map_or("an event".into(), |pc| self.location(pc));
                format!("Watchpoint {number}{frame}: {}, by {writer}", change(place, old, new))
            }
            Stop::StartOfHistory if self.timeline.start() == 0 => "This is the start of the program".into(),
            Stop::StartOfHistory => "The history starts here; --history keeps more".into(),
            Stop::Halt(Halt::Interrupted) => format!("Interrupted{frame}"),
            Stop::Halt(Halt::Fault(fault)) => format!("The next instruction fails{frame}: {}", failure(fault)),
            Stop::Halt(Halt::Ended(status)) => match status.map(|status| (status, status.code())) {
                Some((_, Some(code))) => format!("The program ended with status {code}"),
                Some((status, None)) => format!("The program ended by {status}"),
                None => "The program has ended".into(),
            },
        })
    }

    /// The next instruction, and its source.
    pub(super) fn whereabouts(&self) -> String {
        let Some(pc) = self.timeline.position().pc else { return "No vector is running\n".into() };
        let age = match self.timeline.age() {
            0 => String::new(),
            age => format!("  ({age} back)"),
        };
        let source = self.symbols.word_at(pc, self.timeline.state()).map(underlined).unwrap_or_default();
        format!("{}: {}{age}\n{source}", self.location(pc), self.instruction(pc))
    }

    /// As in `0123 draw+3 (game.tal:12)`.
    pub(super) fn location(&self, address: u16) -> String {
        let name = self.symbols.name_of(address).map(|name| format!(" {name}")).unwrap_or_default();
        let line = self.symbols.word_at(address, self.timeline.state()).map(|word| {
            let file = word.path().file_name().unwrap_or_default().to_string_lossy();
            format!(" ({}:{})", escape_controls(&file), word.line())
        });
        format!("{address:04x}{name}{}", line.unwrap_or_default())
    }

    /// What memory now holds there, with its operand.
    pub(super) fn instruction(&self, pc: u16) -> String {
        let (instr, state) = (self.timeline.instruction_at(pc), self.timeline.state());
        let spelling = self.timeline.isa().spell(instr);
        match (instr.op, instr.size()) {
            (Op::Lit, 2) => format!("{spelling} {:02x}", operand(state, pc) >> 8),
            (Op::Lit, _) => format!("{spelling} {}", self.short(operand(state, pc))),
            (_, 3) => format!("{spelling} {}", self.address(jump_target(state, pc))),
            _ => spelling.to_string(),
        }
    }

    pub(super) fn stacks(&self) -> String {
        Side::BOTH.map(|side| format!("{} {}\n", STACK_NAMES[side], self.stack(side))).concat()
    }

    /// From the bottom, with each return address named.
    pub(super) fn stack(&self, side: Side) -> String {
        let stack = &self.timeline.state().stacks[side];
        let calls = if side == Side::Return { calls(&self.timeline) } else { Vec::new() };
        let (mut items, mut slot) = (Vec::new(), 0);
        while slot < stack.pointer() {
            let call = calls.iter().find(|call| call.slot == slot);
            items.push(call.map_or(format!("{:02x}", stack.slot(slot)), |call| self.address(call.return_address)));
            slot += if call.is_some() { 2 } else { 1 };
        }
        if items.is_empty() { "empty".into() } else { items.join(" ") }
    }

    pub(super) fn backtrace(&self) -> String {
        let mut text = self.whereabouts();
        for call in calls(&self.timeline) {
            text += &format!("called from {}\n", self.location(call.site));
        }
        text
    }

    /// A variable, or each of its fields.
    pub(super) fn variable(&self, place: &Place) -> String {
        let line = |place: &Place| format!("{} = {}\n", escape_controls(&place.name), self.value(place));
        let fields: Vec<_> = self.symbols.fields(place).collect();
        let starts_with_field = fields.first().is_some_and(|field| field.start == place.start);
        let whole = if starts_with_field { String::new() } else { line(place) };
        whole + &fields.into_iter().map(line).collect::<String>()
    }

    /// One line, without its break.
    pub(super) fn value(&self, place: &Place) -> String {
        let bytes: Vec<_> = place.bytes(&self.timeline).collect();
        let number = place.number(&self.timeline);
        match bytes.len() {
            _ if place.is_computed(&self.timeline) => "(known only to a DEI)".into(),
            1 => format!("{number:02x} ({number})"),
            2 => format!("{} ({number})", self.short(number)),
            ..=BYTES_PER_ROW => spaced(&bytes),
            size => format!("{} ... (#{size:x} bytes)", spaced(&bytes[..BYTES_PER_ROW])),
        }
    }

    pub(super) fn dump(&self, place: &Place) -> String {
        let bytes: Vec<_> = place.bytes(&self.timeline).collect();
        let mut text = String::new();
        for (index, row) in bytes.chunks(BYTES_PER_ROW).enumerate() {
            let shown = |&byte: &u8| if byte == b' ' || byte.is_ascii_graphic() { char::from(byte) } else { '.' };
            let address = usize::from(place.start) + index * BYTES_PER_ROW;
            text += &format!("{address:04x}  {:47}  {}\n", spaced(row), row.iter().map(shown).collect::<String>());
        }
        text
    }

    pub(super) fn disassembly(&self, mut address: u16, count: u32) -> String {
        let mut text = String::new();
        for _ in 0..count {
            let mark = if self.timeline.position().pc == Some(address) { '>' } else { ' ' };
            text += &format!("{mark} {}: {}\n", self.location(address), self.instruction(address));
            address = address.wrapping_add(self.timeline.instruction_at(address).size());
        }
        text
    }

    /// The lines around an address, if it has any.
    pub(super) fn listing(&self, address: u16) -> Option<String> {
        let word = self.symbols.word_at(address, self.timeline.state())?;
        let (file, mut text) = (word.whole_file(), String::new());
        for (line, number) in file.text().lines().zip(1usize..) {
            if number.abs_diff(word.line()) <= LINES_AROUND {
                let mark = if number == word.line() { '>' } else { ' ' };
                text += &format!("{mark}{number:4} | {}\n", printable(&line[..line.floor_char_boundary(2 * MARGIN)]));
            }
        }
        Some(text)
    }

    pub(super) fn point(&self, Point { number, trigger, condition }: &Point) -> String {
        let condition = condition.as_ref().map(|condition| format!(" if {}", condition.text)).unwrap_or_default();
        match trigger {
            Trigger::Reach(address) => format!("Breakpoint {number} at {}{condition}\n", self.location(*address)),
            Trigger::Watch { place: Place { name, space, start, size }, .. } => {
                let extent = match space {
                    Space::Memory => format!(" ({start:04x}, size {size:x})"),
                    Space::Ports => format!(" (port {start:02x}, size {size:x})"),
                    Space::Stack(_) => String::new(),
                };
                format!("Watchpoint {number} on {name}{extent}{condition}\n")
            }
        }
    }

    fn address(&self, address: u16) -> String {
        self.symbols.name_of(address).map_or(format!("{address:04x}"), |name| format!("{address:04x}<{name}>"))
    }

    /// A value gets a label's name only if it equals that label's address. With offsets allowed, every number would get
    /// one.
    fn short(&self, value: u16) -> String {
        let is_label = self.symbols.name_of(value).is_some_and(|name| self.symbols.find(&name).is_some());
        if is_label { self.address(value) } else { format!("{value:04x}") }
    }
}

/// Where an immediate jump at `pc` would lead.
pub fn jump_target(state: &State, pc: u16) -> u16 {
    pc.wrapping_add(3).wrapping_add(operand(state, pc))
}

fn operand(state: &State, pc: u16) -> u16 {
    u16::from_be_bytes([1, 2].map(|offset| state.memory()[usize::from(pc.wrapping_add(offset))]))
}

fn spaced(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect::<Vec<_>>().join(" ")
}

/// Of a buffer, only the first stretch that changed is shown.
fn change(Place { name, size, .. }: &Place, old: &[u8], new: &[u8]) -> String {
    let is_changed = |&index: &usize| old[index] != new[index];
    let first = (0..*size).find(is_changed).filter(|_| *size > 2);
    let (name, shown) = match first {
        Some(first) => {
            (format!("{name}+{first:x}"), first..first + (first..*size).take_while(is_changed).take(8).count())
        }
        None => (name.clone(), 0..BYTES_PER_ROW.min(*size)),
    };
    let [old, new] = [old, new].map(|bytes| spaced(&bytes[shown.clone()]).replace(' ', ""));
    if old == new { format!("{name} = {new} again") } else { format!("{name} = {new}, was {old}") }
}

fn failure(fault: &Fault) -> String {
    let stack = ["working stack", "return stack"][fault.side];
    match fault.kind {
        FaultKind::Underflow => format!("{stack} underflow"),
        FaultKind::Overflow => format!("{stack} overflow"),
        FaultKind::DivisionByZero => "division by zero".into(),
    }
}

/// A word's line, and marks under the word.
fn underlined(word: &Span) -> String {
    let (line, range) = (word.line_text(), word.range_in_line());
    let before =
        printable(line[line.floor_char_boundary(range.start.saturating_sub(MARGIN))..range.start].trim_start());
    let after = printable(line[range.end..line.floor_char_boundary(range.end + MARGIN)].trim_end());
    let word = printable(&line[range]);
    let [indent, width] = [&before, &word].map(|text| text.chars().count());
    format!("  | {before}{word}{after}\n  | {}{}\n", " ".repeat(indent), "^".repeat(width))
}

fn printable(source: &str) -> String {
    escape_controls(&source.replace('\t', "    "))
}
