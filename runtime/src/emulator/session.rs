//! One program's life: the machine and its devices, and which vector each event runs.

use super::faults;
use super::journal::Journal;
use super::trace::Trace;
use crate::abi::buffers::INPUT_BATCH;
use crate::devices::audio::{Audio, BLOCK_LENGTH, Sample, VOICE_COUNT};
use crate::devices::console::{self, Kind};
use crate::devices::screen::Canvas;
use crate::devices::system::STATE;
use crate::devices::{Latched, Varvara};
use crate::isa::{Dialect, RESET};
use crate::machine::{Devices, Fault, Machine, Outcome, State};
use crate::package::Package;
use crate::replay::{self, Event, Replay};
use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;
use core::borrow::BorrowMut;

/// The exit status when the runtime itself cannot go on.
pub const FAILURE: u8 = 1;

/// Where a session's screenshots go.
pub trait ScreenshotSink: Send {
    /// Saves the screen, and returns what to tell the user.
    fn save(&mut self, canvas: &Canvas, state: &State) -> String;
}

/// Puts the screen, as it now is, in a window.
pub type ShowScreen = Box<dyn Fn(&mut Canvas, &State) + Send>;

/// Runs vectors under the control of a debugger.
pub trait DebugStub: Send {
    /// Runs one vector to its end.
    fn run(&mut self, machine: &mut Machine, devices: &mut Varvara, vector: u16) -> Outcome;

    /// Gives the stub a way to show a frame that is half drawn.
    fn show_on(&mut self, show_screen: ShowScreen);
}

/// `D` is the devices, or a wrapper round them.
pub struct Session<'a, D = Varvara<'a>> {
    pub package: &'a Package<'a>,
    pub machine: Machine<'a>,
    pub devices: D,
    pub screenshots: Option<Box<dyn ScreenshotSink>>,
    /// The latest message for the user, which a host with a window takes and shows.
    pub message: Option<String>,
    /// Set once the program has stopped.
    status: Option<u8>,
    is_resetting: bool,
    stdin_has_ended: bool,
    /// The address after the last `BRK`.
    resume: u16,
    lag: u8,
    recording: Option<Box<dyn Journal>>,
    pub trace: Option<Trace>,
    pub debug_stub: Option<Box<dyn DebugStub>>,
}

