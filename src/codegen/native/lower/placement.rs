//! Where each value is computed: where it is first needed, and again wherever that place does not dominate, unless it
//! is the same on every turn of a loop. Then it is computed once, before the loop.
//!
//! The address of the state is placed here too. It lives in the pinned register, which Cranelift can only copy from.
//! Each call ends the life of a copy, so that none is ever saved.

use super::{Lowering, pixels};
use crate::codegen::native::glue::POINTER;
use crate::ir::{self, Block, BlockId, Def, Effect, Function, LoopTree, Unary};
use crate::support::cfg::Cfg;
use cranelift_codegen::ir::{Inst, InstBuilder, Value};

/// How many values a loop has registers to spare for, if it makes no calls and if it does.
const MOST_HOISTED: usize = 8;
const MOST_HOISTED_OVER_CALLS: usize = 2;
/// What runs in fewer than one turn in so many is not worth a register.
const RAREST_HOISTED: u64 = 4;

/// A Cranelift value, and the block of the IR that it was computed in.
#[derive(Clone, Copy)]
pub struct Placed {
    pub value: Value,
    pub block: BlockId,
}

/// What is known of the place just before a loop.
#[derive(Clone, Copy)]
pub struct Approach {
    /// The only block that leads into the loop.
    block: BlockId,
    /// How many more values may be hoisted there.
    room: usize,
    makes_calls: bool,
}

/// For each header of a loop that has just one way in.
pub fn approaches(function: &Function, cfg: &Cfg, loops: &LoopTree) -> Vec<Option<Approach>> {
    let mut approaches = vec![None; function.blocks.len()];
    for each in &loops.loops {
        let Some(block) = each.sole_way_in(cfg) else { continue };
        let makes_calls = each.blocks.iter().any(|&id| makes_call(function, &function.blocks[id]));
        let room = if makes_calls { MOST_HOISTED_OVER_CALLS } else { MOST_HOISTED };
        approaches[each.header] = Some(Approach { block, room, makes_calls });
    }
    approaches
}

fn makes_call(function: &Function, block: &Block) -> bool {
    block.insts.iter().enumerate().any(|(index, inst)| match inst.effect {
        Effect::Device { .. } => pixels::plotted_command(function, block, index).is_none(),
        ref other => matches!(other, Effect::Call { .. } | Effect::CallUnit { .. }),
    })
}

impl Lowering<'_> {
    /// The value, if it has been computed on every path to here.
    pub(super) fn at_hand(&self, placed: Option<Placed>) -> Option<Value> {
        placed.filter(|placed| self.dominance.dominates(placed.block, self.block)).map(|placed| placed.value)
    }

    /// Runs `compute`, which makes some form of `value` and has no control flow, and puts its code in the best place.
    pub(super) fn place(&mut self, value: ir::Value, compute: impl Fn(&mut Self) -> Value + Copy) -> Placed {
        let Some((header, approach)) = self.loop_to_hoist_from(value) else {
            return Placed { value: compute(self), block: self.block };
        };
        let (here, before) = (std::mem::replace(&mut self.block, approach.block), self.last_inst());
        let placed = self.place(value, compute);
        self.block = here;

        let jump = self.ends[approach.block].expect("the way into a loop is lowered before the loop").jump;
        if self.move_insts_after(before, jump) {
            self.approaches[header] = Some(Approach { room: approach.room - 1, ..approach });
        }
        placed
    }

    fn loop_to_hoist_from(&mut self, value: ir::Value) -> Option<(BlockId, Approach)> {
        let header = self.loops.around(self.block)?.header;
        let approach = self.approaches[header].filter(|approach| approach.room > 0)?;
        let (block, head) = (&self.function.blocks[self.block], &self.function.blocks[header]);
        let is_rare = (block.is_cold && !head.is_cold) || block.weight.saturating_mul(RAREST_HOISTED) < head.weight;
        // It is no more work to make this one where a call needs it than to copy it there.
        let is_trivial = matches!(self.function.values.def(value), Def::Unary(Unary::Pushed(_), _));
        if is_rare || is_trivial {
            return None;
        }
        let birthplace = self.birthplace(value);
        self.dominance.dominates(birthplace, approach.block).then_some((header, approach))
    }

    /// The first block in which all that the value is computed from is known.
    fn birthplace(&mut self, value: ir::Value) -> BlockId {
        if let Some(block) = self.known[value.index()].birthplace {
            return block;
        }
        let mut latest = 0;
        for operand in self.function.values.operands(value) {
            let block = self.birthplace(operand);
            if self.dominance.dominates(latest, block) {
                latest = block;
            }
        }
        *self.known[value.index()].birthplace.insert(latest)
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
        if self.approaches[to].is_some_and(|approach| approach.block == self.block && !approach.makes_calls) {
            self.state();
        }
    }

    /// The copy of the state's address that a block can take over from those before it.
    pub(super) fn inherited_state(&self, id: BlockId) -> Option<Value> {
        let state_after = |from: BlockId| self.ends[from].and_then(|end| end.state);
        if self.cfg.is_loop_header(id) {
            return state_after(self.approaches[id].filter(|approach| !approach.makes_calls)?.block);
        }
        let (&first, others) = self.cfg.predecessors[id].split_first()?;
        // A way out is better off with its own copy than keeping another alive.
        let is_way_out = self.function.blocks[id].end.successors().is_empty() && self.function.blocks[id].is_cold;
        let state = state_after(first).filter(|_| !is_way_out)?;
        others.iter().all(|&from| state_after(from) == Some(state)).then_some(state)
    }
}
