//! A loop that goes along memory an element at a time gets a [sweep](crate::ir::Sweep) in front of it.
//!
//! **Idea.** Fills, copies, sums and arithmetic on pixels or samples do the same to each element, so 8 or 16 turns can
//! be done at once. Before the loop starts, its [room](super::loops::room) is worked out: for how many turns it goes on,
//! no pointer wraps or meets a guard, and no turn needs what a nearby one has stored. The sweep takes as many whole
//! rounds as fit, and the loop as it was written takes the rest.
//!
//! `turn` reads the loop, `lanes` turns its values into steps, `totals` finds its running sums, and `aftermath` says
//! what its values are once the sweep is over.
//!
//! **Assumes** that the memory cache has run, and that `selects` has left no branch in the loop but its ways out.
//!
//! **Guarantees** the same memory, stacks and values wherever the loop is left.
//!
//! ```text
//!     jump b1(#8000)
//! b1(v0: short):                          sweep byte up #0100:
//!     store memory[v0], #20      becomes      spread #20
//!     v1 = add v0, #0001                      store byte[#8000] s0
//!     v2 = less v1, #8100                 jump b2()
//!     if v2 b1(v1) else b2
//! ```

mod aftermath;
mod lanes;
mod totals;
mod turn;

use super::loops::copy::Closed;
use super::loops::progress::Progress;
use super::loops::room::Room;
use super::loops::{Exit, Inner, change_each};
use super::{Facts, simplify};
use crate::ir::rules::Rule;
use crate::ir::{Binary, Effect, End, Function, Inst, Value};
use aftermath::Aftermath;
use lanes::Lanes;
use turn::Turn;
use uxnc_runtime::isa::Width;

/// A loop that usually ends sooner would seldom have a whole round to give.
const FEWEST_TURNS: u16 = 8;
/// The largest loop that is looked at, in operations.
const LARGEST_LOOP: usize = 100;

/// What goes in front of a loop.
struct Approach {
    /// Two flags: whether the loop goes on for a round, which is quick to work out, and whether there is room for one.
    conditions: [Value; 2],
    insts: Vec<Inst>,
    /// The arguments with which the loop goes on.
    next: Vec<Value>,
    /// If the sweep may have done the loop's last turn: a flag that it has, and the jump out.
    way_out: Option<(Value, End)>,
}

pub fn run(function: &mut Function, facts: &Facts) {
    if change_each(function, |function, inner| vectorise(function, facts, inner)) {
        simplify::run(function, facts);
    }
}

/// Whether a loop looks fit for a sweep, but for the branches inside it. This can be asked before the cache has run.
pub fn is_promising(function: &mut Function, facts: &Facts, inner: &Inner) -> bool {
    if !is_worth_a_look(function, facts, inner) {
        return false;
    }
    let (mut progress, exits) = (inner.progress(function), inner.exits(function));
    let accesses: Vec<_> = inner.effects(function).filter_map(Effect::memory_access).collect();
    let values = &mut function.values;
    let mut room = Room::new(values);
    let mut goes_along = false;
    for (address, value) in accesses {
        let Some(address) = room.follow(values, &mut progress, address) else { return false };
        let pace = address.pace(values);
        match values.as_constant(pace) {
            Some(0) => {}
            Some(pace) if usize::from(pace) == values.ty(value).width().bytes() => goes_along = true,
            _ => return false,
        }
    }
    goes_along && exits.iter().all(|exit| room.keep(values, &mut progress, exit.condition, exit.stays_if).is_some())
}

fn is_worth_a_look(function: &mut Function, facts: &Facts, inner: &Inner) -> bool {
    let is_wanted = inner.is_worth_growing(function, facts) && !inner.is_shorter_than(function, FEWEST_TURNS);
    is_wanted && inner.is_plain(function) && inner.size(function) <= LARGEST_LOOP
}

