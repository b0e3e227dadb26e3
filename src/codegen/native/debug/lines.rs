//! The table from machine code to source lines.

use super::{ENCODING, PlacedFunction};
use crate::ir::SourceLines;
use gimli::LineEncoding;
use gimli::write::{LineProgram, LineString};

pub struct Lines<'a> {
    source: &'a SourceLines<'a>,
    /// The working directory, from which the source files were named.
    pub folder: String,
    pub main_file: String,
    pub program: LineProgram,
}

impl<'a> Lines<'a> {
    pub fn new(source: &'a SourceLines<'a>) -> Self {
        let folder = std::env::current_dir().map_or_else(|_| ".".into(), |path| path.to_string_lossy().into_owned());
        let main_file = source.main_file.map_or_else(|| "rom".into(), |path| path.to_string_lossy().into_owned());
        let program =
            LineProgram::new(ENCODING, LineEncoding::default(), string(&folder), None, string(&main_file), None);
        Self { source, folder, main_file, program }
    }

    /// Adds the rows of the fragment that starts at the Uxn address `entry`.
    pub(super) fn add(&mut self, entry: u16, function: &PlacedFunction) {
        if self.source.lines.is_empty() {
            return;
        }
        let origins = function.code.origins.iter().map(|origin| (origin.offsets.start, origin.pc, origin.is_stop));
        let mut last_line = None;
        self.program.begin_sequence(Some(function.start()));
        for (offset, pc, is_stop) in [(0, entry, false)].into_iter().chain(origins) {
            let Some(&(path, line)) = self.source.lines.get(&pc) else { continue };
            if last_line.replace((path, line)) == Some((path, line)) && !is_stop {
                continue;
            }
            let folder = self.program.default_directory();
            let file = self.program.add_file(string(&path.to_string_lossy()), folder, None);
            let row = self.program.row();
            (row.address_offset, row.file, row.line) = (offset.into(), file, line as u64);
            (row.is_statement, row.prologue_end) = (is_stop, is_stop && pc == entry);
            self.program.generate_row();
        }
        self.program.end_sequence(function.code.bytes.len() as u64);
    }
}

fn string(text: &str) -> LineString {
    LineString::String(text.into())
}
