//! Loop versioning: a counted loop gets a faster copy in front of it, for the iterations in which no test can fail.
//!
//! **Idea.** Code before the loop computes its [safe trip count](super::trip_count): how many iterations there are
//! until it ends, or one of its pointers wraps or reaches a guarded byte. The fast copy runs those iterations with none
//! of the tests, unrolled if the body is small, and then jumps to the original loop, which does the rest.
//!
//! If the fast copy has no other exit, it also leaves out the stores that each iteration makes to the same variable or
//! stack slot. It then stops one iteration early, and a peeled iteration makes those stores. That cannot be left to the
//! original loop: its guard may hit a byte that another unit has pinned, and exit before the stores.
//!
//! **Assumes** that load elimination has run, so that such variables are no longer loaded, and the function's pinned
//! variables are known.
//!
//! **Guarantees** the same memory and stacks wherever the loop is left.
//!
//! ```text
//!     jump b1(v0)                              if (the safe trip count is enough) b2(v0) else b1(v0)
//! b1(v2: short):                           b2(v3: short):
//!     guard byte v2 hit b8 else b2             store memory[v3], #00
//! b2():                          becomes       v4 = add v3, #0003
//!     store memory[v2], #00                    if (the count is not used up) b2(v4) else b1(v4)
//!     v3 = add v2, #0003                   b1(v2: short):
//!     if (v3 < v1) b1(v3) else b9              ...as it was
//! ```

use super::copy::{ClosedRegion, RegionCopy, redirect};
use super::scalar_evolution::{Carried, Recurrence, ScalarEvolution};
use super::trip_count::SafeTripCount;
use super::{InnerLoop, change_each};
use crate::ir::guards::may_reach;
use crate::ir::passes::{Facts, simplify};
use crate::ir::ranges::Ranges;
use crate::ir::rules::Rule;
use crate::ir::values::{Bounds, Rewriter};
use crate::ir::{Binary, BlockId, Effect, End, Function, Place, Value};

/// Fewer iterations would not repay computing the safe trip count.
const FEWEST_ITERATIONS: u16 = 12;
/// Pairs of a loop's greatest size, in operations, and the fast copy's unroll factor. No larger loop is versioned.
const ITERATIONS_BY_SIZE: [(usize, u16); 3] = [(10, 4), (24, 2), (120, 1)];

/// The tests and stores that the fast copy leaves out, and for how long that is safe.
struct FastCopy {
    safe: SafeTripCount,
    /// A flag: whether the loop's own exits allow enough iterations. It is tested first, as it is cheap and often
    /// false.
    is_long: Value,
    /// Each block whose test is decided within the safe trip count, and the successor that it takes.
    decided: Vec<(BlockId, BlockId)>,
    /// The stores that are sunk to the peeled iteration, by block and position.
    sunk: Vec<(BlockId, usize)>,
}

pub fn run(function: &mut Function, facts: &Facts) {
    let mut rewriter = Rewriter::default();
    if change_each(function, facts, |function, inner| version(function, facts, inner, &mut rewriter)) {
        simplify::run_with(function, rewriter);
    }
}

