//! Differential tests: generated programs run natively and in the interpreter, and must do the same.
//!
//! `UXNC_FUZZ_PROGRAMS` sets how many programs are compared, and `UXNC_FUZZ_SEED` the first seed.

mod devices;
mod emitter;
mod generate;
mod hints;
mod native;
mod oracle;
mod peer;
mod shrink;

use native::Build;
use oracle::{Expected, Verdict};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use uxnc_runtime::abi::Reason;
use uxnc_runtime::isa::{Dialect, Isa};
use uxnc_runtime::machine::Stats;

const PROGRAMS_IN_CI: u64 = 3000;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Hints {
    None,
    /// The program's own profile.
    True,
    /// A profile that is partly another program's and partly noise.
    False,
}

/// A program, and how to compile it.
#[derive(Clone)]
struct Case {
    seed: u64,
    isa: Isa,
    rom: Vec<u8>,
    optimise: bool,
    exact_stacks: bool,
    hints: Hints,
}

#[derive(Debug, Default)]
struct Tally {
    compared: u64,
    endless: u64,
    read_popped_bytes: u64,
    instructions: u64,
    native: Stats,
}

impl Case {
    fn new(seed: u64) -> Self {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let isa = match rng.u8(0..12) {
            0..8 => Isa::CURRENT,
            other => Isa::new(Dialect::ALL[usize::from(other - 8)], true),
        };
        let rom = if rng.u8(0..6) == 0 { generate::raw(rng, isa) } else { generate::well_formed(rng, isa) };
        let hints = [Hints::None, Hints::None, Hints::True, Hints::False][rng.usize(0..4)];
        Self { seed, isa, rom, optimise: rng.u8(0..6) != 0, exact_stacks: rng.u8(0..6) == 0, hints }
    }

    /// Runs it both ways, and says what differs.
    fn compare(&self, tally: &mut Tally) -> Result<(), String> {
        let expected: Expected = match oracle::run(self.isa, &self.rom, self.exact_stacks) {
            Verdict::Ends(expected) => *expected,
            Verdict::Endless => {
                tally.endless += 1;
                return Ok(());
            }
            Verdict::ReadsPoppedByte => {
                tally.read_popped_bytes += 1;
                return Ok(());
            }
        };
        let profiles = match self.hints {
            Hints::None => vec![],
            Hints::True => vec![hints::record(self.isa, &self.rom)],
            Hints::False => vec![hints::falsify(self.seed, self.isa, &self.rom)],
        };
        let build = Build::new(self.isa, &self.rom, &profiles, self.optimise, self.exact_stacks)?;
        let stats = build.run(|machine| expected.compare(machine))?;
        tally.add(&Tally { compared: 1, instructions: expected.instructions, native: stats, ..Tally::default() });
        Ok(())
    }
}

impl Tally {
    fn add(&mut self, other: &Self) {
        self.compared += other.compared;
        self.endless += other.endless;
        self.read_popped_bytes += other.read_popped_bytes;
        self.instructions += other.instructions;
        self.native.interpreted += other.native.interpreted;
        self.native.retired += other.native.retired;
        self.native.exits.iter_mut().zip(other.native.exits).for_each(|(total, count)| *total += count);
    }

    fn native_percent(&self) -> f64 {
        100.0 - 100.0 * self.native.interpreted as f64 / self.instructions as f64
    }

    fn report(&self) {
        let exits: Vec<_> =
            Reason::ALL.iter().zip(self.native.exits).map(|(reason, n)| format!("{reason:?} {n}")).collect();
        println!(
            "{} programs agree ({} left out as endless, {} as reading a popped byte); {:.1}% of {} instructions ran \
             natively; exits: {}; {} units retired",
            self.compared,
            self.endless,
            self.read_popped_bytes,
            self.native_percent(),
            self.instructions,
            exits.join(", "),
            self.native.retired,
        );
    }
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("{name} is not a number")))
}

#[test]
fn generated_programs_run_natively_as_they_do_in_the_interpreter() {
    let wanted = setting("UXNC_FUZZ_PROGRAMS", PROGRAMS_IN_CI);
    let next_seed = AtomicU64::new(setting("UXNC_FUZZ_SEED", 0));
    let (total, failure) = (Mutex::new(Tally::default()), Mutex::new(None));
    let work = || {
        while total.lock().unwrap().compared < wanted && failure.lock().unwrap().is_none() {
            let (case, mut tally) = (Case::new(next_seed.fetch_add(1, Ordering::Relaxed)), Tally::default());
            if native::watched(case.seed, || case.compare(&mut tally)).is_err() {
                failure.lock().unwrap().get_or_insert(case);
            }
            let mut total = total.lock().unwrap();
            total.add(&tally);
            if tally.compared == 1 && total.compared % 10_000 == 0 {
                total.report();
            }
        }
    };
    std::thread::scope(|scope| {
        (0..std::thread::available_parallelism().map_or(1, usize::from)).for_each(|_| drop(scope.spawn(work)));
    });
    if let Some(case) = failure.into_inner().unwrap() {
        panic!("{}", shrink::report(case));
    }

    let total = total.into_inner().unwrap();
    total.report();
    // Agreement would prove little if the work were interpreted, or most programs left out.
    assert!(total.native_percent() > 80.0, "too little ran natively");
    assert!(total.endless + total.read_popped_bytes < total.compared, "too many programs were left out");
    assert!(total.native.exits.iter().all(|&count| count > 0) && total.native.retired > 0, "a way out was never taken");
}
