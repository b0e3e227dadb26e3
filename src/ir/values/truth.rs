//! Folding for a value of which it only matters whether it is zero, such as a branch's condition.
//!
//! That allows more than `fold` may do: the simpler value need not be equal, nor even of the same type. Uxn can only
//! branch on a byte, so it tests a short with `ORA`, where a processor tests the short itself.

use super::fold::Folded;
use super::{Binary, Def, Unary, Value, Values};
use crate::ir::rules::Rule;

impl Values {
    /// The simplest byte or short that is zero exactly when `value` is.
    pub(in crate::ir) fn truth(&mut self, mut value: Value) -> Value {
        loop {
            let folded = self.fold_truth(value);
            match self.accept(folded) {
                Some(simpler) => value = simpler,
                None => return value,
            }
        }
    }

    fn fold_truth(&mut self, value: Value) -> Folded {
        if let Some(byte) = self.as_widened(value) {
            return Some((Rule::TruthOfWidened, byte));
        }
        Some(match self.def(value) {
            Def::Binary(Binary::Ne, a, zero) if self.as_constant(zero) == Some(0) => (Rule::TruthOfNotZero, a),
            Def::Binary(Binary::Or, a, b) => (Rule::TruthOfHalves, self.whole_of(a, b).or(self.whole_of(b, a))?),
            Def::Unary(Unary::Low, whole) if self.bounds(whole).max <= 0xff => (Rule::TruthOfLow, whole),
            Def::Binary(Binary::And, half, mask) => {
                let Def::Unary(Unary::High, whole) = self.def(half) else { return None };
                let mask = self.as_constant(mask)?;
                (Rule::TruthOfHighBits, self.with(Binary::And, whole, mask << 8))
            }
            _ => return None,
        })
    }
}