fn version(function: &mut Function, facts: &Facts, inner: &InnerLoop, rewriter: &mut Rewriter) -> Option<()> {
    if inner.is_shorter_than(function, FEWEST_ITERATIONS) {
        return None;
    }
    let size = inner.size(function);
    let (_, unroll_factor) = ITERATIONS_BY_SIZE.into_iter().find(|&(most, _)| size <= most)?;
    let mut evolution = inner.evolution(function);
    let mut fast = FastCopy::of(function, facts, inner, &mut evolution)?;
    // Dropping the loop's own test saves nothing, since the copy needs one too.
    if fast.decided.len() + fast.sunk.len() < 2 && unroll_factor == 1 {
        return None;
    }

    let counters = counters(function, inner, &mut evolution, &mut fast.safe, unroll_factor);
    let induction = counters.first()?;
    let mut bounded = Vec::from_iter(counters.iter().map(|counter| (counter.index, counter.bounds)));
    bounded.extend(settled_bounds(function, inner, &mut evolution, &mut fast.safe));
    let values = &mut function.values;
    let is_worth_entering = fast.safe.is_at_least(values, FEWEST_ITERATIONS);
    if values.as_constant(is_worth_entering) == Some(0) {
        return None;
    }
    // The count is `last + 1`. The copy runs that many iterations, less the peeled one if there is one, rounded down to
    // a multiple of the unroll factor.
    let last = fast.safe.last(values);
    let iterations = values.with(Binary::Add, last, fast.sunk.is_empty().into());
    let iterations = values.with(Binary::And, iterations, unroll_factor.wrapping_neg());
    let end = induction.moves.in_iteration(values, iterations);
    values.fired.note(Rule::VersionLoop);
    if !fast.sunk.is_empty() {
        values.fired.note(Rule::SinkInCountedLoop);
    }

    let closed = ClosedRegion::new(function, &inner.blocks);
    let copies: Vec<RegionCopy> = (0..unroll_factor).map(|_| fast.copy_without_sunk(function, &closed)).collect();
    let start = copies[0].of(inner.header);
    for (index, bounds) in bounded {
        let param = &mut function.blocks[start].params[index];
        let bounded = function.values.bounded(function.values.ty(*param), bounds);
        rewriter.replace(std::mem::replace(param, bounded), bounded);
    }

    let bottom = function.add_block_like(inner.header, End::Unreachable);
    let params = function.blocks[inner.header].params.clone();
    let passed: Vec<Value> =
        params.into_iter().map(|param| function.values.opaque(function.values.ty(param))).collect();
    function.blocks[bottom].params = passed.clone();
    let followers = copies[1..].iter().map(|copy| copy.of(inner.header)).chain([bottom]);
    for (copy, follower) in copies.iter().zip(followers) {
        for &latch in &inner.latches {
            redirect(function, copy.of(latch), follower);
        }
    }
    let after = if fast.sunk.is_empty() { inner.header } else { fast.last_iteration(function, &closed, inner) };
    let goes_on = function.values.binary(Binary::Ne, passed[induction.index], end);
    function.branch(bottom, goes_on, End::Jump(start, passed.clone()), End::Jump(after, passed));
    let args = inner.arguments(function);
    inner.divert(function, &[fast.is_long, is_worth_entering], End::Jump(start, args));
    Some(())
}

impl FastCopy {
    /// `None` unless the loop is counted.
    fn of(function: &mut Function, facts: &Facts, inner: &InnerLoop, evolution: &mut ScalarEvolution) -> Option<Self> {
        let (mut safe, mut decided) = (SafeTripCount::new(&mut function.values), Vec::new());
        let mut counting = Vec::new();
        for exit in inner.exits(function) {
            let Some(moves) = safe.keep(&mut function.values, evolution, exit.condition, exit.stays_if) else {
                continue;
            };
            counting.extend(moves.then_some(exit.block));
            let ways = function.blocks[exit.block].end.successors();
            decided.push((exit.block, ways[usize::from(!exit.stays_if)]));
        }
        if !inner.always_passes(function, &counting) {
            return None;
        }

        let is_long = safe.is_at_least(&mut function.values, FEWEST_ITERATIONS);
        let mut fast = Self { safe, is_long, decided, sunk: Vec::new() };
        let guarded = facts.guarded_in(function);
        for &id in &inner.blocks {
            let End::Guard { address, width, clear, .. } = function.blocks[id].end else { continue };
            if let Some(address) = fast.safe.follow(&mut function.values, evolution, address)
                && inner.contains(clear)
            {
                fast.safe.keep_clear(&mut function.values, address, width, &guarded);
                fast.decided.push((id, clear));
            }
        }
        fast.sink_stores(function, inner, evolution);
        Some(fast)
    }

