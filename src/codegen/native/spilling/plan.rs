//! Chooses the values that are in registers at each point, and so where each is saved and loaded.

use super::frequencies::Frequencies;
use super::next_uses::{Distance, FAR, NextUses, Step, is_state};
use super::sources;
use crate::support::cfg::Cfg;
use cranelift_codegen::ir::{Block, Function, Inst, Value};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

/// Each round settles one more level of nested loops.
const MOST_ROUNDS: usize = 4;
/// A back edge is rare if it is taken in fewer than one in so many iterations.
const RARITY: u64 = 4;

#[derive(Default)]
pub struct Plan {
    /// At each point, the saves come before the loads.
    pub moves: Vec<Move>,
    /// The values that are in registers as each block starts, apart from its parameters.
    pub held_at_start: SecondaryMap<Block, Vec<Value>>,
}

#[derive(Clone, Copy)]
pub struct Move {
    pub point: Point,
    pub value: Value,
    pub is_load: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Point {
    Before(Inst),
    Edge(Block, Block),
}

/// A value in a register. A live value that is in none has been saved.
#[derive(Clone, Copy)]
struct Held {
    value: Value,
    next_use: Distance,
    is_saved: bool,
}

struct Planner<'a> {
    function: &'a Function,
    cfg: &'a Cfg<Block>,
    frequencies: &'a Frequencies,
    next_uses: &'a NextUses,
    registers: usize,
    /// Each loop's header, with the values that should not start it in a register: most iterations evict them, or
    /// some do and the loop has no use for them.
    unwanted: FxHashSet<(Block, Value)>,
    at_start: SecondaryMap<Block, Vec<Held>>,
    at_end: SecondaryMap<Block, Vec<Held>>,
    moves: Vec<Move>,
}

pub fn plan(
    function: &Function,
    cfg: &Cfg<Block>,
    frequencies: &Frequencies,
    next_uses: &NextUses,
    registers: usize,
) -> Plan {
    let (unwanted, at_start, at_end, moves) = Default::default();
    let mut planner = Planner { function, cfg, frequencies, next_uses, registers, unwanted, at_start, at_end, moves };
    for _ in 0..MOST_ROUNDS {
        let unwanted = planner.unwanted.len();
        planner.round();
        if planner.unwanted.len() == unwanted {
            break;
        }
    }
    let values = |(block, held): (Block, &Vec<Held>)| (block, held.iter().map(|held| held.value).collect());
    Plan { held_at_start: planner.at_start.iter().map(values).collect(), moves: planner.moves }
}

