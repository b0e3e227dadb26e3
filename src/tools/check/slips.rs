//! Common mistakes in how source names and lays out memory and ports.

use crate::asm::{Content, Definition, Diagnostic, Program, SourceMap, Span, Warning, byte_of_rom};
use crate::tools::vocabulary::DEVICES;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use uxnc_runtime::isa::{Dialect, Instr, Isa, Op, RESET, relative};

struct Survey<'a> {
    isa: Isa,
    rom: &'a [u8],
    source: &'a SourceMap,
    /// The named labels, by address.
    labels: BTreeMap<u16, Vec<(&'a str, &'a Definition)>>,
}

pub fn find(isa: Isa, program: &Program, source: &SourceMap) -> Vec<Diagnostic> {
    let mut survey = Survey { isa, rom: &program.rom, source, labels: BTreeMap::new() };
    for (name, label) in source.named_labels() {
        survey.labels.entry(label.address).or_default().push((name, label));
    }
    let mut slips: Vec<_> = source.instructions().filter_map(|(pc, word)| survey.call_to_variable(pc, word)).collect();
    slips.extend(survey.rooms_over_bytes());
    // The ports lay elsewhere before, and a program that seems to be that old has been told so.
    let seems_older = program.warnings.iter().any(|warning| warning.name == Some(Warning::OtherDialect));
    if isa.dialect == Dialect::Current && !seems_older {
        slips.extend(survey.misplaced_ports());
    }
    slips
}

