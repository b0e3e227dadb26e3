//! The memory being assembled, and the head that writes to it.

use super::Outcome;
use crate::asm::advice::quote;
use crate::asm::{Diagnostic, SourceMap, Span};
use uxnc_runtime::isa::RESET;
use uxnc_runtime::machine::BANK_SIZE;

const ROM_START: usize = RESET as usize;

pub struct Image {
    /// Padding may take it past the end of memory; only writing there is an error.
    pub head: usize,
    /// The word that put the head where it is, if its operand was over `ffff`.
    pub oversized_padding: Option<Span>,
    memory: Vec<u8>,
    /// The bytes whose last write was the operand of a forward reference.
    placeholders: Vec<bool>,
    /// One past the highest address written, or zero.
    end: usize,
    drops_zero_page: bool,
    map: SourceMap,
}

/// Where a reference's operand lies, and which write reserved it.
#[derive(Clone, Copy)]
pub struct Placeholder {
    pub address: usize,
    writer: Option<u32>,
}

impl Image {
    pub fn new(origin: u16) -> Self {
        let map = SourceMap { writers: vec![None; BANK_SIZE], ..SourceMap::default() };
        Self {
            head: origin.into(),
            oversized_padding: None,
            memory: vec![0; BANK_SIZE],
            placeholders: vec![false; BANK_SIZE],
            end: 0,
            drops_zero_page: origin < RESET,
            map,
        }
    }

    /// The value of a label defined here.
    pub fn address(&self) -> u16 {
        self.head as u16
    }

    pub fn has_written(&self) -> bool {
        self.end > 0
    }

    pub fn is_written(&self, address: u16) -> bool {
        self.map.span_at(address).is_some()
    }

    pub fn is_blank(&self) -> bool {
        self.memory[ROM_START..].iter().all(|&byte| byte == 0)
    }

    /// Writes at the head, which moves on even if that fails, so that later labels keep their distances.
    pub fn write(&mut self, bytes: &[u8], word: &Span) -> Outcome {
        let range = self.head..self.head + bytes.len();
        self.head = range.end;
        if range.start < ROM_START && !self.drops_zero_page {
            return Err(Diagnostic::error("a ROM cannot hold bytes in the zero page")
                .mark(word, format!("this would be written at `{:04x}`", range.start))
                .help("put `|0100` before the code; below that, reserve room with `$`"));
        }
        if let Some(padding) = &self.oversized_padding {
            return Err(beyond_memory(padding).mark(word, "this would be written there"));
        }
        if range.end > BANK_SIZE {
            return Err(Diagnostic::error("the program does not fit in memory")
                .mark(word, "this would be written past `ffff`")
                .note(format!("source can make a ROM of at most {} bytes", BANK_SIZE - ROM_START)));
        }
        self.memory[range.clone()].copy_from_slice(bytes);
        self.placeholders[range.clone()].fill(false);
        self.end = self.end.max(range.end);
        self.map.writers[range].fill(Some(self.map.words.len() as u32));
        self.map.words.push(word.clone());
        Ok(())
    }

    /// Moves the head past room that is left blank.
    pub fn reserve(&mut self, size: usize, word: &Span) {
        self.map.rooms.push((self.head.min(BANK_SIZE)..BANK_SIZE.min(self.head + size), word.clone()));
        self.head += size;
    }

    /// The last `size` bytes written, as an operand to [fill in](Self::fill): at once, or else after the pass.
    pub fn hold_place(&mut self, size: usize, is_forward: bool) -> Placeholder {
        let address = self.head - size;
        self.placeholders[address..self.head].fill(is_forward);
        Placeholder { address, writer: self.map.writers[address] }
    }

    /// Fills in an operand. Fails with the later word, if one has written other bytes over it.
    ///
    /// Drifblim lets the operand win, which undoes that word. A later placeholder is no conflict, since it wins there too.
    pub fn fill(&mut self, placeholder: Placeholder, bytes: &[u8]) -> Result<(), &Span> {
        for (address, &byte) in (placeholder.address..).zip(bytes) {
            if self.map.writers[address] == placeholder.writer {
                self.memory[address] = byte;
            } else if !self.placeholders[address] && self.memory[address] != byte {
                return self.map.span_at(address as u16).map_or(Ok(()), Err);
            }
        }
        Ok(())
    }

    /// The ROM, of at least one byte, and the word behind each of its bytes.
    pub fn finish(self) -> (Vec<u8>, SourceMap) {
        (self.memory[ROM_START..self.end.max(ROM_START + 1)].to_vec(), self.map)
    }
}

/// The error for using the place that an oversized padding leads to, which looks like an attempt to reach another bank.
pub fn beyond_memory(padding: &Span) -> Diagnostic {
    Diagnostic::error(format!("{} is beyond `ffff`", quote(padding.text())))
        .at(padding)
        .note("source fills only the first 64 KiB; data for other banks is appended to the ROM")
}
