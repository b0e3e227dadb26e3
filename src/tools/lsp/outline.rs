//! A file's labels and macros, as a tree. It is read from the tokens, so no error elsewhere disturbs it.

use super::places::{path_of, range_of};
use super::project::Project;
use super::server::Answer;
use crate::asm::{Syntax, Token};
use lsp_types::{DocumentSymbol, DocumentSymbolParams, DocumentSymbolResponse, SymbolKind};

pub fn outline(project: &mut Project, params: DocumentSymbolParams) -> Answer<DocumentSymbolResponse> {
    let Some(tokens) = project.tokens(&path_of(&params.text_document.uri)) else { return Ok(None) };
    let syntax = Syntax::of(project.options.dialect);
    let mut symbols = Vec::new();
    let mut rest = &tokens.list[..];
    while let Some(start) = rest.iter().position(|token| starts_with(token, &['@', '%'])) {
        rest = &rest[start..];
        let (own, after) = rest.split_at(if starts_with(&rest[0], &['%']) {
            macro_length(rest, syntax)
        } else {
            length(rest, &['@', '%'])
        });
        let sublabels = (1..own.len()).filter(|&index| starts_with(&own[index], &['&'])).map(|index| &own[index..]);
        let children = sublabels.map(|from| symbol(&from[..length(from, &['&'])], Vec::new())).collect();
        symbols.push(symbol(own, children));
        rest = after;
    }
    Ok(Some(DocumentSymbolResponse::Nested(symbols)))
}

fn starts_with(token: &Token, runes: &[char]) -> bool {
    token.word().is_some_and(|word| word.starts_with(runes))
}

/// How many tokens come before the next definition with one of these runes.
fn length(tokens: &[Token], runes: &[char]) -> usize {
    1 + tokens[1..].iter().take_while(|token| !starts_with(token, runes)).count()
}

fn macro_length(tokens: &[Token], syntax: &Syntax) -> usize {
    let mut depth = 0;
    for (index, word) in tokens.iter().map(|token| token.word().unwrap_or_default()).enumerate() {
        depth += i32::from(word == "{" || syntax.opens_brace(word)) - i32::from(word.starts_with('}'));
        if depth <= 0 && (word == "{}" || word.starts_with('}')) {
            return index + 1;
        }
    }
    tokens.len()
}

/// The symbol that the first of `tokens` defines, and the others are the text of.
fn symbol(tokens: &[Token], children: Vec<DocumentSymbol>) -> DocumentSymbol {
    let word = tokens[0].span();
    let comment = tokens.get(1).filter(|token| token.word().is_none());
    let is_room = |word: &str| word.starts_with('$');
    let kind = match (
        word.text().as_bytes()[0],
        tokens[1..].iter().filter_map(Token::word).find(|word| !word.starts_with('&')),
    ) {
        (b'%', _) => SymbolKind::CONSTANT,
        (_, Some(first)) if is_room(first) => SymbolKind::VARIABLE,
        (b'&', _) => SymbolKind::FIELD,
        _ => SymbolKind::FUNCTION,
    };
    let mut range = range_of(word);
    range.end = range_of(tokens[tokens.len() - 1].span()).end;
    #[expect(deprecated, reason = "the field must be given")]
    DocumentSymbol {
        // With its rune, since a name may be empty and the protocol allows no such symbol.
        name: word.text().to_owned(),
        detail: comment.and_then(|comment| comment.span().text().lines().next()).map(Into::into),
        kind,
        tags: None,
        deprecated: None,
        range,
        selection_range: range_of(word),
        children: Some(children),
    }
}
