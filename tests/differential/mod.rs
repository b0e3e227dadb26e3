//! Differential tests: generated programs run natively and in the interpreter, and must do the same.
//!
//! A seed gives a [`Case`]. `run` goes through the seeds, and lists the variables that steer it.

mod aarch64;
mod devices;
mod emitter;
mod evaluated;
mod everyday;
mod generate;
mod hints;
mod linked;
mod mutate;
mod native;
mod oracle;
mod peer;
mod run;
mod shrink;
mod stages;
mod stand_in;
mod swapping;
mod tally;
mod wasm;

use crate::analysis::{Job, Plan};
use crate::asm;
use crate::support::parallel;
use fastrand::Rng;
use mutate::Corpus;
use native::Cpu;
use std::path::PathBuf;
use tally::Tally;
use uxnc_runtime::isa::{Dialect, Isa};

/// One program in this many also runs as under `uxnc run`, which compiles it several times more.
const SWAPPING_PERIOD: u64 = 3;

/// Linking and running takes about as long as ten programs in memory.
const SEEDS_PER_LINKED_PROGRAM: u64 = 64;

/// Where a program came from.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Family {
    /// Idioms of written programs, from `everyday`.
    Everyday,
    /// Random instructions in sound routines, with tricks, from `generate`.
    Mischievous,
    /// Little more than random bytes.
    Raw,
    /// One of the project's programs, changed by `mutate`.
    OwnMutant,
    /// Likewise one from the folder that `UXNC_FUZZ_CORPUS` names.
    OutsideMutant,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Hints {
    None,
    /// The program's own profile.
    True,
    /// A profile that is partly another program's and partly noise.
    False,
    /// No profile, and graphs with mistakes in them.
    Damaged,
}

/// The programs that mutants are made of.
struct Originals {
    own: Corpus,
    outside: Corpus,
}

/// The processors that a program's machine code is made for.
#[derive(Clone, Copy, Debug)]
struct Processors {
    host: Cpu,
    /// Whether it also runs under qemu.
    aarch64: bool,
}

/// A program, and how to compile it.
#[derive(Clone)]
struct Case {
    seed: u64,
    family: Family,
    isa: Isa,
    rom: Vec<u8>,
    /// The Uxntal of an everyday program.
    source: Option<String>,
    /// The file that a mutant was made of.
    original: Option<PathBuf>,
    optimise: bool,
    exact_stacks: bool,
    hints: Hints,
    processors: Processors,
    /// Whether it is also linked, and run with real devices.
    is_linked: bool,
}

impl Family {
    const ALL: [Self; 5] = [Self::Everyday, Self::Mischievous, Self::Raw, Self::OwnMutant, Self::OutsideMutant];
}

impl Processors {
    /// The choice takes nothing from the program's random numbers, so a seed gives the same program with any share.
    fn choose(seed: u64, aarch64_percent: u64) -> Self {
        let mut rng = Rng::with_seed(!seed);
        let host = match rng.u8(0..8) {
            0..3 => Cpu::Native,
            3 if cfg!(target_arch = "x86_64") => Cpu::X86V2,
            _ => Cpu::Baseline,
        };
        Self { host, aarch64: rng.u64(0..100) < aarch64_percent }
    }
}

