//! Replaces values by others, and folds all that is computed from them.
//!
//! A value never changes, so a pass that learns what a parameter or a load holds notes that here, and then rewrites
//! the operands of each effect and end. It must go through the blocks in order, so that each replacement is noted
//! before anything that is computed from it is rewritten.

use super::{Def, Value, Values};
use cranelift_entity::SecondaryMap;

#[derive(Default)]
pub struct Rewriter {
    replacements: SecondaryMap<Value, Option<Value>>,
    /// What each computed value has been rewritten to.
    rewritten: SecondaryMap<Value, Option<Value>>,
}

impl Rewriter {
    /// `old` must be opaque.
    pub fn replace(&mut self, old: Value, new: Value) {
        self.replacements[old] = Some(new);
    }

    /// Starts another trip through the blocks, in which more may be replaced.
    pub fn start_again(&mut self) {
        self.rewritten.clear();
    }

    pub fn rewrite<'v>(&mut self, values: &mut Values, operands: impl IntoIterator<Item = &'v mut Value>) {
        for operand in operands {
            *operand = self.fold(values, *operand);
        }
    }

    /// Follows replacements without folding. Unlike `rewrite`, this is safe for a value whose block has not been
    /// reached yet.
    pub fn follow(&self, mut value: Value) -> Value {
        while let Some(next) = self.replacements[value] {
            value = next;
        }
        value
    }

    fn fold(&mut self, values: &mut Values, value: Value) -> Value {
        let value = self.follow(value);
        if let Some(rewritten) = self.rewritten[value] {
            return rewritten;
        }
        if matches!(values.def(value), Def::Constant(_) | Def::Opaque) {
            return value;
        }
        let rewritten = values.refold(value, |values, operand| self.fold(values, operand));
        *self.rewritten[value].insert(rewritten)
    }
}
