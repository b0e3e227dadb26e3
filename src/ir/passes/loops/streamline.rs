//! A counted loop gets a faster one in front of it, for the turns in which nothing rare can happen.
//!
//! **Idea.** Before the loop starts, its [room](super::room) is worked out: how many turns there are until it ends, or
//! one of its pointers wraps or comes to a guarded byte. A copy runs those turns with none of the tests, several turns
//! at a time if they are short, and hands the rest to the loop as it was written.
//!
//! If nothing else can end the copy, it also leaves out the stores that each turn makes to the same variable or stack
//! slot. It then stops a turn early, and a last copy makes them once more. The loop behind it could not be trusted to:
//! another unit's pin may have it leave first.
//!
//! **Assumes** that the memory cache has run, so that such variables are no longer loaded, and its pins are known.
//!
//! **Guarantees** the same memory and stacks wherever the loop is left.
//!
//! ```text
//!     jump b1(v0)                              if (there is room) b2(v0) else b1(v0)
//! b1(v2: short):                           b2(v3: short):
//!     guard byte v2 hit b8 else b2             store memory[v3], #00
//! b2():                          becomes       v4 = add v3, #0003
//!     store memory[v2], #00                    if (v4 is not the end of the room) b2(v4) else b1(v4)
//!     v3 = add v2, #0003                   b1(v2: short):
//!     if (v3 < v1) b1(v3) else b9              ...as it was
//! ```

use super::copy::{Closed, Twin, redirect};
use super::progress::{Carried, Progress, Progression};
use super::room::Room;
use super::{Inner, change_each};
use crate::ir::passes::{Facts, simplify};
use crate::ir::ranges::Ranges;
use crate::ir::rules::Rule;
use crate::ir::values::{Bounds, Rewriter};
use crate::ir::{Binary, BlockId, Effect, End, Function, Place, Type, Value, Values};

/// Fewer turns would not repay working out the room.
const FEWEST_TURNS: u16 = 12;
/// How many turns go in one round of the copy, for a loop of up to so many operations.
const TURNS_BY_SIZE: [(usize, u16); 3] = [(10, 4), (24, 2), (120, 1)];

/// What the copy can do without.
struct Savings {
    room: Room,
    /// A flag: whether the loop itself goes on for long enough. This is quick to work out, and often not so.
    is_long: Value,
    /// Blocks whose test always goes one way, and that way.
    decided: Vec<(BlockId, BlockId)>,
    /// Stores that can wait, by block and position.
    sunk: Vec<(BlockId, usize)>,
}

pub fn run(function: &mut Function, facts: &Facts) {
    let mut rewriter = Rewriter::default();
    if change_each(function, |function, inner| streamline(function, facts, inner, &mut rewriter)) {
        simplify::run_with(function, rewriter);
    }
}

fn streamline(function: &mut Function, facts: &Facts, inner: &Inner, rewriter: &mut Rewriter) -> Option<()> {
    let is_short = inner.is_shorter_than(function, FEWEST_TURNS);
    if is_short || !inner.is_worth_growing(function, facts) || !inner.is_plain(function) {
        return None;
    }
    let size = inner.size(function);
    let (_, together) = TURNS_BY_SIZE.into_iter().find(|&(most, _)| size <= most)?;
    let mut progress = inner.progress(function);
    let mut savings = Savings::of(function, facts, inner, &mut progress)?;
    // Dropping the loop's own test saves nothing, since the copy needs one too.
    if savings.decided.len() + savings.sunk.len() < 2 && together == 1 {
        return None;
    }

    let counters = counters(function, inner, &mut progress, &mut savings.room, together);
    let pacer = counters.first()?;
    let values = &mut function.values;
    let has_room = savings.room.has(values, FEWEST_TURNS);
    if values.as_constant(has_room) == Some(0) {
        return None;
    }
    let last = savings.room.last(values);
    let turns = values.with(Binary::Add, last, savings.sunk.is_empty().into());
    let turns = values.with(Binary::And, turns, together.wrapping_neg());
    let end = pacer.moves.in_turn(values, turns);
    values.fired.note(Rule::Streamline);
    if !savings.sunk.is_empty() {
        values.fired.note(Rule::SinkInCountedLoop);
    }

    let closed = Closed::new(function, &inner.blocks);
    let twins: Vec<Twin> = (0..together).map(|_| savings.copy_without_sunk(function, &closed)).collect();
    let start = twins[0].of(inner.header);
    for counter in &counters {
        let param = &mut function.blocks[start].params[counter.index];
        let bounded = function.values.bounded(function.values.ty(*param), counter.bounds);
        rewriter.replace(std::mem::replace(param, bounded), bounded);
    }

    let bottom = function.add_block_like(inner.header);
    let params = function.blocks[inner.header].params.clone();
    let passed: Vec<Value> =
        params.into_iter().map(|param| function.values.opaque(function.values.ty(param))).collect();
    function.blocks[bottom].params = passed.clone();
    let followers = twins[1..].iter().map(|twin| twin.of(inner.header)).chain([bottom]);
    for (twin, follower) in twins.iter().zip(followers) {
        for &latch in &inner.latches {
            redirect(function, twin.of(latch), follower);
        }
    }
    let after = if savings.sunk.is_empty() { inner.header } else { savings.last_turn(function, &closed, inner) };
    let goes_on = function.values.binary(Binary::Ne, passed[pacer.index], end);
    function.branch(bottom, goes_on, End::Jump(start, passed.clone()), End::Jump(after, passed));
    let args = inner.arguments(function);
    inner.divert(function, &[savings.is_long, has_room], End::Jump(start, args));
    Some(())
}

