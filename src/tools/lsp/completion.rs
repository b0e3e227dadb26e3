//! What may come next in the word being typed: labels, macros, ports and opcodes.

use super::places::range_of;
use super::project::{Cursor, Project};
use super::server::Answer;
use crate::asm::{FIRST_SCOPE, Symbol, SymbolKind, Syntax, Token};
use crate::tools::vocabulary::{self, DEVICES};
use lsp_types::{CompletionItem, CompletionItemKind as Kind, CompletionParams, CompletionResponse, TextEdit};
use uxnc_runtime::isa::{Dialect, RESET};

/// The characters after which the editor asks of its own accord.
pub const TRIGGERS: &str = ".,;=-_?!&/";
/// The runes that take a name.
const RUNES: [char; 10] = ['.', ',', ';', '=', '-', '_', '?', '!', '|', '$'];
/// Those that take one in the zero page, where the ports are too.
const ZERO_PAGE_RUNES: [char; 2] = ['.', '-'];

pub fn complete(project: &mut Project, params: CompletionParams) -> Answer<CompletionResponse> {
    let Some(cursor) = project.cursor(&params.text_document_position) else { return Ok(None) };
    let is_past_tokens = cursor.tokens.list.last().is_none_or(|last| last.span().range().end < cursor.offset);
    let start = match cursor.token() {
        Some(Token::Word(word)) => word.range().start,
        Some(Token::Comment(_)) => return Ok(None),
        None if is_past_tokens && cursor.tokens.unclosed.is_some() => return Ok(None),
        None => cursor.offset,
    };
    let typed = &cursor.tokens.text.text()[start..cursor.offset];
    if typed.starts_with(['@', '&', '%', '#', '"', '~']) {
        return Ok(None);
    }
    let rune = typed.chars().next().filter(|first| RUNES.contains(first));
    let name = cursor.tokens.text.part(start + usize::from(rune.is_some())..cursor.offset);

    let dialect = cursor.analysis.options.dialect;
    let mut items = names(&cursor, rune, name.text());
    match rune {
        None => items.extend(opcodes(dialect)),
        Some(rune) if ZERO_PAGE_RUNES.contains(&rune) && dialect == Dialect::Current => {
            items.extend(new_ports(&cursor))
        }
        Some(_) => {}
    }
    // Editors would end a word at each `-` and `/`.
    for item in &mut items {
        item.text_edit = Some(TextEdit::new(range_of(&name), item.label.clone()).into());
    }
    Ok(Some(items.into()))
}

/// The labels and macros that can follow `rune`, spelt in the way that `typed` begins.
fn names(cursor: &Cursor, rune: Option<char>, typed: &str) -> Vec<CompletionItem> {
    let scope = format!("{}/", scope_at(cursor));
    let own_mark = if typed.starts_with('/') || rune.is_none() { '/' } else { '&' };
    let wants_only_own = typed.starts_with(['&', '/']);
    let mut items = Vec::new();
    for (name, symbol) in cursor.analysis.index.symbols.iter().filter(|(_, symbol)| can_follow(rune, symbol)) {
        let (kind, detail) = match &symbol.kind {
            SymbolKind::Macro { .. } => (Kind::CONSTANT, None),
            SymbolKind::Label { address, comment } => {
                let kind = if *address < RESET { Kind::VARIABLE } else { Kind::FUNCTION };
                (kind, comment.as_ref().and_then(|comment| comment.text().lines().next()))
            }
        };
        let own = name.strip_prefix(&scope).map(|own| format!("{own_mark}{own}"));
        for label in own.into_iter().chain((!wants_only_own).then(|| name.clone())) {
            items.push(CompletionItem {
                label,
                kind: Some(kind),
                detail: detail.map(Into::into),
                ..Default::default()
            });
        }
    }
    items
}

fn can_follow(rune: Option<char>, symbol: &Symbol) -> bool {
    match (&symbol.kind, rune) {
        (SymbolKind::Macro { .. }, _) => rune.is_none(),
        (&SymbolKind::Label { address, .. }, None | Some('?' | '!')) => address >= RESET,
        (&SymbolKind::Label { address, .. }, Some(rune)) => address < RESET || !ZERO_PAGE_RUNES.contains(&rune),
    }
}

fn scope_at(cursor: &Cursor) -> &str {
    let before = cursor.tokens.list.iter().take_while(|token| token.span().range().end < cursor.offset);
    let label = before.filter_map(|token| token.word()?.strip_prefix('@')).last();
    label.map_or(FIRST_SCOPE, |label| Syntax::of(cursor.analysis.options.dialect).scope_of(label))
}

fn opcodes(dialect: Dialect) -> impl Iterator<Item = CompletionItem> {
    vocabulary::opcodes(dialect).map(|(label, effect)| CompletionItem {
        label,
        kind: Some(Kind::KEYWORD),
        detail: Some(effect.to_owned()),
        ..Default::default()
    })
}

/// The ports of devices that the program has not declared. To choose one declares its device.
fn new_ports(cursor: &Cursor) -> Vec<CompletionItem> {
    // A declaration moves the head, so it can go only where the source is about to move that anyway.
    let mut words = cursor.tokens.list.iter().filter(|token| token.word().is_some()).map(Token::span);
    let Some(padding) = words.find(|word| word.text().starts_with('|')) else { return Vec::new() };
    let is_declared =
        |device: &str| cursor.analysis.index.symbols.keys().any(|name| name.split('/').next() == Some(device));
    let mut items = Vec::new();
    for device in DEVICES.iter().filter(|device| !is_declared(device.name)) {
        let declare = TextEdit::new(range_of(&padding.part(0..0)), device.declaration() + "\n");
        items.extend(device.port_names().map(|port| CompletionItem {
            label: format!("{}/{port}", device.name),
            kind: Some(Kind::FIELD),
            detail: Some(format!("declares {}", device.name)),
            additional_text_edits: Some(vec![declare.clone()]),
            ..Default::default()
        }));
    }
    items
}
