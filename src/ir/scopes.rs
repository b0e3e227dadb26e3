//! Where a value can be computed: in the blocks that the definitions of all its inputs dominate.

use super::{BlockId, Def, Value, Values};
use crate::support::cfg::Dominance;
use cranelift_entity::SecondaryMap;

/// Its user goes through the blocks in order, and defines each parameter and result on the way.
pub struct Scopes<'a> {
    dominance: &'a Dominance<BlockId>,
    earliest: SecondaryMap<Value, Option<BlockId>>,
}

impl<'a> Scopes<'a> {
    pub fn new(dominance: &'a Dominance<BlockId>) -> Self {
        Self { dominance, earliest: SecondaryMap::new() }
    }

    pub fn define(&mut self, block: BlockId, defined: &[Value]) {
        for &value in defined {
            self.earliest[value] = Some(block);
        }
    }

    /// Whether the value can be computed at the end of `block`.
    pub fn is_defined_in(&mut self, values: &Values, value: Value, block: BlockId) -> bool {
        self.earliest_block(values, value).is_some_and(|earliest| self.dominance.dominates(earliest, block))
    }

    /// `None` if one of its inputs has not been defined yet.
    fn earliest_block(&mut self, values: &Values, value: Value) -> Option<BlockId> {
        if self.earliest[value].is_none() && values.def(value) != Def::Opaque {
            let mut latest = BlockId::ENTRY;
            for operand in values.operands(value) {
                let block = self.earliest_block(values, operand)?;
                latest = self.dominance.deeper(latest, block);
            }
            self.earliest[value] = Some(latest);
        }
        self.earliest[value]
    }
}
