//! Counts of what a run has compared.

use super::native::Cpu;
use super::stages::Agreement;
use super::{Case, Family};
use crate::ir::{PASSES, Rule, RuleCounts};
use std::fmt;
use uxnc_runtime::abi::Reason;
use uxnc_runtime::machine::Stats;

const LARGE_ROM: usize = 10 * 1024;

#[derive(Debug, Default)]
pub struct Tally {
    /// The programs that agree, in the order of [`Family::ALL`].
    by_family: [u64; Family::ALL.len()],
    /// The same, in the order of [`Cpu::ALL`].
    by_cpu: [u64; Cpu::ALL.len()],
    aarch64: u64,
    large: u64,
    pub linked: u64,
    /// Images that took over from the interpreter or from another, in mid-run.
    pub swaps: u64,
    pub endless: u64,
    /// Programs that agree only with exact stacks, and say so without them.
    pub showed_popped_bytes: u64,
    instructions: u64,
    native: Stats,
    /// How often each rule fired, and in how many programs each pass changed something.
    rules: RuleCounts,
    passes: [u64; PASSES.len()],
}

impl Tally {
    /// Adds a program that agrees.
    pub fn count(&mut self, case: &Case, instructions: u64, agreement: &Agreement) {
        let mut one = Self {
            aarch64: case.processors.aarch64.into(),
            large: (case.rom.len() >= LARGE_ROM).into(),
            instructions,
            native: agreement.stats,
            rules: agreement.rules.clone(),
            passes: agreement.passes.map(u64::from),
            ..Self::default()
        };
        one.by_family[case.family as usize] = 1;
        one.by_cpu[case.processors.host as usize] = 1;
        self.add(&one);
    }

    pub fn add(&mut self, other: &Self) {
        add_each(&mut self.by_family, &other.by_family);
        add_each(&mut self.by_cpu, &other.by_cpu);
        self.aarch64 += other.aarch64;
        self.large += other.large;
        self.linked += other.linked;
        self.swaps += other.swaps;
        self.endless += other.endless;
        self.showed_popped_bytes += other.showed_popped_bytes;
        self.rules.add(&other.rules);
        add_each(&mut self.passes, &other.passes);
        self.instructions += other.instructions;
        self.native.interpreted += other.native.interpreted;
        self.native.retired += other.native.retired;
        add_each(&mut self.native.exits, &other.native.exits);
    }

    pub fn compared(&self) -> u64 {
        self.by_family.iter().sum()
    }

    /// Agreement would prove little if the work were interpreted, or if a kind of program were missing.
    pub fn assert_is_telling(&self, aarch64_percent: u64) {
        assert!(self.native_percent() > 80.0, "too little ran natively");
        assert!(self.endless < self.compared() / 5, "too many programs were left out");
        assert!(
            self.by_family[Family::Everyday as usize] >= self.compared() / 2,
            "too few programs were everyday ones"
        );
        assert!(self.by_family[Family::OwnMutant as usize] > 0, "no mutant was compared");
        assert!(self.by_cpu[Cpu::Native as usize] > self.compared() / 4, "too few programs had --cpu native");
        assert!(200 * self.aarch64 >= aarch64_percent.min(100) * self.compared(), "too few programs ran as aarch64");
        assert!(self.linked > 0, "no program was linked");
        assert!(self.swaps > self.compared() / 4, "too few images were swapped in");
        assert!(self.large > 0, "no large program was compared");
        assert!(self.showed_popped_bytes > 0, "no program showed a popped byte");
        let took_every_exit = self.native.exits.iter().all(|&count| count > 0) && self.native.retired > 0;
        assert!(took_every_exit, "a way out was never taken");
        assert_eq!(self.rules.never_fired(), [], "no program has a shape that these rules look for");
        assert!(!self.passes.contains(&0), "a pass never changed anything");
    }

    fn native_percent(&self) -> f64 {
        100.0 - 100.0 * self.native.interpreted as f64 / self.instructions as f64
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { large, linked, endless, showed_popped_bytes, instructions, .. } = self;
        writeln!(f, "{} programs agree: {}", self.compared(), list(&Family::ALL, &self.by_family))?;
        writeln!(
            f,
            "  {large} are of 10 KiB or more, {linked} were linked too, and {showed_popped_bytes} needed exact stacks; \
             {endless} more never ended"
        )?;
        writeln!(f, "  by processor: {}; {} ran as aarch64 too", list(&Cpu::ALL, &self.by_cpu), self.aarch64)?;
        writeln!(f, "  {} images took over in mid-run", self.swaps)?;
        writeln!(f, "  programs changed by each pass: {}", list(&PASSES.map(|pass| pass.name), &self.passes))?;
        writeln!(f, "  rules fired: {}", list(&Rule::ALL, &Rule::ALL.map(|rule| self.rules.of(rule))))?;
        write!(
            f,
            "  {:.1}% of {instructions} instructions ran natively; exits: {}; {} units retired",
            self.native_percent(),
            list(&Reason::ALL, &self.native.exits),
            self.native.retired
        )
    }
}

fn add_each(totals: &mut [u64], counts: &[u64]) {
    for (total, count) in totals.iter_mut().zip(counts) {
        *total += count;
    }
}

fn list(names: &[impl fmt::Debug], counts: &[u64]) -> String {
    names.iter().zip(counts).map(|(name, count)| format!("{name:?} {count}")).collect::<Vec<_>>().join(", ")
}
