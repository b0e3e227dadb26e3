//! Jump threading: a path into a join gets its own copy of the test that follows the join.
//!
//! **Idea.** A path often passes values that decide that test, as the one that skips a loop passes a count of zero. In
//! its copy the test folds away. The test at the bottom of a hot loop is worth copying even if it stays. Each path then
//! goes straight back to the header, and computes what only the code after the loop needs on its own way out.
//!
//! **Assumes** that no pass will look for counted loops after this, since no one exit is then in every iteration.
//!
//! **Guarantees** the same effects in the same order. A loop's header is never copied, so no loop gains an entry.
//!
//! ```text
//!     if v0 b1 else b2                    if v0 b1 else b2
//! b1():                               b1():
//!     jump b3(v1)                         if v1 b4 else b5
//! b2():                      becomes  b2():
//!     jump b3(#00)                        jump b5()
//! b3(v2: byte):
//!     if v2 b4 else b5
//! ```

use super::loops::copy::{ClosedRegion, redirect};
use super::loops::size;
use super::{Facts, branches, simplify};
use crate::ir::loops::LoopTree;
use crate::ir::rules::Rule;
use crate::ir::values::Substitution;
use crate::ir::{BlockId, Effect, End, Function, Value};
use crate::support::cfg::Cfg;

/// The most operations that are copied for one path, if its test folds and if it does not.
const LONGEST_DECIDED: usize = 10;
const LONGEST_LATCH: usize = 6;
/// A path is left alone if the join runs more than this many times as often.
const RARITY: u64 = 8;
/// Each copy takes a walk through the whole function.
const MOST_COPIES: usize = 24;

/// A join, and the blocks that lead from it to its test.
struct Tail {
    blocks: Vec<BlockId>,
    /// The path that is to get a copy.
    from: BlockId,
    rule: Rule,
}

pub fn run(function: &mut Function, facts: &Facts) {
    for _ in 0..MOST_COPIES {
        skip_empty_joins(function);
        let Some(Tail { blocks, from, rule }) = best_tail(function, facts) else { return };
        function.values.fired.note(rule);
        let copy = ClosedRegion::new(function, &blocks).copy(function);
        copy.take_share(function, function.blocks[from].weight, function.blocks[blocks[0]].weight);
        redirect(function, from, copy.of(blocks[0]));
        simplify::run(function, facts);
    }
}

/// Where a join does nothing but go on to another, its paths go straight there.
fn skip_empty_joins(function: &mut Function) {
    let cfg = function.cfg();
    let mut sources = cfg.predecessors.clone();
    for &join in cfg.order.iter().filter(|&&id| !cfg.is_loop_header(id)) {
        let is_jump = |&from: &BlockId| matches!(function.blocks[from].end, End::Jump(..));
        if sources[join].len() < 2 || !sources[join].iter().all(is_jump) {
            continue;
        }
        let Some((last, next, args)) = empty_path(function, &cfg, join) else { continue };
        // If this is a loop's way in, the loop may use the join's parameters.
        if !cfg.is_back_edge(last, next) && cfg.is_loop_header(next) {
            continue;
        }
        function.values.fired.note(Rule::SkipEmptyJoin);
        sources[next].retain(|&from| from != last);
        for from in std::mem::take(&mut sources[join]) {
            let (params, mut args) = (function.blocks[join].params.clone(), args.clone());
            let mut passed: Substitution = params.into_iter().zip(function.arguments(from).clone()).collect();
            passed.apply(&mut function.values, &mut args);
            function.blocks[from].end = End::Jump(next, args);
            sources[next].push(from);
        }
    }
}

/// If nothing is done from `id` to the next join: the last block on the way, that join, and what is passed to it.
fn empty_path(function: &Function, cfg: &Cfg<BlockId>, mut id: BlockId) -> Option<(BlockId, BlockId, Vec<Value>)> {
    loop {
        let (End::Jump(next, args), []) = (&function.blocks[id].end, &function.blocks[id].insts[..]) else {
            return None;
        };
        if cfg.predecessors[*next].len() > 1 {
            return Some((id, *next, args.clone()));
        }
        id = args.is_empty().then_some(*next)?;
    }
}

