//! Replaces values by others, and folds all that is computed from them.
//!
//! A value never changes, so a pass that learns what a parameter or a load holds notes that here, and then rewrites
//! the operands of each effect and end. It must go through the blocks in order, so that each replacement is noted
//! before anything that is computed from it is rewritten.

use super::{Def, Value, Values};

#[derive(Default)]
pub struct Rewriter {
    replacements: Vec<Option<Value>>,
    /// What each computed value has been rewritten to.
    rewritten: Vec<Option<Value>>,
}

impl Rewriter {
    /// `old` must be opaque.
    pub fn replace(&mut self, old: Value, new: Value) {
        *slot(&mut self.replacements, old) = Some(new);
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

    /// Follows replacements without folding, which is safe to do before the value's turn has come.
    pub fn follow(&self, mut value: Value) -> Value {
        while let Some(&Some(next)) = self.replacements.get(value.index()) {
            value = next;
        }
        value
    }

    fn fold(&mut self, values: &mut Values, value: Value) -> Value {
        let value = self.follow(value);
        if let Some(&Some(rewritten)) = self.rewritten.get(value.index()) {
            return rewritten;
        }
        if matches!(values.def(value), Def::Constant(_) | Def::Opaque) {
            return value;
        }
        let rewritten = values.refold(value, |values, operand| self.fold(values, operand));
        *slot(&mut self.rewritten, value).insert(rewritten)
    }
}

fn slot(table: &mut Vec<Option<Value>>, value: Value) -> &mut Option<Value> {
    table.resize(table.len().max(value.index() + 1), None);
    &mut table[value.index()]
}