impl<'a, D: Devices + BorrowMut<Varvara<'a>>> Session<'a, D> {
    pub fn new(package: &'a Package<'a>, machine: Machine<'a>, mut devices: D) -> Self {
        devices.borrow_mut().files.version = package.version();
        let (is_resetting, stdin_has_ended) = (false, false);
        Self {
            package,
            machine,
            devices,
            screenshots: None,
            message: None,
            status: None,
            is_resetting,
            stdin_has_ended,
            resume: 0,
            lag: 0,
            recording: None,
            trace: None,
            debug_stub: None,
        }
    }

    pub fn record_to(&mut self, mut recording: Box<dyn Journal>) {
        // Even if no input comes, a replay must not read the real one in its place.
        recording.write(&replay::event_line(0, &Event::Stdin(Vec::new())));
        self.recording = Some(recording);
        self.devices.borrow_mut().datetime.log = Some(Vec::new());
    }

    /// Runs the reset vector and delivers the arguments, or with none the package's own.
    pub fn start(&mut self, arguments: &[Vec<u8>]) {
        let arguments = if arguments.is_empty() { &self.package.arguments } else { arguments };
        self.devices.borrow().prepare(&mut self.machine.state, !arguments.is_empty());
        self.is_resetting = true;
        self.run(RESET);
        self.is_resetting = false;
        self.give_arguments(arguments);
    }

    pub fn takes_arguments(&self) -> bool {
        self.varvara().vector(Latched::Console) != 0
    }

    fn give_arguments(&mut self, arguments: &[Vec<u8>]) {
        if !self.takes_arguments() {
            return;
        }
        for (index, argument) in arguments.iter().enumerate() {
            for &byte in argument {
                self.receive(Kind::Argument, byte);
            }
            self.receive(if index + 1 < arguments.len() { Kind::ArgumentGap } else { Kind::End }, b'\n');
        }
    }

    /// Flushes the program's output and closes the recording and the trace.
    pub fn finish(&mut self) -> Result<(), String> {
        self.devices.borrow_mut().flush();
        let traced = self.trace.take().map_or(Ok(()), Trace::finish);
        self.recording.take().map_or(Ok(()), Journal::finish).and(traced)
    }

    pub fn is_over(&self) -> bool {
        self.status.is_some()
    }

    pub fn status(&self) -> u8 {
        if self.varvara().files.lost_data() { FAILURE } else { self.status.unwrap_or(0) }
    }

    /// Whether more standard input could come, and would run anything.
    pub fn takes_stdin(&self) -> bool {
        !self.is_over() && !self.stdin_has_ended && self.console_vector() != 0
    }

    /// Says that there is no standard input at all. A program with a window is not even told that it has ended, since an
    /// editor would take that for the end of an empty file name.
    pub fn do_without_stdin(&mut self, may_have_window: bool) {
        if self.takes_stdin() && !(may_have_window && self.varvara().wants_window()) {
            self.deliver(&Event::EndOfStdin);
        }
        self.stdin_has_ended = true;
    }

    pub fn frame(&self) -> u64 {
        self.varvara().datetime.frame
    }

    /// Passes over frames in which nothing would run.
    pub fn skip_to(&mut self, frame: u64) {
        self.devices.borrow_mut().datetime.frame = frame.max(self.frame());
    }

    pub fn deliver(&mut self, event: &Event) {
        if self.is_over() {
            return;
        }
        let (dialect, frame) = (self.dialect(), self.frame());
        if let Some(recording) = &mut self.recording {
            recording.write(&replay::event_line(frame, event));
        }
        match *event {
            Event::Input(input) => {
                self.renew_inspection();
                input.begin(dialect, &mut self.machine.state);
                self.run(self.varvara().vector(input.device()));
                input.end(dialect, &mut self.machine.state);
            }
            Event::Stdin(ref bytes) => self.receive_input(bytes),
            Event::EndOfStdin => {
                self.stdin_has_ended = true;
                if dialect == Dialect::Current {
                    self.receive(Kind::End, self.package.version().end_of_input());
                }
            }
            Event::Drop(ref name) => self.give_arguments(core::slice::from_ref(name)),
            Event::Screenshot => self.take_screenshot(),
            Event::Lag(frames) => self.lag = frames,
            Event::Debug => self.varvara().print_stacks(&self.machine.state),
            Event::Restart { keep_zero_page } => {
                self.machine.restart(keep_zero_page);
                self.devices.borrow_mut().restart();
                self.start(&[]);
            }
            Event::Quit => self.status = Some(0x7f),
            Event::Close => self.status = Some(0),
        }
    }

    /// Delivers the replay's events for this frame and runs the screen vector.
    pub fn begin_frame(&mut self, replay: &mut Replay) {
        while let Some(event) = replay.next_due(self.frame()) {
            self.deliver(&event);
        }
        self.run(self.varvara().vector(Latched::Screen));
    }

    /// Plays the frame's sound, which it returns unless all was silent, and runs the vectors of the notes that ended.
    #[inline]
    pub fn end_frame(&mut self) -> Option<[Sample; BLOCK_LENGTH]> {
        let lag = core::mem::take(&mut self.lag);
        let block = self.varvara().audio.is_sounding().then(|| self.play_voices(lag));
        self.skip_to(self.frame() + 1);
        self.renew_inspection();
        block
    }

    fn renew_inspection(&mut self) {
        if let Some(inspector) = &mut self.machine.inspector {
            inspector.renew_allowance();
        }
    }

    fn take_screenshot(&mut self) {
        let Some(screenshots) = &mut self.screenshots else { return };
        let devices: &Varvara = self.devices.borrow();
        let message = screenshots.save(&devices.screen.canvas, &self.machine.state);
        devices.console.report(format_args!("{message}"));
        self.message = Some(message);
    }

    fn play_voices(&mut self, lag: u8) -> [Sample; BLOCK_LENGTH] {
        let mut block = [[0; 2]; BLOCK_LENGTH];
        let ended = self.devices.borrow_mut().audio.voices.each_mut().map(|voice| {
            let wave = &self.machine.state.memory()[voice.source()];
            let missed = if voice.is_under_way() { lag } else { 0 };
            (0..missed).any(|_| voice.mix(wave, &mut [[0; 2]; BLOCK_LENGTH])) || voice.mix(wave, &mut block)
        });
        for voice in (0..VOICE_COUNT).filter(|&voice| ended[voice]) {
            self.run(Audio::vector(&self.machine.state, voice));
        }
        block
    }

    /// Runs the console vector for each byte. Filters do little for each, so most go through a loop with no other work.
    /// After one byte has needed the dispatcher, the rest of its batch go through that too.
    fn receive_input(&mut self, bytes: &[u8]) {
        let is_plain = self.debug_stub.is_none() && self.trace.is_none() && self.recording.is_none();
        for mut batch in bytes.chunks(INPUT_BATCH) {
            let vector = self.console_vector();
            if (is_plain && vector != 0 && self.dialect() == Dialect::Current && !self.is_over())
                && let Some((taken, outcome)) = self.machine.run_input(&mut self.devices, vector, batch)
            {
                batch = &batch[taken..];
                self.conclude(outcome);
            }
            batch.iter().for_each(|&byte| self.receive(Kind::Input, byte));
        }
    }

    fn receive(&mut self, kind: Kind, byte: u8) {
        console::receive(self.dialect(), &mut self.machine.state, kind, byte);
        self.run(self.console_vector());
    }

    fn console_vector(&self) -> u16 {
        match self.varvara().vector(Latched::Console) {
            // The console emulator of 2021 went on after the last BRK; the graphical one did not.
            0 if self.dialect() == Dialect::Y2021 && !self.varvara().wants_window() => self.resume,
            vector => vector,
        }
    }

    /// Runs a vector, if there is one and the program has not stopped.
    #[inline]
    fn run(&mut self, vector: u16) {
        if vector != 0 && !self.is_over() {
            let outcome = self.run_machine(vector);
            self.conclude(outcome);
        }
    }

    fn run_machine(&mut self, vector: u16) -> Outcome {
        let frame = self.frame();
        match (&mut self.debug_stub, &mut self.trace) {
            (None, None) => self.machine.run(&mut self.devices, vector),
            (Some(debug_stub), _) => debug_stub.run(&mut self.machine, self.devices.borrow_mut(), vector),
            (None, Some(trace)) => trace.run(&mut self.machine, &mut self.devices, frame, vector),
        }
    }

    /// Acts on the end of a vector: runs any handler of its fault, and sees whether the program has stopped.
    fn conclude(&mut self, mut outcome: Outcome) {
        while let Outcome::Fault(fault) = outcome
            && let handler @ 1.. = self.recover(fault)
        {
            outcome = self.run_machine(handler);
        }
        match outcome {
            Outcome::Break { next } => self.resume = next,
            Outcome::OutOfFuel { .. } => self.status = Some(FAILURE),
            Outcome::Fault(_) => {}
        }
        if self.machine.inspector.as_ref().is_some_and(|inspector| inspector.has_stopped()) {
            self.status = Some(FAILURE);
        }
        match (self.machine.state.ports[STATE], self.dialect()) {
            (0, _) | (_, Dialect::Uxambly) => {}
            (_, Dialect::Y2021) => self.status = Some(0),
            (state, _) => self.status = self.status.or(Some(state & 0x7f)),
        }
        if self.recording.is_some() {
            self.record_clock();
        }
    }

    /// Deals with a fault as the dialect does, and returns the vector to run next, or zero.
    #[cold]
    fn recover(&mut self, fault: Fault) -> u16 {
        let dialect = self.dialect();
        if let Some(vector) = faults::enter_error_vector(self.package.isa, &mut self.machine.state, fault) {
            return vector;
        }
        faults::report(self.varvara().console, self.package, &self.machine.state, fault);
        self.status = match dialect {
            Dialect::Current => Some(FAILURE),
            Dialect::Y2023 => self.is_resetting.then(|| self.machine.state.ports[STATE] & 0x7f),
            Dialect::Y2021 => Some(0),
            Dialect::Uxambly => None,
        };
        0
    }

    #[cold]
    fn record_clock(&mut self) {
        let datetime = &mut self.devices.borrow_mut().datetime;
        if let Some((recording, log)) = self.recording.as_mut().zip(datetime.log.as_mut()) {
            for reading in log.drain(..) {
                recording.write(&replay::clock_line(datetime.frame, reading));
            }
        }
    }

    fn varvara(&self) -> &Varvara<'a> {
        self.devices.borrow()
    }

    fn dialect(&self) -> Dialect {
        self.package.isa.dialect
    }
}
