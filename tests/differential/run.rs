//! Goes through the seeds until it has done enough, or a program fails.
//!
//! | Variable | Sets |
//! |---|---|
//! | `UXNC_FUZZ_PROGRAMS` | How many programs to compare |
//! | `UXNC_FUZZ_SECONDS` | How long to go on; with both, the run stops at whichever comes first |
//! | `UXNC_FUZZ_SEED` | The first seed |
//! | `UXNC_FUZZ_THREADS` | How many programs to work on at once |
//! | `UXNC_FUZZ_CORPUS` | A folder of further programs to mutate |
//! | `UXNC_FUZZ_AARCH64` | How many programs in a hundred also run as aarch64 code, under qemu |

use super::mutate::Corpus;
use super::{Case, Originals, Processors, Tally, aarch64, linked, native, setting, shrink};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::{Duration, Instant};

const PROGRAMS_IN_CI: u64 = 3000;
const PROGRAMS_BETWEEN_REPORTS: u64 = 10_000;

struct Run {
    originals: Originals,
    aarch64_percent: u64,
    wanted: u64,
    deadline: Option<Instant>,
    progress: Mutex<Progress>,
}

#[derive(Default)]
struct Progress {
    next_seed: u64,
    total: Tally,
    failure: Option<Case>,
}

#[test]
fn generated_programs_run_natively_as_they_do_in_the_interpreter() {
    let run = Run::from_environment();
    let cores = std::thread::available_parallelism().map_or(1, |cores| cores.get() as u64);
    std::thread::scope(|scope| {
        for _ in 0..setting("UXNC_FUZZ_THREADS").unwrap_or(cores).max(1) {
            scope.spawn(|| run.work());
        }
    });
    let Progress { next_seed, total, failure } = run.progress.into_inner().unwrap();
    println!("{total}\n  the next seed is {next_seed}");
    if let Some(case) = failure {
        panic!("{}", shrink::report(case));
    }
    // A run of a few seeds, to look at one failure, cannot be expected to do everything.
    if total.compared() + total.endless >= PROGRAMS_IN_CI {
        total.assert_is_telling(run.aarch64_percent);
    }
}

impl Run {
    fn from_environment() -> Self {
        let project = Path::new(env!("CARGO_MANIFEST_DIR"));
        let outside = std::env::var_os("UXNC_FUZZ_CORPUS").map(PathBuf::from);
        let originals = Originals {
            own: Corpus::gather(&["roms", "tests/programs"].map(|folder| project.join(folder))),
            outside: Corpus::gather(outside.as_slice()),
        };
        let aarch64_percent = setting("UXNC_FUZZ_AARCH64").unwrap_or(0);
        if aarch64_percent > 0 {
            aarch64::prepare();
            linked::prepare_aarch64_player();
        }
        let deadline = setting("UXNC_FUZZ_SECONDS").map(|seconds| Instant::now() + Duration::from_secs(seconds));
        let wanted =
            setting("UXNC_FUZZ_PROGRAMS").unwrap_or(if deadline.is_some() { u64::MAX } else { PROGRAMS_IN_CI });
        let progress = Progress { next_seed: setting("UXNC_FUZZ_SEED").unwrap_or(0), ..Progress::default() };
        Self { originals, aarch64_percent, wanted, deadline, progress: Mutex::new(progress) }
    }

    fn work(&self) {
        while let Some(seed) = self.take_seed() {
            let case = Case::new(seed, &self.originals, Processors::choose(seed, self.aarch64_percent));
            let mut tally = Tally::default();
            let result = native::watched(seed, || case.compare(&mut tally));

            let mut progress = self.progress.lock().unwrap();
            progress.total.add(&tally);
            if let Err(difference) = result {
                // Shrinking may yet crash or hang, and then the harness would lose what `eprintln` had printed.
                writeln!(std::io::stderr(), "seed {seed} fails: {difference}").unwrap();
                progress.failure.get_or_insert(case);
            }
            if tally.compared() == 1 && progress.total.compared().is_multiple_of(PROGRAMS_BETWEEN_REPORTS) {
                println!("{}", progress.total);
            }
        }
    }

    fn take_seed(&self) -> Option<u64> {
        let mut progress = self.progress.lock().unwrap();
        let is_late = self.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        if is_late || progress.total.compared() >= self.wanted || progress.failure.is_some() {
            return None;
        }
        progress.next_seed += 1;
        Some(progress.next_seed - 1)
    }
}
