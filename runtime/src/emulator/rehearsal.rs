//! A short run at build time, to find code that static analysis misses.
//!
//! It is repeatable and touches nothing on the host: the clock is fixed, input is made up, output is dropped, and the
//! only files are the embedded ones.

use super::session::Session;
use crate::definitions::moment::Moment;
use crate::devices::console::{Console, OutputBuffer, Silence};
use crate::devices::datetime::{Datetime, FixedClock};
use crate::devices::file::{Misses, Storage};
use crate::devices::input::Input;
use crate::devices::{Latched, Varvara, screen, system};
use crate::isa::Dialect;
use crate::machine::{Devices, Machine, State};
use crate::package::Package;
use crate::ports::{self, Action};
use crate::profile::Profile;
use crate::replay::{Event, Replay};
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::borrow::{Borrow, BorrowMut};

const FRAMES: u16 = 120;
const TEXT: &[u8] = b"@main #12 34 ADD ;x ( Hello, \"World\" ) 5 + 6\n\tquick-brown_fox.txt 0.7\n";
const KEYS: &[u8] = b"a1 Z\r\x08d9\t.\x7fq";

/// The bytes that devices may move for each instruction of fuel. Using them up ends the rehearsal.
const BYTES_PER_INSTRUCTION: u64 = 128;

/// There is room to record one branch for so many instructions of fuel.
const INSTRUCTIONS_PER_BRANCH: u64 = 8;

/// What a rehearsal saw.
pub struct Rehearsal {
    pub profile: Profile,
    /// The paths that the program looked for, and that are not embedded.
    pub missed_paths: Vec<Vec<u8>>,
}

/// Runs the program for at most `fuel` instructions, and for a time in proportion to that.
pub fn rehearse(package: &Package, fuel: u64) -> Rehearsal {
    let output = OutputBuffer::new(&Silence);
    let console = Console { output: &output, flushes_lines: false, program: package.name };
    let storage = Storage { disk: None, embedded: &package.embedded };
    let start = Moment::new(2026, [3, 14, 15, 9, 26]).unwrap_or(Moment::EARLIEST);
    let datetime = Datetime::new(Box::new(FixedClock(start)), Vec::new());
    let mut varvara = Varvara::new(package.isa.dialect, console, storage, datetime);
    varvara.files.misses = Some(Misses::default());
    let mut machine = Machine::recording_outcomes(package.isa, package.rom, (fuel / INSTRUCTIONS_PER_BRANCH) as usize);
    machine.set_fuel(fuel);
    let allowance = fuel.saturating_mul(BYTES_PER_INSTRUCTION);
    let mut session = Session::new(package, machine, Metered { varvara, dialect: package.isa.dialect, allowance });

    session.start(&[]);
    if session.takes_stdin() {
        session.deliver(&Event::Stdin(TEXT.into()));
    }
    for frame in 0..FRAMES {
        let size = session.devices.varvara.screen.canvas.size();
        for input in made_up_input(frame, size) {
            session.deliver(&Event::Input(input));
        }
        session.begin_frame(&mut Replay::default());
        if session.is_over() || session.devices.allowance == 0 {
            break;
        }
        session.end_frame();
    }
    // The end of input comes last, because many programs exit when they get it.
    if session.devices.varvara.vector(Latched::Console) != 0 {
        session.deliver(&Event::EndOfStdin);
    }
    let misses = session.devices.varvara.files.misses.take().unwrap_or_default();
    Rehearsal { profile: session.machine.profile().unwrap_or_default(), missed_paths: misses.into_paths() }
}

/// The mouse wanders, clicks and drags, while each button and some keys are pressed in turn.
fn made_up_input(frame: u16, size: [usize; 2]) -> Vec<Input> {
    let (round, place) = (usize::from(frame / 4), usize::from(frame));
    let [x, y] = [(round * 197 + place * 3) % size[0].max(1), (round * 113 + place * 2) % size[1].max(1)];
    let (mouse, button) = (if round % 4 == 3 { 0x02 } else { 0x01 }, 0x80 >> (round % 8));
    let actions: &[Input] = match frame % 4 {
        0 => &[Input::Press(mouse)],
        1 => &[Input::Down(button)],
        2 => &[Input::Release(mouse), Input::Scroll(0, if round % 2 == 0 { 1 } else { -1 })],
        _ => &[Input::Up(button), Input::Key(KEYS[round % KEYS.len()])],
    };
    [&[Input::Move(x as u16, y as u16)], actions].concat()
}

/// The devices, with a limit on the work that they do.
struct Metered<'a> {
    varvara: Varvara<'a>,
    dialect: Dialect,
    allowance: u64,
}

impl Devices for Metered<'_> {
    fn read(&mut self, state: &mut State, port: u8) -> u8 {
        self.varvara.read(state, port)
    }

    fn write(&mut self, state: &mut State, port: u8) {
        let Some(action) = ports::action(self.dialect, port) else { return };
        let cost = match action {
            // No program can see what these do.
            Action::Debug | Action::StartChild | Action::OldPrinting => return,
            Action::Pixel if screen::is_fill(state.ports[usize::from(port)]) => return,
            Action::Expansion => 256 + system::expansion_length(state, state.short_ending_at(port)),
            Action::Resize => self.varvara.screen.requested_size(state, port).iter().product(),
            Action::Sprite | Action::OldDrawing => 64 * screen::tile_count(state),
            // What a file operation cost is known only afterwards, so each pays for the one before.
            Action::FileStat
            | Action::FileDelete
            | Action::FileRead
            | Action::FileWrite
            | Action::OffsetRead
            | Action::OffsetWrite => self.varvara.files.take_work(),
            Action::SetPointer
            | Action::Halt
            | Action::LatchVector
            | Action::Character
            | Action::ErrorCharacter
            | Action::ErrorHex
            | Action::HoldSize
            | Action::Pixel
            | Action::Note
            | Action::FileName
            | Action::FileLength => 0,
        };
        self.allowance = self.allowance.saturating_sub(cost as u64);
        if self.allowance == 0 {
            // Only the interpreter runs here, and it lets any port end the vector.
            state.halt = true;
        } else {
            self.varvara.write(state, port);
        }
    }
}

impl<'a> Borrow<Varvara<'a>> for Metered<'a> {
    fn borrow(&self) -> &Varvara<'a> {
        &self.varvara
    }
}

impl<'a> BorrowMut<Varvara<'a>> for Metered<'a> {
    fn borrow_mut(&mut self) -> &mut Varvara<'a> {
        &mut self.varvara
    }
}
