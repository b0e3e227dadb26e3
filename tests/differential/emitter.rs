//! Writes programs in any dialect, with labels.

use uxnc_runtime::isa::{Instr, Isa, Op, RESET};

#[derive(Clone, Copy, PartialEq)]
pub struct Label(usize);

pub struct Emitter {
    pub isa: Isa,
    bytes: Vec<u8>,
    labels: Vec<u16>,
    /// Where a label's address goes, and whether it is counted from there.
    references: Vec<(usize, Label, bool)>,
}

impl Emitter {
    pub fn new(isa: Isa) -> Self {
        Self { isa, bytes: Vec::new(), labels: Vec::new(), references: Vec::new() }
    }

    pub fn finish(mut self) -> Vec<u8> {
        for (at, Label(label), is_relative) in self.references {
            let origin = if is_relative { RESET + at as u16 + 2 } else { 0 };
            self.bytes[at..at + 2].copy_from_slice(&self.labels[label].wrapping_sub(origin).to_be_bytes());
        }
        self.bytes
    }

    pub fn label(&mut self) -> Label {
        self.labels.push(0);
        Label(self.labels.len() - 1)
    }

    pub fn place(&mut self, Label(label): Label) {
        self.labels[label] = RESET + self.bytes.len() as u16;
    }

    pub fn here(&mut self) -> Label {
        let label = self.label();
        self.place(label);
        label
    }

    pub fn raw(&mut self, bytes: &[u8]) {
        self.bytes.extend(bytes);
    }

    pub fn raw_address(&mut self, label: Label) {
        self.references.push((self.bytes.len(), label, false));
        self.raw(&[0, 0]);
    }

    /// Emits words such as `#01 ADD2r` or `LITr 05`, all of which every dialect must have.
    pub fn code(&mut self, words: &str) {
        for word in words.split_whitespace() {
            let digits = word.trim_start_matches('#');
            if word.starts_with('#') {
                self.code(if digits.len() == 2 { "LIT" } else { "LIT2" });
            }
            match u16::from_str_radix(digits, 16) {
                Ok(value) if digits == digits.to_lowercase() => self.raw(&value.to_be_bytes()[2 - digits.len() / 2..]),
                _ => self.raw(&[self.opcode(word)]),
            }
        }
    }

    pub fn opcode(&self, word: &str) -> u8 {
        let (name, modes) = word.split_at(3);
        let op = (0..0x20)
            .chain([0x80])
            .map(|byte| Isa::CURRENT.decode(byte).op)
            .find(|&op| Isa::CURRENT.mnemonic(op) == name);
        let instr =
            Instr { op: op.unwrap(), short: modes.contains('2'), ret: modes.contains('r'), keep: modes.contains('k') };
        self.isa.encode(instr).unwrap_or_else(|| panic!("{word} is not in {:?}", self.isa))
    }

    pub fn address(&mut self, label: Label) {
        self.code("LIT2");
        self.raw_address(label);
    }

    /// `op` is `Jmp`, `Jcn` or `Jsr`. With `immediate`, it takes that form if the dialect has one.
    pub fn branch(&mut self, op: Op, label: Label, immediate: bool) {
        let (word, short_form) = match op {
            Op::Jmp => ("JMP2", Op::Jmi),
            Op::Jcn => ("JCN2", Op::Jci),
            _ => ("JSR2", Op::Jsi),
        };
        match self.isa.encode(Instr { op: short_form, short: false, ret: false, keep: false }).filter(|_| immediate) {
            Some(opcode) => {
                self.raw(&[opcode, 0, 0]);
                self.references.push((self.bytes.len() - 2, label, true));
            }
            None => {
                self.address(label);
                self.code(word);
            }
        }
    }
}
