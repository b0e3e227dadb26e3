//! Where paths join: they agree on which bytes are held, and what differs becomes a block's parameter.
//!
//! A unit can convert a stack to any shape, by loading, saving and moving its top. A routine cannot, so a path that
//! reaches a join at the wrong depth takes a side exit instead.

use super::depths::Proved;
use super::stack::{Slot, Stack, size};
use super::{Path, Translator};
use crate::analysis::NodeId;
use crate::ir::{BlockId, End, Type, Value};
use std::collections::VecDeque;
use uxnc_runtime::isa::{Side, Width};

/// If a block ran this often and never went to some node, the edge to that node is cold.
const SIGNIFICANT_WEIGHT: u64 = 1000;

/// A path that waits at the end of an open block.
#[derive(Clone)]
pub(super) struct Arrival {
    pub block: BlockId,
    pub stacks: [Stack; 2],
}

/// Which values of a stack are held, deepest first, and the stack's depth.
#[derive(Clone)]
pub(super) struct StackShape {
    pub shape: Vec<Width>,
    pub depth: i32,
}

/// A join whose parameters are still being added.
struct Join {
    block: BlockId,
    /// What each path passes for the parameters so far.
    args: Vec<Vec<Value>>,
}

impl Translator<'_> {
    /// Ends the current path at a node.
    pub(super) fn arrive(&mut self, id: NodeId) {
        let node = &self.graph.nodes[id];
        // A block that does nothing but lead there runs no more often than the node.
        let block = &mut self.function.blocks[self.block];
        if block.insts.is_empty() {
            block.is_cold |=
                node.weight == 0 && block.weight >= SIGNIFICANT_WEIGHT && self.code.instrs.contains(node.pc);
            block.weight = block.weight.min(node.weight);
        }
        if let Some(header) = self.headers[id].clone() {
            self.close_loop(&header, node.pc);
        } else if self.has_begun[id] {
            // This edge enters a loop whose header had no path to it, and so has no block.
            self.pc = node.pc;
            self.exit_to_interpreter();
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

    /// Converts a stack to a shape.
    pub(super) fn conform(&mut self, side: Side, StackShape { shape, depth }: &StackShape) -> Path {
        let held = self.stacks[side].held.len();
        if self.is_routine() {
            return if held == size(shape) { Ok(()) } else { Err(self.exit_to_interpreter()) };
        }
        self.release(side, held.saturating_sub(size(shape)));
        self.rebase(side, *depth);
        self.peek(side, shape);
        Ok(())
    }

    fn resume(&mut self, arrival: Arrival) {
        (self.block, self.stacks) = (arrival.block, arrival.stacks);
    }

    /// Does some work at the end of each path, and keeps those that go on.
    fn on_each(&mut self, arrivals: Vec<Arrival>, work: impl Fn(&mut Self, Side) -> Path) -> Vec<Arrival> {
        let mut kept = Vec::new();
        for arrival in arrivals {
            self.resume(arrival);
            if work(self, Side::Work).and_then(|()| work(self, Side::Return)).is_ok() {
                kept.push(Arrival { block: self.block, stacks: std::mem::take(&mut self.stacks) });
            }
        }
        kept
    }

    fn join(&mut self, arrivals: Vec<Arrival>, weight: u64) {
        let forms = Side::BOTH.map(|side| self.common_form(&arrivals, side));
        let arrivals = self.on_each(arrivals, |this, side| this.conform(side, &forms[side]));
        // A popped byte that differs is stored, where a parameter would tie up a register for a value seldom needed.
        let popped = Side::BOTH.map(|side| common_popped(&arrivals, side));
        let arrivals = self.on_each(arrivals, |this, side| {
            this.save_popped_where(side, |distance| popped[side].get(distance).is_none_or(Option::is_none));
            Ok(())
        });

        let mut join = Join { block: self.new_block(), args: vec![Vec::new(); arrivals.len()] };
        self.function.blocks[join.block].weight = weight;
        let stacks = Side::BOTH.map(|side| {
            let stacks: Vec<&Stack> = arrivals.iter().map(|arrival| &arrival.stacks[side]).collect();
            Stack {
                held: self.join_held(&mut join, &stacks),
                popped: popped[side].clone(),
                floor: stacks[0].floor,
                top: self.join_tops(&mut join, &stacks),
                callable_depth: stacks.iter().map(|stack| stack.callable_depth).min().unwrap_or(0),
                proved: stacks.iter().map(|stack| stack.proved).fold(stacks[0].proved, Proved::meet),
            }
        });
        for (arrival, args) in arrivals.into_iter().zip(join.args) {
            self.block = arrival.block;
            self.end(End::Jump(join.block, args));
        }
        (self.block, self.stacks) = (join.block, stacks);
    }

    /// Chooses a join's shape. The hottest path sets the depth, and of the paths at that depth, the one that holds most
    /// bytes sets the widths.
    fn common_form(&self, arrivals: &[Arrival], side: Side) -> StackShape {
        let importance = |arrival: &&Arrival| {
            let block = &self.function.blocks[arrival.block];
            (!block.is_cold, block.weight, arrival.stacks[Side::Work].held.len())
        };
        let depth = arrivals.iter().max_by_key(importance).map_or(0, |lead| lead.stacks[side].depth());
        let level = arrivals.iter().map(|arrival| &arrival.stacks[side]).filter(|stack| stack.depth() == depth);
        let held = level.map(|stack| &stack.held[..]).max_by_key(|held| held.len()).unwrap_or_default();
        let mut shape = Vec::new();
        while size(&shape) < held.len() {
            shape.push(if self.is_short_at(held, size(&shape)) { Width::Short } else { Width::Byte });
        }
        StackShape { shape, depth }
    }

    /// Merges the held bytes of stacks that hold equally many. Two neighbours that both differ between the paths become
    /// one parameter if they are a short on some path.
    fn join_held(&mut self, join: &mut Join, stacks: &[&Stack]) -> Vec<Slot> {
        let column = |index: usize| stacks.iter().map(move |stack| stack.held[index].value);
        let count = stacks[0].held.len();
        let differs = |index: usize| index < count && column(index).any(|value| value != stacks[0].held[index].value);
        let mut bytes = Vec::new();
        while bytes.len() < count {
            let index = bytes.len();
            let value = if !differs(index) {
                stacks[0].held[index].value
            } else if differs(index + 1) && stacks.iter().any(|stack| self.is_short_at(&stack.held, index)) {
                let shorts = column(index).zip(column(index + 1)).map(|(high, low)| self.values().join(high, low));
                let shorts = shorts.collect();
                self.pass(join, Type::Short, shorts)
            } else {
                self.pass(join, Type::Byte, column(index).collect())
            };
            bytes.extend(self.values().bytes_of(value));
        }
        let is_saved = |index: usize| stacks.iter().all(|stack| stack.held[index].is_saved);
        bytes.into_iter().enumerate().map(|(index, value)| Slot { value, is_saved: is_saved(index) }).collect()
    }

    /// Memory always has the top, so it can be loaded again when it is needed. It is a parameter only if every path has it
    /// and one has just moved it, since a parameter that is no number rules out if-conversion.
    fn join_tops(&mut self, join: &mut Join, stacks: &[&Stack]) -> Option<Value> {
        let tops: Vec<Value> = stacks.iter().map(|stack| stack.top).collect::<Option<_>>()?;
        if tops.iter().all(|&top| top == tops[0]) {
            return Some(tops[0]);
        }
        tops.iter().any(|top| !self.loaded_tops.contains(top)).then(|| self.pass(join, Type::Top, tops))
    }

    /// A new parameter, for which each path passes its own value.
    fn pass(&mut self, join: &mut Join, ty: Type, values: Vec<Value>) -> Value {
        for (args, value) in join.args.iter_mut().zip(values) {
            args.push(value);
        }
        self.param(join.block, ty)
    }
}

/// The popped bytes that are the same on every path.
fn common_popped(arrivals: &[Arrival], side: Side) -> VecDeque<Option<Slot>> {
    let mut common = arrivals[0].stacks[side].popped.clone();
    for arrival in &arrivals[1..] {
        for (distance, slot) in common.iter_mut().enumerate() {
            *slot = match (*slot, arrival.stacks[side].popped.get(distance)) {
                (Some(a), Some(Some(b))) if a.value == b.value => {
                    Some(Slot { is_saved: a.is_saved && b.is_saved, ..a })
                }
                _ => None,
            };
        }
    }
    common
}
