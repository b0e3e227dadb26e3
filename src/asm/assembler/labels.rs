//! The table of labels.

use super::image::Image;
use crate::asm::symbol_file::LAMBDA_PREFIX;
use crate::asm::syntax::FIRST_SCOPE;
use crate::asm::{Definition, Span};
use rustc_hash::{FxHashMap, FxHashSet};
use uxnc_runtime::isa::RESET;

/// What uxnasm calls the scope before the first `@`.
const FIRST_SCOPE_ALIAS: &str = "on-reset";

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct LabelId(usize);

pub struct Label {
    pub name: String,
    pub definition: Option<Definition>,
    pub used: bool,
    /// The padding that put it beyond memory, if one did.
    pub oversized_padding: Option<Span>,
}

/// Every label mentioned so far, defined or not, in order of first mention.
#[derive(Default)]
pub struct Labels {
    list: Vec<Label>,
    ids: FxHashMap<String, LabelId>,
    lambdas: usize,
}

impl Labels {
    pub fn count(&self) -> usize {
        self.list.len()
    }

    pub fn mention(&mut self, name: &str) -> LabelId {
        self.ids.get(name).copied().unwrap_or_else(|| {
            self.ids.insert(name.to_owned(), LabelId(self.list.len()));
            self.push(name.to_owned())
        })
    }

    /// A lambda's name is for the symbol file alone: source cannot refer to it, nor clash with it.
    pub fn new_lambda(&mut self) -> LabelId {
        self.lambdas += 1;
        self.push(format!("{LAMBDA_PREFIX}{:04x}", self.lambdas - 1))
    }

    fn push(&mut self, name: String) -> LabelId {
        self.list.push(Label { name, definition: None, used: false, oversized_padding: None });
        LabelId(self.list.len() - 1)
    }

    pub fn definition(&self, name: &str) -> Option<&Definition> {
        self[*self.ids.get(name)?].definition.as_ref()
    }

    pub fn is_defined(&self, name: &str) -> bool {
        self.definition(name).is_some()
    }

    /// Defines the label at the image's head.
    pub fn define(&mut self, id: LabelId, image: &Image, span: &Span) {
        self[id].definition = Some(Definition { address: image.address(), span: span.clone(), comment: None });
        self[id].oversized_padding = image.oversized_padding.clone();
    }

    /// The label's address, if it is defined by now. It counts as used.
    pub fn address(&mut self, id: LabelId) -> Option<u16> {
        self[id].used = true;
        self[id].definition.as_ref().map(|definition| definition.address)
    }

    /// Like [`Self::address`], but failing that, reads the first scope as either reference assembler does.
    pub fn address_or_implied(&mut self, id: LabelId) -> Option<u16> {
        self.address(id).or_else(|| {
            let alias = match self[id].name.split_once('/') {
                Some((FIRST_SCOPE, rest)) => format!("{FIRST_SCOPE_ALIAS}/{rest}"),
                Some((FIRST_SCOPE_ALIAS, rest)) => format!("{FIRST_SCOPE}/{rest}"),
                _ => return (self[id].name == FIRST_SCOPE).then_some(RESET),
            };
            self.address(*self.ids.get(&alias)?)
        })
    }

    pub fn defined(&self) -> impl Iterator<Item = (&Label, &Definition)> {
        self.list.iter().filter_map(|label| Some((label, label.definition.as_ref()?)))
    }

    /// The labels that are probably left over. It spares those that start with a capital, which by custom are
    /// declarations; those in a macro or an included file, which serve more than one user; and a scope in use.
    pub fn unused(&self) -> impl Iterator<Item = (&str, &Definition)> {
        let used = self.list.iter().filter(|label| label.used);
        let scopes: FxHashSet<&str> = used.filter_map(|label| Some(label.name.rsplit_once('/')?.0)).collect();
        let unused = self.defined().filter(|(label, definition)| !label.used && definition.span.via.is_none());
        unused
            .map(|(label, definition)| (label.name.as_str(), definition))
            .filter(move |(name, _)| !name.starts_with(|c: char| c.is_ascii_uppercase()) && !scopes.contains(name))
    }
}

impl std::ops::Index<LabelId> for Labels {
    type Output = Label;

    fn index(&self, id: LabelId) -> &Label {
        &self.list[id.0]
    }
}

impl std::ops::IndexMut<LabelId> for Labels {
    fn index_mut(&mut self, id: LabelId) -> &mut Label {
        &mut self.list[id.0]
    }
}
