//! Loop vectorisation: a loop over arrays gets a [`VectorLoop`](crate::ir::VectorLoop) in front of it.
//!
//! **Idea.** Fills, copies, sums and arithmetic on pixels or samples do the same to each element, so 8 or 16 iterations
//! can be done at once. Code before the loop computes its [safe trip count](super::loops::trip_count): for how many
//! iterations it goes on, no pointer wraps or reaches a guarded byte, and no iteration depends on a nearby one's store.
//! The vector loop does as many whole vectors as fit, and the original loop does the remainder.
//!
//! `iteration` checks that the loop can be vectorised, `lanes` widens its operations, `reductions` finds its running
//! sums, and `exit_values` says what its values are after the vector loop. `search` takes a loop that ends when it finds
//! something. All of those read only a straight line. So they are shown a *summary* of any other loop, which is a copy
//! that never runs: `flatten` makes one of a loop with branches, and `outer` of a loop with a reduction inside it.
//!
//! **Assumes** that load elimination has run.
//!
//! **Guarantees** the same memory, stacks and values wherever the loop is left.
//!
//! ```text
//!     jump b1(#8000)
//! b1(v0: short):                          vector-loop byte up #0100:
//!     store memory[v0], #20      becomes      splat #20
//!     v1 = add v0, #0001                      store byte[#8000] s0
//!     v2 = less v1, #8100                 jump b2()
//!     if v2 b1(v1) else b2
//! ```

mod exit_values;
mod flatten;
mod iteration;
mod lanes;
mod outer;
pub(super) mod reductions;
mod search;

use super::loops::copy::ClosedRegion;
use super::loops::scalar_evolution::{Carried, ScalarEvolution};
use super::loops::trip_count::SafeTripCount;
use super::loops::{Exit, InnerLoop, change_each};
use super::{Facts, simplify};
use crate::ir::rules::Rule;
use crate::ir::{Binary, Effect, End, Function, Inst, JAMMED_VECTORS, Value};
use exit_values::ExitValues;
use iteration::Iteration;
use lanes::Lanes;
use outer::{InnerLoad, Total};
use uxnc_runtime::isa::Width;

/// A loop that usually ends sooner would seldom fill one vector.
const FEWEST_ITERATIONS: u16 = 8;
/// The largest loop that is looked at, in operations.
const LARGEST_LOOP: usize = 100;

/// What a summary says besides its blocks. A loop that needs no summary has the default.
#[derive(Default)]
struct Summarised {
    /// The reductions of an inner loop, and its loads.
    totals: Vec<Total>,
    loads: Vec<InnerLoad>,
    /// Flags that must be set in every iteration, for the summary to be right.
    conditions: Vec<Value>,
    /// The bytes that a flattened loop carries though they are no parameters, and the loads of their first values.
    kept: Vec<Carried>,
    kept_loads: Vec<Inst>,
}

/// The code that goes in front of the scalar loop.
struct Prologue {
    /// Two flags. The first is cheap, and says that the loop runs long enough to fill a vector. The second says that it
    /// is also safe for so long.
    conditions: [Value; 2],
    insts: Vec<Inst>,
    /// The arguments with which the loop goes on.
    next: Vec<Value>,
    /// If the vector loop may do the last iteration too: a flag that it has, and the jump past the scalar loop.
    exit_jump: Option<(Value, End)>,
}

pub fn run(function: &mut Function, facts: &Facts) {
    let inner_loops = InnerLoop::all(function);
    let mut has_changed = false;
    for around in if inner_loops.is_empty() { Vec::new() } else { InnerLoop::holding(function, 1) } {
        let Some(inner) = inner_loops.iter().find(|inner| around.contains(inner.header)) else { continue };
        if around.is_worth_growing(function, facts)
            && outer::is_reduction(function, inner)
            && is_candidate(function, &around)
        {
            has_changed = true;
            if let Some((summary, summarised)) = outer::summarise(function, &around, inner) {
                vectorise(function, facts, &around, &summary, &summarised);
            }
        }
    }
    if has_changed {
        simplify::run(function, facts);
    }
    let mut has_summaries = false;
    let has_changed = change_each(function, facts, |function, inner| {
        if !is_candidate(function, inner) {
            None
        } else if flatten::is_wanted(function, inner) && is_promising(function, facts, inner) {
            has_summaries = true;
            let (summary, summarised) = flatten::summarise(function, inner)?;
            vectorise(function, facts, inner, &summary, &summarised)
        } else {
            vectorise(function, facts, inner, inner, &Summarised::default())
        }
    });
    if has_changed || has_summaries {
        simplify::run(function, facts);
    }
}

