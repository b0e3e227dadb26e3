//! Removes the parameters that never vary, and folds all that follows from that.
//!
//! **Idea.** The translator makes a parameter of every stack value at a loop's header, before it has seen the loop.
//! Most are passed round unchanged. Replacing those lets more values fold, which decides branches, which leaves further
//! parameters with only one value. So the pass goes round until nothing changes.
//!
//! **Assumes** nothing more than a well-formed function.
//!
//! **Guarantees** that every value is folded and every end is in its [simplest form](branches). No effect that could
//! run is removed or moved.
//!
//! ```text
//!     jump b1(v0, #04)                    jump b1(v0)
//! b1(v1: byte, v2: byte):             b1(v1: byte):
//!     v3 = mul v1, v2        becomes      v2 = shl v1, #02
//!     jump b1(v3, v2)                     jump b1(v2)
//! ```

use super::{Facts, branches};
use crate::ir::rules::Rule;
use crate::ir::values::Rewriter;
use crate::ir::{BlockId, Effect, Function, Place, Value, Values};
use crate::support::cfg::Cfg;

/// Each round settles one more level of nested loops.
const MOST_ROUNDS: usize = 8;

pub fn run(function: &mut Function, _: &Facts) {
    run_with(function, Rewriter::default());
}

/// Simplifies after making the replacements that another pass has noted in `rewriter`.
pub fn run_with(function: &mut Function, mut rewriter: Rewriter) {
    for round in 1..=MOST_ROUNDS {
        let cfg = function.cfg();
        let mut changed = false;
        rewriter.start_again();
        for &block in &cfg.order {
            // The last round only finishes the rewriting that the one before it began.
            if block != BlockId::ENTRY && round < MOST_ROUNDS {
                changed |= remove_redundant_params(function, &cfg, block, &mut rewriter);
            }
            let (values, block) = (&mut function.values, &mut function.blocks[block]);
            for inst in &mut block.insts {
                rewriter.rewrite(values, inst.effect.operands_mut());
                drop_zero_page_wrap(values, &mut inst.effect);
            }
            rewriter.rewrite(values, block.end.operands_mut());
            changed |= branches::simplify(values, &mut block.end);
        }
        if !changed {
            return;
        }
    }
}

/// Removes each parameter that is only ever passed one value, or itself. Returns whether there were any.
fn remove_redundant_params(
    function: &mut Function,
    cfg: &Cfg<BlockId>,
    block: BlockId,
    rewriter: &mut Rewriter,
) -> bool {
    let count = function.blocks[block].params.len();
    for index in (0..count).rev() {
        let param = function.blocks[block].params[index];
        // A predecessor that this round has just cut off still counts, which only puts off the removal.
        let passed = cfg.predecessors[block].iter().map(|&from| rewriter.follow(function.arguments(from)[index]));
        if let Some(only) = only_value(passed.filter(|&value| value != param)) {
            function.values.fired.note(Rule::RedundantParam);
            rewriter.replace(param, only);
            function.remove_param(cfg, block, index);
        }
    }
    function.blocks[block].params.len() != count
}

fn only_value(mut values: impl Iterator<Item = Value>) -> Option<Value> {
    let first = values.next()?;
    values.all(|value| value == first).then_some(first)
}

/// A zero-page short that cannot start at `ff` does not wrap. It becomes a plain load, which load elimination handles.
fn drop_zero_page_wrap(values: &mut Values, effect: &mut Effect) {
    if let Effect::Load { place, .. } = effect
        && let Place::ZeroPage(address) = *place
        && values.bounds(address).max < 0xff
    {
        values.fired.note(Rule::PlainZeroPage);
        *place = Place::Memory(address);
    }
}