impl Savings {
    /// `None` unless the loop is counted.
    fn of(function: &mut Function, facts: &Facts, inner: &Inner, progress: &mut Progress) -> Option<Self> {
        let (mut room, mut decided) = (Room::new(&mut function.values), Vec::new());
        let mut is_counted = false;
        for exit in inner.exits(function) {
            let Some(moves) = room.keep(&mut function.values, progress, exit.condition, exit.stays_if) else {
                continue;
            };
            is_counted |= moves && inner.always_passes(function, exit.block);
            let ways = function.blocks[exit.block].end.successors();
            decided.push((exit.block, ways[usize::from(!exit.stays_if)]));
        }
        if !is_counted {
            return None;
        }

        let is_long = room.has(&mut function.values, FEWEST_TURNS);
        let mut savings = Self { room, is_long, decided, sunk: Vec::new() };
        let guarded = facts.guarded_in(function);
        for &id in &inner.blocks {
            let End::Guard { address, width, clear, .. } = function.blocks[id].end else { continue };
            if let Some(address) = savings.room.follow(&mut function.values, progress, address)
                && inner.contains(clear)
            {
                savings.room.keep_clear(&mut function.values, address, width, &guarded);
                savings.decided.push((id, clear));
            }
        }
        savings.sink_stores(function, inner, progress);
        Some(savings)
    }