impl Case {
    fn new(seed: u64, originals: &Originals, processors: Processors) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let mut case = Self {
            seed,
            family: Family::Everyday,
            isa: match rng.u8(0..12) {
                0..8 => Isa::CURRENT,
                other => Isa::new(Dialect::ALL[usize::from(other - 8)], true),
            },
            rom: Vec::new(),
            source: None,
            original: None,
            optimise: rng.u8(0..6) != 0,
            exact_stacks: rng.u8(0..4) != 0,
            // Users' builds have the rehearsal's profile, unless they turn it off.
            hints: match rng.u8(0..24) {
                0..12 => Hints::True,
                12..18 => Hints::None,
                18..23 => Hints::False,
                _ => Hints::Damaged,
            },
            processors,
            is_linked: false,
        };
        match rng.u8(0..100) {
            0..60 => case.write_everyday(rng),
            60..89 => (case.family, case.rom) = (Family::Mischievous, generate::well_formed(rng, case.isa)),
            89..96 => (case.family, case.rom) = (Family::Raw, generate::raw(rng, case.isa)),
            _ => case.mutate(rng, originals),
        }
        case
    }

    fn write_everyday(&mut self, rng: &mut Rng) {
        // The machines before 2023 have other opcodes.
        if matches!(self.isa.dialect, Dialect::Y2021 | Dialect::Uxambly) {
            self.isa = Isa::CURRENT;
        }
        let misuses_stacks = rng.u8(..6) == 0;
        // Only a program with sound stacks is sure to end, whatever the devices tell it.
        self.is_linked = !misuses_stacks && self.seed.is_multiple_of(SEEDS_PER_LINKED_PROGRAM);
        let source = everyday::source(rng, everyday::Habits { misuses_stacks, shows_results: self.is_linked });
        self.rom = assemble(&source).unwrap_or_else(|faults| panic!("seed {}: {faults:?}\n{source}", self.seed));
        self.source = Some(source);
    }

    fn mutate(&mut self, rng: &mut Rng, originals: &Originals) {
        let own = originals.own.choose(rng).expect("the project has programs");
        let outside = originals.outside.choose(rng).filter(|_| rng.bool());
        let original = outside.unwrap_or(own);
        self.family = if outside.is_some() { Family::OutsideMutant } else { Family::OwnMutant };
        (self.isa, self.rom, self.original) = (original.isa, original.mutant(rng), Some(original.path.clone()));
    }

    /// Runs it in the interpreter and at each stage of the compiler, and says what differs.
    fn compare(&self, tally: &mut Tally) -> Result<(), String> {
        let Some(expected) = oracle::run(self.isa, &self.rom) else {
            tally.endless += 1;
            return Ok(());
        };
        let profiles = match self.hints {
            Hints::None | Hints::Damaged => vec![],
            Hints::True => {
                vec![hints::with_unpredictable_branches(self.seed, self.isa, hints::record(self.isa, &self.rom))]
            }
            Hints::False => vec![hints::falsify(self.seed, self.isa, &self.rom)],
        };
        let Self { isa, ref rom, optimise, exact_stacks, .. } = *self;
        let mut job = Job { isa, rom, profiles: &profiles, optimise, exact_stacks, ..Job::default() };
        if expected.uncovers_popped_bytes() && !exact_stacks {
            tally.showed_popped_bytes += u64::from(parallel::on_deep_stack(|| stages::owns_up(job, &expected))?);
            job.exact_stacks = true;
        }
        let tamper = |plan: &mut Plan| {
            if self.hints == Hints::Damaged {
                hints::damage(self.seed, self.isa, plan);
            }
        };
        let agreement = parallel::on_deep_stack(|| stages::compare(job, self.processors, &expected, tamper))?;
        if self.seed.is_multiple_of(SWAPPING_PERIOD) {
            tally.swaps +=
                parallel::on_deep_stack(|| swapping::compare(job, self.processors.host, &expected, self.seed))?;
        }
        if self.is_linked && linked::compare(&Self { exact_stacks: job.exact_stacks, ..self.clone() })? {
            tally.linked += 1;
        }
        tally.count(self, expected.instructions, &agreement);
        Ok(())
    }

    fn settings(&self) -> String {
        let Self { family, isa, optimise, exact_stacks, hints, processors, .. } = self;
        let original = self.original.as_ref().map_or(String::new(), |path| format!(" of {}", path.display()));
        let build = format!("optimise {optimise}, exact stacks {exact_stacks}, hints {hints:?}");
        format!("{family:?}{original}, {isa:?}, {build}, {processors:?}")
    }
}

fn assemble(source: &str) -> Result<Vec<u8>, asm::Diagnostics> {
    asm::assemble("generated.tal", source.as_bytes(), Dialect::Current).map(|program| program.rom)
}

/// The number in an environment variable.
fn setting(name: &str) -> Option<u64> {
    let text = std::env::var(name).ok().filter(|text| !text.is_empty())?;
    Some(text.parse().unwrap_or_else(|_| panic!("{name} is not a number")))
}
