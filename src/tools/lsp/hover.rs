//! What the word under the pointer means.

use super::analysis::Analysis;
use super::places::range_of;
use super::project::Project;
use super::server::Answer;
use crate::asm::{Span, Symbol, SymbolKind, is_hex};
use crate::tools::check;
use crate::tools::vocabulary;
use lsp_types::{Hover, HoverContents, HoverParams, MarkupContent, MarkupKind};
use uxnc_runtime::isa::Isa;

/// Bytes of a macro or a comment that are shown.
const LONGEST_QUOTE: usize = 1000;

pub fn hover(project: &mut Project, params: HoverParams) -> Answer<Hover> {
    let Some(cursor) = project.cursor(&params.text_document_position_params) else { return Ok(None) };
    let (analysis, Some(word)) = (&cursor.analysis, cursor.word()) else { return Ok(None) };
    let named = cursor.mentions().find_map(|mention| analysis.index.symbols.get_key_value(&mention.name));
    let text = named
        .map(|(name, symbol)| describe(name, symbol, analysis))
        .or_else(|| vocabulary::describe_opcode(word.text(), analysis.options.dialect))
        .or_else(|| number(word.text()));
    let markdown = |value| HoverContents::Markup(MarkupContent { kind: MarkupKind::Markdown, value });
    Ok(text.map(|text| Hover { contents: markdown(text), range: Some(range_of(word)) }))
}

fn describe(name: &str, symbol: &Symbol, analysis: &Analysis) -> String {
    let (address, comment) = match &symbol.kind {
        SymbolKind::Macro { text } => return code_block(&quote(text)),
        SymbolKind::Label { address, comment } => (*address, comment.as_ref()),
    };
    let head = format!("@{name} {}", comment.map(quote).unwrap_or_default());
    let mut text = format!("{}\n\nAt `{address:04x}`.", code_block(head.trim_end()));
    // A bare sublabel is a place inside a routine.
    let may_be_routine = symbol.word.text().starts_with('@') || comment.is_some();
    if let Some(program) = analysis.program.as_ref().filter(|_| may_be_routine)
        && let Some(effect) = check::describe_effect(Isa::new(analysis.options.dialect, false), program, address)
    {
        text += &format!(" Inferred: {effect}.");
    }
    text
}

fn number(word: &str) -> Option<String> {
    let digits = Some(word.strip_prefix(['#', '$', '|']).unwrap_or(word)).filter(|digits| is_hex(digits))?;
    let value = u16::from_str_radix(digits, 16).ok()?;
    let character = char::from_u32(value.into()).filter(char::is_ascii_alphanumeric);
    Some(format!("{value} in decimal{}", character.map(|c| format!(", or `{c}` as text")).unwrap_or_default()))
}

fn quote(span: &Span) -> String {
    let text = span.text();
    if text.len() > LONGEST_QUOTE {
        format!("{}…", &text[..text.floor_char_boundary(LONGEST_QUOTE)])
    } else {
        text.into()
    }
}

fn code_block(source: &str) -> String {
    format!("```uxntal\n{source}\n```")
}