    /// The loop's blocks that the copy can still reach. `None` if it can leave the loop.
    fn blocks_without_exit(&self, function: &Function, inner: &InnerLoop) -> Option<Vec<BlockId>> {
        let mut reached = vec![inner.header];
        for &id in &inner.blocks {
            if reached.contains(&id) {
                match self.decided.iter().find(|&&(block, _)| block == id) {
                    Some(&(_, way)) => reached.push(way),
                    None => reached.extend(function.blocks[id].end.successors()),
                }
            }
        }
        reached.sort_unstable();
        reached.dedup();
        reached.iter().all(|&id| inner.contains(id)).then_some(reached)
    }

    /// Finds the stores that every iteration makes to one place, and that no load in the loop can read.
    fn sink_stores(&mut self, function: &mut Function, inner: &InnerLoop, evolution: &mut ScalarEvolution) {
        let Some(blocks) = self.blocks_without_exit(function, inner) else { return };
        let (mut loads, mut variables, mut slots) = (Vec::new(), Vec::new(), Vec::new());
        let mut loads_slots = false;
        for id in blocks {
            let is_in_every_iteration = inner.always_passes(function, &[id]);
            let values = &function.values;
            for (index, inst) in function.blocks[id].insts.iter().enumerate() {
                match inst.effect {
                    Effect::Load { result, place: Place::Memory(address) } => {
                        loads.push((address, values.ty(result).width()))
                    }
                    Effect::Load { place: Place::ZeroPage(_), .. } => return,
                    Effect::Load { place: Place::Ring { .. }, .. } => loads_slots = true,
                    Effect::Store { place: Place::Ring { .. }, .. } if is_in_every_iteration => slots.push((id, index)),
                    Effect::Store { place: Place::Memory(address), value }
                        if is_in_every_iteration
                            && let Some(first) = values.as_constant(address)
                            && let Some(last) = first.checked_add(values.size(value) - 1) =>
                    {
                        variables.push(((id, index), Ranges::from_iter(first..=last)));
                    }
                    _ => {}
                }
            }
        }
        if !loads_slots {
            self.sunk.extend(slots);
        }

        // The safe trip count can keep an affine load clear of the variables. Any other load is judged by its bounds.
        let (values, mut safe, mut moving) = (&mut function.values, self.safe.clone(), Vec::new());
        for (address, width) in loads {
            if !variables.iter().any(|(_, bytes)| may_reach(values, address, width, bytes)) {
                continue;
            }
            let is_variable = values.as_constant(address).is_some();
            match safe.follow(values, evolution, address).filter(|_| !is_variable) {
                Some(address) => moving.push((address, width)),
                None => variables.retain(|(_, bytes)| !may_reach(values, address, width, bytes)),
            }
        }
        if !variables.is_empty() {
            let bytes: Ranges = variables.iter().flat_map(|(_, bytes)| bytes.addresses()).collect();
            for (address, width) in moving {
                safe.keep_clear(values, address, width, &bytes);
            }
            self.safe = safe;
            self.sunk.extend(variables.into_iter().map(|(store, _)| store));
        }
        self.sunk.sort_unstable();
    }

    fn copy(&self, function: &mut Function, closed: &ClosedRegion) -> RegionCopy {
        let copy = closed.copy(function);
        for &(id, way) in &self.decided {
            function.blocks[copy.of(id)].end = End::Jump(copy.of(way), Vec::new());
        }
        copy
    }

    fn copy_without_sunk(&self, function: &mut Function, closed: &ClosedRegion) -> RegionCopy {
        let copy = self.copy(function, closed);
        for &(id, index) in self.sunk.iter().rev() {
            function.blocks[copy.of(id)].insts.remove(index);
        }
        copy
    }

    /// Peels one iteration that makes every store and then jumps to the original loop. Returns its first block.
    fn last_iteration(&self, function: &mut Function, closed: &ClosedRegion, inner: &InnerLoop) -> BlockId {
        let copy = self.copy(function, closed);
        for &latch in &inner.latches {
            redirect(function, copy.of(latch), inner.header);
        }
        copy.of(inner.header)
    }
}

