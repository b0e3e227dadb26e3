//! How often each branch was taken in the rehearsal, and how often a processor would have mispredicted it.
//!
//! A branch that goes each way half the time may still be easy to predict, as one that alternates is. So the outcomes
//! are played to two small predictors. One goes by the branch's own history and the other by that of all branches, and
//! a branch is judged by whichever does better on it.

use rustc_hash::FxHashMap;
use uxnc_runtime::profile::Outcome;

/// How many outcomes a predictor remembers.
const HISTORY_BITS: u32 = 12;
/// Each predictor has this many counters, as a power of two.
const TABLE_BITS: u32 = 18;
/// A predictor needs some outcomes to learn from, and fewer would mostly show that.
const FEWEST_OUTCOMES: u32 = 400;

#[derive(Clone, Copy)]
pub struct BranchStats {
    pub outcomes: u32,
    pub taken: u32,
    /// The percentage that was mispredicted, if there were enough to tell.
    pub misses: Option<u8>,
}

#[derive(Clone, Copy, Default)]
struct Tally {
    outcomes: u32,
    taken: u32,
    history: u32,
    /// For each predictor.
    misses: [u32; 2],
}

/// Saturating counters, each of which predicts that a branch is taken unless it is negative.
struct Predictor(Vec<i8>);

/// The statistics of each branch, by its address.
pub fn simulate(outcomes: &[Outcome]) -> FxHashMap<u16, BranchStats> {
    if outcomes.is_empty() {
        return FxHashMap::default();
    }
    let mut predictors = [(); 2].map(|()| Predictor(vec![0; 1 << TABLE_BITS]));
    let (mut tallies, mut global_history) = (FxHashMap::<u16, Tally>::default(), 0);
    for &Outcome { pc, is_taken } in outcomes {
        let tally = tallies.entry(pc).or_default();
        for (index, history) in [&mut tally.history, &mut global_history].into_iter().enumerate() {
            tally.misses[index] += u32::from(predictors[index].mispredicts(pc, *history, is_taken));
            *history = (*history << 1 | u32::from(is_taken)) & ((1 << HISTORY_BITS) - 1);
        }
        tally.outcomes += 1;
        tally.taken += u32::from(is_taken);
    }
    tallies.into_iter().map(|(pc, tally)| (pc, tally.stats())).collect()
}

impl Predictor {
    /// Predicts an outcome, and then learns it.
    fn mispredicts(&mut self, pc: u16, history: u32, is_taken: bool) -> bool {
        let hash = (u32::from(pc) << HISTORY_BITS | history).wrapping_mul(0x9e37_79b9);
        let counter = &mut self.0[(hash >> (u32::BITS - TABLE_BITS)) as usize];
        let is_wrong = (*counter >= 0) != is_taken;
        *counter = (*counter + if is_taken { 1 } else { -1 }).clamp(-4, 3);
        is_wrong
    }
}

impl Tally {
    fn stats(self) -> BranchStats {
        let Self { outcomes, taken, misses: [own, global], .. } = self;
        // To guess the commoner way every time is a third predictor, and needs no learning.
        let fewest = own.min(global).min(taken).min(outcomes - taken);
        BranchStats { outcomes, taken, misses: (outcomes >= FEWEST_OUTCOMES).then(|| (100 * fewest / outcomes) as u8) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_branch_with_no_pattern_is_mispredicted() {
        let mut rng = fastrand::Rng::with_seed(1);
        let outcomes = (0..40_000).flat_map(|round| {
            let toss = rng.bool();
            // The third repeats the second, which only the history of all branches shows.
            [(1, round % 7 < 3), (2, toss), (3, toss)].map(|(pc, is_taken)| Outcome { pc, is_taken })
        });
        let stats = simulate(&outcomes.collect::<Vec<_>>());
        assert_eq!([1, 3].map(|pc| stats[&pc].misses), [Some(0); 2]);
        assert!(stats[&2].misses.is_some_and(|misses| misses > 45));
    }
}
