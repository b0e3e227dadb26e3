//! From addresses and labels back to the source.

use super::Span;
use super::syntax::number;
use std::collections::BTreeMap;
use std::ops::Range;

#[derive(Clone, Debug, Default)]
pub struct SourceMap {
    pub(super) words: Vec<Span>,
    /// For each address, the index in `words` of the last word that wrote there.
    pub(super) writers: Vec<Option<u32>>,
    pub(super) definitions: BTreeMap<String, Definition>,
    /// The addresses that each `$` passes over, in the order of the source.
    pub rooms: Vec<(Range<usize>, Span)>,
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

    /// Each address at which a word starts that is an instruction, with that word.
    pub fn instructions(&self) -> impl Iterator<Item = (u16, &Span)> {
        let starts_word = |&address: &u16| {
            let writer = |address: u16| self.writers.get(usize::from(address));
            writer(address) != writer(address.wrapping_sub(1)) && self.content_at(address) == Content::Instruction
        };
        (0..=u16::MAX).filter(starts_word).filter_map(|address| Some((address, self.span_at(address)?)))
    }

    /// The labels that are defined with `@`.
    pub fn heads(&self) -> impl Iterator<Item = &Definition> {
        self.definitions.values().filter(|label| label.span.text().starts_with('@'))
    }
}
