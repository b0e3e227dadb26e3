//! Redundant load elimination: a load whose value is available is not done again, even in the next iteration of a loop.
//!
//! **Idea.** Uxn programs keep their variables in memory. Going through the blocks in order, the pass remembers what
//! each *cell*, a byte or short of memory, was last loaded as or stored with. Where paths join, a cell that they hold
//! in different values becomes a parameter. At a loop's header the back edges have not been seen yet, so `carried`
//! guesses which cells are worth a parameter, and any path that lacks one loads it just before it jumps there. Every
//! other cell is forgotten at the header, even one that the loop never touches.
//!
//! A store through a pointer invalidates whatever it might overlap. Inside a loop that would lose every *variable*, a
//! cell at a constant address, in every iteration. So there the pass speculates: a variable that no pointer seems to
//! lead to is *pinned*. It goes into the guard map, and the guard before the store takes a side exit if the pointer
//! really is its address. The translator has put that guard there already, and `drop_guards` removes those that no pin
//! needs.
//!
//! A call of a routine or a device invalidates only what the [`MemorySummary`] says that it may write. A short whose
//! bytes are stored separately is loaded a byte at a time, since a processor cannot forward two stores to one load.
//!
//! **Assumes** that a block with several predecessors is reached only by jumps, and that only stores, calls and
//! devices change memory.
//!
//! **Guarantees** that no store is removed or moved, so an exit has nothing to write back.
//! Each variable that was kept across a store that might hit it is in the function's `pinned`.
//!
//! ```text
//!                                             v0: byte = load memory[#0010]
//!     jump b1()                               jump b1(v0)
//! b1():                                   b1(v1: byte):
//!     v0: byte = load memory[#0010]  becomes
//!     v1 = add v0, #01                        v2 = add v1, #01
//!     store memory[#0010], v1                 store memory[#0010], v2
//!     jump b1()                               jump b1(v2)
//! ```

mod carried;
mod cells;
mod pins;
pub(super) mod pre;

use super::{Facts, MemorySummary};
use crate::ir::loops::LoopTree;
use crate::ir::ranges::Ranges;
use crate::ir::rules::Rule;
use crate::ir::values::Rewriter;
use crate::ir::{BlockId, Effect, End, Function, Inst, Place, Scopes, Value, Values};
use crate::support::cfg::Cfg;
use cells::{AvailableCells, Cell};
use cranelift_entity::SecondaryMap;
use pins::PinCosts;
use uxnc_runtime::abi::Handler;

/// A path into a join is rare if the heaviest one runs more than this many times as often.
const RARITY: u64 = 8;

pub fn run(function: &mut Function, facts: &Facts) {
    let cfg = function.cfg();
    let dominance = cfg.dominance();
    let loops = LoopTree::new(&cfg, &dominance);
    let mut pass = LoadElimination {
        scopes: Scopes::new(&dominance),
        pin_costs: PinCosts::new(function, &cfg.order, &facts.guardable.assumable),
        function,
        pinnable: &facts.guardable.pinnable,
        summary: facts.summary,
        cfg: &cfg,
        loops: &loops,
        rewriter: Rewriter::default(),
        at_end: SecondaryMap::new(),
        carried: SecondaryMap::new(),
    };
    for &block in &cfg.order {
        let mut available = pass.at_start(block);
        pass.scopes.define(block, &pass.function.blocks[block].params);
        pass.run_block(block, &mut available);
        pass.at_end[block] = available;
    }
    // Only now is it known what each back edge has available.
    for each in loops.loops.values() {
        for cell in std::mem::take(&mut pass.carried[each.header]) {
            for &latch in &each.latches {
                pass.pass_on(latch, cell);
            }
        }
    }
}