/// Whether a loop could probably be vectorised if its inner branches became selects. It may be asked before load
/// elimination.
pub fn is_promising(function: &mut Function, facts: &Facts, inner: &InnerLoop) -> bool {
    if !inner.is_worth_growing(function, facts) || !is_candidate(function, inner) {
        return false;
    }
    let (mut evolution, exits) = (inner.evolution(function), inner.exits(function));
    let access = |effect: &Effect| Some((effect.memory_access()?, matches!(effect, Effect::Store { .. })));
    let accesses: Vec<_> = inner.effects(function).filter_map(access).collect();
    let values = &mut function.values;
    let mut safe = SafeTripCount::new(values);
    let mut strides = Vec::new();
    for ((address, value), is_store) in accesses {
        let Some(address) = safe.follow(values, &mut evolution, address) else { return false };
        let stride = address.stride(values);
        let Some(stride) = values.as_constant(stride) else { return false };
        if is_store && stride != 0 && stride != values.size(value) {
            return false;
        }
        strides.push((stride, values.ty(value).width()));
    }
    iteration::strides_pay(strides.into_iter())
        && exits.iter().all(|exit| safe.keep(values, &mut evolution, exit.condition, exit.stays_if).is_some())
}

fn is_candidate(function: &mut Function, inner: &InnerLoop) -> bool {
    !inner.is_shorter_than(function, FEWEST_ITERATIONS) && inner.size(function) <= LARGEST_LOOP
}

/// Puts a vector loop in front of `scalar`, whose iterations do what those of `summary` and `summarised` say.
fn vectorise(
    function: &mut Function,
    facts: &Facts,
    scalar: &InnerLoop,
    summary: &InnerLoop,
    summarised: &Summarised,
) -> Option<()> {
    let mut evolution = summary.evolution(function);
    summarised.loads.iter().for_each(|load| evolution.define(load.result));
    summarised.totals.iter().for_each(|total| evolution.define(total.result));
    summarised.kept.iter().for_each(|kept| evolution.define(kept.now));
    let iteration = Iteration::read(function, facts, summary, &mut evolution, summarised)?;
    let lanes = [Width::Byte, Width::Short]
        .into_iter()
        .find_map(|lane| Lanes::of(&mut function.values, &mut evolution, &iteration, summarised, lane))?;
    let gathers = lanes.insts.iter().any(|inst| inst.is_gather());
    let is_outer = !summarised.totals.is_empty();
    let is_summary = summary.header != scalar.header;
    let mut vectoriser = Vectoriser { function, inner: summary, is_summary, is_outer, evolution, iteration, lanes };
    let Prologue { conditions, insts, next, exit_jump } = match vectoriser.lanes.sought {
        Some(sought) => vectoriser.search(sought)?,
        None => vectoriser.up_to_the_end().or_else(|| vectoriser.short_of_the_end())?,
    };

    function.values.fired.note(Rule::Vectorise);
    if gathers {
        function.values.fired.note(Rule::VectoriseGather);
    }
    if is_outer {
        function.values.fired.note(Rule::VectoriseOuter);
    } else if is_summary {
        function.values.fired.note(Rule::VectoriseBranches);
    }
    let block = function.add_block_like(scalar.entry, End::Jump(scalar.header, next));
    function.blocks[block].insts = [summarised.kept_loads.clone(), insts].concat();
    if let Some((has_ended, exit_jump)) = exit_jump {
        function.values.fired.note(Rule::VectoriseToTheEnd);
        let resume = std::mem::take(&mut function.blocks[block].end);
        function.branch(block, has_ended, exit_jump, resume);
    }
    scalar.divert(function, &conditions, End::Jump(block, Vec::new()));
    Some(())
}