    /// The loop's blocks that the copy can still reach. `None` if it can leave the loop.
    fn blocks_without_exit(&self, function: &Function, inner: &Inner) -> Option<Vec<BlockId>> {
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

    /// Finds the stores that every turn makes to one place, and that no turn can see.
    fn sink_stores(&mut self, function: &mut Function, inner: &Inner, progress: &mut Progress) {
        let Some(blocks) = self.blocks_without_exit(function, inner) else { return };
        let (mut loads, mut variables, mut slots) = (Vec::new(), Vec::new(), Vec::new());
        let mut loads_slots = false;
        for id in blocks {
            let is_in_every_turn = inner.always_passes(function, id);
            let values = &function.values;
            for (index, inst) in function.blocks[id].insts.iter().enumerate() {
                match inst.effect {
                    Effect::Load { result, place: Place::Memory(address) } => loads.push((address, values.ty(result))),
                    Effect::Load { place: Place::ZeroPage(_), .. } => return,
                    Effect::Load { place: Place::Ring { .. }, .. } => loads_slots = true,
                    Effect::Store { place: Place::Ring { .. }, .. } if is_in_every_turn => slots.push((id, index)),
                    Effect::Store { place: Place::Memory(address), value }
                        if is_in_every_turn
                            && let Some(first) = values.as_constant(address)
                            && let Some(last) = first.checked_add(values.ty(value).width().bytes() as u16 - 1) =>
                    {
                        variables.push(((id, index), first..=last));
                    }
                    _ => {}
                }
            }
        }
        if !loads_slots {
            self.sunk.extend(slots);
        }

        // A load that moves evenly can be kept clear of the variables. Any other is known only by its bounds.
        let (values, mut room, mut moving) = (&mut function.values, self.room.clone(), Vec::new());
        for (address, ty) in loads {
            let may_load = |bytes: &_| may_reach(values, address, ty, bytes);
            if !variables.iter().any(|(_, bytes)| may_load(bytes)) {
                continue;
            }
            let is_variable = values.as_constant(address).is_some();
            match room.follow(values, progress, address).filter(|_| !is_variable) {
                Some(address) => moving.push((address, ty.width())),
                None => variables.retain(|(_, bytes)| !may_reach(values, address, ty, bytes)),
            }
        }
        if !variables.is_empty() {
            let bytes: Ranges = variables.iter().flat_map(|(_, bytes)| bytes.clone()).collect();
            for (address, width) in moving {
                room.keep_clear(values, address, width, &bytes);
            }
            self.room = room;
            self.sunk.extend(variables.into_iter().map(|(store, _)| store));
        }
        self.sunk.sort_unstable();
    }

    fn copy(&self, function: &mut Function, closed: &Closed) -> Twin {
        let twin = closed.copy(function);
        for &(id, way) in &self.decided {
            function.blocks[twin.of(id)].end = End::Jump(twin.of(way), Vec::new());
        }
        twin
    }

    fn copy_without_sunk(&self, function: &mut Function, closed: &Closed) -> Twin {
        let twin = self.copy(function, closed);
        for &(id, index) in self.sunk.iter().rev() {
            function.blocks[twin.of(id)].insts.remove(index);
        }
        twin
    }

    /// The start of one turn that makes every store, and then goes on to the loop as it was written.
    fn last_turn(&self, function: &mut Function, closed: &Closed, inner: &Inner) -> BlockId {
        let twin = self.copy(function, closed);
        for &latch in &inner.latches {
            redirect(function, twin.of(latch), inner.header);
        }
        twin.of(inner.header)
    }
}

fn may_reach(values: &Values, address: Value, ty: Type, bytes: &std::ops::RangeInclusive<u16>) -> bool {
    crate::ir::guards::may_reach(values, address, ty.width(), &bytes.clone().collect())
}

/// A parameter that moves evenly, and does not wrap within the room.
struct Counter {
    index: usize,
    moves: Progression,
    /// What it keeps to at the start of each round of the copy.
    bounds: Bounds,
}

/// The counters that addresses come from, or else any one. They are kept far enough from the end of memory that adding
/// an address's offset cannot wrap, which spares each access a mask.
fn counters(
    function: &mut Function,
    inner: &Inner,
    progress: &mut Progress,
    room: &mut Room,
    together: u16,
) -> Vec<Counter> {
    let offsets = address_offsets(function, inner);
    let highest_offset =
        |carried: &Carried| offsets.iter().filter(|(base, _)| *base == carried.now).map(|each| each.1).max();
    let mut candidates = progress.carried();
    candidates.sort_by_key(|carried| highest_offset(carried).is_none());

    let mut counters: Vec<Counter> = Vec::new();
    for carried in candidates {
        let values = &mut function.values;
        let Some(moves) = progress.counter(values, carried).filter(|moves| !moves.stands_still(values)) else {
            continue;
        };
        let offset = highest_offset(&carried);
        if offset.is_none() && !counters.is_empty() {
            break;
        }
        let own = values.bounds(carried.now);
        let rise = values.as_constant(moves.step).filter(|_| !moves.descends(values)).unwrap_or(0);
        let headroom =
            offset.map_or(0, |offset| offset.saturating_add(rise.saturating_mul(together)).saturating_add(1));
        let max = own.max.min(values.ty(carried.now).width().mask().saturating_sub(headroom)).max(own.min);
        room.keep_under(values, moves, max);
        let index = function.blocks[inner.header].params.iter().position(|&param| param == carried.now);
        counters.extend(index.map(|index| Counter { index, moves, bounds: Bounds { min: own.min, max } }));
    }
    counters
}

/// The base and offset of each address in the loop. An offset that is really a small step back counts as none.
fn address_offsets(function: &Function, inner: &Inner) -> Vec<(Value, u16)> {
    let offset = |effect: &Effect| {
        let (address, _) = effect.memory_access()?;
        let (base, offset) = function.values.base_and_offset(address);
        Some((base?, if offset >= 0xf000 { 0 } else { offset }))
    };
    inner.effects(function).filter_map(offset).collect()
}
