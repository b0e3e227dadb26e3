//! How much the speed of each instruction matters.

use super::{AddressSet, Code};
use rustc_hash::FxHashMap;

/// A recorded run this long has seen the program at work, so what it missed is probably rare.
const TELLING_RUN: u64 = 200_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Heat {
    #[default]
    Cold,
    Cool,
    Warm,
    Hot,
}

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
        let mut in_loops = AddressSet::default();
        let mut loops: Vec<_> = code.edges.iter().filter(|e| !e.is_call && e.to <= e.from).collect();
        loops.retain(|edge| code.owner(edge.to) == code.owner(edge.from));
        loops.sort_by_key(|edge| edge.to);
        let mut covered = 0;
        for edge in loops {
            in_loops.extend(edge.to.max(covered)..=edge.from);
            covered = covered.max(edge.from);
        }

        // Every vector but reset runs again and again.
        let repeats = |vector| (vector, u8::from(vector != uxnc_runtime::isa::RESET));
        let mut nesting: FxHashMap<u16, u8> = code.vectors.iter().map(repeats).collect();
        let leaves_owner = code.edges.iter().filter_map(|edge| {
            let (caller, callee) = (code.owner(edge.from)?, code.owner(edge.to)?);
            let repeats = in_loops.contains(edge.from) || caller == callee;
            (edge.is_call || caller != callee).then_some((caller, callee, u8::from(repeats)))
        });
        let calls: Vec<_> = leaves_owner.collect();
        for _ in 0..8 {
            for &(caller, callee, loops) in &calls {
                let through = (nesting.get(&caller).copied().unwrap_or(0) + loops).min(2);
                nesting.entry(callee).and_modify(|known| *known = through.max(*known)).or_insert(through);
            }
        }
        let is_telling = code.evidence.counts.values().sum::<u64>() >= TELLING_RUN;
        Self { code, in_loops, nesting, guess_limit: if is_telling { Heat::Cool } else { Heat::Warm } }
    }

    pub fn at(&self, pc: u16) -> Heat {
        let measured = match self.code.evidence.count(pc) {
            2000.. => Heat::Hot,
            100.. => Heat::Warm,
            _ => Heat::Cold,
        };
        let outer = self.code.owner(pc).and_then(|owner| self.nesting.get(&owner)).copied().unwrap_or(0);
        let guessed = match outer + u8::from(self.in_loops.contains(pc)) {
            0 => Heat::Cold,
            1 => Heat::Cool,
            _ => Heat::Warm,
        };
        measured.max(guessed.min(self.guess_limit))
    }
}
