//! A file's labels and macros as a tree, and a search of those of all files. Both read only the tokens, so no error
//! disturbs them.

use super::places::{path_of, range_of};
use super::project::Project;
use super::server::Answer;
use crate::asm::{self, Syntax, Token, Tokens, canonical};
use crate::tools::workspace::nearest_sources_below;
use lsp_types::{DocumentSymbol, DocumentSymbolParams, DocumentSymbolResponse, Location, SymbolKind};
use lsp_types::{SymbolInformation, WorkspaceSymbolParams, WorkspaceSymbolResponse};
use std::collections::BTreeSet;

/// An editor asks again as the user types more.
const MOST_MATCHES: usize = 1000;

pub fn outline(project: &mut Project, params: DocumentSymbolParams) -> Answer<DocumentSymbolResponse> {
    let Some(tokens) = project.tokens(&path_of(&params.text_document.uri)) else { return Ok(None) };
    Ok(Some(DocumentSymbolResponse::Nested(symbols_of(&tokens, Syntax::of(project.options.dialect)))))
}

/// The labels and macros of the open folders and files whose full name has the query's letters, in their order.
pub fn search(project: &mut Project, params: WorkspaceSymbolParams) -> Answer<WorkspaceSymbolResponse> {
    let (options, query) = (&project.options, params.query.to_lowercase());
    let matches = |name: &str| {
        let mut letters = name.chars().flat_map(char::to_lowercase);
        query.chars().all(|wanted| letters.any(|letter| letter == wanted))
    };
    let on_disk = project.roots.iter().flat_map(|root| nearest_sources_below(root));
    let files: BTreeSet<_> = on_disk.map(|file| canonical(&file)).chain(project.documents.keys().cloned()).collect();
    let mut found = Vec::new();
    for file in files {
        let tokens = options.read(&file).and_then(|bytes| asm::tokens(&file, &bytes, options.dialect));
        let (Ok(tokens), Some(uri)) = (tokens, project.uri_of(&file)) else { continue };
        for head in symbols_of(&tokens, Syntax::of(options.dialect)) {
            let name = &head.name[1..];
            let children = head.children.iter().flatten();
            let children = children.map(|child| (format!("{}/{}", asm::parent_of(name), &child.name[1..]), child));
            for (name, symbol) in [(name.to_owned(), &head)].into_iter().chain(children) {
                let (kind, location) = (symbol.kind, Location::new(uri.clone(), symbol.selection_range));
                #[expect(deprecated, reason = "the field must be given")]
                let information =
                    SymbolInformation { name, kind, tags: None, deprecated: None, location, container_name: None };
                found.extend(Some(information).filter(|found| !found.name.is_empty() && matches(&found.name)));
            }
        }
    }
    found.sort_by_cached_key(|symbol| !symbol.name.to_lowercase().contains(&query));
    found.truncate(MOST_MATCHES);
    Ok(Some(WorkspaceSymbolResponse::Flat(found)))
}

fn symbols_of(tokens: &Tokens, syntax: &Syntax) -> Vec<DocumentSymbol> {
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
    symbols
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
