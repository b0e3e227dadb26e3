//! The heads of loops, which must choose a form for the stacks before the paths that come back have been seen.
//!
//! Every value held becomes a parameter, and `simplify` removes those that turn out not to change. The graph only
//! advises how many to hold: each path is brought into the form, whatever it is.

use super::depths::Proved;
use super::merge::Form;
use super::ring::MARGIN;
use super::stack::{Stack, size};
use super::{Ended, Translator};
use crate::analysis::NodeId;
use crate::ir::{BlockId, End, Type, Value};
use uxnc_runtime::isa::Side;

/// The most bytes that a loop draws into registers, if it keeps its depth and if it does not.
const REGULAR_REACH: usize = 20;
const IRREGULAR_REACH: usize = 2;

/// The start of a loop, and how it takes the stacks.
#[derive(Clone)]
pub(super) struct Head {
    block: BlockId,
    stacks: [StackAtHead; 2],
}

/// Its popped bytes are all in the ring.
#[derive(Clone)]
struct StackAtHead {
    form: Form,
    /// How many of the deepest bytes held the ring has too.
    saved: usize,
    /// Whether the top is a parameter, as it moves from turn to turn.
    passes_top: bool,
    proved: Proved,
}

impl Translator<'_> {
    pub(super) fn open_loop(&mut self, id: NodeId) {
        let body = self.cfg.loop_body(id);
        let stacks = Side::BOTH.map(|side| self.stack_at_head(&body, side));
        let Ok(args) = self.arguments_for(&stacks) else { unreachable!("the forms were made to fit this path") };
        let block = self.new_block();
        self.function.blocks[block].weight = self.graph.nodes[id].weight;
        self.end(End::Jump(block, args));
        self.block = block;
        for side in Side::BOTH {
            let StackAtHead { ref form, saved, passes_top, proved } = stacks[side];
            // A routine's top never moves, so room that was found before the loop is there on every turn.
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
        self.heads[id] = Some(Head { block, stacks });
    }

    /// Ends the current path at the head of a loop, which is at `pc`.
    pub(super) fn close_loop(&mut self, head: &Head, pc: u16) {
        // A path that cannot take the form leaves for the head's address.
        let jump_pc = std::mem::replace(&mut self.pc, pc);
        if let Ok(args) = self.arguments_for(&head.stacks) {
            self.pc = jump_pc;
            self.end(End::Jump(head.block, args));
        }
    }

    fn stack_at_head(&self, body: &[NodeId], side: Side) -> StackAtHead {
        let (usage, stack) = (self.graph.loop_use(body, side), &self.stacks[side]);
        let keeps_depth = usage.is_regular || self.is_routine();
        let (count, depth) = if self.is_routine() {
            (stack.held.len(), stack.depth())
        } else if keeps_depth {
            (stack.held.len().max(usage.reach.min(REGULAR_REACH)), stack.depth())
        } else {
            (usage.reach.min(IRREGULAR_REACH), 0)
        };

        // A byte stays marked as saved only if the loop leaves it alone, or each turn would have to store it.
        let drawn = count.saturating_sub(stack.held.len());
        let kept = &stack.held[stack.held.len().saturating_sub(count)..];
        let saved = drawn + kept.iter().take_while(|slot| slot.is_saved).count();
        let untouched = count.saturating_sub(usage.reach);
        StackAtHead {
            form: Form { shape: self.graph.loop_shape(body[0], side, count), depth: depth.max(count as i32 - MARGIN) },
            saved: saved.min(untouched),
            passes_top: !keeps_depth,
            proved: if keeps_depth { stack.proved } else { Proved::default() },
        }
    }

    /// Brings the stacks into a loop's form, and returns the arguments for its head.
    fn arguments_for(&mut self, head: &[StackAtHead; 2]) -> Result<Vec<Value>, Ended> {
        for side in Side::BOTH {
            self.prove(side, head[side].proved);
        }
        let mut args = Vec::new();
        for side in Side::BOTH {
            self.conform(side, &head[side].form)?;
            self.save(side, head[side].saved);
            self.save_popped(side);
            args.extend(self.peek(side, &head[side].form.shape));
            args.extend(head[side].passes_top.then(|| self.top(side)));
        }
        Ok(args)
    }
}
