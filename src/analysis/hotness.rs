//! Hotness: how much the speed of each instruction matters.
//!
//! Where a run was recorded, its counts tell. Elsewhere the hotness is guessed from how many loops lie round the
//! instruction, in its own routine and in those that call it. A vector other than reset counts as a loop.
//!
//! ```text
//! |0100 setup                          cold
//!     &row draw-row !&row              cool: in one loop
//! @draw-row &dot plot ?&dot JMP2r      warm: in two
//! ```
//!
//! It assumes that a loop is the text between a jump backward and its target. Only a measured instruction is ever hot.

use super::{AddressSet, Code};
use rustc_hash::FxHashMap;
use uxnc_runtime::isa::RESET;

/// A recorded run this long has seen the program at work, so what it missed is probably rare.
const SIGNIFICANT_RUN: u64 = 200_000;
/// How often an instruction must have run to be warm, and to be hot.
const WARM_COUNT: u64 = 100;
const HOT_COUNT: u64 = 2000;
/// Loop nesting counts only up to this depth.
const DEEPEST_NESTING: u8 = 2;
/// How many times the nesting depths are propagated from callers to callees.
const NESTING_ROUNDS: usize = 8;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Hotness {
    #[default]
    Cold,
    Cool,
    Warm,
    Hot,
}

/// Gives the hotness of any address of one snapshot.
pub struct HotnessEstimator<'a> {
    code: &'a Code,
    in_loops: AddressSet,
    /// For each routine, the most loops that a chain of calls to it passes through.
    nesting: FxHashMap<u16, u8>,
    /// The highest hotness that loop nesting alone can give, without counts.
    guess_limit: Hotness,
}

impl<'a> HotnessEstimator<'a> {
    pub fn new(code: &'a Code) -> Self {
        let mut in_loops = AddressSet::default();
        in_loops.insert_ranges(code.back_edges().map(|edge| (edge.to, edge.from)).collect());
        let nesting = nesting_of_routines(code, &in_loops);
        let is_significant = code.evidence.counts.values().sum::<u64>() >= SIGNIFICANT_RUN;
        Self { code, in_loops, nesting, guess_limit: if is_significant { Hotness::Cool } else { Hotness::Warm } }
    }

    pub fn at(&self, pc: u16) -> Hotness {
        let measured = match self.code.evidence.count(pc) {
            HOT_COUNT.. => Hotness::Hot,
            WARM_COUNT.. => Hotness::Warm,
            _ => Hotness::Cold,
        };
        let loops_of_callers = self.code.owner(pc).and_then(|owner| self.nesting.get(&owner)).copied().unwrap_or(0);
        let guessed = match loops_of_callers + u8::from(self.in_loops.contains(pc)) {
            0 => Hotness::Cold,
            1 => Hotness::Cool,
            _ => Hotness::Warm,
        };
        measured.max(guessed.min(self.guess_limit))
    }
}

fn nesting_of_routines(code: &Code, in_loops: &AddressSet) -> FxHashMap<u16, u8> {
    let mut calls = Vec::new();
    for edge in &code.edges {
        let (Some(caller), Some(callee)) = (code.owner(edge.from), code.owner(edge.to)) else { continue };
        // A jump into another routine counts as a call, and recursion as a loop.
        if edge.is_call || caller != callee {
            let repeats = in_loops.contains(edge.from) || caller == callee;
            calls.push((caller, callee, repeats));
        }
    }

    let mut nesting: FxHashMap<u16, u8> =
        code.vectors.iter().map(|vector| (vector, u8::from(vector != RESET))).collect();
    for _ in 0..NESTING_ROUNDS {
        for &(caller, callee, repeats) in &calls {
            let through_this_call = nesting.get(&caller).copied().unwrap_or(0) + u8::from(repeats);
            let known = nesting.entry(callee).or_insert(0);
            *known = through_this_call.max(*known).min(DEEPEST_NESTING);
        }
    }
    nesting
}
