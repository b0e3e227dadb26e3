//! Running a program inside this process, to get its output and its screen.

use super::error::Error;
use super::program::Program;
use std::sync::{Mutex, PoisonError};
use uxnc_runtime::definitions::moment::Moment;
use uxnc_runtime::devices::console::{Console, OutputBuffer, Stream, Terminal};
use uxnc_runtime::devices::datetime::{Datetime, FixedClock};
use uxnc_runtime::devices::file::Storage;
use uxnc_runtime::devices::{Varvara, system};
use uxnc_runtime::emulator::session::Session;
use uxnc_runtime::isa::Isa;
use uxnc_runtime::machine::Machine;
use uxnc_runtime::package::Package;
use uxnc_runtime::replay::{Event, Replay};

const DEFAULT_INSTRUCTION_LIMIT: u64 = 1_000_000_000;

/// Runs programs with no window, in the order of a headless run: reset, the arguments, the input, and then the frames.
///
/// It uses the interpreter, so it needs no linker. A run is cut off from this machine and repeatable: every file is
/// missing, and the clock starts at the first second of 2000.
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

/// What a screen shows.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Screen {
    /// In pixels.
    pub width: usize,
    /// In pixels.
    pub height: usize,
    /// Red, green and blue, row by row from the top left.
    pub pixels: Vec<[u8; 3]>,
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

    /// Runs `program`. It fails only if the replay cannot be read.
    pub fn run(&self, program: &Program) -> Result<Run, Error> {
        let mut replay = Replay::parse(&self.replay);
        let replay = replay.as_mut().map_err(|error| Error::setting(format!("cannot read the replay: {error}")))?;
        let package = Package::new(&program.name, Isa::new(program.dialect, false), program.rom());
        let capture = Capture::default();
        let output = OutputBuffer::new(&capture);
        let console = Console { output: &output, flushes_lines: false, program: package.name };
        let start = Moment::new(2000, [1, 1, 0, 0, 0]).expect("that is a date");
        let datetime = Datetime::new(Box::new(FixedClock(start)), replay.take_clock());
        let devices = Varvara::new(package.isa.dialect, console, Storage { disk: None, embedded: &[] }, datetime);

        let limit = self.instruction_limit.unwrap_or(DEFAULT_INSTRUCTION_LIMIT);
        let mut machine = Machine::new(package.isa, package.rom, None);
        // One more, so that a program that needs just the limit can be told from one that was cut off.
        machine.set_fuel(limit.saturating_add(1));
        let mut session = Session::new(&package, machine, devices);
        self.play(&mut session, replay);

        let status = (session.machine.stats().interpreted <= limit).then(|| session.status());
        let [stdout, stderr] = std::mem::take(&mut *capture.0.lock().unwrap_or_else(PoisonError::into_inner));
        Ok(Run { status, stdout, stderr, screen: Screen::of(&session) })
    }

    fn play(&self, session: &mut Session, replay: &mut Replay) {
        session.start(&self.arguments);
        match &self.stdin {
            _ if replay.has_stdin() || !session.takes_stdin() => {}
            Some(bytes) => {
                session.deliver(&Event::Stdin(bytes.clone()));
                session.deliver(&Event::EndOfStdin);
            }
            None => session.do_without_stdin(),
        }
        while session.frame() < self.frames {
            session.begin_frame(replay);
            if session.is_over() {
                break;
            }
            session.end_frame();
        }
        session.devices.flush();
    }
}

impl Screen {
    fn of(session: &Session) -> Self {
        let (canvas, palette) = (&session.devices.screen.canvas, system::palette(&session.machine.state));
        let [width, height] = canvas.size();
        let mut pixels = vec![[0; 3]; width * height];
        for row in 0..height {
            canvas.render(row, 0, &palette, &mut pixels[row * width..][..width]);
        }
        Self { width, height, pixels }
    }
}

/// Keeps standard output and standard error.
#[derive(Default)]
struct Capture(Mutex<[Vec<u8>; 2]>);

impl Terminal for Capture {
    fn write(&self, stream: Stream, bytes: &[u8]) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)[stream as usize].extend(bytes);
    }
}
