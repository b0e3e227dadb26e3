//! From addresses and labels back to the source.

use super::Span;
use super::syntax::number;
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

/// The kind of word that wrote a byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Nothing,
    /// An opcode, a literal, a jump or a call.
    Instruction,
    /// Raw hex.
    Number,
    Text,
    /// A raw reference to a label.
    Address,
}

impl SourceMap {
    /// The word that wrote the byte at `address`. Padding writes nothing.
    pub fn span_at(&self, address: u16) -> Option<&Span> {
        let index = (*self.writers.get(usize::from(address))?)?;
        Some(&self.words[index as usize])
    }

    pub fn content_at(&self, address: u16) -> Content {
        let Some(word) = self.span_at(address).map(Span::text) else { return Content::Nothing };
        match word.as_bytes()[0] {
            // A call of a label whose name starts like an old rune.
            _ if self.definitions.contains_key(word) => Content::Instruction,
            b'"' | b'\'' => Content::Text,
            b'=' | b'-' | b'_' | b':' => Content::Address,
            _ if number(word).is_some() => Content::Number,
            _ => Content::Instruction,
        }
    }

    /// The labels that the author named, which the end of a lambda is not.
    pub fn labels(&self) -> impl Iterator<Item = &Definition> {
        self.named_labels().map(|(_, label)| label)
    }

    /// The same, each with its full name.
    pub fn named_labels(&self) -> impl Iterator<Item = (&str, &Definition)> {
        let named = self.definitions.iter().filter(|(_, label)| !label.span.text().starts_with('}'));
        named.map(|(name, label)| (name.as_str(), label))
    }

    /// The labels that are defined with `@`.
    pub fn heads(&self) -> impl Iterator<Item = &Definition> {
        self.definitions.values().filter(|label| label.span.text().starts_with('@'))
    }
}