struct Vectoriser<'a> {
    function: &'a mut Function,
    inner: &'a InnerLoop,
    /// Whether that loop is a summary, and whether of an outer loop.
    is_summary: bool,
    is_outer: bool,
    evolution: ScalarEvolution,
    iteration: Iteration,
    lanes: Lanes,
}

impl Vectoriser<'_> {
    /// Plans a vector loop that may do the last iteration too. Otherwise a loop that tests at the bottom, and whose
    /// trip count is a multiple of the lanes, would leave a whole vector's worth to the scalar loop.
    fn up_to_the_end(&mut self) -> Option<Prologue> {
        let (exit, until_exit) = self.iteration.last_test.clone()?;
        let length = until_exit
            .and_one_more(&mut self.function.values)
            .within(&mut self.function.values, &self.iteration.length);
        self.prologue(length, Some(exit))
    }

    /// Plans a vector loop that always leaves at least the exiting iteration to the scalar loop.
    fn short_of_the_end(&mut self) -> Option<Prologue> {
        self.iteration.go_past_last_test(&mut self.function.values);
        self.prologue(self.iteration.length.clone(), None)
    }

    fn prologue(&mut self, length: SafeTripCount, exit: Option<Exit>) -> Option<Prologue> {
        let (values, count) = (&mut self.function.values, self.lanes.count());
        let mut safe = length.within(values, &self.iteration.safe);
        self.iteration.keep_independent(
            values,
            &mut safe,
            if self.is_outer { count * JAMMED_VECTORS as u16 } else { count },
        );
        let is_worth_entering = safe.is_at_least(values, count);
        if values.as_constant(is_worth_entering) == Some(0) {
            return None;
        }
        let last = safe.last(values);
        let iterations = values.with(Binary::Add, last, 1);
        let iterations = values.with(Binary::And, iterations, count.wrapping_neg());

        let mut exit_values =
            ExitValues::new(values, &mut self.evolution, &self.lanes, iterations, self.iteration.descends)?;
        let next = exit_values.next_arguments(values)?;
        let fixed_stores = self.iteration.fixed_stores.iter().map(|inst| exit_values.of_inst(values, inst.clone()));
        let fixed_stores: Vec<Inst> = fixed_stores.collect::<Option<_>>()?;
        // Once the loop is closed, the jump that follows an exit's test passes every value of it that is used later.
        if exit.is_some() && !self.is_summary {
            ClosedRegion::new(self.function, &self.inner.blocks);
        }
        let exit_jump = match exit {
            Some(exit) => Some(exit_jump(self.function, exit, &mut exit_values)?),
            None => None,
        };

        let pc = self.function.blocks[self.inner.header].end_pc;
        let vector_loop = Inst { pc, effect: Effect::VectorLoop(Box::new(exit_values.vector_loop)) };
        let insts = [self.lanes.fixed_loads.clone(), vec![vector_loop], fixed_stores].concat();
        Some(Prologue {
            conditions: [length.is_at_least(&mut self.function.values, count), is_worth_entering],
            insts,
            next,
            exit_jump,
        })
    }
}

fn exit_jump(function: &mut Function, exit: Exit, exit_values: &mut ExitValues) -> Option<(Value, End)> {
    let edge = function.blocks[exit.block].end.successors()[usize::from(exit.stays_if)];
    let (mut jump, values) = (function.blocks[edge].end.clone(), &mut function.values);
    for argument in jump.operands_mut() {
        *argument = exit_values.of(values, *argument)?;
    }
    let condition = exit_values.of(values, exit.condition)?;
    Some((values.with(if exit.stays_if { Binary::Eq } else { Binary::Ne }, condition, 0), jump))
}