struct LoadElimination<'a> {
    function: &'a mut Function,
    pin_costs: PinCosts,
    pinnable: &'a Ranges,
    summary: &'a MemorySummary,
    cfg: &'a Cfg<BlockId>,
    loops: &'a LoopTree,
    /// It knows the blocks that have been visited so far.
    scopes: Scopes<'a>,
    /// Replaces the result of each load that was removed.
    rewriter: Rewriter,
    /// What is available at the end of each block so far.
    at_end: SecondaryMap<BlockId, AvailableCells>,
    /// The cells that each loop's header has taken as parameters.
    carried: SecondaryMap<BlockId, Vec<Cell>>,
}

impl LoadElimination<'_> {
    fn at_start(&mut self, block: BlockId) -> AvailableCells {
        let sources: Vec<BlockId> = self.cfg.forward_predecessors(block).collect();
        let mut available = AvailableCells::default();
        if let Some(entered) = self.loops.headed_by(block) {
            self.carried[block] = self.choose_carried(entered, &sources);
            for cell in self.carried[block].clone() {
                self.function.values.fired.note(Rule::CarryInLoop);
                available.remember(cell, self.add_param(block, &sources, cell));
            }
        } else if let [only] = sources[..] {
            available = self.at_end[only].clone();
        } else {
            for cell in self.shared_cells(&sources) {
                available.remember(cell, self.value_at_join(block, &sources, cell));
            }
        }
        available
    }

    /// The cells to keep at a join: those that every path has, or that only rare paths would have to load.
    fn shared_cells(&mut self, sources: &[BlockId]) -> Vec<Cell> {
        let weight = |block: BlockId| self.function.blocks[block].weight;
        let Some(&heaviest) = sources.iter().max_by_key(|&&from| weight(from)) else { return Vec::new() };
        let mut can_supply = |from: BlockId, cell: Cell| {
            let is_rare = weight(from) * RARITY < weight(heaviest);
            let has_address = |base| self.scopes.is_defined_in(&self.function.values, base, from);
            self.at_end[from].has(cell) || (is_rare && cell.base.is_none_or(has_address))
        };
        self.at_end[heaviest].cells().filter(|&cell| sources.iter().all(|&from| can_supply(from, cell))).collect()
    }

    /// The value that all the paths hold for a cell, or else a new parameter.
    fn value_at_join(&mut self, block: BlockId, sources: &[BlockId], cell: Cell) -> Value {
        let mut held = sources.iter().map(|&from| self.at_end[from].find(&mut self.function.values, cell));
        if let Some(first) = held.next().flatten()
            && held.all(|other| other == Some(first))
        {
            return first;
        }
        self.function.values.fired.note(Rule::MergeAtJoin);
        self.add_param(block, sources, cell)
    }

    fn add_param(&mut self, block: BlockId, sources: &[BlockId], cell: Cell) -> Value {
        for &from in sources {
            self.pass_on(from, cell);
        }
        let param = self.function.values.opaque(cell.width.into());
        self.function.blocks[block].params.push(param);
        param
    }

    /// Adds a cell's value to the jump at the end of `block`, loading it there if it is not available.
    fn pass_on(&mut self, block: BlockId, cell: Cell) {
        let (mut available, pc) = (std::mem::take(&mut self.at_end[block]), self.function.blocks[block].end_pc);
        let value = self.fetch(block, pc, &mut available, cell);
        self.at_end[block] = available;
        self.function.arguments(block).push(value);
    }

    /// Returns a cell's value. Whatever of it is not available is loaded at the current end of `block`.
    fn fetch(&mut self, block: BlockId, pc: u16, available: &mut AvailableCells, cell: Cell) -> Value {
        let values = &mut self.function.values;
        if let Some(value) = available.find(values, cell) {
            values.fired.note(Rule::ForwardLoad);
            return value;
        }
        if let Some(halves) = cell.halves().filter(|_| cell.is_split(&self.summary.split_shorts)) {
            values.fired.note(Rule::LoadHalves);
            let [high, low] = halves.map(|half| self.fetch(block, pc, available, half));
            return self.function.values.join(high, low);
        }
        values.pc = pc;
        let (place, result) = (Place::Memory(cell.address(values)), values.opaque(cell.width.into()));
        self.function.blocks[block].insts.push(Inst { pc, effect: Effect::Load { result, place } });
        self.scopes.define(block, &[result]);
        available.remember(cell, result);
        result
    }

    fn run_block(&mut self, block: BlockId, available: &mut AvailableCells) {
        for mut inst in std::mem::take(&mut self.function.blocks[block].insts) {
            let values = &mut self.function.values;
            self.rewriter.rewrite(values, inst.effect.operands_mut());
            match inst.effect {
                Effect::Load { result, place: Place::Memory(address) } => {
                    let cell = Cell::at(values, address, result);
                    let value = self.fetch(block, inst.pc, available, cell);
                    self.rewriter.replace(result, value);
                    self.scopes.define(block, &[result]);
                    continue;
                }
                Effect::Store { place: Place::Memory(address), value } => self.store(block, available, address, value),
                ref effect if is_call(effect) => {
                    for (cell, held) in available.take() {
                        if !self.may_write(effect, cell) {
                            self.function.values.fired.note(Rule::KeepAcrossCall);
                            available.remember(cell, held);
                        }
                    }
                }
                _ => {}
            }
            self.scopes.define(block, inst.effect.results());
            self.function.blocks[block].insts.push(inst);
        }
        self.rewriter.rewrite(&mut self.function.values, self.function.blocks[block].end.operands_mut());
    }

    fn store(&mut self, block: BlockId, available: &mut AvailableCells, address: Value, value: Value) {
        let written = Cell::at(&self.function.values, address, value);
        // Outside a loop a pin would save one load, and might cost an exit.
        let header = self.loops.around(block).map(|each| each.header).filter(|_| self.is_guarded(block, written));
        let passes = self.function.blocks[block].weight + 1;
        let may_pin = |values: &Values, cell: Cell| {
            let saved_loads = |header| if self.carried[header].contains(&cell) { passes } else { 0 };
            header.is_some_and(|header| self.pin_costs.of(values, cell) <= saved_loads(header))
        };
        let Function { values, pinned, .. } = &mut *self.function;
        for (cell, held) in available.take() {
            if !cell.may_overlap(values, written) {
                available.remember(cell, held);
            } else if let Some(patched) = cell.patched(values, held, written, value) {
                values.fired.note(Rule::PatchAvailableShort);
                available.remember(cell, patched);
            } else if let Some((half, byte)) = cell.half_beside(values, held, written) {
                values.fired.note(Rule::KeepOtherHalf);
                available.remember(half, byte);
            } else if cell.can_be_pinned(self.pinnable, written) && may_pin(values, cell) {
                values.fired.note(Rule::Pin);
                pinned.extend(cell.variable_addresses());
                available.remember(cell, held);
            }
        }
        available.remember(written, value);
    }

    /// Whether a call may change a cell.
    fn may_write(&self, call: &Effect, cell: Cell) -> bool {
        let values = &self.function.values;
        match *call {
            Effect::Call { callee, .. } => self.summary.writes[callee].overlaps(cell.extent(values)),
            Effect::Device { handler, port, .. } => {
                let port = values.bounds(port);
                handler == Handler::Write && self.summary.writing_ports.overlaps(port.min..=port.max)
            }
            _ => true,
        }
    }

    /// Whether the only way into `block` is past a guard for this very store.
    fn is_guarded(&self, block: BlockId, store: Cell) -> bool {
        let [from] = self.cfg.predecessors[block][..] else { return false };
        let End::Guard { address, width, clear, .. } = self.function.blocks[from].end else { return false };
        clear == block && Cell::new(&self.function.values, address, width) == store
    }
}

/// Whether an effect may write memory other than as a store does.
fn is_call(effect: &Effect) -> bool {
    match effect {
        Effect::Device { .. } | Effect::Call { .. } | Effect::CallUnit { .. } | Effect::VectorLoop(_) => true,
        Effect::Load { .. } | Effect::Store { .. } | Effect::MoveTop { .. } | Effect::Stop => false,
    }
}
