//! The code that does both arms of a branch, and what it costs.

use super::arm::Arm;
use crate::ir::guards::may_reach;
use crate::ir::passes::Facts;
use crate::ir::passes::pushes::{self, Pushes};
use crate::ir::ranges::Ranges;
use crate::ir::rules::Rule;
use crate::ir::{Binary, Block, BlockId, Def, Effect, End, Function, Inst, Place, Type, Value, Values};
use crate::support::cfg::Cfg;
use rustc_hash::FxHashSet;
use uxnc_runtime::isa::Width;

const COST_OF_DIVISION: usize = 10;
const COST_OF_TEST: usize = 2;
/// A select and a store, besides the load.
const COST_OF_KEEPING_SLOT: usize = 2;
/// How far back from a value its operations are counted.
const DEEPEST_OPERAND: usize = 8;
/// How many blocks before the branch are searched for a load.
const LONGEST_PATH: usize = 4;

pub struct Merged {
    /// What comes before the tests, and after them.
    loads: Vec<Inst>,
    rest: Vec<Inst>,
    /// The stores that must pass a guard.
    guards: Vec<(Value, Width)>,
    /// A flag: whether the arm that the branch would take leaves before the join. With it, how often that happened.
    exit: Option<(Value, u64)>,
    jump: End,
    /// The blocks of both arms.
    blocks: Vec<BlockId>,
    /// How many more operations it runs than the branch did.
    pub work: usize,
}

impl Merged {
    /// Unless it is given the facts that guards need, an arm may store only to a variable, or where the other arm does.
    pub fn of(
        function: &mut Function,
        cfg: &Cfg<BlockId>,
        id: BlockId,
        mut arms: [Arm; 2],
        facts: Option<&Facts>,
    ) -> Option<Self> {
        let Block { end: End::Branch { condition, .. }, end_pc: pc, .. } = function.blocks[id] else { return None };
        let mut tops = Vec::from_iter(arms.iter_mut().flat_map(|arm| arm.tops.drain(..)));
        let mut loads = Vec::from_iter(arms.iter_mut().flat_map(|arm| arm.loads.drain(..)));
        let kept_slots = keep_other_slots(function, &mut arms, pc, &mut tops);
        let keeping = kept_slots.len() * COST_OF_KEEPING_SLOT;
        loads.extend(kept_slots);

        let known = Vec::from_iter(
            loaded_just_before(function, cfg, id).chain(loads.iter().filter_map(|inst| inst.effect.memory_access())),
        );

        let values = &mut function.values;
        values.pc = pc;
        let mut chooser = Chooser { values, condition, pc, choices: Vec::new() };
        let args =
            arms[0].args.iter().zip(&arms[1].args).map(|(&yes, &no)| chooser.choose(yes, no)).collect::<Option<_>>()?;
        let mut rest = chooser.stores(&arms, &known, facts.is_some())?;
        let exit = chooser.exit(&arms);
        let guards = facts
            .map_or_else(Vec::new, |facts| guards(chooser.values, &arms, &facts.guardable.assumable, &function.pinned));
        let is_load = |inst: &&Inst| matches!(inst.effect, Effect::Load { .. });
        let tests = guards.len() + usize::from(exit.is_some());
        let work = keeping + loads.len() + rest.iter().filter(is_load).count() + COST_OF_TEST * tests + chooser.work();

        // The other selects are not counted as work: most of the stores are later found dead, or sink to a loop's exit.
        let mut pushes = Pushes::default();
        for (slot, column) in Pushes::columns(values, &[&arms[0].pushes, &arms[1].pushes]) {
            let value = values.select(condition, column[0], column[1]);
            pushes.add(values, slot, value);
        }
        rest.extend(pushes.stores(function, pc));
        let (jump, blocks) = (End::Jump(arms[0].join, args), [&arms[0].blocks[..], &arms[1].blocks].concat());
        Some(Self { loads: [tops, loads].concat(), rest, guards, exit, jump, blocks, work })
    }

