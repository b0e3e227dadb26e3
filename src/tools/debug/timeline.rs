//! The debugger's copy of the machine, at some time between the start of its history and the present.
//!
//! In the present, an instruction runs here first, and later in the debuggee. In the past it runs here alone.

use super::debuggee::Debuggee;
use super::history::{History, Note, NoteNumber, Position};
use super::{Halt, Interrupt, Result};
use std::sync::LazyLock;
use uxnc_runtime::definitions::debug_stub::{Cell, Report, Request};
use uxnc_runtime::definitions::moment::Moment;
use uxnc_runtime::devices::Varvara;
use uxnc_runtime::devices::console::{self, Console, OutputBuffer};
use uxnc_runtime::devices::datetime::{Datetime, FixedClock};
use uxnc_runtime::devices::file::Storage;
use uxnc_runtime::isa::{Dialect, Instr, Isa, Op};
use uxnc_runtime::machine::{Devices, Machine, Outcome, State};
use uxnc_runtime::ports::{self, Register, Write};

const CONSOLE_WRITE: u8 = 0x18;
const SCREEN_PIXEL: u8 = 0x2e;
const SCREEN_SPRITE: u8 = 0x2f;

pub struct Timeline {
    machine: Machine<'static>,
    position: Position,
    /// The latest time that there has been.
    present: u64,
    history: History,
    /// The first note that has yet to be applied, while in the past.
    next_note: NoteNumber,
    debuggee: Debuggee,
    /// How many instructions the debuggee is behind the present.
    lead: u32,
    /// An invisible Screen. Drawing on it shows how the Screen's registers move, which spares a round trip to the
    /// debuggee.
    painter: Varvara<'static>,
    /// When the user was last warned of a fault. The second attempt goes through.
    fault_time: Option<u64>,
    /// Whether something was set between vectors, perhaps after the debuggee reported the next.
    is_report_stale: bool,
}

/// An instruction that has just run.
#[derive(Clone, Copy)]
pub struct Executed {
    pub pc: u16,
    pub instr: Instr,
    /// Where it wrote, if it was a `DEO`.
    pub port: Option<u8>,
}

impl Timeline {
    pub fn new(mut debuggee: Debuggee, dialect: Dialect, history_size: usize) -> Result<Self> {
        let reset = debuggee.next_vector(&mut || false).map_err(|_| "the program ended before it could start")?;
        let mut timeline = Self {
            machine: Machine::new(Isa::new(dialect, reset.is_checked), &[], None),
            position: Position { pc: reset.pc, ..Position::default() },
            present: 0,
            history: History::new(history_size),
            next_note: 0,
            debuggee,
            lead: 0,
            painter: painter(dialect),
            fault_time: None,
            is_report_stale: false,
        };
        restore(&mut timeline.machine.state, &reset.cells);
        timeline.take_snapshot();
        Ok(timeline)
    }

    pub fn state(&self) -> &State {
        &self.machine.state
    }

    pub fn isa(&self) -> Isa {
        self.machine.isa()
    }

    pub fn position(&self) -> Position {
        self.position
    }

    pub fn instruction_at(&self, address: u16) -> Instr {
        self.isa().decode(self.state().memory()[usize::from(address)])
    }

    pub fn is_at_vector_start(&self) -> bool {
        self.position.time == self.position.vector_time
    }

    /// The earliest time that can be gone back to.
    pub fn start(&self) -> u64 {
        self.history.start()
    }

    /// How many instructions back this is.
    pub fn age(&self) -> u64 {
        self.present - self.position.time
    }

    /// Whether the program has yet to do anything.
    pub fn is_fresh(&self) -> bool {
        self.present == 0 && !self.debuggee.has_ended()
    }

    pub fn has_ended(&self) -> bool {
        self.debuggee.has_ended()
    }

    pub fn end(&mut self) {
        self.debuggee.end();
    }

    /// Runs the next instruction. Between vectors, it waits for one to start, and runs nothing.
    pub fn advance(&mut self, interrupt: Interrupt) -> Result<Option<Executed>, Halt> {
        let executed = self.position.pc.map(|pc| self.describe(pc));
        match self.position.pc {
            _ if self.age() > 0 => self.replay_until(self.position.time + 1),
            _ if self.debuggee.has_ended() => return Err(self.debuggee.reap()),
            Some(pc) => self.run_live(pc)?,
            None => self.await_vector(interrupt)?,
        }
        Ok(executed)
    }

