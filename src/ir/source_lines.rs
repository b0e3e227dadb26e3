//! What `-g` tells a debugger: where routines start, which line each address comes from, and what the labels hold.

use crate::analysis::{AddressSet, Code, Job};
use crate::asm::{self, Span};
use std::collections::BTreeMap;
use std::path::Path;

/// A label that holds data.
pub type Variable = asm::Extent;

pub struct SourceLines<'a> {
    /// Where the author would say that a routine starts.
    routine_starts: AddressSet,
    /// The file that was assembled, unless the input was a ROM.
    pub main_file: Option<&'a Path>,
    /// A file and a line. For the words of a macro, that is where the macro is used.
    pub lines: BTreeMap<u16, (&'a Path, usize)>,
    pub variables: Vec<Variable>,
}

impl<'a> SourceLines<'a> {
    /// `code` must be the ROM's, not a later snapshot's.
    pub(super) fn new(job: &Job<'a>, code: &Code) -> Self {
        let words = || (0..=u16::MAX).filter_map(|address| Some((address, job.source?.span_at(address)?)));
        let outermost = |word: &'a Span| word.expansions().last().map_or(word, |expansion| expansion.site());
        let line = |word: &'a Span| (word.path(), word.line());
        let mut variables = asm::extents(job.isa, job.rom, job.labels, job.source);
        variables.retain(|label| label.is_variable);
        Self {
            variables,
            routine_starts: job.routine_starts(code),
            main_file: words().next().map(|(_, word)| outermost(word).path()),
            lines: words().map(|(address, word)| (address, line(word.outside_macros()))).collect(),
        }
    }

    /// The start of the routine that an address lies in, or else the address itself.
    pub fn routine_around(&self, address: u16) -> u16 {
        self.routine_starts.at_or_before(address).unwrap_or(address)
    }
}
