//! Loop headers. The translator must choose the stacks' shape there before it has seen the back edges.
//!
//! Every value held becomes a parameter, and `simplify` removes those that turn out not to change. The graph only
//! advises how many to hold. Each path is converted to the chosen shape, so bad advice costs only speed.

use super::depths::Proved;
use super::merge::StackShape;
use super::ring::MARGIN;
use super::stack::{Stack, size};
use super::{Ended, Translator};
use crate::analysis::NodeId;
use crate::ir::{BlockId, End, Type, Value};
use uxnc_runtime::isa::Side;

/// The most bytes of a stack that a loop loads into registers: if each iteration keeps the depth, and if it does not.
const REGULAR_REACH: usize = 20;
const IRREGULAR_REACH: usize = 2;

/// The start of a loop, and how it takes the stacks.
#[derive(Clone)]
pub(super) struct LoopHeader {
    block: BlockId,
    stacks: [StackAtHeader; 2],
}

/// One stack at a loop's header. Its popped bytes are all in the ring.
#[derive(Clone)]
struct StackAtHeader {
    form: StackShape,
    /// How many of the deepest held bytes are in the ring too.
    saved: usize,
    /// Whether the top is a parameter, as it moves between iterations.
    passes_top: bool,
    proved: Proved,
}

impl Translator<'_> {
    pub(super) fn open_loop(&mut self, id: NodeId) {
        let body = self.cfg.loop_body(id);
        let stacks = Side::BOTH.map(|side| self.stack_at_header(&body, side));
        let Ok(args) = self.arguments_for(&stacks) else { unreachable!("the forms were made to fit this path") };
        let block = self.new_block();
        self.function.blocks[block].weight = self.graph.nodes[id].weight;
        self.end(End::Jump(block, args));
        self.block = block;
        for side in Side::BOTH {
            let StackAtHeader { ref form, saved, passes_top, proved } = stacks[side];
            // A routine's top never moves, so headroom that was proved before the loop holds in every iteration.
            let callable_depth = self.stacks[side].callable_depth;
            let floor = form.depth - size(&form.shape) as i32;
            self.stacks[side] = Stack { floor, proved, callable_depth, ..Stack::default() };
            for &width in &form.shape {
                let param = self.param(block, width.into());
                self.push(side, param);
            }
            for slot in &mut self.stacks[side].held[..saved] {
                slot.is_saved = true;
            }
            self.stacks[side].top = passes_top.then(|| self.param(block, Type::Top));
        }
        self.headers[id] = Some(LoopHeader { block, stacks });
    }

    /// Ends the current path at the header of a loop, which is at `pc`.
    pub(super) fn close_loop(&mut self, header: &LoopHeader, pc: u16) {
        // A path that cannot be converted takes a side exit to the header's address.
        let jump_pc = std::mem::replace(&mut self.pc, pc);
        if let Ok(args) = self.arguments_for(&header.stacks) {
            self.pc = jump_pc;
            self.end(End::Jump(header.block, args));
        }
    }

    fn stack_at_header(&self, body: &[NodeId], side: Side) -> StackAtHeader {
        let (usage, stack) = (self.graph.loop_use(body, side), &self.stacks[side]);
        let keeps_depth = usage.is_regular || self.is_routine();
        let (count, depth) = if self.is_routine() {
            (stack.held.len(), stack.depth())
        } else if keeps_depth {
            (stack.held.len().max(usage.reach.min(REGULAR_REACH)), stack.depth())
        } else {
            (usage.reach.min(IRREGULAR_REACH), 0)
        };

        // A byte stays marked as saved only if the loop leaves it alone, or each iteration would have to store it.
        let drawn = count.saturating_sub(stack.held.len());
        let kept = &stack.held[stack.held.len().saturating_sub(count)..];
        let saved = drawn + kept.iter().take_while(|slot| slot.is_saved).count();
        let untouched = count.saturating_sub(usage.reach);
        StackAtHeader {
            form: StackShape {
                shape: self.graph.loop_shape(body[0], side, count),
                depth: depth.max(count as i32 - MARGIN),
            },
            saved: saved.min(untouched),
            passes_top: !keeps_depth,
            proved: if keeps_depth { stack.proved } else { Proved::default() },
        }
    }

    /// Converts the stacks to a loop's shape, and returns the arguments for its header.
    fn arguments_for(&mut self, header: &[StackAtHeader; 2]) -> Result<Vec<Value>, Ended> {
        for side in Side::BOTH {
            self.prove(side, header[side].proved);
        }
        let mut args = Vec::new();
        for side in Side::BOTH {
            self.conform(side, &header[side].form)?;
            self.save(side, header[side].saved);
            self.save_popped(side);
            args.extend(self.peek(side, &header[side].form.shape));
            args.extend(header[side].passes_top.then(|| self.top(side)));
        }
        Ok(args)
    }
}
