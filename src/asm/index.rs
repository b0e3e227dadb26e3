//! What each name in a program means, for editors. Unlike the source map, it survives errors.

use super::Span;
use std::collections::BTreeMap;
use std::path::PathBuf;

#[derive(Default)]
pub struct Index {
    /// By full name.
    pub symbols: BTreeMap<String, Symbol>,
    /// A word in a macro is here once for each use of the macro, perhaps under different names.
    pub mentions: Vec<Mention>,
    /// Each word that includes a file, and that file.
    pub includes: Vec<(Span, PathBuf)>,
}

pub struct Symbol {
    /// The `@`, `&` or `%` word.
    pub word: Span,
    pub kind: SymbolKind,
}

pub enum SymbolKind {
    Label {
        address: u16,
        comment: Option<Span>,
    },
    /// From the `%` to the closing brace.
    Macro {
        text: Span,
    },
}

/// A word that defines or uses a label or a macro.
pub struct Mention {
    pub word: Span,
    /// The full name, which need not be defined.
    pub name: String,
    /// How much of the name the word leaves to its scope: 5 bytes for `,&loop` under `@main`.
    pub implied: usize,
}

impl Index {
    pub(super) fn mention(&mut self, word: &Span, name: &str, scope: &str) {
        let implied = if word.text().ends_with(name) { 0 } else { scope.len() + 1 };
        self.mentions.push(Mention { word: word.clone(), name: name.to_owned(), implied });
    }
}

impl Mention {
    /// The end of the word that spells the end of the name.
    pub fn written(&self) -> Span {
        let length = self.word.text().len();
        self.word.part(length - (self.name.len() - self.implied)..length)
    }
}