    /// Goes to a time between [`Self::start`] and the present.
    pub fn seek(&mut self, time: u64) {
        let snapshot = self.history.snapshot_for(time);
        restore(&mut self.machine.state, &snapshot.cells);
        (self.position, self.next_note) = (snapshot.position, snapshot.next_note);
        self.apply_due_notes();
        self.replay_until(time);
    }

    /// Has the debuggee catch up, and show all that it has printed and drawn.
    pub fn settle(&mut self) -> Result<(), Halt> {
        if self.age() == 0 && self.position.pc.is_some() && !self.debuggee.has_ended() {
            self.catch_up(false)?;
            self.debuggee.ask(Request::Show)?;
        }
        Ok(())
    }

    /// Changes the present, here and in the debuggee. The timeline must be settled.
    pub fn poke(&mut self, changes: &[(Cell, u8)]) -> Result<()> {
        if self.age() > 0 {
            return Err("the past cannot be changed: `present` leads back to where the program waits".into());
        } else if self.debuggee.has_ended() {
            return Err("the program has ended: `run` starts it again".into());
        }
        self.is_report_stale = self.position.pc.is_none();
        for &(cell, byte) in changes {
            self.debuggee.poke(cell, byte);
            self.record(Note::Cell(cell, byte));
        }
        Ok(())
    }

    fn describe(&self, pc: u16) -> Executed {
        let instr = self.instruction_at(pc);
        let stack = &self.state().stacks[instr.side()];
        Executed { pc, instr, port: (instr.op == Op::Deo).then(|| stack.slot(stack.pointer().wrapping_sub(1))) }
    }

    fn replay_until(&mut self, time: u64) {
        while let Some(pc) = self.position.pc.filter(|_| self.position.time < time) {
            // The end of a vector is always noted, so none ends before the next note, and the machine runs exactly this
            // many instructions.
            let pause = self.history.note(self.next_note).map_or(time, |(due, _)| due.min(time));
            self.machine.set_fuel(pause - self.position.time);
            self.position.pc = next_pc(self.machine.run(&mut NoDevices, pc));
            self.position.time = pause;
            self.apply_due_notes();
        }
    }

    fn apply_due_notes(&mut self) {
        while let Some((_, note)) = self.history.note(self.next_note).filter(|&(due, _)| due <= self.position.time) {
            self.apply(note);
            self.next_note += 1;
        }
    }

    fn run_live(&mut self, pc: u16) -> Result<(), Halt> {
        if self.history.wants_snapshot(self.present) {
            // This also keeps the output of a long vector coming.
            self.catch_up(false)?;
            self.take_snapshot();
        }
        let registers = self.state().registers;
        let mut devices = Deferred { painter: &mut self.painter, isa: self.machine.isa(), need: Need::Nothing };
        self.machine.set_fuel(1);
        let outcome = self.machine.run(&mut devices, pc);
        let need = devices.need;
        if let Outcome::Fault(fault) = outcome
            && self.fault_time.replace(self.present) != Some(self.present)
        {
            self.seek(self.present);
            return Err(Halt::Fault(fault));
        }

        self.present += 1;
        self.lead += 1;
        (self.position.time, self.position.pc) = (self.present, next_pc(outcome));
        if need == Need::Painter {
            self.note_registers(registers);
        }
        if need > Need::Painter || self.position.pc.is_none() {
            self.catch_up(need == Need::DebuggeeWithMemory)?;
        }
        Ok(())
    }

    /// Notes each byte of the Screen's registers that is no longer as `before`.
    fn note_registers(&mut self, before: [i32; 3]) {
        for register in [Register::X, Register::Y, Register::Address] {
            for (cell, old) in Cell::register(register).into_iter().zip(before[register as usize].to_be_bytes()) {
                let new = cell.get(self.state());
                if new != old {
                    self.record(Note::Cell(cell, new));
                }
            }
        }
    }

