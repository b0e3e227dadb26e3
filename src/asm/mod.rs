//! Uxntal source to a ROM, its symbols and a source map.
//!
//! `input` reads a file and tells source from ROM, `encoding` makes text of it, `lexer` cuts that into words, and
//! `assembler` acts on each word as the dialect's `syntax` says. Broken source is expected input: every fault
//! becomes a [`Diagnostic`], and `limits` bounds the time and memory that any input can take.

mod advice;
mod assembler;
mod diagnostic;
mod dialect_hint;
mod encoding;
mod input;
mod lexer;
mod limits;
mod opcodes;
mod render;
mod source;
mod source_map;
mod symbol_file;
mod syntax;
#[cfg(test)]
mod tests;

pub use diagnostic::{Diagnostic, Diagnostics, Mark, Severity};
pub use opcodes::Opcodes;
pub use render::{MessageFormat, escape_controls};
pub use source::{Expansion, Span};
pub use source_map::{Content, Definition, SourceMap};
pub use symbol_file::{is_lambda_label, symbol_file_path};
pub use syntax::{Syntax, is_hex};

use input::Kind;
use std::path::{Path, PathBuf};
use uxnc_runtime::isa::Dialect;

/// A ROM, with what is known of where it came from.
#[derive(Clone, Debug, Default)]
pub struct Program {
    /// Memory from `0100` on.
    pub rom: Vec<u8>,
    /// Addresses and full names, in order of first mention. A lambda is named `λ` and a serial number.
    pub labels: Vec<(u16, String)>,
    /// Absent when the input was a ROM.
    pub source_map: Option<SourceMap>,
    pub warnings: Diagnostics,
    /// Every file that was read, the input first.
    pub files: Vec<PathBuf>,
}

impl Program {
    /// The contents of the `.sym` file that goes beside the ROM.
    pub fn symbol_file(&self) -> Vec<u8> {
        symbol_file::write(&self.labels)
    }
}

/// Assembles a source file, or reads a ROM and the symbol file beside it.
pub fn load(path: &Path, dialect: Dialect) -> Result<Program, Diagnostics> {
    let failure = |error| Diagnostics::from(error).with_files(vec![path.to_owned()]);
    let bytes = input::read(path).map_err(failure)?;
    match input::classify(path, &bytes).map_err(failure)? {
        Kind::Source => assemble_file(path, &bytes, dialect),
        Kind::Rom => Ok(rom_with_symbols(path, bytes)),
    }
}

/// Assembles source that is already in memory. `name` stands for its path, in messages and in finding includes.
#[cfg(test)]
pub fn assemble(name: &str, source: &[u8], dialect: Dialect) -> Result<Program, Diagnostics> {
    assemble_file(Path::new(name), source, dialect)
}

fn assemble_file(path: &Path, bytes: &[u8], dialect: Dialect) -> Result<Program, Diagnostics> {
    let source = input::main_source(path, bytes);
    let source = source.map_err(|error| Diagnostics::from(error).with_files(vec![path.to_owned()]))?;
    assembler::assemble(&source, dialect).map_err(|mut failure| {
        if !failure.passed_limit {
            dialect_hint::name_other_dialect(&source, dialect, &mut failure.diagnostics);
        }
        failure.diagnostics
    })
}

fn rom_with_symbols(path: &Path, rom: Vec<u8>) -> Program {
    let mut program = Program { rom, files: vec![path.to_owned()], ..Program::default() };
    let symbols = symbol_file_path(path);
    if symbols.is_file() {
        match symbol_file::read(&symbols) {
            Ok(labels) => program.labels = labels,
            Err(warning) => program.warnings.push(warning),
        }
        program.files.push(symbols);
    }
    program
}