/// The tail that the heaviest path would gain from.
fn best_tail(function: &mut Function, facts: &Facts) -> Option<Tail> {
    let cfg = function.cfg();
    let loops = std::cell::LazyCell::new(|| LoopTree::new(&cfg, &cfg.dominance()));
    let mut tails = Vec::new();
    for &join in cfg.order.iter().filter(|&&id| cfg.predecessors[id].len() > 1 && !cfg.is_loop_header(id)) {
        let Some(blocks) = path_to_test(function, &cfg, join).filter(|_| facts.is_hot(&function.blocks[join])) else {
            continue;
        };
        let size = size(function, &blocks);
        let mut sources = cfg.predecessors[join].clone();
        sources.retain(|&from| {
            let source = &function.blocks[from];
            let is_jump = matches!(source.end, End::Jump(..));
            is_jump && !source.is_cold && source.weight * RARITY >= function.blocks[join].weight
        });
        for from in sources {
            let rule = if size <= LONGEST_DECIDED && is_decided(function, from, &blocks) {
                Rule::ThreadJump
            } else if size <= LONGEST_LATCH && function.blocks[from].weight > 0 && ends_loop(function, &loops, &blocks)
            {
                Rule::CopyLatch
            } else {
                continue;
            };
            tails.push(Tail { blocks: blocks.clone(), from, rule });
        }
    }
    tails.into_iter().max_by_key(|tail| (tail.rule == Rule::ThreadJump, function.blocks[tail.from].weight))
}

/// The blocks from a join to the next branch or switch, if they only load and store.
fn path_to_test(function: &Function, cfg: &Cfg<BlockId>, join: BlockId) -> Option<Vec<BlockId>> {
    let (mut blocks, mut id) = (Vec::new(), join);
    loop {
        blocks.push(id);
        let block = &function.blocks[id];
        if !block.insts.iter().all(|inst| matches!(inst.effect, Effect::Load { .. } | Effect::Store { .. })) {
            return None;
        }
        match block.end {
            End::Jump(next, ref args) if args.is_empty() && cfg.predecessors[next].len() == 1 => id = next,
            End::Branch { .. } | End::Switch { .. } => return Some(blocks),
            _ => return None,
        }
    }
}

/// Whether the arguments that `from` passes leave the test only one way to go.
fn is_decided(function: &mut Function, from: BlockId, blocks: &[BlockId]) -> bool {
    let args = function.arguments(from).clone();
    let mut passed: Substitution = function.blocks[blocks[0]].params.iter().copied().zip(args).collect();
    let mut test = function.blocks[blocks[blocks.len() - 1]].end.clone();
    passed.apply(&mut function.values, test.operands_mut());
    branches::simplify(&mut function.values, &mut test);
    matches!(test, End::Jump(..))
}

/// Whether the test is a branch that either leaves its loop, or goes back to the header with nothing more to test.
fn ends_loop(function: &Function, loops: &LoopTree, blocks: &[BlockId]) -> bool {
    let tester = blocks[blocks.len() - 1];
    let (End::Branch { yes, no, .. }, Some(around)) = (&function.blocks[tester].end, loops.around(tester)) else {
        return false;
    };
    let next = |&id: &BlockId| match function.blocks[id].end {
        End::Jump(next, _) if id != around.header => Some(next),
        _ => None,
    };
    let goes_back =
        |way: BlockId| std::iter::successors(Some(way), next).take(LONGEST_LATCH).any(|id| id == around.header);
    [(*yes, *no), (*no, *yes)].into_iter().any(|(back, out)| goes_back(back) && !around.blocks.contains(&out))
}