    /// Brings the debuggee to the present, and takes over what its devices did.
    fn catch_up(&mut self, with_memory: bool) -> Result<(), Halt> {
        let count = std::mem::take(&mut self.lead);
        if count == 0 {
            return Ok(());
        }
        let report = self.debuggee.ask(Request::Run { count, with_memory })?;
        if report.time < self.present {
            // It has stopped at a memory fault, which only it looks for. What ran here since then never happened.
            self.present = report.time;
            self.history.cut_short(self.present);
            self.seek(self.present);
            return Err(self.debuggee.reap());
        }
        self.adopt(&report);
        if report.pc.is_none() {
            self.record(Note::VectorEnds);
        }
        Ok(())
    }

    fn await_vector(&mut self, interrupt: Interrupt) -> Result<(), Halt> {
        let mut report = self.debuggee.next_vector(interrupt)?;
        if std::mem::take(&mut self.is_report_stale) {
            report = self.debuggee.ask(Request::Run { count: 0, with_memory: true })?;
        }
        self.adopt(&report);
        if let Some(pc) = report.pc {
            self.record(Note::VectorStarts { pc, frame: report.frame });
        }
        Ok(())
    }

    fn adopt(&mut self, report: &Report) {
        for (cell, &byte) in Cell::all(true).zip(&report.cells) {
            if cell.get(self.state()) != byte {
                self.record(Note::Cell(cell, byte));
            }
        }
    }

    fn record(&mut self, note: Note) {
        self.history.add_note(self.present, note);
        self.apply(note);
    }

    fn apply(&mut self, note: Note) {
        let time = self.position.time;
        match note {
            Note::Cell(cell, byte) => cell.set(&mut self.machine.state, byte),
            Note::VectorStarts { pc, frame } => {
                self.position = Position { time, pc: Some(pc), frame, vector_time: time }
            }
            Note::VectorEnds => self.position.pc = None,
        }
    }

    fn take_snapshot(&mut self) {
        let cells = Cell::all(true).map(|cell| cell.get(self.state())).collect();
        self.history.add_snapshot(self.position, cells);
    }
}

fn restore(state: &mut State, cells: &[u8]) {
    for (cell, &byte) in Cell::all(true).zip(cells) {
        cell.set(state, byte);
    }
}

fn next_pc(outcome: Outcome) -> Option<u16> {
    match outcome {
        Outcome::OutOfFuel { next } => Some(next),
        _ => None,
    }
}

fn painter(dialect: Dialect) -> Varvara<'static> {
    static NOWHERE: LazyLock<OutputBuffer> = LazyLock::new(|| OutputBuffer::new(&console::Silence));
    let console = Console { output: &NOWHERE, flushes_lines: false, program: "" };
    let datetime = Datetime::new(Box::new(FixedClock(Moment::EARLIEST)), Vec::new());
    Varvara::new(dialect, console, Storage { disk: None, embedded: &[] }, datetime)
}

/// The devices while the past is replayed. They do nothing, since the history's notes hold their effects.
struct NoDevices;

impl Devices for NoDevices {
    fn read(&mut self, _: &mut State, _: u8) -> u8 {
        0
    }

    fn write(&mut self, _: &mut State, _: u8) {}
}

/// The devices of the present. They leave the work to the debuggee, and say whether its result must be awaited.
struct Deferred<'a> {
    painter: &'a mut Varvara<'static>,
    isa: Isa,
    need: Need,
}

/// Which side has the true state after an instruction: the debugger's copy, or the debuggee.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Need {
    Nothing,
    Painter,
    Debuggee,
    DebuggeeWithMemory,
}

impl Devices for Deferred<'_> {
    fn read(&mut self, state: &mut State, port: u8) -> u8 {
        self.need = self.need.max(Need::Debuggee);
        NoDevices.read(state, port)
    }

    fn write(&mut self, state: &mut State, port: u8) {
        let need = match port {
            CONSOLE_WRITE => Need::Nothing,
            SCREEN_PIXEL | SCREEN_SPRITE if self.isa.dialect == Dialect::Current => {
                self.painter.write(state, port);
                Need::Painter
            }
            _ if ports::write(self.isa.dialect, port) == Write::Memory => Need::DebuggeeWithMemory,
            _ => Need::Debuggee,
        };
        self.need = self.need.max(need);
    }
}
