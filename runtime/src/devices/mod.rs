//! The devices of Varvara. They know no window library: input arrives as calls, and output leaves as data.

pub mod audio;
pub mod console;
pub mod datetime;
pub mod file;
pub mod input;
pub mod screen;
pub mod system;

use crate::isa::{Dialect, Side};
use crate::machine::{Devices, State};
use crate::ports::{self, Action, Query};
use audio::Audio;
use console::{Console, Stream};
use datetime::Datetime;
use file::{Files, Storage};
use screen::Screen;

/// A device whose vector takes effect when its low byte is written, numbered as in the device page.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Latched {
    Console = 0x1,
    Screen = 0x2,
    Controller = 0x8,
    Mouse = 0x9,
}

/// Every device, behind the ports of one dialect.
pub struct Varvara<'a> {
    pub console: Console<'a>,
    pub screen: Screen,
    pub audio: Audio,
    pub files: Files<'a>,
    pub datetime: Datetime,
    dialect: Dialect,
    vectors: [u16; 16],
}

impl<'a> Varvara<'a> {
    pub fn new(dialect: Dialect, console: Console<'a>, storage: Storage<'a>, datetime: Datetime) -> Self {
        let (screen, files) = (Screen::new(dialect), Files::new(storage, console));
        Self { console, screen, audio: Audio::default(), files, datetime, dialect, vectors: [0; 16] }
    }

    /// Zero if the device has no handler.
    pub fn vector(&self, device: Latched) -> u16 {
        self.vectors[device as usize]
    }

    /// Whether the program has used the Screen, Controller or Mouse.
    pub fn wants_window(&self) -> bool {
        let listens = |device| self.vector(device) != 0;
        self.screen.is_used() || listens(Latched::Screen) || listens(Latched::Controller) || listens(Latched::Mouse)
    }

    /// Hands all buffered output to the system, as a host must before it waits or exits.
    pub fn flush(&mut self) {
        self.files.settle();
        self.console.flush();
    }

    pub fn restart(&mut self) {
        self.vectors = [0; 16];
        self.screen.restart(self.dialect);
        self.audio.silence();
        self.files.restart();
    }

    pub fn print_stacks(&self, state: &State) {
        self.console.print(Stream::Error, system::debug_text(self.dialect, state).as_bytes());
    }
}

impl Devices for Varvara<'_> {
    fn read(&mut self, state: &mut State, port: u8) -> u8 {
        match ports::query(self.dialect, port) {
            Some(Query::ScreenSize) => self.screen.read_size(port),
            Some(Query::Loudness) => self.audio.loudness(port),
            Some(Query::Datetime) => self.datetime.read(port),
            None => state.ports[usize::from(port)],
        }
    }

    fn write(&mut self, state: &mut State, port: u8) {
        let Some(action) = ports::action(self.dialect, port) else { return };
        let byte = state.ports[usize::from(port)];
        // A 16-bit port acts on its low byte.
        let short = state.port_short(port & !1);
        match action {
            Action::Expansion => system::expand(state, short, self.console),
            Action::SetPointer => state.stacks[Side::BOTH[usize::from(port & 1)]].set_pointer(byte),
            Action::Debug => self.print_stacks(state),
            Action::Halt => state.halt = true,
            Action::LatchVector => self.vectors[usize::from(port >> 4)] = short,
            Action::Character => self.character(state),
            Action::ErrorCharacter => self.console.put(Stream::Error, byte),
            Action::ErrorHex => self.console.format(Stream::Error, format_args!("{byte:02x}")),
            Action::PrintByte => self.console.format(Stream::Out, format_args!("{byte:#04x}")),
            Action::PrintShort => self.console.format(Stream::Out, format_args!("{short:#06x}")),
            Action::PrintString => self.console.print(Stream::Out, text_at(state.memory(), short)),
            Action::Resize => self.screen.write_size(port, short),
            Action::Pixel => self.pixel(state),
            Action::Sprite => self.sprite(state),
            Action::OldDrawing => self.screen.draw_as(self.dialect, state, port),
            Action::Note => self.audio.play(state, port),
            Action::FileStat => self.files.stat(state, port, short),
            Action::FileDelete => self.files.delete(state, port),
            Action::FileName => self.files.set_name(state, port, short),
            Action::FileLength => self.files.set_length(port, short),
            Action::FileRead => self.files.read(state, port, short),
            Action::FileWrite => self.files.write(state, port, short),
            Action::OffsetRead => self.files.read_at_offset(self.dialect, state, short),
            Action::OffsetWrite => self.files.write_at_offset(self.dialect, state, short),
        }
    }

    #[inline]
    fn character(&mut self, state: &mut State) {
        self.console.put(Stream::Out, state.ports[console::WRITE]);
    }

    #[inline]
    fn pixel(&mut self, state: &mut State) {
        self.screen.pixel(state);
    }

    #[inline]
    fn sprite(&mut self, state: &mut State) {
        self.screen.sprite(state);
    }
}

/// The text at an address, up to a zero or the end of `memory`.
pub(crate) fn text_at(memory: &[u8], address: u16) -> &[u8] {
    let rest = memory.get(address.into()..).unwrap_or_default();
    rest.split(|&byte| byte == 0).next().unwrap_or_default()
}
