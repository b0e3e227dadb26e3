//! Computes values afresh from other inputs, such as those of another iteration of a loop.
//!
//! Unlike a [`Rewriter`](super::Rewriter) it makes all its replacements at once, so a counter may be replaced by
//! itself plus one. It is cheap to make, and meant for a few blocks.

use super::{Value, Values};
use rustc_hash::FxHashMap;

#[derive(Clone, Default)]
pub struct Substitution(FxHashMap<Value, Value>);

impl Substitution {
    /// This must come before anything that is computed from `old` is asked for.
    pub fn replace(&mut self, old: Value, new: Value) {
        self.0.insert(old, new);
    }

    pub fn of(&mut self, values: &mut Values, value: Value) -> Value {
        if let Some(&known) = self.0.get(&value) {
            return known;
        }
        let substituted = values.refold(value, |values, operand| self.of(values, operand));
        self.0.insert(value, substituted);
        substituted
    }

    pub fn apply<'v>(&mut self, values: &mut Values, operands: impl IntoIterator<Item = &'v mut Value>) {
        for operand in operands {
            *operand = self.of(values, *operand);
        }
    }
}

impl FromIterator<(Value, Value)> for Substitution {
    fn from_iter<I: IntoIterator<Item = (Value, Value)>>(replacements: I) -> Self {
        Self(replacements.into_iter().collect())
    }
}
