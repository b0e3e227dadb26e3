//! From addresses and labels back to the source.

use super::Span;
use std::collections::BTreeMap;

#[derive(Clone, Debug, Default)]
pub struct SourceMap {
    pub(super) words: Vec<Span>,
    /// For each address, the index in `words` of the last word that wrote there.
    pub(super) writers: Vec<Option<u32>>,
    pub(super) definitions: BTreeMap<String, Definition>,
}

/// Where a label is defined.
#[derive(Clone, Debug)]
pub struct Definition {
    pub address: u16,
    /// The `@` or `&` word, or a lambda's `}`.
    pub span: Span,
    /// The comment that directly follows that word, with its brackets: by custom, a routine's stack effect.
    pub comment: Option<Span>,
}

impl SourceMap {
    /// The word that wrote the byte at `address`. Padding writes nothing.
    pub fn span_at(&self, address: u16) -> Option<&Span> {
        let index = (*self.writers.get(usize::from(address))?)?;
        Some(&self.words[index as usize])
    }

    /// The definition of the label with this full name.
    pub fn definition(&self, label: &str) -> Option<&Definition> {
        self.definitions.get(label)
    }
}
