//! A program in a machine, which its caller runs a piece at a time.

use super::error::{Error, ErrorKind, quoted};
use super::program::Program;
use crate::asm;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};
use uxnc_runtime::devices::console::{Stream, Terminal};
use uxnc_runtime::devices::file::Opened;
use uxnc_runtime::devices::system;
use uxnc_runtime::emulator::session::Session;
use uxnc_runtime::isa::{RESET, Side};
use uxnc_runtime::machine::{BANK_SIZE, Outcome};
use uxnc_runtime::replay::{Event, Replay};

/// The most bytes that a stack holds.
const STACK_SIZE: usize = 255;

/// A program in a machine. [`Headless::drive`](crate::Headless::drive) makes one.
///
/// ```
/// use uxnc::{Dialect, Headless, Program};
///
/// # fn main() -> Result<(), uxnc::Error> {
/// let source = "
///     |00 @score $2
///     |100 BRK
///     @add-score ( points* -- total* ) .score LDZ2 ADD2 DUP2 .score STZ2 JMP2r";
/// let program = Program::assemble("game.tal", source, Dialect::Current)?;
///
/// Headless::new().drive(&program, |game| {
///     game.write("score", &[0x01, 0x00])?;
///     assert_eq!(game.call("add-score", &[0x00, 0x05])?, [0x01, 0x05]);
///     assert_eq!(game.read("score", 2)?, [0x01, 0x05]);
///     Ok(())
/// })?
/// # }
/// ```
pub struct Instance<'a> {
    pub(crate) session: Session<'a>,
    pub(super) program: &'a Program,
    pub(super) replay: Replay,
    pub(super) arguments: &'a [Vec<u8>],
    pub(super) stdin: Option<&'a [u8]>,
    pub(super) capture: &'a Capture,
    /// On the instructions of the whole run.
    pub(super) limit: u64,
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

