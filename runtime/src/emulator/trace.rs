//! A trace of the writes that devices act on, by which two runs can be compared.
//!
//! A run may make billions of writes, so only a window of consecutive ones get a line each. Every line ends with a
//! digest of all writes so far. Sparse lines outside the window show roughly where two runs diverge, so that the next
//! pair of runs can put the window there.

use super::journal::Journal;
use crate::definitions::state::text_at;
use crate::definitions::trace::DeviceWrite;
use crate::devices::screen;
use crate::isa::Dialect;
use crate::machine::{Devices, Machine, Outcome, State};
use crate::ports::{self, Action, Register};
use alloc::boxed::Box;
use alloc::format;
use alloc::string::String;

/// How many writes in a row get a line, and how far apart the other lines are.
const WINDOW: u64 = 1 << 16;

pub struct Trace {
    journal: Box<dyn Journal>,
    first_in_window: u64,
    vectors_run: u64,
    latest: DeviceWrite,
}

/// Wraps the devices while one vector runs.
struct Traced<'a> {
    devices: &'a mut dyn Devices,
    trace: &'a mut Trace,
    dialect: Dialect,
    frame: u64,
    vector: u16,
}

impl Trace {
    pub fn new(journal: Box<dyn Journal>, first_in_window: u64) -> Self {
        Self { journal, first_in_window, vectors_run: 0, latest: DeviceWrite::default() }
    }

    /// Runs one vector to its end.
    #[cold]
    pub(super) fn run(&mut self, machine: &mut Machine, devices: &mut dyn Devices, frame: u64, vector: u16) -> Outcome {
        self.vectors_run += 1;
        let dialect = machine.isa().dialect;
        machine.run(&mut Traced { devices, trace: self, dialect, frame, vector }, vector)
    }

    /// Gives the last write its line, if it has none.
    pub fn finish(mut self) -> Result<(), String> {
        if !self.is_due() {
            self.write_line();
        }
        self.journal.finish()
    }

    fn is_due(&self) -> bool {
        let number = self.latest.number;
        number.is_multiple_of(WINDOW) || number.checked_sub(self.first_in_window).is_some_and(|index| index < WINDOW)
    }

    fn write_line(&mut self) {
        self.journal.write(&format!("{}\n", self.latest));
    }
}

impl Devices for Traced<'_> {
    fn read(&mut self, state: &mut State, port: u8) -> u8 {
        self.devices.read(state, port)
    }

    #[inline(never)]
    fn write(&mut self, state: &mut State, port: u8) {
        let Self { frame, vector, .. } = *self;
        let (run, DeviceWrite { number, digest, .. }) = (self.trace.vectors_run, self.trace.latest);
        let own_ports = &state.ports[usize::from(port & 0xf0)..][..16];
        let [x, y, address] = state.registers;
        let place = [frame, run, vector.into(), port.into(), x as u64, y as u64, address as u64];
        let digest = place.into_iter().fold(digest, mix);
        let digest = mix_bytes(mix_bytes(digest, own_ports), payload(self.dialect, state, port));

        let byte = state.ports[usize::from(port)];
        self.trace.latest = DeviceWrite { number: number + 1, frame, run, vector, port, byte, digest };
        if self.trace.is_due() {
            self.trace.write_line();
        }
        self.devices.write(state, port);
    }
}

/// The memory that a write sends to a file, the screen or a speaker, or that names a file.
fn payload(dialect: Dialect, state: &State, port: u8) -> &[u8] {
    let short = |offset: u8| usize::from(state.port_short(port & 0xf0 | offset));
    let (start, length) = match ports::action(dialect, port) {
        Some(Action::FileWrite | Action::OffsetWrite) => (short(0xe), short(0xa)),
        Some(Action::FileName) => return text_at(state.memory(), state.short_ending_at(port)),
        Some(Action::Note) => (short(0xc), short(0xa)),
        Some(Action::Sprite | Action::OldDrawing) => {
            (usize::from(state.registers[Register::Address as usize] as u16), 16 * screen::tile_count(state))
        }
        _ => (0, 0),
    };
    let rest = &state.memory()[start..];
    &rest[..length.min(rest.len())]
}

/// Each step is one to one, so digests that differ stay different for as long as they are fed the same.
fn mix(digest: u64, word: u64) -> u64 {
    (digest ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29)
}

fn mix_bytes(digest: u64, bytes: &[u8]) -> u64 {
    let (words, rest) = bytes.as_chunks();
    let digest = words.iter().map(|&word| u64::from_le_bytes(word)).fold(digest, mix);
    rest.iter().map(|&byte| byte.into()).fold(digest, mix)
}
