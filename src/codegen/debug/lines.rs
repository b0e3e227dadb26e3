//! The table from machine code to source lines.

use super::{Defined, ENCODING};
use crate::asm::{SourceMap, Span};
use gimli::LineEncoding;
use gimli::write::{LineProgram, LineString};

pub struct Lines<'a> {
    source: Option<&'a SourceMap>,
    /// The working directory, from which the source files were named.
    pub folder: String,
    pub main_file: String,
    pub program: LineProgram,
}

impl<'a> Lines<'a> {
    pub fn new(source: Option<&'a SourceMap>) -> Self {
        let folder = std::env::current_dir().map_or_else(|_| ".".into(), |path| path.to_string_lossy().into_owned());
        let first_word = source.and_then(|source| (0..=u16::MAX).find_map(|address| source.span_at(address)));
        let outermost = first_word.map(|word| word.expansions().last().map_or(word, |expansion| expansion.site()));
        let main_file = outermost.map_or_else(|| "rom".into(), |word| word.path().to_string_lossy().into_owned());
        let program =
            LineProgram::new(ENCODING, LineEncoding::default(), string(&folder), None, string(&main_file), None);
        Self { source, folder, main_file, program }
    }

    /// Adds the rows of the fragment that starts at the Uxn address `entry`.
    pub(super) fn add(&mut self, entry: u16, function: &Defined) {
        let Some(source) = self.source else { return };
        let word = |pc| source.span_at(pc).map(Span::outside_macros);
        let origins = function.code.origins.iter().map(|origin| (origin.offsets.start, origin.pc, origin.is_stop));
        let mut last_line = None;
        self.program.begin_sequence(Some(function.start()));
        for (offset, pc, is_stop) in [(0, entry, false)].into_iter().chain(origins) {
            let Some(word) = word(pc) else { continue };
            let line = Some((word.path(), word.line()));
            if std::mem::replace(&mut last_line, line) == line && !is_stop {
                continue;
            }
            let folder = self.program.default_directory();
            let file = self.program.add_file(string(&word.path().to_string_lossy()), folder, None);
            let row = self.program.row();
            (row.address_offset, row.file, row.line) = (offset.into(), file, word.line() as u64);
            (row.is_statement, row.prologue_end) = (is_stop, is_stop && pc == entry);
            self.program.generate_row();
        }
        self.program.end_sequence(function.code.bytes.len() as u64);
    }
}

fn string(text: &str) -> LineString {
    LineString::String(text.into())
}