/// An induction variable, which does not wrap within the safe trip count.
struct Counter {
    /// Its position among the parameters of the loop's header.
    index: usize,
    moves: Recurrence,
    /// Its bounds at the header of the fast copy.
    bounds: Bounds,
}

/// The counters that addresses are computed from, or any one counter if there are none. The safe trip count is lowered
/// to keep them so far from both ends of memory that adding an offset cannot wrap, which spares each access a mask.
fn counters(
    function: &mut Function,
    inner: &InnerLoop,
    evolution: &mut ScalarEvolution,
    safe: &mut SafeTripCount,
    unroll_factor: u16,
) -> Vec<Counter> {
    let offsets = address_offsets(function, inner);
    let offsets_of = |Carried { now, .. }| offsets.iter().filter(move |(base, _)| *base == now).map(|each| each.1);
    let mut candidates = evolution.carried();
    candidates.sort_by_key(|&carried| offsets_of(carried).next().is_none());

    let mut counters: Vec<Counter> = Vec::new();
    for carried in candidates {
        let values = &mut function.values;
        let Some(moves) = evolution.counter(values, carried).filter(|moves| !moves.is_constant(values)) else {
            continue;
        };
        let offset = offsets_of(carried).max().map(|highest| highest.max(0) as u16);
        if offset.is_none() && !counters.is_empty() {
            break;
        }
        let own = values.bounds(carried.now);
        let rise = values.as_constant(moves.step).filter(|_| !moves.descends(values)).unwrap_or(0);
        let headroom =
            offset.map_or(0, |offset| offset.saturating_add(rise.saturating_mul(unroll_factor)).saturating_add(1));
        let max = own.max.min(values.ty(carried.now).width().mask().saturating_sub(headroom)).max(own.min);
        let below = offsets_of(carried).min().map_or(0, |lowest| lowest.min(0).unsigned_abs() as u16);
        let min = own.min.max(below).min(max);
        // The counter's own bounds need no test.
        let [low, high] =
            [if min > own.min { min } else { 0 }, max].map(|limit| values.constant(values.ty(carried.now), limit));
        safe.keep_between(values, moves, low, high);
        let index = function.blocks[inner.header].params.iter().position(|&param| param == carried.now);
        counters.extend(index.map(|index| Counter { index, moves, bounds: Bounds { min, max } }));
    }
    counters
}

/// The parameters that every iteration sets to a number within narrow bounds, with their positions. The copy requires
/// that they start within those bounds too, as a variable does that an earlier run of the loop has set.
fn settled_bounds(
    function: &mut Function,
    inner: &InnerLoop,
    evolution: &mut ScalarEvolution,
    safe: &mut SafeTripCount,
) -> Vec<(usize, Bounds)> {
    let mut settled = Vec::new();
    for carried in evolution.carried() {
        let values = &mut function.values;
        let bounds = Bounds { min: 0, max: values.bounds(carried.next).max };
        let is_narrow = values.ty(carried.now).is_number() && bounds.max < values.bounds(carried.now).max / 4;
        if is_narrow && values.as_constant(carried.first).is_none() && evolution.counter(values, carried).is_none() {
            values.fired.note(Rule::BoundInCopy);
            let max = values.constant(values.ty(carried.now), bounds.max);
            let starts_within = values.at_most(carried.first, max);
            safe.require(values, starts_within);
            let index = function.blocks[inner.header].params.iter().position(|&param| param == carried.now);
            settled.extend(index.map(|index| (index, bounds)));
        }
    }
    settled
}

/// The base and offset of each address in the loop. An offset just under the end of memory is taken to be negative.
fn address_offsets(function: &Function, inner: &InnerLoop) -> Vec<(Value, i32)> {
    let offset = |effect: &Effect| {
        let (address, _) = effect.memory_access()?;
        let (base, offset) = function.values.base_and_offset(address);
        Some((base?, if offset >= 0xf000 { (offset as i16).into() } else { offset.into() }))
    };
    inner.effects(function).filter_map(offset).collect()
}
