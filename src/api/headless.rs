//! Running a program inside this process, to get its output and its screen.

use super::error::Error;
use super::instance::{Capture, Instance, Screen};
use super::program::Program;
use std::collections::BTreeMap;
use uxnc_runtime::definitions::moment::Moment;
use uxnc_runtime::devices::Varvara;
use uxnc_runtime::devices::console::{Console, OutputBuffer};
use uxnc_runtime::devices::datetime::{Datetime, FixedClock};
use uxnc_runtime::devices::file::{Disk, Storage};
use uxnc_runtime::emulator::session::Session;
use uxnc_runtime::host::io::disk::memory::{Empty, MemoryDisk};
use uxnc_runtime::isa::Isa;
use uxnc_runtime::machine::Machine;
use uxnc_runtime::package::{Embedded, Package};
use uxnc_runtime::replay::Replay;

const DEFAULT_INSTRUCTION_LIMIT: u64 = 1_000_000_000;

/// Runs programs with no window, in the order of a headless run: reset, the arguments, the input, and then the frames.
///
/// It uses the interpreter, so it needs no linker. A run is cut off from this machine and repeatable: it finds only
/// the [files](Self::file) that it is given, what it writes stays in memory, and the clock starts at the first second
/// of 2000.
///
/// ```
/// use uxnc::{Dialect, Headless, Program};
///
/// # fn main() -> Result<(), uxnc::Error> {
/// let source = "
///     |100 #0f00 #08 DEO2 ;on-console #10 DEO2 ;on-frame #20 DEO2 BRK
///     @on-console #17 DEI #01 NEQ ?{ #12 DEI INC #18 DEO } BRK
///     @on-frame #0003 #28 DEO2 #01 #2e DEO BRK";
/// let program = Program::assemble("dot.tal", source, Dialect::Current)?;
///
/// let run = Headless::new().stdin("HAL").frames(1).run(&program)?;
/// assert_eq!((run.status, &run.stdout[..]), (Some(0), &b"IBM"[..]));
/// assert_eq!(run.screen.pixels[2..5], [[0, 0, 0], [255, 0, 0], [0, 0, 0]]);
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Headless {
    arguments: Vec<Vec<u8>>,
    stdin: Option<Vec<u8>>,
    frames: u64,
    replay: Vec<u8>,
    instruction_limit: Option<u64>,
    files: BTreeMap<String, Vec<u8>>,
    pub(crate) clock: Option<Moment>,
}

/// What a [`Headless`] run did.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Run {
    /// The exit status, or `None` if the program was cut off at the limit on instructions.
    pub status: Option<u8>,
    /// What it wrote to Console/write.
    pub stdout: Vec<u8>,
    /// What it wrote to Console/error, among the runtime's own messages.
    pub stderr: Vec<u8>,
    /// The screen at the end.
    pub screen: Screen,
}

impl Headless {
    /// A run with no arguments, no input and no frames.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an argument.
    pub fn argument(mut self, argument: impl Into<Vec<u8>>) -> Self {
        self.arguments.push(argument.into());
        self
    }

    /// All of standard input. Without it, a program that uses a window is not told of the input's end, as on a desktop.
    pub fn stdin(self, stdin: impl Into<Vec<u8>>) -> Self {
        Self { stdin: Some(stdin.into()), ..self }
    }

    /// How many frames to run, unless the program stops first.
    pub fn frames(self, frames: u64) -> Self {
        Self { frames, ..self }
    }

    /// Input events, as the text of a replay file. If it has standard input, that stands in for [`Self::stdin`].
    pub fn replay(self, text: impl Into<Vec<u8>>) -> Self {
        Self { replay: text.into(), ..self }
    }

    /// How many instructions may run in all. The default is a thousand million, which takes a few seconds.
    pub fn instruction_limit(self, limit: u64) -> Self {
        Self { instruction_limit: Some(limit), ..self }
    }

    /// Adds a file that the program can read. `path` is relative, with `/` between its parts, as in `levels/1.txt`.
    pub fn file(mut self, path: impl AsRef<str>, contents: impl Into<Vec<u8>>) -> Self {
        let parts: Vec<&str> = path.as_ref().split('/').filter(|part| !matches!(*part, "" | ".")).collect();
        self.files.insert(parts.join("/"), contents.into());
        self
    }

    /// Runs `program`. It fails only if the replay cannot be read.
    pub fn run(&self, program: &Program) -> Result<Run, Error> {
        self.drive(program, |instance| {
            instance.reset();
            while instance.session.frame() < self.frames && instance.frame() {}
            let (stdout, stderr) = (instance.stdout(), instance.stderr());
            Run { status: instance.status(), stdout, stderr, screen: instance.screen() }
        })
    }

    /// Loads `program` into a machine, and hands that to `work` before anything has run. [`Instance`] has an example.
    /// It fails only if the replay cannot be read.
    pub fn drive<T>(&self, program: &Program, work: impl FnOnce(&mut Instance) -> T) -> Result<T, Error> {
        let embedded = self.files.iter().map(|(path, contents)| Embedded { path, contents: Some(contents) }).collect();
        let isa = Isa::new(program.dialect, false);
        let package = Package { embedded, ..Package::new(&program.name, isa, program.rom()) };
        let machine = Machine::new(isa, package.rom, None);
        self.drive_parts(Parts { program, package: &package, machine, disk: None }, work)
    }

    pub(crate) fn drive_parts<T>(&self, parts: Parts, work: impl FnOnce(&mut Instance) -> T) -> Result<T, Error> {
        let Parts { program, package, mut machine, disk } = parts;
        let mut replay =
            Replay::parse(&self.replay).map_err(|error| Error::setting(format!("cannot read the replay: {error}")))?;
        let capture = Capture::default();
        let output = OutputBuffer::new(&capture);
        let console = Console { output: &output, flushes_lines: false, program: package.name };
        let start = self.clock.or(Moment::new(2000, [1, 1, 0, 0, 0])).expect("that is a date");
        let datetime = Datetime::new(Box::new(FixedClock(start)), replay.take_clock());
        let disk = disk.unwrap_or_else(|| Box::new(MemoryDisk::over(Empty)));
        let storage = Storage { disk: Some(disk), embedded: &package.embedded };

        let limit = self.instruction_limit.unwrap_or(DEFAULT_INSTRUCTION_LIMIT);
        // One more, so that a program that needs just the limit can be told from one that was cut off.
        machine.set_fuel(limit.saturating_add(1));
        let session = Session::new(package, machine, Varvara::new(package.isa.dialect, console, storage, datetime));
        let (arguments, stdin) = (&self.arguments, self.stdin.as_deref());
        Ok(work(&mut Instance { session, program, replay, arguments, stdin, capture: &capture, limit }))
    }
}

/// What uxnc's own commands choose for a run, such as a machine that records or checks.
pub(crate) struct Parts<'a> {
    pub program: &'a Program,
    pub package: &'a Package<'a>,
    pub machine: Machine<'a>,
    /// Without one, the program has an empty disk in memory.
    pub disk: Option<Box<dyn Disk>>,
}
