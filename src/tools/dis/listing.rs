//! The words and lines of a listing.

use super::labels::{Labels, within};
use super::layout::{Layout, Reference};
use crate::analysis::{Code, span};
use crate::asm::{Opcodes, Syntax};
use uxnc_runtime::isa::{Instr, Op, RESET};

/// A line is ended once it is this long, and its address is written at this column.
const LINE_WIDTH: usize = 72;
const BYTES_PER_LINE: usize = 16;
const SHORTEST_TEXT: usize = 4;
/// The reference assemblers refuse much longer words.
const LONGEST_TEXT: usize = 40;

pub fn write(code: &Code, layout: &Layout, labels: &Labels) -> String {
    let (text, line, scope) = Default::default();
    let mut lister = Lister { code, layout, labels, text, line, line_address: RESET, scope };
    lister.outside(labels.addresses().filter(|&address| address < RESET));
    lister.text += "\n|0100\n";
    let mut address = layout.addresses.start;
    while address < layout.addresses.end {
        let pc = address as u16;
        lister.define(pc);
        address += match layout.instrs.get(&pc) {
            Some(&reference) => lister.instruction(pc, reference),
            None => lister.data(pc),
        };
    }
    lister.end_line();
    lister.outside(labels.addresses().filter(|&address| usize::from(address) >= layout.addresses.end));
    lister.text
}

struct Lister<'a> {
    code: &'a Code,
    layout: &'a Layout,
    labels: &'a Labels,
    text: String,
    /// The words of the line being filled, and the address of the first.
    line: String,
    line_address: u16,
    /// The scope that the assembler will be in.
    scope: String,
}

impl Lister<'_> {
    /// Labels of addresses that the ROM does not reach.
    fn outside(&mut self, addresses: impl Iterator<Item = u16>) {
        for (index, address) in addresses.enumerate() {
            if index == 0 {
                self.text.push('\n');
            }
            let words = self.definitions(address).join(" ");
            self.text += &format!("|{address:04x} {words}\n");
        }
    }

    /// Writes the labels of an address, each on a line of its own.
    fn define(&mut self, address: u16) {
        // A routine gets its full name, where that leaves the scope as it is.
        let is_head = self.code.routines.contains(address) && Syntax::of(self.code.isa.dialect).slash_scopes;
        for (index, word) in self.definitions(address).into_iter().enumerate() {
            let word = if is_head && index == 0 { format!("@{}", self.labels.at(address)[0]) } else { word };
            self.end_line();
            self.text += &format!("{}{word}\n", if word.starts_with('@') { "\n" } else { "\t" });
        }
    }

    fn definitions(&mut self, address: u16) -> Vec<String> {
        self.labels.at(address).iter().map(|name| self.labels.definition(name, &mut self.scope)).collect()
    }

    /// Returns the instruction's size.
    fn instruction(&mut self, pc: u16, reference: Option<Reference>) -> usize {
        let instr = self.code.instr(pc);
        let has_label_within = span(pc, instr.size()).skip(1).any(|address| self.labels.has(address));
        let words = if has_label_within {
            self.labelled_operand(pc, instr, reference)
        } else {
            self.plain(pc, instr, reference)
        };
        self.add(pc, &words);
        let is_last = !self.layout.instrs.contains_key(&pc.wrapping_add(instr.size()));
        let ends_statement = instr.op.is_control() || instr.op.is_store() || instr.op == Op::Deo;
        if is_last || ends_statement {
            self.end_line();
        }
        instr.size().into()
    }

    /// The shortest spelling: with a rune where one makes this very opcode, and with a label where there is one.
    fn plain(&self, pc: u16, instr: Instr, reference: Option<Reference>) -> String {
        let size = usize::from(instr.size() - 1);
        let has_rune = || self.code.evidence.byte(pc) == Opcodes::of(self.code.isa.dialect).literal(size);
        let named = reference.and_then(|reference| Some((reference, self.name(reference)?)));
        match (instr.op, named) {
            (Op::Jci, Some((_, name))) => format!("?{}", self.shortened(name)),
            (Op::Jmi, Some((_, name))) => format!("!{}", self.shortened(name)),
            (Op::Jsi, Some((_, name))) => name.to_owned(),
            (Op::Lit, Some((reference, name))) if has_rune() => {
                format!("{}{}", runes(reference)[0], self.shortened(name))
            }
            (Op::Lit, None) if has_rune() => format!("#{}", self.hex(pc + 1, size)),
            _ if size == 0 => self.opcode(pc),
            _ => format!("{} {}", self.opcode(pc), self.raw_operand(pc, instr, reference)),
        }
    }

    /// An operand that the program uses as a variable: `[ LIT2 &x 0000 ]`.
    fn labelled_operand(&mut self, pc: u16, instr: Instr, reference: Option<Reference>) -> String {
        let mut words = vec![self.opcode(pc)];
        words.extend(self.definitions(pc + 1));
        if instr.size() == 3 && self.labels.has(pc + 2) {
            words.push(self.hex(pc + 1, 1));
            words.extend(self.definitions(pc + 2));
            words.push(self.hex(pc + 2, 1));
        } else {
            words.push(self.raw_operand(pc, instr, reference));
        }
        format!("[ {} ]", words.join(" "))
    }

    /// An operand without its opcode.
    fn raw_operand(&self, pc: u16, instr: Instr, reference: Option<Reference>) -> String {
        let available = Syntax::of(self.code.isa.dialect).runes;
        if instr.op == Op::Lit
            && let Some(reference) = reference
            && let Some(name) = self.name(reference)
            && let Some(rune) = runes(reference)[1..].iter().find(|&&rune| available.contains(rune))
        {
            return format!("{rune}{}", self.shortened(name));
        }
        self.hex(pc + 1, usize::from(instr.size() - 1))
    }

    /// Some bytes have no mnemonic, and some share one with another byte.
    fn opcode(&self, pc: u16) -> String {
        let (isa, byte) = (self.code.isa, self.code.evidence.byte(pc));
        let mnemonic = isa.spell(isa.decode(byte)).to_string();
        let mut spellings = [mnemonic.clone(), mnemonic + "k"].into_iter();
        spellings.find(|word| Opcodes::of(isa.dialect).byte(word) == Some(byte)).unwrap_or_else(|| self.hex(pc, 1))
    }

    /// Ports and variables share their numbers. By custom, only a device's name starts with a capital.
    fn name(&self, reference: Reference) -> Option<&str> {
        let of_kind = |address: u8, is_port: bool| {
            let names = self.labels.at(address.into()).iter();
            let fitting = names.filter(|name| name.starts_with(char::is_uppercase) == is_port);
            // `Screen/vector` says more than `Screen`.
            fitting.min_by_key(|name| !name.contains('/'))
        };
        let name = match reference {
            Reference::Port(port) => of_kind(port, true),
            Reference::Variable(address) => of_kind(address, false),
            _ => self.labels.at(reference.target()?).first(),
        };
        name.map(String::as_str)
    }

    fn shortened(&self, name: &str) -> String {
        within(name, &self.scope).unwrap_or_else(|| name.to_owned())
    }

    /// Writes the data up to the next label or instruction, and returns its size.
    fn data(&mut self, start: u16) -> usize {
        let is_data =
            |&at: &u16| self.layout.holds(at) && !self.labels.has(at) && !self.layout.instrs.contains_key(&at);
        let size = 1 + (start..=u16::MAX).skip(1).take_while(is_data).count();
        let bytes = &self.code.evidence.memory[start.into()..][..size];
        // Padding at the very end would not be part of the ROM.
        let paddable = size - usize::from(usize::from(start) + size == self.layout.addresses.end);
        let mut done = 0;
        while done < size {
            let (address, rest) = (start + done as u16, &bytes[done..]);
            let zeros = bytes[done..paddable.max(done)].iter().take_while(|&&byte| byte == 0).count();
            let (words, count) = if zeros >= BYTES_PER_LINE {
                (format!("${zeros:x}"), zeros)
            } else if text_length(rest) > 0 {
                line_of_text(rest)
            } else {
                self.line_of_hex(address, rest)
            };
            self.add(address, &words);
            self.end_line();
            done += count;
        }
        size
    }

    /// As many of the bytes at `address` as fit on a line or come before text, in pairs, and how many that is.
    fn line_of_hex(&self, address: u16, bytes: &[u8]) -> (String, usize) {
        let most = bytes.len().min(BYTES_PER_LINE);
        let count = (1..most).find(|&index| text_length(&bytes[index..]) > 0).unwrap_or(most);
        let pairs = (0..count).step_by(2).map(|at| self.hex(address + at as u16, (count - at).min(2)));
        (pairs.collect::<Vec<_>>().join(" "), count)
    }

    fn hex(&self, address: u16, size: usize) -> String {
        span(address, size as u16).map(|at| format!("{:02x}", self.code.evidence.byte(at))).collect()
    }

    fn add(&mut self, address: u16, words: &str) {
        if self.line.len() + words.len() >= LINE_WIDTH {
            self.end_line();
        }
        if self.line.is_empty() {
            self.line_address = address;
        } else {
            self.line.push(' ');
        }
        self.line += words;
    }

    fn end_line(&mut self) {
        if !self.line.is_empty() {
            self.text += &format!("\t{:LINE_WIDTH$} ( {:04x} )\n", std::mem::take(&mut self.line), self.line_address);
        }
    }
}

