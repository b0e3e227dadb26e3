//! How often each routine was entered, worked out from the counts of a profile.
//!
//! A routine is entered as often as its first instruction runs, less the jumps by which it loops back there. So a tail
//! call counts as a call, and so does falling in from the routine before.

use rustc_hash::FxHashMap;
use std::ops::RangeInclusive;
use uxnc_runtime::isa::{Instr, Isa, Op};
use uxnc_runtime::machine::BANK_SIZE;
use uxnc_runtime::profile::{PAGE_SIZE, Profile};

/// Bounds the chain of branches that one count is worked out from.
const LONGEST_CHAIN: usize = 6;

/// The code that ran.
pub struct Executed {
    isa: Isa,
    /// Where code ran, as it last ran.
    pub memory: Vec<u8>,
    /// By address.
    pub counts: Vec<u64>,
    /// For each address, the jumps and calls that lead there, with how often they did if the profile tells.
    arrivals: FxHashMap<u16, Vec<(u16, Option<u64>)>>,
}

impl Executed {
    pub fn new(isa: Isa, profile: &Profile) -> Self {
        let mut code =
            Self { isa, memory: vec![0; BANK_SIZE], counts: vec![0; BANK_SIZE], arrivals: FxHashMap::default() };
        for page in &profile.pages {
            code.memory[usize::from(page.number) * PAGE_SIZE..][..PAGE_SIZE].copy_from_slice(&page.bytes);
        }
        for (address, count) in profile.counts() {
            code.counts[usize::from(address)] += count;
        }
        let immediate = |site| {
            let count = (code.instr(site).op != Op::Jci).then(|| code.count(site));
            Some((code.immediate_target(site)?, site, count))
        };
        let computed = profile.jumps.iter().filter(|jump| code.instr(jump.from).size() == 1);
        let computed = computed.map(|jump| (jump.to, jump.from, Some(jump.count)));
        for (target, site, count) in Vec::from_iter(code.addresses().filter_map(immediate).chain(computed)) {
            code.arrivals.entry(target).or_default().push((site, count));
        }
        code
    }

    /// Those of the instructions that ran, in order.
    pub fn addresses(&self) -> impl Iterator<Item = u16> {
        (0..=u16::MAX).filter(|&address| self.count(address) > 0)
    }

    pub fn count(&self, address: u16) -> u64 {
        self.counts[usize::from(address)]
    }

    pub fn instr(&self, address: u16) -> Instr {
        self.isa.decode(self.memory[usize::from(address)])
    }

    /// Where the instruction leads, if its own bytes say so.
    pub fn immediate_target(&self, site: u16) -> Option<u16> {
        let distance = u16::from_be_bytes([1, 2].map(|offset| self.memory[usize::from(site.wrapping_add(offset))]));
        matches!(self.instr(site).op, Op::Jci | Op::Jmi | Op::Jsi).then(|| site.wrapping_add(3).wrapping_add(distance))
    }

    /// How often the routine at these addresses was entered.
    pub fn calls(&self, routine: RangeInclusive<u16>) -> u64 {
        let loops_back = |site: u16| routine.contains(&site) && !self.instr(site).op.is_call();
        self.count(*routine.start()).saturating_sub(self.jumps_to(*routine.start(), &loops_back, LONGEST_CHAIN))
    }

    fn jumps_to(&self, target: u16, is_counted: &dyn Fn(u16) -> bool, depth: usize) -> u64 {
        let arrivals = self.arrivals.get(&target).into_iter().flatten().filter(|&&(site, _)| is_counted(site));
        arrivals.map(|&(site, count)| count.unwrap_or_else(|| self.times_taken(site, depth))).sum()
    }

    /// A branch is taken whenever it does not fall to the next instruction, which jumps may lead to as well.
    fn times_taken(&self, branch: u16, depth: usize) -> u64 {
        let next = branch.wrapping_add(3);
        let by_jumps = depth.checked_sub(1).map_or(0, |depth| self.jumps_to(next, &|_| true, depth));
        self.count(branch).saturating_sub(self.count(next).saturating_sub(by_jumps))
    }
}