impl Instance<'_> {
    /// Runs the reset vector, and delivers the arguments and standard input.
    pub fn reset(&mut self) {
        let stdin = self.stdin;
        self.reset_reading(|| stdin.map(Into::into));
    }

    /// `stdin` is called only if the program wants its input.
    pub(crate) fn reset_reading(&mut self, stdin: impl FnOnce() -> Option<Vec<u8>>) {
        let session = &mut self.session;
        session.start(self.arguments);
        if self.replay.has_stdin() || !session.takes_stdin() {
            return;
        }
        match stdin() {
            Some(bytes) => {
                session.deliver(&Event::Stdin(bytes));
                session.deliver(&Event::EndOfStdin);
            }
            None => session.do_without_stdin(true),
        }
    }

    /// Runs the next frame with its events from the replay, and returns whether the program goes on.
    pub fn frame(&mut self) -> bool {
        self.session.begin_frame(&mut self.replay);
        if !self.session.is_over() {
            self.session.end_frame();
        }
        !self.session.is_over()
    }

    /// Calls the routine at a label with these bytes on the working stack, and returns that stack as the routine leaves
    /// it. Both stacks start empty. It fails if the routine does not return.
    pub fn call(&mut self, label: &str, stack: &[u8]) -> Result<Vec<u8>, Error> {
        if stack.len() > STACK_SIZE {
            return Err(Error::setting(format!("a stack holds at most {STACK_SIZE} bytes")));
        }
        let why = match self.call_at(self.address(label)?, stack) {
            Ok(_) => return Ok(self.stack(Side::Work)),
            Err(Outcome::Break { .. }) => "ended with `BRK`",
            Err(Outcome::Fault(_)) => "met a fault",
            Err(Outcome::OutOfFuel { .. }) => "passed the limit on instructions",
        };
        Err(Error::new(ErrorKind::Program, format!("{} {why}, and did not return", quoted(label))))
    }

    /// Gives the address of the instruction that returned, or else how the routine ended.
    pub(crate) fn call_at(&mut self, mut pc: u16, stack: &[u8]) -> Result<u16, Outcome> {
        // No call returns to the reset vector, and a checked machine lets any jump go there.
        const CALLER: u16 = RESET;
        let Session { machine, devices, .. } = &mut self.session;
        if machine.stats().interpreted == 0 {
            devices.prepare(&mut machine.state, false);
        }
        for (side, bytes) in [(Side::Work, stack), (Side::Return, &CALLER.to_be_bytes())] {
            machine.state.stacks[side].set_pointer(0);
            bytes.iter().for_each(|&byte| machine.state.stacks[side].push(byte));
        }
        // The machine knows nothing of returns, so it runs one instruction at a time.
        let ending = loop {
            if machine.stats().interpreted > self.limit {
                break Err(Outcome::OutOfFuel { next: pc });
            }
            let instr = machine.isa().decode(machine.state.memory()[usize::from(pc)]);
            machine.set_fuel(1);
            match machine.run(devices, pc) {
                Outcome::OutOfFuel { next: CALLER }
                    if instr.is_return() || machine.state.stacks[Side::Return].depth() == 0 =>
                {
                    break Ok(pc);
                }
                Outcome::OutOfFuel { next } => pc = next,
                outcome => break Err(outcome),
            }
        };
        machine.set_fuel(self.limit.saturating_add(1).saturating_sub(machine.stats().interpreted));
        ending
    }

    /// That many bytes at a label. The label of a port, such as `Screen/width`, gives what the port holds.
    pub fn read(&self, label: &str, length: usize) -> Result<Vec<u8>, Error> {
        let state = &self.session.machine.state;
        let space = if self.is_port(label)? { &state.ports[..] } else { state.memory() };
        Ok(space[self.range(label, length, space.len())?].into())
    }

    /// Sets the memory at a label.
    pub fn write(&mut self, label: &str, bytes: &[u8]) -> Result<(), Error> {
        if self.is_port(label)? {
            return Err(Error::setting(format!("{} is a port, and only memory can be set", quoted(label))));
        }
        let range = self.range(label, bytes.len(), BANK_SIZE)?;
        self.session.machine.state.banks_mut(range).copy_from_slice(bytes);
        Ok(())
    }

    /// What the program has written to the file of that name, if it has.
    pub fn written_file(&mut self, path: &str) -> Option<Vec<u8>> {
        self.session.devices.flush();
        let Opened::File(mut file) = self.session.devices.files.disk()?.open_to_read(path.as_bytes()).ok()? else {
            return None;
        };
        let (mut contents, mut buffer) = (Vec::new(), [0; 4096]);
        while let count @ 1.. = file.read(&mut buffer).ok()? {
            contents.extend(&buffer[..count]);
        }
        Some(contents)
    }

    /// The exit status so far, or `None` if the program was cut off at the limit on instructions.
    pub fn status(&self) -> Option<u8> {
        (self.session.machine.stats().interpreted <= self.limit).then(|| self.session.status())
    }

    /// What the program has written to Console/write.
    pub fn stdout(&mut self) -> Vec<u8> {
        self.session.devices.flush();
        self.capture.get(Stream::Out)
    }

    /// What it has written to Console/error, among the runtime's own messages.
    pub fn stderr(&mut self) -> Vec<u8> {
        self.session.devices.flush();
        self.capture.get(Stream::Error)
    }

    /// What the screen shows now.
    pub fn screen(&self) -> Screen {
        let ([width, height], pixels) = self.render(&system::palette(&self.session.machine.state));
        Screen { width, height, pixels }
    }

    /// The screen's size, and its pixels with these values for the four colours.
    pub(crate) fn render<T: Copy>(&self, colours: &[T; 4]) -> ([usize; 2], Vec<T>) {
        let canvas = &self.session.devices.screen.canvas;
        let [width, height] = canvas.size();
        let mut pixels = vec![colours[0]; width * height];
        for row in 0..height {
            canvas.render(row, 0, colours, &mut pixels[row * width..][..width]);
        }
        ([width, height], pixels)
    }

    pub(crate) fn stack(&self, side: Side) -> Vec<u8> {
        self.session.machine.state.stacks[side].bytes().collect()
    }

    fn address(&self, label: &str) -> Result<u16, Error> {
        let found = self.program.symbols().find(|&(_, name)| name == label);
        found.map(|(address, _)| address).ok_or_else(|| Error::setting(format!("there is no label {}", quoted(label))))
    }

    /// The bytes at a label, within a space of that size.
    fn range(&self, label: &str, length: usize, size: usize) -> Result<Range<usize>, Error> {
        let start = usize::from(self.address(label)?);
        let end = start.checked_add(length).filter(|&end| end <= size);
        end.map(|end| start..end).ok_or_else(|| Error::setting(format!("{} has no {length} bytes", quoted(label))))
    }

    fn is_port(&self, label: &str) -> Result<bool, Error> {
        let asm::Program { rom, labels, source_map, .. } = &self.program.assembled;
        let extents = || asm::extents(self.session.package.isa, rom, labels, source_map.as_ref());
        // A capital marks a device by custom, and the test for it spares most calls a survey of the whole program.
        let may_be_port = self.address(label)? < RESET && label.starts_with(char::is_uppercase);
        Ok(may_be_port && extents().iter().any(|extent| extent.name == label && extent.is_port))
    }
}

/// Keeps standard output and standard error.
#[derive(Default)]
pub(crate) struct Capture(Mutex<[Vec<u8>; 2]>);

impl Capture {
    pub fn get(&self, stream: Stream) -> Vec<u8> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)[stream as usize].clone()
    }
}

impl Terminal for Capture {
    fn write(&self, stream: Stream, bytes: &[u8]) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)[stream as usize].extend(bytes);
    }
}
