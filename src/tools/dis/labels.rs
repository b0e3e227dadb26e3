//! The names in a listing: the ROM's own symbols where source can spell them, and made-up ones for the rest.

use super::layout::Layout;
use crate::analysis::{AddressSet, Code};
use crate::asm::{Opcodes, Syntax, is_hex, is_lambda_label};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;
use uxnc_runtime::isa::{Dialect, RESET};

/// These keep a listing within the assembler's limits, whatever the symbol file holds.
const MOST_SYMBOLS: usize = 16_384;
const LONGEST_NAME: usize = 96;

pub struct Labels {
    /// The names of each address, in the order in which to define them.
    names: BTreeMap<u16, Vec<String>>,
    taken: FxHashSet<String>,
    syntax: &'static Syntax,
}

impl Labels {
    pub fn new(dialect: Dialect, symbols: &[(u16, String)]) -> Self {
        let mut labels = Self { names: BTreeMap::new(), taken: FxHashSet::default(), syntax: Syntax::of(dialect) };
        for (address, name) in symbols.iter().filter(|(_, name)| is_plain(name, dialect)).take(MOST_SYMBOLS) {
            if labels.taken.insert(name.clone()) {
                labels.names.entry(*address).or_default().push(name.clone());
            }
        }
        // A scope comes before its members.
        for names in labels.names.values_mut() {
            names.sort_by_key(|name| name.contains('/'));
        }
        labels
    }

    /// Names every vector and routine, and every address that an instruction refers to.
    pub fn complete(&mut self, code: &Code, layout: &Layout) {
        let mut wanted: AddressSet = layout.instrs.values().filter_map(|reference| (*reference)?.target()).collect();
        wanted.extend(code.vectors.iter().chain(code.routines.iter()).filter(|&entry| layout.holds(entry)));
        wanted.extend(self.names.keys().copied());
        let mut scope = String::new();
        for address in wanted.iter() {
            if !self.has(address) {
                let mut name = made_up_name(code, address, &scope);
                while !self.taken.insert(name.clone()) {
                    name.push('_');
                }
                self.names.insert(address, vec![name]);
            }
            // The scope moves on as it will in the listing.
            for name in &self.names[&address] {
                self.definition(name, &mut scope);
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.names.is_empty()
    }

    pub fn has(&self, address: u16) -> bool {
        self.names.contains_key(&address)
    }

    pub fn at(&self, address: u16) -> &[String] {
        self.names.get(&address).map_or(&[], Vec::as_slice)
    }

    pub fn addresses(&self) -> impl Iterator<Item = u16> {
        self.names.keys().copied()
    }

    /// The word that defines `name`, and the scope after it.
    pub fn definition(&self, name: &str, scope: &mut String) -> String {
        if let Some(member) = within(name, scope) {
            return member;
        }
        self.syntax.scope_of(name).clone_into(scope);
        format!("@{name}")
    }
}

fn made_up_name(code: &Code, address: u16, scope: &str) -> String {
    if address == RESET {
        "on-reset".to_owned()
    } else if code.vectors.contains(address) {
        format!("vector-{address:04x}")
    } else if code.routines.contains(address) {
        format!("routine-{address:04x}")
    } else if code.bytes.contains(address) && !scope.is_empty() {
        format!("{scope}/at-{address:04x}")
    } else {
        format!("data-{address:04x}")
    }
}

/// `&member`, if `name` is in the scope.
pub fn within(name: &str, scope: &str) -> Option<String> {
    name.strip_prefix(scope)?.strip_prefix('/').map(|member| format!("&{member}"))
}

/// Whether `name` can be defined, and means that label both after a rune and alone.
fn is_plain(name: &str, dialect: Dialect) -> bool {
    let starts_well = name.starts_with(|c: char| c.is_alphanumeric() || "<>*+^`".contains(c));
    let means_something_else = is_lambda_label(name) || is_hex(name) || Opcodes::of(dialect).byte(name).is_some();
    let is_one_word = name.chars().all(|c| c.is_ascii_graphic() || c.is_alphanumeric());
    starts_well && is_one_word && !means_something_else && name.len() <= LONGEST_NAME
}
