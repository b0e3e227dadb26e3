//! One path from a branch to a join, read as code that could run whichever way the branch goes.

use crate::ir::passes::pushes::Pushes;
use crate::ir::values::Substitution;
use crate::ir::{Binary, BlockId, Effect, End, Function, Inst, Place, Type, Value, Values};
use crate::support::cfg::reachable;
use cranelift_entity::SecondaryMap;

/// An arm may leave for somewhere else in no more than one in so many passes.
const RAREST_EXIT: u64 = 4;

/// Its loads have results of their own, so the blocks that it was read from can stay.
pub struct Arm {
    pub blocks: Vec<BlockId>,
    /// Its loads of the stacks' tops, which cost nothing unless they are still needed afterwards.
    pub tops: Vec<Inst>,
    /// The loads that come before any store to memory.
    pub loads: Vec<Inst>,
    /// Its stores to memory, and the loads after the first of them.
    pub rest: Vec<Inst>,
    /// The addresses that its guards test.
    pub guarded: Vec<Value>,
    pub pushes: Pushes,
    /// Flags, of which any that is set makes it leave before the join. They need none of `rest`.
    pub exits: Vec<Value>,
    /// How often a recorded run did so.
    pub exit_weight: u64,
    pub join: BlockId,
    pub args: Vec<Value>,
    pub weight: u64,
}

impl Arm {
    /// Unless it `predicates`, the arm may have no guard and no exit, and after a store to memory it may only store to variables.
    pub fn follow(
        function: &mut Function,
        ways_in: &SecondaryMap<BlockId, usize>,
        start: BlockId,
        predicates: bool,
    ) -> Option<Self> {
        let Function { values, blocks, .. } = function;
        let (tops, loads, rest, guarded, pushes, exits, args) = Default::default();
        let mut arm = Self {
            blocks: Vec::new(),
            tops,
            loads,
            rest,
            guarded,
            pushes,
            exits,
            exit_weight: 0,
            join: start,
            args,
            weight: u64::MAX,
        };
        let mut renamed = Substitution::default();
        while ways_in[arm.join] == 1 {
            let block = Some(&blocks[arm.join]).filter(|block| !block.is_cold)?;
            if !predicates && !matches!(block.end, End::Jump(..)) {
                return None;
            }
            for (&param, arg) in block.params.iter().zip(arm.args.drain(..)) {
                renamed.replace(param, arg);
            }
            for inst in &block.insts {
                arm.add(values, &mut renamed, inst.clone(), predicates)?;
            }
            arm.blocks.push(arm.join);
            arm.weight = arm.weight.min(block.weight);
            arm.join = match block.end {
                End::Jump(next, ref args) => {
                    arm.args = args.iter().map(|&arg| renamed.of(values, arg)).collect();
                    next
                }
                End::Guard { address, clear, .. } => {
                    arm.guarded.push(renamed.of(values, address));
                    clear
                }
                End::Branch { condition, yes, no } if values.ty(condition).is_number() => {
                    let (stay, leave) = if blocks[yes].weight >= blocks[no].weight { (yes, no) } else { (no, yes) };
                    let condition = renamed.of(values, condition);
                    arm.exits.push(values.with(if leave == yes { Binary::Ne } else { Binary::Eq }, condition, 0));
                    arm.exit_weight += blocks[leave].weight;
                    (arm.exit_weight * RAREST_EXIT <= arm.weight).then_some(stay)?
                }
                _ => return None,
            };
        }
        arm.can_test_first(values).then_some(arm)
    }

    fn add(&mut self, values: &mut Values, renamed: &mut Substitution, mut inst: Inst, predicates: bool) -> Option<()> {
        renamed.apply(values, inst.effect.operands_mut());
        for result in inst.effect.results_mut() {
            let fresh = values.opaque_like(*result);
            renamed.replace(std::mem::replace(result, fresh), fresh);
        }
        match inst.effect {
            Effect::Load { place: Place::Memory(_) | Place::Port(_), .. } if self.rest.is_empty() => {
                self.loads.push(inst)
            }
            Effect::Store { place: Place::Memory(_), .. } if self.rest.is_empty() => self.rest.push(inst),
            Effect::Store { place: Place::Memory(address), .. } if values.as_constant(address).is_some() => {
                self.rest.push(inst);
            }
            Effect::Load { place: Place::Memory(_), .. } | Effect::Store { place: Place::Memory(_), .. }
                if predicates =>
            {
                self.rest.push(inst);
            }
            Effect::Store { place: Place::Ring { side, depth, .. }, value } => {
                self.pushes.add(values, (side, depth), value)
            }
            Effect::Load { place: Place::Top(_), .. } => self.tops.push(inst),
            // An inner branch that has been merged may have left such a load.
            Effect::Load { place: Place::Ring { side, depth, .. }, result }
                if values.ty(result) == Type::Byte && self.pushes.get((side, depth)).is_none() =>
            {
                self.loads.push(inst);
            }
            _ => return None,
        }
        Some(())
    }

    /// The address and the value of each of its stores to memory.
    pub fn stores(&self) -> impl Iterator<Item = (Value, Value)> {
        let stores = self.rest.iter().filter(|inst| matches!(inst.effect, Effect::Store { .. }));
        stores.filter_map(|inst| inst.effect.memory_access())
    }

    /// Whether its exits and the addresses of its stores are known before it has stored anything.
    fn can_test_first(&self, values: &Values) -> bool {
        let tested = self.exits.iter().copied().chain(self.stores().map(|(address, _)| address));
        let mut late = self.rest.iter().flat_map(|inst| inst.effect.results()).peekable();
        late.peek().is_none() || {
            let inputs = reachable(tested, |value| values.operands(value));
            !late.any(|result| inputs.contains(result))
        }
    }
}
