//! Load PRE (partial redundancy elimination): a load after a join becomes a parameter, if the paths into the join
//! already have its value.
//!
//! **Idea.** [Load elimination](super) knows a cell by its base, so it loses one whose base becomes a parameter. Yet a
//! loop often starts an iteration by loading what the last one has just tested or stored. Here the address is
//! translated through each predecessor's arguments (phi translation), and that path is searched backward for an access
//! to it. Only the edge into a loop, or a cold one, may lack the value, and then gets a load.
//!
//! **Assumes** that loops have been vectorised already, since the new parameter would prevent that.
//!
//! **Guarantees** that no store is removed or moved, and that no variable is pinned.
//!
//! ```text
//!                                              v3: byte = load memory[v0]
//!     jump b1(v0)                              jump b1(v0, v3)
//! b1(v1: short):                           b1(v1: short, v2: byte):
//!     v2: byte = load memory[v1]   becomes
//!     v4 = add v1, #0001                       v4 = add v1, #0001
//!     v5 = add v2, v2                          v5 = add v2, v2
//!     store memory[v4], v5                     store memory[v4], v5
//!     jump b1(v4)                              jump b1(v4, v5)
//! ```

use super::cells::Cell;
use super::is_call;
use crate::ir::passes::loops::defined_in;
use crate::ir::passes::loops::scalar_evolution::ScalarEvolution;
use crate::ir::passes::{Facts, simplify};
use crate::ir::rules::Rule;
use crate::ir::values::{Rewriter, Substitution};
use crate::ir::{BlockId, Effect, Function, Inst, Place, Value, Values};
use crate::support::cfg::Cfg;
use rustc_hash::FxHashSet;

/// How many blocks are looked through, after a join and before it.
const LONGEST_PATH: usize = 6;
/// A join with more would have no register to spare.
const MOST_PARAMS: usize = 8;

/// A load soon after a join, whose address can be computed at the join.
struct Wanted {
    block: BlockId,
    address: Value,
    result: Value,
}

pub fn run(function: &mut Function, _: &Facts) {
    let cfg = function.cfg();
    let (mut rewriter, mut has_changed) = (Rewriter::default(), false);
    for &join in cfg.order.iter().filter(|&&id| cfg.predecessors[id].len() > 1) {
        for wanted in wanted_after(function, &cfg, join) {
            if let Some(param) = add_param(function, &cfg, join, &wanted) {
                function.values.fired.note(Rule::LoadPre);
                function.blocks[wanted.block].insts.retain(|inst| inst.effect.results() != [wanted.result]);
                rewriter.replace(wanted.result, param);
                has_changed = true;
            }
        }
    }
    if has_changed {
        simplify::run_with(function, rewriter);
    }
}

/// Finds such loads on the likely path after the join, that no earlier effect on that path may have clobbered.
fn wanted_after(function: &Function, cfg: &Cfg<BlockId>, join: BlockId) -> Vec<Wanted> {
    let (values, head) = (&function.values, &function.blocks[join]);
    if head.is_cold || head.params.is_empty() {
        return Vec::new();
    }
    let is_usual = |&id: &BlockId| {
        let block = &function.blocks[id];
        cfg.predecessors[id].len() == 1 && !block.is_cold && block.weight >= head.weight / 2
    };
    let next = |&id: &BlockId| function.blocks[id].end.successors().into_iter().find(is_usual);
    let path: Vec<BlockId> = std::iter::successors(Some(join), next).take(LONGEST_PATH).collect();

    let mut later = defined_in(function, &path);
    later.retain(|value| !head.params.contains(value));
    let mut needs_what_follows = depends_on(values, later);
    let mut needs_param = depends_on(values, head.params.iter().copied().collect());
    let (mut wanted, mut passed) = (Vec::new(), Vec::<&Effect>::new());
    for block in path {
        for inst in &function.blocks[block].insts {
            if let Effect::Load { result, place: Place::Memory(address) } = inst.effect
                && needs_param(address)
                && !needs_what_follows(address)
                && !passed.iter().any(|effect| may_change(values, effect, Cell::at(values, address, result)))
            {
                wanted.push(Wanted { block, address, result });
            }
            passed.push(&inst.effect);
        }
    }
    wanted
}

/// Tells whether a value is computed from any of `sources`.
fn depends_on(values: &Values, sources: FxHashSet<Value>) -> impl FnMut(Value) -> bool {
    let mut evolution = ScalarEvolution::new(sources);
    move |value| !evolution.is_invariant(values, value)
}

/// Gives the join a parameter that holds the loaded value, unless that would add a load to a hot path.
fn add_param(function: &mut Function, cfg: &Cfg<BlockId>, join: BlockId, wanted: &Wanted) -> Option<Value> {
    let params = function.blocks[join].params.clone();
    if params.len() >= MOST_PARAMS {
        return None;
    }
    let mut sources = Vec::new();
    for &from in &cfg.predecessors[join] {
        let mut passed: Substitution = params.iter().copied().zip(function.arguments(from).clone()).collect();
        let address = passed.of(&mut function.values, wanted.address);
        let held = available_at_end(function, cfg, from, Cell::at(&function.values, address, wanted.result));
        if held.is_none() && !cfg.enters_loop(from, join) && !function.blocks[from].is_cold {
            return None;
        }
        sources.push((from, address, held));
    }
    if sources.iter().all(|(.., held)| held.is_none()) {
        return None;
    }

    let ty = function.values.ty(wanted.result);
    for (from, address, held) in sources {
        let value = held.unwrap_or_else(|| {
            let (result, block) = (function.values.opaque(ty), &mut function.blocks[from]);
            block.insts.push(Inst { pc: block.end_pc, effect: Effect::Load { result, place: Place::Memory(address) } });
            result
        });
        function.arguments(from).push(value);
    }
    let param = function.values.opaque(ty);
    function.blocks[join].params.push(param);
    Some(param)
}

/// What a cell holds at the end of a block, if it was loaded or stored not long before.
fn available_at_end(function: &Function, cfg: &Cfg<BlockId>, block: BlockId, cell: Cell) -> Option<Value> {
    let values = &function.values;
    let previous = |&id: &BlockId| if let [only] = cfg.predecessors[id][..] { Some(only) } else { None };
    let path = std::iter::successors(Some(block), previous).take(LONGEST_PATH);
    for inst in path.flat_map(|id| function.blocks[id].insts.iter().rev()) {
        match inst.effect.memory_access() {
            Some((address, value)) if Cell::at(values, address, value) == cell => return Some(value),
            _ if may_change(values, &inst.effect, cell) => return None,
            _ => {}
        }
    }
    None
}

fn may_change(values: &Values, effect: &Effect, cell: Cell) -> bool {
    match *effect {
        Effect::Store { place: Place::Memory(address), value } => {
            Cell::at(values, address, value).may_overlap(values, cell)
        }
        _ => is_call(effect),
    }
}
