//! Chooses where each value is computed. That is at its first use, and again at any use which that one does not
//! dominate. A loop-invariant value is hoisted to the loop's preheader instead.
//!
//! The address of the state is placed here too. It lives in the pinned register, which Cranelift can only copy from. A
//! new copy is made after each call, so that the register allocator never has to spill one.

use super::Lowering;
use crate::codegen::inline_devices::InlineDevice;
use crate::codegen::native::glue::POINTER;
use crate::ir::{self, Block, BlockId, Def, Effect, Function, LoopTree, Unary};
use crate::support::cfg::Cfg;
use cranelift_codegen::ir::{Inst, InstBuilder, Value};
use cranelift_entity::SecondaryMap;
use smallvec::SmallVec;

/// How many values a loop has registers to spare for, if it makes no calls and if it does.
const MOST_HOISTED: usize = 8;
const MOST_HOISTED_OVER_CALLS: usize = 2;
/// A value is not hoisted from a block that runs in fewer than one in so many iterations.
const RAREST_HOISTED: u64 = 4;

/// A Cranelift value, and the block of the IR that it was computed in.
#[derive(Clone, Copy)]
pub struct Placed {
    pub value: Value,
    pub block: BlockId,
}

/// Each place where something has been computed. None of them dominates a later one.
#[derive(Clone, Default)]
pub struct Copies(SmallVec<[Placed; 1]>);

impl Copies {
    pub fn add(&mut self, placed: Placed) -> Value {
        self.0.push(placed);
        placed.value
    }
}

/// The block just before a loop, to which invariant values are hoisted.
#[derive(Clone, Copy)]
pub struct Preheader {
    /// The only block that leads into the loop.
    block: BlockId,
    /// How many more values may be hoisted to it.
    spare_registers: usize,
    makes_calls: bool,
}

/// Finds the preheader of each loop that has only one edge into it.
pub fn preheaders(
    function: &Function,
    cfg: &Cfg<BlockId>,
    loops: &LoopTree,
) -> SecondaryMap<BlockId, Option<Preheader>> {
    let mut preheaders = SecondaryMap::new();
    for each in loops.loops.values() {
        let Some(block) = each.preheader(cfg) else { continue };
        let makes_calls = each.blocks.iter().any(|&id| makes_call(function, &function.blocks[id]));
        let spare_registers = if makes_calls { MOST_HOISTED_OVER_CALLS } else { MOST_HOISTED };
        preheaders[each.header] = Some(Preheader { block, spare_registers, makes_calls });
    }
    preheaders
}

fn makes_call(function: &Function, block: &Block) -> bool {
    block.insts.iter().enumerate().any(|(index, inst)| match inst.effect {
        Effect::Device { .. } => InlineDevice::at(function, block, index).is_none(),
        ref other => matches!(other, Effect::Call { .. } | Effect::CallUnit { .. }),
    })
}

impl Lowering<'_> {
    /// The value, if it has been computed on every path to here.
    pub(super) fn available(&self, copies: &Copies) -> Option<Value> {
        copies.0.iter().rfind(|placed| self.dominance.dominates(placed.block, self.block)).map(|placed| placed.value)
    }

    /// Runs `compute`, which emits straight-line code for `value`, and hoists that code out of as many loops as pays.
    pub(super) fn place(&mut self, value: ir::Value, compute: impl Fn(&mut Self) -> Value + Copy) -> Placed {
        let Some((header, preheader)) = self.loop_to_hoist_from(value) else {
            return Placed { value: compute(self), block: self.block };
        };
        let (here, before) = (std::mem::replace(&mut self.block, preheader.block), self.last_inst());
        let placed = self.place(value, compute);
        self.block = here;

        let jump = self.ends[preheader.block].expect("the way into a loop is lowered before the loop").jump;
        if self.move_insts_after(before, jump) {
            self.preheaders[header] = Some(Preheader { spare_registers: preheader.spare_registers - 1, ..preheader });
        }
        placed
    }

    pub(super) fn can_be_hoisted(&mut self, value: ir::Value) -> bool {
        self.loop_to_hoist_from(value).is_some()
    }

    fn loop_to_hoist_from(&mut self, value: ir::Value) -> Option<(BlockId, Preheader)> {
        let header = self.loops.around(self.block)?.header;
        let preheader = self.preheaders[header].filter(|preheader| preheader.spare_registers > 0)?;
        let (block, head) = (&self.function.blocks[self.block], &self.function.blocks[header]);
        let is_rare = (block.is_cold && !head.is_cold) || block.weight.saturating_mul(RAREST_HOISTED) < head.weight;
        // A moved top is only ever passed to a call, and computing it there costs no more than copying it.
        let is_trivial = matches!(self.function.values.def(value), Def::Unary(Unary::Pushed(_), _));
        if is_rare || is_trivial {
            return None;
        }
        self.scopes.is_defined_in(&self.function.values, value, preheader.block).then_some((header, preheader))
    }

    pub(super) fn last_inst(&self) -> Option<Inst> {
        self.builder.func.layout.last_inst(self.builder.current_block()?)
    }

    /// Moves what follows `last_kept` in the current block to just before `to`, and returns whether there was anything.
    fn move_insts_after(&mut self, last_kept: Option<Inst>, to: Inst) -> bool {
        let block = self.builder.current_block().expect("a block is being filled");
        let layout = &mut self.builder.func.layout;
        let mut has_moved = false;
        while let Some(inst) = last_kept.map_or(layout.first_inst(block), |kept| layout.next_inst(kept)) {
            layout.remove_inst(inst);
            layout.insert_inst(inst, to);
            has_moved = true;
        }
        has_moved
    }

    /// The address of the state. It must be asked for again after a call.
    pub(super) fn state(&mut self) -> Value {
        *self.state.get_or_insert_with(|| self.builder.ins().get_pinned_reg(POINTER))
    }

    /// A loop with no calls keeps one copy of the state's address throughout, which is made before the jump into it.
    pub(super) fn prepare_to_jump(&mut self, to: BlockId) {
        if self.preheaders[to].is_some_and(|preheader| preheader.block == self.block && !preheader.makes_calls) {
            self.state();
        }
    }

    /// The copy of the state's address that a block can take over from those before it.
    pub(super) fn inherited_state(&self, id: BlockId) -> Option<Value> {
        let state_after = |from: BlockId| self.ends[from].and_then(|end| end.state);
        if self.cfg.is_loop_header(id) {
            return state_after(self.preheaders[id].filter(|preheader| !preheader.makes_calls)?.block);
        }
        let (&first, others) = self.cfg.predecessors[id].split_first()?;
        // A cold exit makes its own copy, rather than keep another alive on the hot path.
        let is_cold_exit = self.function.blocks[id].end.successors().is_empty() && self.function.blocks[id].is_cold;
        let state = state_after(first).filter(|_| !is_cold_exit)?;
        others.iter().all(|&from| state_after(from) == Some(state)).then_some(state)
    }
}
