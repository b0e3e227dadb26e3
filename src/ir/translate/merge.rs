//! Where paths join: they agree on what is in registers, and what differs becomes a block's parameter.
//!
//! A unit can bring any stack into any form, by loading, saving and moving the pointer. A routine cannot, so a path
//! that reaches a join at the wrong depth leaves instead.

use super::bounds::Proved;
use super::stack::{Slot, Stack, size};
use super::{Ended, Translator};
use crate::analysis::NodeId;
use crate::ir::{BlockId, End, Type, Value};
use uxnc_runtime::abi::STACK_MARGIN;
use uxnc_runtime::isa::{Side, Width};

/// The most bytes that a loop draws into registers, if it keeps its depth and if it does not.
const REGULAR_REACH: usize = 20;
const IRREGULAR_REACH: usize = 2;
/// A block that ran this often, without ever going to some node, makes that node cold.
const TELLING_WEIGHT: u64 = 1000;

/// A path that waits at the end of an open block.
pub(super) struct Arrival {
    pub block: BlockId,
    pub stacks: [Stack; 2],
}

/// The start of a loop, and the form in which it takes the stacks.
#[derive(Clone)]
pub(super) struct Head {
    block: BlockId,
    forms: [Form; 2],
}

/// Every value of the shape is a parameter. Those that turn out not to change are removed later.
#[derive(Clone)]
struct Form {
    shape: Vec<Width>,
    depth: i32,
    /// How many of the deepest bytes the ring has too.
    saved: usize,
    passes_top: bool,
    proved: Proved,
}

