//! How much the speed of each instruction matters.
//!
//! Where a run was recorded, its counts tell. Elsewhere the heat is guessed from how many loops lie round the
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
const TELLING_RUN: u64 = 200_000;
/// How often an instruction must have run to be warm, and to be hot.
const WARM_COUNT: u64 = 100;
const HOT_COUNT: u64 = 2000;
/// More loops than this make nothing warmer.
const DEEPEST_NESTING: u8 = 2;
/// A loop warms what it calls through a chain of at least this many calls.
const NESTING_ROUNDS: usize = 8;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Heat {
    #[default]
    Cold,
    Cool,
    Warm,
    Hot,
}

/// Gives the heat of any address of one snapshot.
pub struct Thermometer<'a> {
    code: &'a Code,
    in_loops: AddressSet,
    /// For each routine, the most loops that a chain of calls to it passes through.
    nesting: FxHashMap<u16, u8>,
    /// The highest heat that the shape of the code alone can show.
    guess_limit: Heat,
}

impl<'a> Thermometer<'a> {
    pub fn new(code: &'a Code) -> Self {
        let in_loops = addresses_in_loops(code);
        let nesting = nesting_of_routines(code, &in_loops);
        let is_telling = code.evidence.counts.values().sum::<u64>() >= TELLING_RUN;
        Self { code, in_loops, nesting, guess_limit: if is_telling { Heat::Cool } else { Heat::Warm } }
    }

    pub fn at(&self, pc: u16) -> Heat {
        let measured = match self.code.evidence.count(pc) {
            HOT_COUNT.. => Heat::Hot,
            WARM_COUNT.. => Heat::Warm,
            _ => Heat::Cold,
        };
        let loops_of_callers = self.code.owner(pc).and_then(|owner| self.nesting.get(&owner)).copied().unwrap_or(0);
        let guessed = match loops_of_callers + u8::from(self.in_loops.contains(pc)) {
            0 => Heat::Cold,
            1 => Heat::Cool,
            _ => Heat::Warm,
        };
        measured.max(guessed.min(self.guess_limit))
    }
}

fn addresses_in_loops(code: &Code) -> AddressSet {
    let mut back_edges: Vec<_> = code.edges.iter().filter(|edge| edge.is_backward_jump()).collect();
    back_edges.retain(|edge| code.owner(edge.to) == code.owner(edge.from));
    // In this order, loops that overlap are visited once.
    back_edges.sort_by_key(|edge| edge.to);
    let mut in_loops = AddressSet::default();
    let mut covered = 0;
    for edge in back_edges {
        in_loops.extend(edge.to.max(covered)..=edge.from);
        covered = covered.max(edge.from);
    }
    in_loops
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