impl Survey<'_> {
    /// As in `total STZ2`, where `.total` was meant.
    fn call_to_variable(&self, pc: u16, word: &Span) -> Option<Diagnostic> {
        let (instr, next) = (self.instr(pc), pc.wrapping_add(self.instr(pc).size()));
        let (target, jump) = match (instr.op, word.text().chars().next()?) {
            (Op::Jsi | Op::Jmi | Op::Jci, _) => (next.wrapping_add(self.operand(pc)), instr),
            (Op::Lit, ';') => (self.operand(pc), self.instr(next)),
            (Op::Lit, ',') => (relative(next.wrapping_add(1), self.operand(pc)), self.instr(next)),
            _ => return None,
        };
        let takes_literal =
            jump.op.is_control() && jump.size() == 1 && jump.op != Op::Brk && jump.short == instr.short && !jump.ret;
        if instr.op == Op::Lit && !(takes_literal && self.source.content_at(next) == Content::Instruction) {
            return None;
        }
        let (name, label) = self.label_named_by(word, target)?;
        let place = if target < RESET { "the zero page" } else { "reserved room" };
        let is_used_as_address = self.instr(next).op.is_load() || self.instr(next).op.is_store();
        if target >= RESET {
            let room = self.room_at(target)?;
            let is_sure = instr.op == Op::Jsi && is_used_as_address;
            if !is_sure && self.may_get_code(room, instr) {
                return None;
            }
        }
        let verb = if jump.op.is_call() { "calls" } else { "jumps to" };
        let warning =
            Diagnostic::warning(Warning::CallToVariable, format!("this {verb} `{name}`, which is in {place}"));
        let warning = warning.at(word.outside_macros()).mark(&label.span, "no code is assembled here");
        Some(match instr.op {
            Op::Jsi => warning.help("a bare name is a call: is a `.` or `;` missing?"),
            _ => warning.help("to get its value, load it: `.name LDZ` or `;name LDA`"),
        })
    }

    /// Whether the room looks like a place for code that the program writes, and `instr` like a way into that.
    fn may_get_code(&self, room: &Range<usize>, instr: Instr) -> bool {
        const LARGEST_VARIABLE: usize = 2;
        let (start, end) = (room.start as u16, room.end as u16);
        let starts_routine =
            self.labels.get(&end).into_iter().flatten().any(|(_, label)| label.span.text().starts_with('@'));
        let is_operand = [1, 2].iter().any(|&back| self.starts_literal(start.wrapping_sub(back), back));
        let is_opcode = self.source.content_at(end) == Content::Instruction && !starts_routine && !is_operand;
        // Only a bare name is a call that the author may not have seen.
        is_opcode || (room.len() > LARGEST_VARIABLE && instr.op != Op::Jsi)
    }

    /// Whether a `LIT` at `pc` has an operand that reaches `distance` bytes on.
    fn starts_literal(&self, pc: u16, distance: u16) -> bool {
        self.source.span_at(pc).is_some_and(|word| word.text().starts_with("LIT")) && self.instr(pc).size() > distance
    }

    fn room_at(&self, address: u16) -> Option<&Range<usize>> {
        let is_blank = self.source.content_at(address) == Content::Nothing;
        self.source
            .rooms
            .iter()
            .map(|(room, _)| room)
            .find(|room| is_blank && room.start == usize::from(address) && !room.is_empty())
    }

    /// As in `|0120 @line $40`, once the program has grown past `0120`.
    fn rooms_over_bytes(&self) -> impl Iterator<Item = Diagnostic> {
        let written: BTreeSet<usize> =
            (RESET..=u16::MAX).filter(|&at| self.source.span_at(at).is_some()).map(usize::from).collect();
        self.source.rooms.iter().filter_map(move |(room, padding)| {
            let address = *written.range(room.clone()).next()? as u16;
            let is_its_label = |(_, label): &&(&str, &Definition)| {
                label.span.path() == padding.path() && label.span.line() == padding.line()
            };
            let &(name, _) = self.labels.get(&(room.start as u16))?.iter().rfind(is_its_label)?;
            // By custom, a capital marks offsets and constants, which take no memory.
            if name.starts_with(char::is_uppercase) || self.is_filled_on_purpose(room.start as u16, padding) {
                return None;
            }
            let warning =
                Diagnostic::warning(Warning::RoomOverBytes, format!("the room of `{name}` lies over assembled bytes"));
            let warning =
                warning.mark(padding, format!("this reserves `{:04x}` to `{:04x}`", room.start, room.end - 1));
            let warning =
                warning.mark(self.source.span_at(address)?.outside_macros(), format!("this is at `{address:04x}`"));
            Some(warning.help("move the room, or put it after the program with no `|` before it"))
        })
    }

    /// Whether the source goes back to the very start of a room, as in `|label 1234`, rather than runs on into it.
    fn is_filled_on_purpose(&self, start: u16, padding: &Span) -> bool {
        let is_later = |word: &Span| word.path() == padding.path() && word.range().start > padding.range().start;
        let is_written_later = |address| self.source.span_at(address).is_some_and(is_later);
        is_written_later(start) && !is_written_later(start.wrapping_sub(1))
    }

    /// One for each device, at the first of its ports that the program uses at another address than the usual one.
    fn misplaced_ports(&self) -> impl Iterator<Item = Diagnostic> {
        let mut misplaced = BTreeMap::new();
        for (pc, word) in self.source.instructions().filter(|(_, word)| word.text().starts_with('.')) {
            let address = self.operand(pc);
            let is_port = matches!(self.instr(pc.wrapping_add(2)).op, Op::Dei | Op::Deo);
            if let Some((name, label)) = self.label_named_by(word, address).filter(|_| is_port)
                && let Some((device, port)) = name.split_once('/')
                && let usual @ [first, ..] = &usual_addresses(device, port)[..]
                && !usual.contains(&address)
            {
                let earliest = misplaced.entry(device).or_insert((address, *first, name, label, word));
                if address < earliest.0 {
                    *earliest = (address, *first, name, label, word);
                }
            }
        }
        misplaced.into_iter().map(|(device, (address, usual, name, label, word))| {
            let message = format!("`{name}` is at `{address:02x}`, but that port is at `{usual:02x}`");
            let warning = Diagnostic::warning(Warning::MisplacedPort, message)
                .at(&label.span)
                .mark(word.outside_macros(), "it is used here");
            let standard = DEVICES.iter().find(|standard| standard.name.eq_ignore_ascii_case(device));
            standard
                .into_iter()
                .fold(warning, |warning, device| warning.help(format!("the device is `{}`", device.declaration())))
        })
    }

    /// Of the labels at an address, the one whose name ends as the word does.
    fn label_named_by(&self, word: &Span, address: u16) -> Option<(&str, &Definition)> {
        let written = word.text().trim_start_matches([';', ',', '.', '!', '?', '&', '/']);
        self.labels.get(&address)?.iter().copied().find(|(name, _)| name.ends_with(written))
    }

    fn instr(&self, pc: u16) -> Instr {
        self.isa.decode(byte_of_rom(self.rom, pc))
    }

    fn operand(&self, pc: u16) -> u16 {
        (1..self.instr(pc).size())
            .fold(0, |value, offset| value << 8 | u16::from(byte_of_rom(self.rom, pc.wrapping_add(offset))))
    }
}

/// Where a port of that name may be. Authors number the units of a device as they like, so any unit will do.
fn usual_addresses(device: &str, port: &str) -> Vec<u16> {
    let kind = |name: &str| name.trim_end_matches(|c: char| c.is_ascii_digit()).to_ascii_lowercase();
    let units = DEVICES.iter().filter(|unit| device.starts_with(char::is_uppercase) && kind(unit.name) == kind(device));
    units.flat_map(|unit| unit.ports()).filter(|&(name, ..)| name == port).map(|(_, address, _)| address).collect()
}
