//! Value range propagation: an abstract interpretation in which each parameter holds an interval.
//!
//! The intervals start empty, and grow until they hold all that any jump passes. A loop's counter would take as many
//! rounds as the loop has iterations. So an interval that grows along a back edge is *widened*: first to the limits of
//! the comparisons on the way there, and if that is not enough, as far as it can go.

use super::ParamBounds;
use super::conditions::{self, Condition};
use crate::ir::values::Bounds;
use crate::ir::{BlockId, Def, End, Function, Value, Values};
use crate::support::cfg::Cfg;
use rustc_hash::FxHashMap;

/// How many operations back from an argument the analysis looks.
const DEEPEST_OPERAND: usize = 4;
/// How often one parameter may be widened to a limit.
const MOST_WIDENINGS: u8 = 4;

/// A jump that passes arguments.
struct Edge<'a> {
    params: &'a [Value],
    args: &'a [Value],
    conditions: Vec<Condition>,
    is_back_edge: bool,
}

struct Solver<'a> {
    values: &'a Values,
    /// What has been passed to each parameter so far.
    found: ParamBounds,
    widenings: FxHashMap<Value, u8>,
}

/// Bounds for the parameters that jumps lead to. They lie within the bounds that a parameter has, and any in `known`.
pub fn solve(function: &Function, cfg: &Cfg<BlockId>, known: &ParamBounds) -> ParamBounds {
    let (values, edges) = (&function.values, edges(function, cfg));
    let mut solver = Solver { values, found: ParamBounds::default(), widenings: FxHashMap::default() };
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        for edge in &edges {
            // All the arguments are worked out before any parameter changes, as a jump does it.
            let passed: Vec<Bounds> = edge.args.iter().map(|&arg| solver.bounds(edge, arg, DEEPEST_OPERAND)).collect();
            for (&param, passed) in edge.params.iter().zip(passed).filter(|(param, _)| values.ty(**param).is_number()) {
                let widest = known.get(&param).map_or(values.bounds(param), |known| known.within(values.bounds(param)));
                has_grown |= solver.pass(edge, param, passed, widest);
            }
        }
    }
    solver.found
}

/// Each comes after those into the blocks that dominate it.
fn edges<'a>(function: &'a Function, cfg: &Cfg<BlockId>) -> Vec<Edge<'a>> {
    let dominance = std::cell::LazyCell::new(|| cfg.dominance());
    let edge = |&from: &BlockId| {
        let End::Jump(to, ref args) = function.blocks[from].end else { return None };
        (!args.is_empty()).then(|| Edge {
            params: &function.blocks[to].params,
            args,
            conditions: conditions::at(function, cfg, &dominance, from),
            is_back_edge: cfg.is_back_edge(from, to),
        })
    };
    cfg.order.iter().filter_map(edge).collect()
}

impl Solver<'_> {
    /// Makes the bounds of a parameter hold what is passed to it, and returns whether they grew.
    fn pass(&mut self, edge: &Edge, param: Value, passed: Bounds, widest: Bounds) -> bool {
        let old = self.found.get(&param).copied();
        let mut new = widest.within(old.map_or(passed, |old| old.union(passed)));
        if let Some(old) = old.filter(|&old| old != new && edge.is_back_edge) {
            new = widest.within(self.widened(edge, param, old, new));
        }
        self.found.insert(param, old.map_or(new, |old| old.union(new)));
        old != self.found.get(&param).copied()
    }

    /// Moves each end that has grown out to the nearest limit beyond it.
    fn widened(&mut self, edge: &Edge, param: Value, old: Bounds, new: Bounds) -> Bounds {
        let widenings = self.widenings.entry(param).or_default();
        *widenings += 1;
        let mut limits = Vec::new();
        if *widenings <= MOST_WIDENINGS {
            let is_about_param = |condition: &&Condition| self.values.base_and_offset(condition.value).0 == Some(param);
            for &condition in edge.conditions.iter().filter(is_about_param) {
                let Bounds { min, max } = self.other_side(edge, condition, DEEPEST_OPERAND);
                limits.extend([min.saturating_add(1), min, max.saturating_sub(1), max]);
            }
        }
        let lowest = limits.iter().copied().filter(|&limit| limit <= new.min).max().unwrap_or(0);
        let highest = limits.iter().copied().filter(|&limit| limit >= new.max).min().unwrap_or(u16::MAX);
        Bounds {
            min: if new.min < old.min { lowest } else { old.min },
            max: if new.max > old.max { highest } else { old.max },
        }
    }

    /// The bounds of a value at an edge.
    fn bounds(&self, edge: &Edge, value: Value, depth: usize) -> Bounds {
        let (values, mut bounds) = (self.values, self.values.bounds(value));
        let Some(depth) = depth.checked_sub(1) else { return self.found.get(&value).copied().unwrap_or(bounds) };
        bounds = bounds.within(match values.def(value) {
            Def::Constant(_) => return bounds,
            Def::Opaque => self.found.get(&value).copied().unwrap_or(bounds),
            def => Bounds::of(values, values.ty(value), def, |operand| self.bounds(edge, operand, depth)),
        });
        for &condition in edge.conditions.iter().filter(|condition| condition.value == value) {
            bounds = condition.narrow(bounds, self.other_side(edge, condition, depth.min(1)));
        }
        bounds
    }

    fn other_side(&self, edge: &Edge, condition: Condition, depth: usize) -> Bounds {
        condition.other.map_or(Bounds { min: 0, max: 0 }, |other| self.bounds(edge, other, depth))
    }
}