    /// Puts the code at the end of block `id`. Returns whether the branch stays too, for when a test fails.
    pub fn replace_branch(self, function: &mut Function, id: BlockId) -> bool {
        function.blocks[id].insts.extend(self.loads);
        let (branch, mut last) = (std::mem::take(&mut function.blocks[id].end), id);
        let stays = !self.guards.is_empty() || self.exit.is_some();
        if stays {
            let weight = self.exit.map_or(0, |(_, weight)| weight);
            let fallback = function.add_block_like(id, branch);
            for block in [fallback].into_iter().chain(self.blocks) {
                function.blocks[block].weight = function.blocks[block].weight.min(weight);
            }
            // Code that only an exit leads to must not become cold.
            function.blocks[fallback].is_cold = self.exit.is_none();
            let fork = |function: &mut Function, weight, is_cold| {
                let [fails, passes] =
                    [End::Jump(fallback, Vec::new()), End::Unreachable].map(|end| function.add_block_like(id, end));
                (function.blocks[fails].weight, function.blocks[fails].is_cold) = (weight, is_cold);
                (fails, passes)
            };
            for (address, width) in self.guards {
                function.values.fired.note(Rule::PredicateGuard);
                let (hit, clear) = fork(function, 0, true);
                function.blocks[std::mem::replace(&mut last, clear)].end =
                    End::Guard { address, width, byte: None, hit, clear };
            }
            if let Some((condition, weight)) = self.exit {
                function.values.fired.note(Rule::PredicateExit);
                let (yes, no) = fork(function, weight, false);
                function.blocks[std::mem::replace(&mut last, no)].end = End::Branch { condition, yes, no };
            }
        }
        function.blocks[id].misses = None;
        function.blocks[last].insts.extend(self.rest);
        function.blocks[last].end = self.jump;
        stays
    }
}

/// The stores that need a guard. One through a pointer may have had none only because its arm bounds that pointer. One
/// to a constant address may ignore the pins, unless it has a guard: then it was a pointer when they were chosen.
fn guards(values: &Values, arms: &[Arm; 2], assumable: &Ranges, pinned: &Ranges) -> Vec<(Value, Width)> {
    let mut guards = Vec::new();
    for arm in arms {
        for (address, value) in arm.stores() {
            let width = values.ty(value).width();
            let heeds_pins = values.as_constant(address).is_none() || arm.guarded.contains(&address);
            let reaches = |bytes| may_reach(values, address, width, bytes);
            if (reaches(assumable) || (heeds_pins && reaches(pinned))) && !guards.contains(&(address, width)) {
                guards.push((address, width));
            }
        }
    }
    guards
}

/// The address and the result of each load from memory that nothing can have outdated by the end of a block.
fn loaded_just_before<'a>(
    function: &'a Function,
    cfg: &'a Cfg<BlockId>,
    id: BlockId,
) -> impl Iterator<Item = (Value, Value)> + 'a {
    let previous = |&id: &BlockId| if let [only] = cfg.predecessors[id][..] { Some(only) } else { None };
    let path = std::iter::successors(Some(id), previous).take(LONGEST_PATH);
    let effects = path.flat_map(|id| function.blocks[id].insts.iter().rev()).map(|inst| &inst.effect);
    let leaves_memory =
        |effect: &&Effect| matches!(effect, Effect::Load { .. } | Effect::Store { place: Place::Ring { .. }, .. });
    effects.take_while(leaves_memory).filter_map(Effect::memory_access)
}

/// Where only one arm stores to a stack slot, has the other store what is there. Returns the loads for that.
fn keep_other_slots(function: &mut Function, arms: &mut [Arm; 2], pc: u16, tops: &mut Vec<Inst>) -> Vec<Inst> {
    let mut loads = Vec::new();
    for (side, depth) in Vec::from_iter(arms.iter().flat_map(|arm| arm.pushes.slots())) {
        if let Some(without) = arms.iter_mut().find(|arm| arm.pushes.get((side, depth)).is_none()) {
            let (top, old) = (pushes::top(function, side, pc, tops), function.values.opaque(Type::Byte));
            loads.push(Inst { pc, effect: Effect::Load { result: old, place: Place::Ring { side, top, depth } } });
            without.pushes.add(&mut function.values, (side, depth), old);
        }
    }
    loads
}

