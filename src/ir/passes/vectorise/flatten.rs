//! Summarises a loop with branches in it as a straight line, in which every arm runs and selects choose the results.
//!
//! Each block has a *predicate*, a flag that says whether an iteration would have run it. A store of an element stores the
//! old one back unless its predicate is set. A stack slot or a variable that only some iterations store to is *kept*: the
//! summary carries it from one iteration to the next, and stores it at the end of each.

use super::Summarised;
use crate::ir::passes::loops::InnerLoop;
use crate::ir::passes::loops::copy::ClosedRegion;
use crate::ir::passes::loops::scalar_evolution::Carried;
use crate::ir::passes::pushes::{self, Pushes, Slot};
use crate::ir::values::Substitution;
use crate::ir::{Binary, BlockId, Effect, End, Function, Inst, Place, Type, Value, Values};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// The largest loop that is flattened, in operations, and the largest if part of it seldom runs.
const LARGEST_LOOP: usize = 64;
const LARGEST_WITH_RARE_ARM: usize = 24;
const RARITY: u64 = 16;

/// An edge into a block: its predicate and its arguments.
type Arrival = (Value, Vec<Value>);

/// Whether a loop needs flattening to be vectorised, and would gain although all of it then runs.
pub fn is_wanted(function: &mut Function, inner: &InnerLoop) -> bool {
    let forks =
        |&id: &BlockId| function.blocks[id].end.successors().iter().filter(|&&next| inner.contains(next)).count() > 1;
    let loads_slot = |effect: &Effect| matches!(effect, Effect::Load { place: Place::Ring { .. }, .. });
    let is_crooked = inner.blocks.iter().any(forks) || inner.effects(function).any(loads_slot);
    let has_rare_arm = inner
        .blocks
        .iter()
        .map(|&id| &function.blocks[id])
        .any(|block| !block.is_cold && block.weight.saturating_mul(RARITY) < function.blocks[inner.header].weight);
    let largest = if has_rare_arm { LARGEST_WITH_RARE_ARM } else { LARGEST_LOOP };
    is_crooked && inner.latches.len() == 1 && inner.size(function) <= largest
}

/// Adds the summary to the function, with nothing leading to it. The loop must [want](is_wanted) one.
pub fn summarise(function: &mut Function, inner: &InnerLoop) -> Option<(InnerLoop, Summarised)> {
    let copy = ClosedRegion::new(function, &inner.blocks).copy(function);
    let mut summary = inner.in_copy(&copy);
    let mut usual = summary.blocks.clone();
    usual.retain(|&id| summary.always_passes(function, &[id]));
    let mut flattener = Flattener::default();
    flattener.arrivals.insert(summary.header, Vec::new());
    let (mut line, mut last_busy) = (Vec::new(), summary.header);
    for &id in &summary.blocks {
        let Some(arrivals) = flattener.arrivals.remove(&id) else { continue };
        let values = &mut function.values;
        let start = values.byte(usual.contains(&id).into());
        let either = |any, (predicate, _): &Arrival| values.binary(Binary::Or, any, *predicate);
        let predicate = if usual.contains(&id) { start } else { arrivals.iter().fold(start, either) };
        if id != summary.header {
            flattener.select_params(function, id, &arrivals)?;
        }
        if !function.blocks[id].insts.is_empty() {
            last_busy = id;
        }
        flattener.flatten_insts(function, id, predicate)?;
        flattener.follow_end(function, &summary, id, predicate)?;
        line.push(id);
    }
    for (&id, &next) in line.iter().zip(&line[1..]) {
        go_straight_on(&mut function.blocks[id].end, &summary, next);
    }
    for id in copy.blocks().filter(|id| !summary.contains(*id)).collect::<Vec<_>>() {
        flattener.renamed.apply(&mut function.values, function.blocks[id].operands_mut());
    }
    summary.blocks = line;
    let summarised = flattener.store_kept(function, last_busy);
    (summary.blocks.last() == summary.latches.first()).then_some((summary, summarised))
}

/// Only a guard and an exit remain as tests.
fn go_straight_on(end: &mut End, summary: &InnerLoop, next: BlockId) {
    match end {
        End::Guard { clear, .. } => *clear = next,
        End::Branch { yes, no, .. } if summary.contains(*yes) != summary.contains(*no) => {
            *if summary.contains(*yes) { yes } else { no } = next;
        }
        _ => *end = End::Jump(next, Vec::new()),
    }
}

#[derive(Clone, Copy, PartialEq)]
enum KeptPlace {
    Slot(Slot),
    /// A byte of a variable, by its address.
    Variable(u16),
}

#[derive(Default)]
struct Flattener {
    arrivals: FxHashMap<BlockId, Vec<Arrival>>,
    renamed: Substitution,
    /// Each kept byte, with what it held as the iteration began and what it holds so far.
    kept: Vec<(KeptPlace, Value, Value)>,
}