impl Planner<'_> {
    fn round(&mut self) {
        self.moves.clear();
        for &block in &self.cfg.order {
            let mut held = self.inherited(block);
            self.at_start[block] = held.clone();
            for &value in self.function.dfg.block_params(block).iter().filter(|&&param| self.is_integer(param)) {
                let next_use = self.next_uses.at_start[block].get(&value);
                held.extend(next_use.map(|&next_use| Held { value, next_use, is_saved: false }));
            }
            for step in self.next_uses.steps[block].iter() {
                self.step(step, &mut held);
            }
            self.at_end[block] = held;
        }
        for &block in &self.cfg.order {
            for from in sources(self.cfg, block) {
                self.reconcile(from, block);
            }
        }
    }

    fn is_integer(&self, value: Value) -> bool {
        self.function.dfg.value_type(value).is_int()
    }

    /// The values that a block starts with in registers, apart from its parameters. They are mostly those that the
    /// heaviest path into it ends with. A loop also starts with what it will soon use.
    fn inherited(&self, block: Block) -> Vec<Held> {
        let ways_in = self.cfg.forward_predecessors(block);
        let Some(heaviest) = ways_in.clone().max_by_key(|&from| self.frequencies.of(from)) else { return Vec::new() };
        let (params, is_header) = (self.function.dfg.block_params(block), self.cfg.is_loop_header(block));
        let mut chosen = Vec::new();
        for (&value, &next_use) in self.next_uses.at_start[block].iter().filter(|(value, _)| !params.contains(value)) {
            let held = find(&self.at_end[heaviest], value);
            let lacking = ways_in.clone().filter(|&from| find(&self.at_end[from], value).is_none());
            let loads: u64 = lacking.map(|from| self.frequencies.of_edge(from, block)).sum();
            if (held.is_some() && loads == 0) || (next_use < FAR && (is_header || held.is_some())) {
                chosen.push(Held { value, next_use, is_saved: held.is_none_or(|held| held.is_saved) });
            }
        }
        sort_by_next_use(&mut chosen);
        if self.cfg.predecessors[block].iter().any(|&from| from != heaviest) {
            let integers = params.iter().filter(|&&param| self.is_integer(param)).count();
            chosen.truncate(self.registers.saturating_sub(integers));
            chosen.retain(|held| !self.unwanted.contains(&(block, held.value)));
        }
        chosen
    }

    fn step(&mut self, step: &Step, held: &mut Vec<Held>) {
        let point = Point::Before(step.inst);
        let missing: Vec<Value> =
            step.uses.iter().map(|used| used.0).filter(|&used| find(held, used).is_none()).collect();
        // The operands are used sooner than any other value, so they are the last to be evicted.
        let operands = step.uses.len() - missing.len();
        self.evict(point, held, self.registers.saturating_sub(missing.len()).max(operands));
        for value in missing {
            self.moves.push(Move { point, value, is_load: true });
            held.push(Held { value, next_use: 0, is_saved: true });
        }

        held.retain_mut(|held| match step.uses.iter().find(|used| used.0 == held.value) {
            Some(&(_, next_use)) => next_use.inspect(|&next_use| held.next_use = next_use).is_some(),
            None => true,
        });
        self.evict(point, held, if step.is_call { 0 } else { self.registers.saturating_sub(step.results.len()) });
        for &(value, next_use) in &step.results {
            held.extend(next_use.map(|next_use| Held { value, next_use, is_saved: is_state(self.function, value) }));
        }
    }

    /// Frees registers until no more than `room` are taken.
    fn evict(&mut self, point: Point, held: &mut Vec<Held>, room: usize) {
        if held.len() > room {
            sort_by_next_use(held);
            let unsaved = held.drain(room..).filter(|held| !held.is_saved);
            self.moves.extend(unsaved.map(|held| Move { point, value: held.value, is_load: false }));
        }
    }

    /// Adds the moves that take the registers from how `from` leaves them to how `to` expects them.
    fn reconcile(&mut self, from: Block, to: Block) {
        let (point, params) = (Point::Edge(from, to), self.function.dfg.block_params(to));
        for held in self.at_end[from].iter().filter(|held| !held.is_saved && !params.contains(&held.value)) {
            let is_live = self.next_uses.at_start[to].contains_key(&held.value);
            if is_live && find(&self.at_start[to], held.value).is_none_or(|wanted| wanted.is_saved) {
                self.moves.push(Move { point, value: held.value, is_load: false });
            }
        }
        let passes = if self.cfg.is_back_edge(from, to) { self.frequencies.of_edge(from, to) } else { 0 };
        for wanted in self.at_start[to].iter().filter(|wanted| find(&self.at_end[from], wanted.value).is_none()) {
            self.moves.push(Move { point, value: wanted.value, is_load: true });
            let is_wasted = passes * RARITY > self.frequencies.of(to) || (passes > 0 && wanted.next_use >= FAR);
            self.unwanted.extend(is_wasted.then_some((to, wanted.value)));
        }
    }
}

fn find(held: &[Held], value: Value) -> Option<Held> {
    held.iter().copied().find(|held| held.value == value)
}

fn sort_by_next_use(held: &mut [Held]) {
    held.sort_unstable_by_key(|held| (held.next_use, held.value));
}
