//! Folding for `select`. What `fold` assumes and guarantees holds here too.

use super::fold::Folded;
use super::{Binary, Def, Type, Value, Values};
use crate::ir::rules::Rule;

impl Values {
    /// `yes` unless the condition is zero, and otherwise `no`.
    pub(in crate::ir) fn select(&mut self, condition: Value, yes: Value, no: Value) -> Value {
        let condition = self.truth(condition);
        let folded = self.fold_select(condition, yes, no);
        self.accept(folded).unwrap_or_else(|| self.intern(self.ty(yes), Def::Select(condition, yes, no)))
    }

    fn fold_select(&mut self, condition: Value, yes: Value, no: Value) -> Folded {
        let bounds = self.bounds(condition);
        if yes == no || bounds.min > 0 {
            return Some((Rule::KnownSelect, yes));
        }
        if bounds.max == 0 {
            return Some((Rule::KnownSelect, no));
        }
        if let Some((Binary::Eq, inner, 0)) = self.as_with_constant(condition) {
            return Some((Rule::InvertSelect, self.select(inner, no, yes)));
        }
        Some(match (self.def(yes), self.def(no)) {
            (Def::Select(again, chosen, _), _) if again == condition => {
                (Rule::RepeatedSelect, self.select(condition, chosen, no))
            }
            (_, Def::Select(again, _, chosen)) if again == condition => {
                (Rule::RepeatedSelect, self.select(condition, yes, chosen))
            }
            (Def::Constant(first), Def::Constant(second)) if first | second == 1 && self.ty(yes) == Type::Byte => {
                let test = if first == 1 { Binary::Ne } else { Binary::Eq };
                (Rule::SelectAsFlag, self.with(test, condition, 0))
            }
            _ => return None,
        })
    }
}
