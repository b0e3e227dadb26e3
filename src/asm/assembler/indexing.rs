//! Filling in the [`Index`], when one is wanted.

use super::Assembler;
use super::references::form_of;
use crate::asm::lexer::{Lexer, Token};
use crate::asm::{Index, Span, Symbol, SymbolKind};

impl Assembler {
    pub(super) fn index_mention(&mut self, name: &str, word: &Span) {
        if let Some(index) = &mut self.index {
            index.mention(word, name, &self.scope);
        }
    }

    /// Adds the definitions, once the pass is over.
    pub(super) fn take_index(&mut self) -> Index {
        let mut index = self.index.take().unwrap_or_default();
        for (label, definition) in self.labels.defined().filter(|(_, label)| !label.span.text().starts_with('}')) {
            let kind = SymbolKind::Label { address: definition.address, comment: definition.comment.clone() };
            index.symbols.insert(label.name.clone(), Symbol { word: definition.span.clone(), kind });
        }
        for (name, definition) in &self.macros {
            let text = definition.name.with_range(definition.name.range.start..definition.body.range.end + 1);
            index
                .symbols
                .insert(name.clone(), Symbol { word: definition.name.clone(), kind: SymbolKind::Macro { text } });
        }
        for unused in self.macros.values().filter(|definition| !definition.used) {
            self.index_unread(&unused.body, &mut index);
        }
        index
    }

    /// The pass never reads the body of an unused macro, yet a renaming must reach the full names in it.
    fn index_unread(&self, body: &Span, index: &mut Index) {
        let mut lexer = Lexer::new(body.clone(), self.syntax);
        while let Ok(Some(token)) = lexer.next_token() {
            let Token::Word(word) = token else { continue };
            let name = match self.syntax.split_rune(word.text()) {
                Some((rune, name)) if form_of(rune).is_some() || matches!(rune, '|' | '$') => name,
                _ => word.text(),
            };
            if index.symbols.contains_key(name) {
                index.mention(&word, name, "");
            }
        }
    }
}
