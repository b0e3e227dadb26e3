//! Spilling: decides which values wait on the native stack, and where they are saved and loaded.
//!
//! **Idea.** Cranelift's register allocator does not know how often a block runs. It treats a call on a rare path like
//! one on the hot path, and once it has split a value twice, it loads that value at every use. So in a hot function,
//! the values are spilled beforehand, by the profile, until the rest fit the registers everywhere. The method is
//! that of Braun and Hack, "Register Spilling and Live-Range Splitting for SSA-Form Programs": when registers run out,
//! the value whose next use is furthest away gives up its own.
//!
//! No value keeps its register over a call. A function then seldom needs a callee-saved one, which it would have to
//! save even on a path that returns at once.
//!
//! `frequencies` says how often each block runs, and `next_uses` how far away each use is. `plan` chooses the saves and
//! loads, and `rewrite` adds them to the function.
//!
//! **Assumes** that every block can be reached. If the count of registers is wrong, Cranelift spills the rest.
//!
//! **Guarantees** the same results and the same accesses to all memory but the native stack.

mod frequencies;
mod next_uses;
mod plan;
mod rewrite;
#[cfg(test)]
mod tests;

use super::lower::Lowered;
use crate::support::cfg::Cfg;
use cranelift_codegen::ir::{Block, BlockCall, Function, Inst};
use frequencies::Frequencies;
use next_uses::NextUses;
use target_lexicon::Architecture;

/// A function with no loop is left to Cranelift unless a recorded run called it this often.
const HOT_CALLS: u64 = 2000;

/// How many integer registers values may take up. One is held back, since some instructions need a scratch register or
/// a particular one.
fn registers(architecture: Architecture) -> usize {
    if architecture == Architecture::X86_64 { 12 } else { 23 }
}

pub fn spill(lowered: &mut Lowered, architecture: Architecture) {
    let function = &lowered.function;
    let cfg = Cfg::new(|block| destinations(function, block).iter().map(|call| call.block(&function.dfg.value_lists)));
    let has_loop = cfg.order.iter().any(|&block| cfg.is_loop_header(block) && !function.layout.is_cold(block));
    if !has_loop && lowered.weights[cfg.order[0]] < Some(HOT_CALLS) {
        return;
    }
    debug_assert_eq!(
        function.layout.blocks().count(),
        cfg.order.len(),
        "lowering makes no block that cannot be reached"
    );
    let frequencies = Frequencies::new(lowered, &cfg);
    let next_uses = NextUses::new(function, &cfg, &frequencies);
    let plan = plan::plan(function, &cfg, &frequencies, &next_uses, registers(architecture));
    rewrite::rewrite(lowered, &cfg, &frequencies, &next_uses, plan);
}

fn terminator(function: &Function, block: Block) -> Inst {
    function.layout.last_inst(block).expect("a block ends in a terminator")
}

fn destinations(function: &Function, block: Block) -> &[BlockCall] {
    let dfg = &function.dfg;
    dfg.insts[terminator(function, block)].branch_destination(&dfg.jump_tables, &dfg.exception_tables)
}

/// The blocks that lead to `block`, each once.
fn sources(cfg: &Cfg<Block>, block: Block) -> Vec<Block> {
    let mut sources = cfg.predecessors[block].clone();
    sources.sort_unstable();
    sources.dedup();
    sources
}