impl Translator<'_> {
    /// Ends the current path at a node.
    pub(super) fn arrive(&mut self, id: NodeId) {
        let node = &self.graph.nodes[id];
        let block = &mut self.function.blocks[self.block];
        if block.insts.is_empty() {
            block.is_cold |= node.weight == 0 && block.weight >= TELLING_WEIGHT && self.code.instrs.contains(node.pc);
            block.weight = block.weight.min(node.weight);
        }
        if let Some(head) = self.heads[id].clone() {
            let from = std::mem::replace(&mut self.pc, node.pc);
            if let Ok(args) = self.take_form(&head.forms) {
                self.pc = from;
                self.end(End::Jump(head.block, args));
            }
        } else if self.has_begun[id] {
            // A loop that no path entered by its head.
            self.pc = node.pc;
            self.give_up();
        } else {
            self.arrivals[id].push(Arrival { block: self.block, stacks: self.stacks.clone() });
        }
    }

    /// Joins the paths that wait for a node, and returns whether there were any.
    pub(super) fn begin(&mut self, id: NodeId) -> bool {
        let node = &self.graph.nodes[id];
        self.pc = node.pc;
        self.has_begun[id] = true;
        let mut arrivals = std::mem::take(&mut self.arrivals[id]);
        match arrivals.len() {
            0 => return false,
            1 => self.resume(arrivals.remove(0)),
            _ => self.join(arrivals, node.weight),
        }
        if self.cfg.is_loop_header(id) {
            self.open_loop(id);
        }
        true
    }

    fn resume(&mut self, arrival: Arrival) {
        (self.block, self.stacks) = (arrival.block, arrival.stacks);
    }

    fn join(&mut self, arrivals: Vec<Arrival>, weight: u64) {
        let goals = Side::BOTH.map(|side| self.common_form(&arrivals, side));
        let mut joined = Vec::new();
        for arrival in arrivals {
            self.resume(arrival);
            if Side::BOTH.into_iter().try_for_each(|side| self.conform(side, &goals[side].0, goals[side].1)).is_ok() {
                joined.push(Arrival { block: self.block, stacks: self.stacks.clone() });
            }
        }

        let block = self.new_block();
        self.function.blocks[block].weight = weight;
        let mut args = vec![Vec::new(); joined.len()];
        let stacks = Side::BOTH.map(|side| self.join_stack(block, &joined, side, &mut args));
        for (arrival, args) in joined.into_iter().zip(args) {
            self.block = arrival.block;
            self.end(End::Jump(block, args));
        }
        (self.block, self.stacks) = (block, stacks);
    }

    /// The shape and depth that suit the path that matters most.
    fn common_form(&self, arrivals: &[Arrival], side: Side) -> (Vec<Width>, i32) {
        let importance = |arrival: &&Arrival| {
            let block = &self.function.blocks[arrival.block];
            (!block.is_cold, block.weight, arrival.stacks[Side::Work].slots.len())
        };
        let depth = arrivals.iter().max_by_key(importance).map_or(0, |lead| lead.stacks[side].depth());
        let level = arrivals.iter().map(|arrival| &arrival.stacks[side]).filter(|stack| stack.depth() == depth);
        let slots = level.map(|stack| &stack.slots[..]).max_by_key(|slots| slots.len()).unwrap_or_default();
        let mut shape = Vec::new();
        while size(&shape) < slots.len() {
            shape.push(if self.is_short_at(slots, size(&shape)) { Width::Short } else { Width::Byte });
        }
        (shape, depth)
    }

    fn join_stack(&mut self, block: BlockId, arrivals: &[Arrival], side: Side, args: &mut [Vec<Value>]) -> Stack {
        let stacks: Vec<&Stack> = arrivals.iter().map(|arrival| &arrival.stacks[side]).collect();
        let mut joined = stacks[0].clone();
        joined.proved = stacks.iter().map(|stack| stack.proved).fold(joined.proved, Proved::meet);
        let mut pass = |this: &mut Self, ty: Type, values: Vec<Value>| {
            args.iter_mut().zip(values).for_each(|(args, value)| args.push(value));
            this.param(block, ty)
        };

        let differs = |index: usize| {
            stacks
                .iter()
                .any(|stack| stack.slots.get(index).map(|s| s.value) != stacks[0].slots.get(index).map(|s| s.value))
        };
        let mut index = 0;
        while index < joined.slots.len() {
            let is_short = differs(index + 1) && stacks.iter().any(|stack| self.is_short_at(&stack.slots, index));
            if differs(index) && is_short {
                let shorts =
                    stacks.iter().map(|s| self.function.values.join(s.slots[index].value, s.slots[index + 1].value));
                let shorts = shorts.collect();
                let param = pass(self, Type::Short, shorts);
                joined.slots[index].value = self.values().high(param);
                index += 1;
                joined.slots[index].value = self.values().low(param);
            } else if differs(index) {
                joined.slots[index].value =
                    pass(self, Type::Byte, stacks.iter().map(|s| s.slots[index].value).collect());
            }
            index += 1;
        }
        for (index, slot) in joined.slots.iter_mut().enumerate() {
            slot.is_saved = stacks.iter().all(|stack| stack.slots[index].is_saved);
        }
        if stacks.iter().any(|stack| stack.top != joined.top) {
            joined.top =
                stacks.iter().map(|stack| stack.top).collect::<Option<_>>().map(|tops| pass(self, Type::Top, tops));
        }
        joined
    }

    fn open_loop(&mut self, id: NodeId) {
        let body = self.cfg.loop_body(id);
        let forms = Side::BOTH.map(|side| self.loop_form(&body, side));
        let Ok(args) = self.take_form(&forms) else { unreachable!("the form was made to fit") };
        let block = self.new_block();
        self.function.blocks[block].weight = self.graph.nodes[id].weight;
        self.end(End::Jump(block, args));
        self.block = block;
        for side in Side::BOTH {
            let form = &forms[side];
            self.stacks[side] =
                Stack { floor: form.depth - size(&form.shape) as i32, proved: form.proved, ..Stack::default() };
            for &width in &form.shape {
                let param = self.param(block, width.into());
                self.push(side, param);
            }
            self.stacks[side].slots[..form.saved].iter_mut().for_each(|slot| slot.is_saved = true);
            self.stacks[side].top = form.passes_top.then(|| self.param(block, Type::Top));
        }
        self.heads[id] = Some(Head { block, forms });
    }

    fn loop_form(&self, body: &[NodeId], side: Side) -> Form {
        let (usage, stack) = (self.graph.loop_use(body, side), &self.stacks[side]);
        let is_regular = usage.is_regular || self.contract.is_some();
        let (count, depth) = match is_regular {
            _ if self.contract.is_some() => (stack.slots.len(), stack.depth()),
            true => (stack.slots.len().max(usage.reach.min(REGULAR_REACH)), stack.depth()),
            false => (usage.reach.min(IRREGULAR_REACH), 0),
        };
        let untouched = count.saturating_sub(usage.reach);
        let held = stack.slots.iter().rev().take(count).rev();
        let is_saved = |slot: &&Slot| slot.is_saved;
        let saved = count.saturating_sub(stack.slots.len()) + held.take_while(is_saved).count();
        Form {
            shape: self.graph.loop_shape(body[0], side, count),
            depth: depth.max(count as i32 - STACK_MARGIN as i32),
            saved: if self.exact_stacks { count } else { saved.min(untouched) },
            passes_top: !is_regular,
            proved: if is_regular { stack.proved } else { Proved::default() },
        }
    }

    /// Brings the stacks into a loop's form, and returns the arguments for its head.
    fn take_form(&mut self, forms: &[Form; 2]) -> Result<Vec<Value>, Ended> {
        let mut args = Vec::new();
        for side in Side::BOTH {
            self.prove(side, forms[side].proved);
        }
        for side in Side::BOTH {
            let form = &forms[side];
            self.conform(side, &form.shape, form.depth)?;
            self.save(side, form.saved);
            args.extend(self.peek(side, &form.shape));
            args.extend(form.passes_top.then(|| self.top(side)));
        }
        Ok(args)
    }

    /// Makes a stack hold just `shape` in registers, at this depth.
    fn conform(&mut self, side: Side, shape: &[Width], depth: i32) -> Result<(), Ended> {
        let held = self.stacks[side].slots.len();
        if self.contract.is_some() {
            return if held == size(shape) { Ok(()) } else { Err(self.give_up()) };
        }
        self.release(side, held.saturating_sub(size(shape)));
        self.rebase(side, depth);
        self.peek(side, shape);
        Ok(())
    }
}
