//! The machine on which a test runs. It checks the stacks and memory, and ends a vector that takes too long.

use super::Request;
use super::outcome::{Failure, Outcome};
use crate::api::error::quoted;
use crate::api::headless::Parts;
use crate::api::instance::Capture;
use crate::driver::aot::Build;
use crate::{Error, Headless, Instance, Program};
use std::path::Path;
use std::sync::mpsc::{self, Receiver, Sender};
use uxnc_runtime::devices::Varvara;
use uxnc_runtime::devices::console::{Console, OutputBuffer, Stream};
use uxnc_runtime::devices::file::Misses;
use uxnc_runtime::emulator::checker::Checker;
use uxnc_runtime::emulator::faults;
use uxnc_runtime::emulator::session::{DebugStub, ShowScreen};
use uxnc_runtime::isa::Dialect;
use uxnc_runtime::machine::{self, Inspector, Machine, Native, State, Verdict};
use uxnc_runtime::package::Package;

/// Where there is native code, this many instructions at the start are checked for memory faults.
const FIRST_ALLOWANCE: u64 = 4_000_000;
/// After that, one frame or input event in so many gets this allowance.
const RENEWAL_PERIOD: u64 = 211;
const RENEWAL: u64 = 50_000;

/// A program, with all that the checks need to know of it.
pub struct Subject<'a> {
    request: &'a Request,
    program: &'a Program,
    pub package: Package<'a>,
}

/// Tells whether the checks have stopped a run, and why.
pub struct Checks<'a> {
    limit: u64,
    /// Where the faults are described, apart from the program's own output.
    console: Console<'a>,
    reports: &'a Capture,
    /// From the [`Watchdog`].
    endings: Receiver<machine::Outcome>,
}

/// The build whose package has the checks.
pub fn checked_build(request: &Request, program: &Program) -> Result<Build, Error> {
    request.compiler.clone().strict(true).start(program)
}

impl<'a> Subject<'a> {
    pub fn new(request: &'a Request, build: &'a Build) -> Result<Self, Error> {
        Ok(Self { request, program: &build.program, package: build.package()? })
    }

    /// Runs one test on a fresh machine. `work` adds its failures to the outcome.
    pub fn run(
        &self,
        headless: &Headless,
        native: Option<Native>,
        mut outcome: Outcome,
        work: impl FnOnce(&mut Instance, &Checks, &mut Outcome) -> Result<(), Error>,
    ) -> Result<Outcome, Error> {
        let Self { request, program, package } = self;
        let reports = Capture::default();
        let output = OutputBuffer::new(&reports);
        let console = Console { output: &output, flushes_lines: false, program: package.name };
        let mut machine = match request.lcov {
            Some(_) => Machine::recording(package.isa, package.rom),
            None => Machine::new(package.isa, package.rom, native),
        };
        if let Some(checks) = package.checks.as_ref().filter(|_| request.checks_memory) {
            let checker = Checker::new(package, checks, console);
            machine.inspector = Some(Box::new(Rationed { checker, allowance: FIRST_ALLOWANCE, renewals: 0 }));
        }
        let (sender, endings) = mpsc::channel();
        let checks = Checks { limit: request.limit, console, reports: &reports, endings };

        headless.drive_parts(Parts { program, package, machine, disk: None }, |instance| {
            instance.session.debug_stub = Some(Box::new(Watchdog { limit: request.limit, endings: sender }));
            instance.session.devices.files.misses = Some(Misses::default());
            work(instance, &checks, &mut outcome)?;
            if let Some(failure) = outcome.failures.last_mut() {
                failure.details += &self.notes_on_files(instance);
                [outcome.stdout, outcome.stderr] =
                    [instance.stdout(), instance.stderr()].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
            }
            outcome.counts = instance.session.machine.profile().iter().flat_map(|profile| profile.counts()).collect();
            Ok(outcome)
        })?
    }

    /// A line for each file that the program looked for in vain, though it is on the disk.
    fn notes_on_files(&self, instance: &mut Instance) -> String {
        let missed = instance.session.devices.files.misses.take().unwrap_or_default().into_paths();
        let exists = |name: &&str| Path::new(name).is_file() || self.request.source.path.with_file_name(name).is_file();
        let note =
            |name| format!("  note: the program looked for {}, which a test sees only with --embed\n", quoted(name));
        missed.iter().filter_map(|path| str::from_utf8(path).ok()).filter(exists).map(note).collect()
    }
}

impl Checks<'_> {
    /// Why the vectors so far did not all run to their end.
    pub fn failure_of_vectors(&self, instance: &Instance) -> Option<Failure> {
        self.failure(instance, self.endings.try_recv().ok())
    }

    /// The memory fault that has stopped the machine, or else what is wrong with `ending`.
    pub fn failure(&self, instance: &Instance, ending: Option<machine::Outcome>) -> Option<Failure> {
        let (package, machine) = (instance.session.package, &instance.session.machine);
        match ending {
            _ if machine.inspector.as_ref().is_some_and(|inspector| inspector.has_stopped()) => {}
            Some(machine::Outcome::Fault(fault)) => faults::report(self.console, package, &machine.state, fault),
            Some(machine::Outcome::OutOfFuel { next }) => {
                let message = format!("it is still running after {} instructions; --limit allows more", self.limit);
                return Some(Failure::new(message).with_details(faults::backtrace(package, &machine.state, next)));
            }
            Some(machine::Outcome::Break { .. }) | None => return None,
        }
        self.console.flush();
        let report = String::from_utf8_lossy(&self.reports.get(Stream::Error)).into_owned();
        // The older machines have words of their own, with no headline.
        let headed = report.strip_prefix(&format!("{}: ", package.name.escape_debug()));
        let (message, details) =
            headed.and_then(|text| text.split_once('\n')).unwrap_or(("the machine halted", &report));
        Some(Failure::new(message).with_details(details))
    }
}

/// Gives each vector the limit on instructions, and ends the run at the first one that does not finish.
struct Watchdog {
    limit: u64,
    endings: Sender<machine::Outcome>,
}

impl DebugStub for Watchdog {
    fn run(&mut self, machine: &mut Machine, devices: &mut Varvara, vector: u16) -> machine::Outcome {
        machine.set_fuel(self.limit);
        let ending = machine.run(devices, vector);
        let handles_faults = machine.isa().dialect == Dialect::Y2023 && machine.state.port_short(0) != 0;
        match ending {
            machine::Outcome::Break { .. } => ending,
            machine::Outcome::Fault(_) if handles_faults => ending,
            _ => {
                let _ = self.endings.send(ending);
                // This ends the session without a word, so that the fault is reported only once.
                machine::Outcome::OutOfFuel { next: vector }
            }
        }
    }

    fn show_on(&mut self, _: ShowScreen) {}
}

/// Lets native code run for most of a long replay. A machine without native code has every instruction checked.
struct Rationed<'a> {
    checker: Checker<'a>,
    allowance: u64,
    renewals: u64,
}

impl Inspector for Rationed<'_> {
    fn allowance(&self) -> u64 {
        self.allowance
    }

    fn renew_allowance(&mut self) {
        self.renewals += 1;
        if self.renewals.is_multiple_of(RENEWAL_PERIOD) {
            self.allowance = self.allowance.max(RENEWAL);
        }
    }

    fn inspect(&mut self, state: &State, pc: u16) -> Verdict {
        self.allowance = self.allowance.saturating_sub(1);
        self.checker.inspect(state, pc)
    }

    fn note_native_run(&mut self) {
        self.checker.note_native_run();
    }

    fn has_stopped(&self) -> bool {
        self.checker.has_stopped()
    }
}
