//! `uxnc fmt`: source in the layout of Uxn's own programs.
//!
//! Only the white space between tokens changes, and the author's line breaks stay. `lines` cuts the tokens into lines,
//! and `indent` says how deep each one stands. No result is handed back before it is shown to be the same program.

mod files;
mod indent;
mod lines;

pub use files::{Formatted, files_named, format_file};

use crate::asm::{self, Diagnostic, Options, Span, Syntax, Token, Tokens};
use indent::Braces;
use lines::Line;
use std::path::Path;

/// The file laid out, in its own encoding. It need not assemble: it may be part of a program, or being written.
pub fn format(path: &Path, bytes: &[u8], options: &Options) -> Result<Vec<u8>, Diagnostic> {
    let tokens = asm::tokens(path, bytes, options.dialect)?;
    if let Some(error) = tokens.unclosed {
        return Err(error);
    }
    if let Some(control) = control_character(&tokens) {
        return Err(Diagnostic::error("this control character would be lost").at(&control).help("delete it first"));
    }
    let mut lines = lines::cut(&tokens.list, tokens.text.text());
    let braces = Braces::pair(&lines, Syntax::of(options.dialect));
    let program = assembled(path, bytes, options);
    if let (Some(brace), None) = (braces.unmatched, &program) {
        return Err(Diagnostic::error("this brace has no partner, so the layout is unclear").at(brace));
    }
    indent::indent(&mut lines, &braces);
    lines::set_routines_apart(&mut lines);

    let formatted = tokens.text.save_alike(&write(&lines, &tokens.text));
    if formatted == bytes {
        return Ok(formatted);
    }
    let keeps_tokens = texts(&asm::tokens(path, &formatted, options.dialect)?.list).eq(texts(&tokens.list));
    if !keeps_tokens || assembled(path, &formatted, options) != program {
        return Err(Diagnostic::error(format!("laying `{}` out would change its meaning", path.display())));
    }
    Ok(formatted)
}

/// The first one between tokens. It counts as white space, but shows damage such as a terminal's colour codes.
fn control_character(tokens: &Tokens) -> Option<Span> {
    let mut gap_start = 0;
    for range in tokens.list.iter().map(|token| token.span().range()) {
        if let Some(offset) = tokens.text.text()[gap_start..range.start].find(|c: char| !c.is_whitespace()) {
            return Some(tokens.text.part(gap_start + offset..gap_start + offset + 1));
        }
        gap_start = range.end;
    }
    None
}

/// The ROM and the symbol file, if the source is a whole program.
fn assembled(path: &Path, bytes: &[u8], options: &Options) -> Option<(Vec<u8>, Vec<u8>)> {
    asm::assemble_file(path, bytes, options).ok().map(|program| (program.symbol_file(), program.rom))
}

/// All that the assembler sees of a file, in any program that includes it.
fn texts(tokens: &[Token]) -> impl Iterator<Item = &str> {
    tokens.iter().map(|token| token.span().text())
}

fn write(lines: &[Line], source: &Span) -> String {
    let (source, mut text) = (source.text(), String::new());
    for line in lines {
        if line.follows_blank {
            text.push('\n');
        }
        text += &line.indentation;
        text += line.tokens[0].span().text();
        let is_row = line.is_row_of_table();
        for pair in line.tokens.windows(2) {
            // Spaces line up columns, and comments.
            let gap = &source[pair[0].span().range().end..pair[1].span().range().start];
            let aligns = (is_row || pair[1].word().is_none()) && gap.bytes().all(|byte| byte == b' ');
            text += if aligns { gap } else { " " };
            text += pair[1].span().text();
        }
        text.push('\n');
    }
    // Sources that went through uxnfor end with a blank line. Leaving it saves undoing each other's work.
    let last = lines.last().and_then(|line| line.tokens.last());
    if last.is_some_and(|last| lines::holds_blank_line(&source[last.span().range().end..])) {
        text.push('\n');
    }
    text
}
