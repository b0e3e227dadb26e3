//! The memory being assembled, and the head that writes to it.

use super::Outcome;
use crate::asm::{Diagnostic, SourceMap, Span};
use uxnc_runtime::isa::RESET;
use uxnc_runtime::machine::BANK_SIZE;

const ROM_START: usize = RESET as usize;

pub struct Image {
    /// Padding may take it past the end of memory; only writing there is an error.
    pub head: usize,
    memory: Vec<u8>,
    /// One past the highest address written, or zero.
    end: usize,
    drops_zero_page: bool,
    map: SourceMap,
}

impl Image {
    pub fn new(origin: u16) -> Self {
        let map = SourceMap { writers: vec![None; BANK_SIZE], ..SourceMap::default() };
        Self { head: origin.into(), memory: vec![0; BANK_SIZE], end: 0, drops_zero_page: origin < RESET, map }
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
        if range.end > BANK_SIZE {
            return Err(Diagnostic::error("the program does not fit in memory")
                .mark(word, "this would be written past `ffff`")
                .note(format!("source can make a ROM of at most {} bytes", BANK_SIZE - ROM_START)));
        }
        self.memory[range.clone()].copy_from_slice(bytes);
        self.end = self.end.max(range.end);
        self.map.writers[range].fill(Some(self.map.words.len() as u32));
        self.map.words.push(word.clone());
        Ok(())
    }

    /// Changes bytes that were already written.
    pub fn patch(&mut self, address: usize, bytes: &[u8]) {
        self.memory[address..][..bytes.len()].copy_from_slice(bytes);
    }

    /// The ROM, of at least one byte, and the word behind each of its bytes.
    pub fn finish(self) -> (Vec<u8>, SourceMap) {
        (self.memory[ROM_START..self.end.max(ROM_START + 1)].to_vec(), self.map)
    }
}
