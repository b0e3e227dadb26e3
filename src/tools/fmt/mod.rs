//! `uxnc fmt`: source in the layout of Uxn's own programs.
//!
//! Only the white space between tokens changes, and the author's line breaks stay. `lines` cuts the tokens into lines,
//! and `indent` says how deep each one stands. No result is handed back before it is shown to be the same program.

mod indent;
mod lines;

use crate::asm::{self, Diagnostic, Options, Span, Syntax, Token};
use indent::Braces;
use lines::Line;
use std::path::Path;

/// The file laid out, in its own encoding. It need not assemble: it may be part of a program, or being written.
pub fn format(path: &Path, bytes: &[u8], options: &Options) -> Result<Vec<u8>, Diagnostic> {
    let tokens = asm::tokens(path, bytes, options.dialect)?;
    if let Some(error) = tokens.unclosed {
        return Err(error);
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
    let is_same = formatted == bytes
        || (has_tokens(path, &formatted, options, &tokens.list) && assembled(path, &formatted, options) == program);
    if !is_same {
        return Err(Diagnostic::error(format!("laying `{}` out would change its meaning", path.display())));
    }
    Ok(formatted)
}

/// The ROM and the symbol file, if the source is a whole program.
fn assembled(path: &Path, bytes: &[u8], options: &Options) -> Option<(Vec<u8>, Vec<u8>)> {
    asm::assemble_file(path, bytes, options).ok().map(|program| (program.symbol_file(), program.rom))
}

/// The assembler sees nothing but tokens, so this holds for any program that includes the file.
fn has_tokens(path: &Path, bytes: &[u8], options: &Options, expected: &[Token]) -> bool {
    fn text(token: &Token) -> &str {
        token.span().text()
    }
    asm::tokens(path, bytes, options.dialect)
        .is_ok_and(|found| found.list.iter().map(text).eq(expected.iter().map(text)))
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
