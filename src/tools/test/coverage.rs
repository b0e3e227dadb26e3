//! Which routines and lines of the program the tests reached.

use crate::asm::Content;
use crate::tools::report_file;
use crate::{Error, Program};
use rustc_hash::FxHashMap;
use serde::Serialize;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// How often each address has run, in all tests. Their routines do not move the program.
#[derive(Default)]
pub struct Coverage(FxHashMap<u16, u64>);

#[derive(Default, Serialize)]
pub struct FileCoverage {
    pub routines: Vec<Routine>,
    /// For each line that has code, how often its most frequent instruction ran.
    pub lines: BTreeMap<usize, u64>,
}

#[derive(Serialize)]
pub struct Routine {
    pub name: String,
    pub line: usize,
    /// How often its first instruction ran.
    pub count: u64,
}

/// By the file's path.
pub type Files = BTreeMap<String, FileCoverage>;

impl Coverage {
    pub fn add(&mut self, counts: &[(u16, u64)]) {
        for &(address, count) in counts {
            *self.0.entry(address).or_default() += count;
        }
    }

    pub fn of(&self, program: &Program) -> Result<Files, Error> {
        let map = program.assembled.source_map.as_ref();
        let map = map.ok_or_else(|| Error::setting("--coverage needs the program's source, and this is a ROM"))?;
        let count_at = |address| self.0.get(&address).copied().unwrap_or(0);
        let mut files = Files::new();
        for (address, word) in map.instructions() {
            let word = word.outside_macros();
            let file = files.entry(word.path().display().to_string()).or_default();
            let count = file.lines.entry(word.line()).or_default();
            *count = count_at(address).max(*count);
        }
        let mut heads: Vec<_> =
            map.heads().filter(|head| map.content_at(head.address) == Content::Instruction).collect();
        heads.sort_by_key(|head| head.address);
        // Of several labels at one address, such as a heading and a routine, the last names the code.
        for same in heads.chunk_by(|one, other| one.address == other.address) {
            let Some(head) = same.iter().max_by_key(|head| head.span.line()) else { continue };
            let (name, word) = (head.span.text()[1..].to_owned(), head.span.outside_macros());
            let file = files.entry(word.path().display().to_string()).or_default();
            file.routines.push(Routine { name, line: word.line(), count: count_at(head.address) });
        }
        Ok(files)
    }
}

impl FileCoverage {
    /// How many routines were reached, and how many there are.
    pub fn routine_totals(&self) -> [usize; 2] {
        [self.routines.iter().filter(|routine| routine.count > 0).count(), self.routines.len()]
    }

    pub fn line_totals(&self) -> [usize; 2] {
        [self.lines.values().filter(|&&count| count > 0).count(), self.lines.len()]
    }
}

/// `inputs` are the files that it must not replace.
pub fn write_lcov(files: &Files, path: &Path, inputs: &[PathBuf]) -> Result<(), Error> {
    let mut text = String::new();
    for (name, file) in files {
        let ([routines_hit, routines], [lines_hit, lines]) = (file.routine_totals(), file.line_totals());
        text += &format!("TN:\nSF:{name}\n");
        text.extend(file.routines.iter().map(|routine| format!("FN:{},{}\n", routine.line, routine.name)));
        text.extend(file.routines.iter().map(|routine| format!("FNDA:{},{}\n", routine.count, routine.name)));
        text += &format!("FNF:{routines}\nFNH:{routines_hit}\n");
        text.extend(file.lines.iter().map(|(line, count)| format!("DA:{line},{count}\n")));
        text += &format!("LF:{lines}\nLH:{lines_hit}\nend_of_record\n");
    }
    report_file::write(path, text.as_bytes(), inputs)
}