impl Flattener {
    fn select_params(&mut self, function: &mut Function, id: BlockId, arrivals: &[Arrival]) -> Option<()> {
        let (values, ((_, last), others)) = (&mut function.values, arrivals.split_last()?);
        for (index, param) in std::mem::take(&mut function.blocks[id].params).into_iter().enumerate() {
            let mut chosen = last[index];
            for (predicate, args) in others.iter().filter(|(_, args)| args[index] != last[index]) {
                chosen = values.ty(param).is_number().then(|| values.select(*predicate, args[index], chosen))?;
            }
            self.renamed.replace(param, chosen);
        }
        Some(())
    }

    fn flatten_insts(&mut self, function: &mut Function, id: BlockId, predicate: Value) -> Option<()> {
        let Function { values, blocks, .. } = function;
        let is_conditional = values.as_constant(predicate) != Some(1);
        for mut inst in std::mem::take(&mut blocks[id].insts) {
            self.renamed.apply(values, inst.effect.operands_mut());
            match inst.effect {
                Effect::Load { result, place: Place::Ring { side, depth, .. } } => {
                    (values.ty(result) == Type::Byte).then_some(())?;
                    let held = *self.held(values, KeptPlace::Slot((side, depth)));
                    self.renamed.replace(result, held);
                }
                Effect::Store { place: Place::Ring { side, depth, .. }, value } => {
                    self.keep(values, |ahead| KeptPlace::Slot((side, depth + i32::from(ahead))), value, predicate);
                }
                Effect::Store { place: Place::Memory(address), value }
                    if let Some(first) = values.as_constant(address) =>
                {
                    self.keep(values, |ahead| KeptPlace::Variable(first.wrapping_add(ahead)), value, predicate);
                }
                Effect::Store { place: place @ Place::Memory(_), value } if is_conditional => {
                    let old = values.opaque(values.ty(value));
                    let value = values.select(predicate, value, old);
                    let effects = [Effect::Load { result: old, place }, Effect::Store { place, value }];
                    blocks[id].insts.extend(effects.map(|effect| Inst { effect, ..inst }));
                }
                _ => blocks[id].insts.push(inst),
            }
        }
        Some(())
    }

    fn keep(&mut self, values: &mut Values, place: impl Fn(u16) -> KeptPlace, value: Value, predicate: Value) {
        for (ahead, byte) in (0..).zip(values.bytes_of(value)) {
            let held = self.held(values, place(ahead));
            *held = values.select(predicate, byte, *held);
        }
    }

    fn held(&mut self, values: &mut Values, place: KeptPlace) -> &mut Value {
        let index = self.kept.iter().position(|&(other, ..)| other == place).unwrap_or_else(|| {
            let old = values.opaque(Type::Byte);
            self.kept.push((place, old, old));
            self.kept.len() - 1
        });
        &mut self.kept[index].2
    }

    /// Notes the edges that stay in the loop. A guard counts as clear, since the safe trip count will see to that.
    fn follow_end(
        &mut self,
        function: &mut Function,
        summary: &InnerLoop,
        id: BlockId,
        predicate: Value,
    ) -> Option<()> {
        let (values, end) = (&mut function.values, &mut function.blocks[id].end);
        self.renamed.apply(values, end.operands_mut());
        let mut edges = SmallVec::<[(BlockId, Arrival); 2]>::new();
        match *end {
            End::Jump(next, ref args) => edges.push((next, (predicate, args.clone()))),
            End::Guard { clear, .. } => edges.push((clear, (predicate, Vec::new()))),
            End::Branch { condition, yes, no } if summary.contains(yes) && summary.contains(no) => {
                values.ty(condition).is_number().then_some(())?;
                for (next, test) in [(yes, Binary::Ne), (no, Binary::Eq)] {
                    let flag = values.with(test, condition, 0);
                    edges.push((next, (values.both(predicate, flag), Vec::new())));
                }
            }
            End::Branch { yes, no, .. } if values.as_constant(predicate) == Some(1) => {
                edges.push((if summary.contains(yes) { yes } else { no }, (predicate, Vec::new())));
            }
            _ => return None,
        }
        for (next, arrival) in edges {
            summary.contains(next).then(|| self.arrivals.entry(next).or_default().push(arrival))?;
        }
        Some(())
    }

    /// Adds the stores of all that is kept to block `id`.
    fn store_kept(self, function: &mut Function, id: BlockId) -> Summarised {
        let (mut summarised, mut slots, pc) = (Summarised::default(), Pushes::default(), function.blocks[id].end_pc);
        for (kept, now, next) in self.kept {
            let place = match kept {
                KeptPlace::Slot(slot @ (side, depth)) => {
                    slots.add(&mut function.values, slot, next);
                    Place::Ring { side, top: pushes::top(function, side, pc, &mut summarised.kept_loads), depth }
                }
                KeptPlace::Variable(address) => {
                    let place = Place::Memory(function.values.short(address));
                    function.blocks[id].insts.push(Inst { pc, effect: Effect::Store { place, value: next } });
                    place
                }
            };
            let first = function.values.opaque(Type::Byte);
            summarised.kept_loads.push(Inst { pc, effect: Effect::Load { result: first, place } });
            summarised.kept.push(Carried { now, first, next });
        }
        let stores = slots.stores(function, pc);
        function.blocks[id].insts.extend(stores);
        summarised
    }
}