/// Makes the selects, and keeps count of them.
struct Chooser<'a> {
    values: &'a mut Values,
    condition: Value,
    pc: u16,
    choices: Vec<(Value, Value)>,
}

impl Chooser<'_> {
    /// `None` if they differ and are not numbers.
    fn choose(&mut self, yes: Value, no: Value) -> Option<Value> {
        if yes == no {
            return Some(yes);
        }
        self.choices.push((yes, no));
        (self.values.ty(yes).is_number() && self.values.ty(yes) == self.values.ty(no))
            .then(|| self.values.select(self.condition, yes, no))
    }

    /// The stores of both arms. Each changes memory only if its arm is the one chosen. `known` is what some addresses
    /// hold beforehand.
    fn stores(&mut self, arms: &[Arm; 2], known: &[(Value, Value)], predicates: bool) -> Option<Vec<Inst>> {
        let pc = self.pc;
        let store = |address, value| Inst { pc, effect: Effect::Store { place: Place::Memory(address), value } };
        if let ([yes], [no]) = (&arms[0].rest[..], &arms[1].rest[..])
            && let (Some((address, yes)), Some((other, no))) = (yes.effect.memory_access(), no.effect.memory_access())
            && address == other
        {
            return Some(vec![store(address, self.choose(yes, no)?)]);
        }
        let mut insts = Vec::new();
        for (is_yes, arm) in [true, false].into_iter().zip(arms) {
            // An arm that is not chosen changes nothing, so all that its stores put back can be loaded before them.
            let (mut olds, is_first) = (Vec::new(), insts.is_empty());
            for (address, new) in arm.stores() {
                if self.values.as_constant(address).is_none() {
                    predicates.then(|| self.values.fired.note(Rule::PredicateStore))?;
                }
                let is_same =
                    |&&(other, old): &&(Value, Value)| other == address && self.values.ty(old) == self.values.ty(new);
                let at_hand = known.iter().find(is_same).filter(|_| is_first).map(|&(_, old)| old);
                olds.push(at_hand.unwrap_or_else(|| {
                    let result = self.values.opaque(self.values.ty(new));
                    insts.push(Inst { pc, effect: Effect::Load { result, place: Place::Memory(address) } });
                    result
                }));
            }
            let mut olds = olds.into_iter();
            for mut inst in arm.rest.iter().cloned() {
                if let Effect::Store { value, .. } = &mut inst.effect {
                    let old = olds.next()?;
                    *value = if is_yes { self.choose(*value, old) } else { self.choose(old, *value) }?;
                }
                insts.push(inst);
            }
        }
        Some(insts)
    }

    fn exit(&mut self, arms: &[Arm; 2]) -> Option<(Value, u64)> {
        if arms.iter().all(|arm| arm.exits.is_empty()) {
            return None;
        }
        let never = self.values.byte(0);
        let [yes, no] = [0, 1]
            .map(|arm| arms[arm].exits.iter().fold(never, |any, &exit| self.values.binary(Binary::Or, any, exit)));
        Some((self.choose(yes, no)?, arms[0].exit_weight + arms[1].exit_weight))
    }

    /// The selects, and the operations that only one arm needs. What the condition needs is free.
    fn work(&self) -> usize {
        let (yes, no): (Vec<Value>, Vec<Value>) = self.choices.iter().copied().unzip();
        let [yes, no, done] = [yes, no, vec![self.condition]].map(|roots| operations(self.values, roots));
        let cost = |&value: &Value| match self.values.def(value) {
            Def::Constant(_) | Def::Opaque => 0,
            Def::Binary(Binary::Div | Binary::Rem, ..) => COST_OF_DIVISION,
            Def::Unary(..) | Def::Binary(..) | Def::Select(..) => 1,
        };
        self.choices.len()
            + yes.symmetric_difference(&no).filter(|value| !done.contains(value)).map(cost).sum::<usize>()
    }
}

fn operations(values: &Values, mut level: Vec<Value>) -> FxHashSet<Value> {
    let mut found = FxHashSet::default();
    for _ in 0..DEEPEST_OPERAND {
        level.retain(|&value| found.insert(value));
        level = level.iter().flat_map(|&value| values.operands(value)).collect();
    }
    found
}
