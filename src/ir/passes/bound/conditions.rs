//! What the branches on the way to a block say about values there.

use crate::ir::values::Bounds;
use crate::ir::{Binary, BlockId, Def, End, Function, Value, Values};
use crate::support::cfg::{Cfg, Dominance};

/// Only the nearest branches are looked at, since those are likeliest to test what a jump passes.
const MOST_BRANCHES: usize = 6;

/// A comparison of `value` with something else, which is known to hold.
#[derive(Clone, Copy)]
pub struct Condition {
    pub value: Value,
    relation: Relation,
    /// `None` stands for zero.
    pub other: Option<Value>,
}

#[derive(Clone, Copy, PartialEq)]
enum Relation {
    Under,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Over,
}

/// The conditions that hold whenever `block` runs.
pub fn at(function: &Function, cfg: &Cfg<BlockId>, dominance: &Dominance<BlockId>, block: BlockId) -> Vec<Condition> {
    let above = |&id: &BlockId| (id != BlockId::ENTRY).then(|| dominance.parent(id));
    let taken_branch = |id: BlockId| {
        let [from] = cfg.predecessors[id][..] else { return None };
        let End::Branch { condition, yes, .. } = function.blocks[from].end else { return None };
        function.values.ty(condition).is_number().then_some((condition, id == yes))
    };
    let branches = std::iter::successors(Some(block), above).filter_map(taken_branch).take(MOST_BRANCHES);
    branches.flat_map(|(condition, truth)| implied_by(&function.values, condition, truth)).collect()
}

fn implied_by(values: &Values, condition: Value, truth: bool) -> Vec<Condition> {
    use Relation::*;
    let Def::Binary(op @ (Binary::Less | Binary::Eq | Binary::Ne), a, b) = values.def(condition) else {
        return vec![Condition { value: condition, relation: if truth { Unequal } else { Equal }, other: None }];
    };
    let (forward, backward) = match (op, truth) {
        (Binary::Less, true) => (Under, Over),
        (Binary::Less, false) => (AtLeast, AtMost),
        (Binary::Eq, true) | (Binary::Ne, false) => (Equal, Equal),
        _ => (Unequal, Unequal),
    };
    vec![
        Condition { value: a, relation: forward, other: Some(b) },
        Condition { value: b, relation: backward, other: Some(a) },
    ]
}

impl Condition {
    /// Narrows the bounds of the value, given those of what it was compared with. If the condition cannot hold, they
    /// stay as they are.
    pub fn narrow(self, own: Bounds, other: Bounds) -> Bounds {
        let is_exactly = |number| other == Bounds { min: number, max: number };
        let (min, max) = match self.relation {
            Relation::Under => (0, other.max.saturating_sub(1)),
            Relation::AtMost => (0, other.max),
            Relation::Equal => (other.min, other.max),
            Relation::Unequal if is_exactly(own.min) => (own.min.saturating_add(1), u16::MAX),
            Relation::Unequal if is_exactly(own.max) => (0, own.max.saturating_sub(1)),
            Relation::Unequal => return own,
            Relation::AtLeast => (other.min, u16::MAX),
            Relation::Over => (other.min.saturating_add(1), u16::MAX),
        };
        own.within(Bounds { min, max })
    }
}
