//! Uxntal source to a ROM, its symbols and a source map.
//!
//! `input` reads a file and tells source from ROM, `encoding` makes text of it, `lexer` cuts that into words, and
//! `assembler` acts on each word as the dialect's `syntax` says. Broken source is expected input: every fault
//! becomes a [`Diagnostic`], and `limits` bounds the time and memory that any input can take.
//!
//! Editors and the formatter see the same source through [`tokens`] and the [`Index`].

mod advice;
mod assembler;
mod diagnostic;
mod dialect_hint;
mod encoding;
mod extents;
mod index;
mod input;
mod lexer;
mod limits;
mod opcodes;
mod options;
mod render;
mod source;
mod source_map;
mod symbol_file;
mod syntax;
#[cfg(test)]
mod tests;
pub mod uxnasm;
mod warning;

pub use diagnostic::{Diagnostic, Diagnostics, Mark, Severity};
pub use extents::{Extent, byte_of_rom, extents, parent_of};
pub use index::{Index, Mention, Symbol, SymbolKind};
pub use input::read_stream;
pub use lexer::Token;
pub use opcodes::Opcodes;
pub use options::{Options, canonical};
pub use render::{MessageFormat, escape_controls, json_text};
pub use source::{Expansion, Span};
pub use source_map::{Content, Definition, SourceMap};
pub use symbol_file::{is_lambda_label, is_symbol_file, symbol_file_path};
pub use syntax::{FIRST_SCOPE, Syntax, is_hex};
pub use warning::Warning;

use input::Kind;
use lexer::Lexer;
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
    load_with(path, &Options::new(dialect))
}

pub fn load_with(path: &Path, options: &Options) -> Result<Program, Diagnostics> {
    let bytes = options.read(path).map_err(failure_of(path))?;
    match input::classify(path, &bytes).map_err(failure_of(path))? {
        Kind::Source => assemble_file(path, &bytes, options),
        Kind::Rom => Ok(rom_with_symbols(path, bytes)),
    }
}

#[cfg(test)]
pub fn assemble(name: &str, source: &[u8], dialect: Dialect) -> Result<Program, Diagnostics> {
    assemble_file(Path::new(name), source, &Options::new(dialect))
}

/// Assembles source that is already in memory. `path` stands for it in messages and in finding includes.
pub fn assemble_file(path: &Path, bytes: &[u8], options: &Options) -> Result<Program, Diagnostics> {
    let source = input::main_source(path, bytes).map_err(failure_of(path))?;
    assembler::assemble(&source, options).map_err(|failure| dialect_hint::name_other_dialect(&source, options, failure))
}

/// Assembles a source file, and tells what its names mean even if that fails.
pub fn assemble_and_index(path: &Path, options: &Options) -> (Result<Program, Diagnostics>, Index) {
    let source = match options.read(path).and_then(|bytes| input::main_source(path, &bytes)) {
        Ok(source) => source,
        Err(error) => return (Err(failure_of(path)(error)), Index::default()),
    };
    let (outcome, index) = assembler::assemble_and_index(&source, options);
    (outcome.map_err(|failure| dialect_hint::name_other_dialect(&source, options, failure)), index)
}

/// One source file, cut into words and comments but not assembled.
pub struct Tokens {
    pub list: Vec<Token>,
    /// The whole file.
    pub text: Span,
    /// The error for a comment that is never closed. The list ends before it.
    pub unclosed: Option<Diagnostic>,
}

/// Fails if the bytes are not text.
pub fn tokens(path: &Path, bytes: &[u8], dialect: Dialect) -> Result<Tokens, Diagnostic> {
    let text = Span::whole(&input::source(path, bytes)?);
    let mut lexer = Lexer::new(text.clone(), Syntax::of(dialect));
    let mut list = Vec::new();
    loop {
        match lexer.next_token() {
            Ok(Some(token)) => list.push(token),
            end => return Ok(Tokens { list, text, unclosed: end.err() }),
        }
    }
}

/// Whether a file's name says that it is source.
pub fn is_named_as_source(path: &Path) -> bool {
    matches!(input::kind_by_name(path), Some(Kind::Source))
}

/// For `map_err`: a fault of the whole input.
fn failure_of(path: &Path) -> impl Fn(Diagnostic) -> Diagnostics {
    move |error| Diagnostics::from(error).with_files(vec![path.to_owned()])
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