/// The rune that makes a literal of the reference, then those that write its operand alone.
fn runes(reference: Reference) -> &'static [char] {
    match reference {
        Reference::Absolute(_) => &[';', '=', ':'],
        Reference::Relative(_) => &[',', '_'],
        Reference::Variable(_) | Reference::Port(_) => &['.', '-'],
    }
}

/// How many of the first bytes read as text. Sprites are often printable too, but have fewer different letters.
fn text_length(bytes: &[u8]) -> usize {
    let printable = bytes.iter().take(LONGEST_TEXT).take_while(|&&byte| byte == b' ' || byte.is_ascii_graphic());
    let run = &bytes[..printable.count()];
    let is_letter = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b' ';
    let wordlike = run.chunk_by(|a, b| a == b).filter(|same| is_letter(&same[0])).count();
    let is_two_thirds_words = 3 * wordlike >= 2 * run.len();
    if run.len() >= SHORTEST_TEXT && is_two_thirds_words { run.len() } else { 0 }
}

/// The text that `bytes` start with, with the zero that ends it, and how many bytes that is.
fn line_of_text(bytes: &[u8]) -> (String, usize) {
    let length = text_length(bytes);
    let count = length + usize::from(bytes.get(length) == Some(&0));
    (text(&bytes[..count]), count)
}

fn text(bytes: &[u8]) -> String {
    let word = |chunk: &[u8]| match chunk {
        [byte] if !byte.is_ascii_graphic() => format!("{byte:02x}"),
        _ => format!("\"{}", String::from_utf8_lossy(chunk)),
    };
    bytes.chunk_by(|a, b| a.is_ascii_graphic() && b.is_ascii_graphic()).map(word).collect::<Vec<_>>().join(" ")
}