fn vectorise(function: &mut Function, facts: &Facts, inner: &Inner) -> Option<()> {
    if !is_worth_a_look(function, facts, inner) {
        return None;
    }
    let mut progress = inner.progress(function);
    let turn = Turn::read(function, facts, inner, &mut progress)?;
    let lanes = [Width::Byte, Width::Short]
        .into_iter()
        .find_map(|lane| Lanes::of(&mut function.values, &mut progress, &turn, lane))?;
    let mut planner = Planner { function, inner, progress, turn, lanes };
    let Approach { conditions, insts, next, way_out } =
        planner.up_to_the_end().or_else(|| planner.short_of_the_end())?;

    function.values.fired.note(Rule::Vectorise);
    let block = function.add_block_like(inner.entry);
    function.blocks[block].insts = insts;
    function.blocks[block].end = End::Jump(inner.header, next);
    if let Some((has_ended, way_out)) = way_out {
        function.values.fired.note(Rule::SweepToTheEnd);
        let way_on = std::mem::take(&mut function.blocks[block].end);
        function.branch(block, has_ended, way_out, way_on);
    }
    inner.divert(function, &conditions, End::Jump(block, Vec::new()));
    Some(())
}

struct Planner<'a> {
    function: &'a mut Function,
    inner: &'a Inner,
    progress: Progress,
    turn: Turn,
    lanes: Lanes,
}

impl Planner<'_> {
    /// A sweep that may take the last turn too, which a loop that tests at the bottom would otherwise be left with,
    /// together with nearly a whole round before it.
    fn up_to_the_end(&mut self) -> Option<Approach> {
        let (exit, until_exit) = self.turn.last_test.clone()?;
        let length =
            until_exit.and_one_more(&mut self.function.values).within(&mut self.function.values, &self.turn.length);
        self.approach(length, Some(exit))
    }

    /// A sweep of turns that all go on to another.
    fn short_of_the_end(&mut self) -> Option<Approach> {
        self.turn.go_past_last_test(&mut self.function.values);
        self.approach(self.turn.length.clone(), None)
    }

    fn approach(&mut self, length: Room, exit: Option<Exit>) -> Option<Approach> {
        let (values, count) = (&mut self.function.values, self.lanes.count());
        let mut room = length.within(values, &self.turn.room);
        self.turn.keep_independent(values, &mut room, count);
        let has_room = room.has(values, count);
        if values.as_constant(has_room) == Some(0) {
            return None;
        }
        let last = room.last(values);
        let turns = values.with(Binary::Add, last, 1);
        let turns = values.with(Binary::And, turns, count.wrapping_neg());

        let mut after = Aftermath::new(values, &mut self.progress, &self.lanes, turns, self.turn.descends);
        let next = after.next_arguments(values)?;
        let mut fixed_stores = self.turn.fixed_stores.clone();
        for operand in fixed_stores.iter_mut().flat_map(|store| store.effect.operands_mut()) {
            *operand = after.of(values, *operand)?;
        }
        let way_out = match exit {
            Some(exit) => Some(way_out(self.function, self.inner, exit, &mut after)?),
            None => None,
        };

        let pc = self.function.blocks[self.inner.header].end_pc;
        let sweep = Inst { pc, effect: Effect::Sweep(Box::new(after.sweep)) };
        let insts = [self.lanes.fixed_loads.clone(), vec![sweep], fixed_stores].concat();
        Some(Approach { conditions: [length.has(&mut self.function.values, count), has_room], insts, next, way_out })
    }
}

fn way_out(function: &mut Function, inner: &Inner, exit: Exit, after: &mut Aftermath) -> Option<(Value, End)> {
    // Now all that is used of the loop leaves it by the jump that follows the test.
    Closed::new(function, &inner.blocks);
    let edge = function.blocks[exit.block].end.successors()[usize::from(exit.stays_if)];
    let (mut jump, values) = (function.blocks[edge].end.clone(), &mut function.values);
    for argument in jump.operands_mut() {
        *argument = after.of(values, *argument)?;
    }
    let condition = after.of(values, exit.condition)?;
    Some((values.with(if exit.stays_if { Binary::Eq } else { Binary::Ne }, condition, 0), jump))
}
