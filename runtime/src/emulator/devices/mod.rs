//! The devices of Varvara. They know no window library: input arrives as calls, and output leaves as data.

pub mod append_buffer;
pub mod audio;
pub mod console;
pub mod datetime;
pub mod file;
pub mod input;
pub mod screen;
pub mod system;

pub use input::Latched;

use crate::abi::buffers::Loans;
use crate::abi::surface::Surface;
use crate::isa::Dialect;
use crate::machine::{Devices, State};
use crate::ports::{self, Action, Query};
use audio::Audio;
use console::{Console, Stream};
use datetime::Datetime;
use file::{Files, Storage};
use screen::Screen;

/// Every device, behind the ports of one dialect.
pub struct Varvara<'a> {
    pub console: Console<'a>,
    pub screen: Screen,
    pub audio: Audio,
    pub files: Files<'a>,
    pub datetime: Datetime,
    dialect: Dialect,
    vectors: [u16; 16],
    has_refused_child: bool,
}

impl<'a> Varvara<'a> {
    pub fn new(dialect: Dialect, console: Console<'a>, storage: Storage<'a>, datetime: Datetime) -> Self {
        let (screen, files) = (Screen::new(dialect), Files::new(storage, console));
        Self {
            console,
            screen,
            audio: Audio::default(),
            files,
            datetime,
            dialect,
            vectors: [0; 16],
            has_refused_child: false,
        }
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
        self.files.flush();
        self.console.flush();
    }

    /// Sets the ports that are not zero when reset runs.
    pub fn prepare(&self, state: &mut State, has_arguments: bool) {
        self.screen.show_size(state);
        console::announce_arguments(self.dialect, state, has_arguments);
    }

    pub fn restart(&mut self) {
        self.vectors = [0; 16];
        self.screen = Screen::new(self.dialect);
        self.audio.silence();
        self.files.restart();
    }

    pub fn print_stacks(&self, state: &State) {
        self.console.print(Stream::Error, system::debug_text(self.dialect, state).as_bytes());
    }

    /// Acts as if the child process had failed at once, so that a program which waits for it goes on, and tells the
    /// user why.
    fn refuse_child(&mut self, state: &mut State) {
        console::fail_child(state);
        if !core::mem::replace(&mut self.has_refused_child, true) {
            self.console.report(format_args!("child processes (Console/exec) are not supported, so none was started"));
        }
    }
}

impl Devices for Varvara<'_> {
    fn read(&mut self, state: &mut State, port: u8) -> u8 {
        match ports::query(self.dialect, port) {
            Some(Query::Loudness) => self.audio.loudness(port),
            Some(Query::Datetime) => self.datetime.read(port),
            None => state.ports[usize::from(port)],
        }
    }

    /// Each action is a function of its own, so that none pays for the registers and the frame of another.
    #[inline]
    fn write(&mut self, state: &mut State, port: u8) {
        let Some(action) = ports::action(self.dialect, port) else { return };
        let run: fn(&mut Self, &mut State, u8) = match action {
            Action::Expansion => |this, state, port| system::expand(state, state.short_ending_at(port), this.console),
            Action::SetPointer => |_, state, port| system::set_pointer(state, port),
            Action::Debug => |this, state, _| this.print_stacks(state),
            Action::Halt => |_, state, _| state.halt = true,
            Action::LatchVector => {
                |this, state, port| this.vectors[usize::from(port >> 4)] = state.short_ending_at(port)
            }
            Action::Character => |this, state, _| this.character(state),
            Action::ErrorCharacter => |this, state, _| this.console.put(Stream::Error, state.ports[console::ERROR]),
            Action::ErrorHex => |this, state, port| this.console.print_hex(state.ports[usize::from(port)]),
            Action::StartChild => |this, state, _| this.refuse_child(state),
            Action::OldPrinting => |this, state, port| this.console.print_as_uxambly(state, port),
            Action::HoldSize => |this, state, port| this.screen.write_size_high(state, port),
            Action::Resize => |this, state, port| this.screen.resize(state, port),
            Action::Pixel => |this, state, _| this.pixel(state),
            Action::Sprite => |this, state, _| this.sprite(state),
            Action::OldDrawing => |this, state, port| this.screen.draw_as(this.dialect, state, port),
            Action::Note => |this, state, port| this.audio.play(state, port),
            Action::FileStat => |this, state, port| this.files.stat(state, port),
            Action::FileDelete => |this, state, port| this.files.delete(state, port),
            Action::FileName => |this, state, port| this.files.set_name(state, port),
            Action::FileLength => |this, state, port| this.files.set_length(state, port),
            Action::FileRead => |this, state, port| this.files.read(state, port),
            Action::FileWrite => |this, state, port| this.files.write(state, port),
            Action::OffsetRead => |this, state, port| this.files.read_at_offset(this.dialect, state, port),
            Action::OffsetWrite => |this, state, port| this.files.write_at_offset(this.dialect, state, port),
        };
        run(self, state, port);
    }

    #[inline(always)]
    fn character(&mut self, state: &mut State) {
        self.console.put(Stream::Out, state.ports[console::WRITE]);
    }

    #[inline(always)]
    fn lend(&mut self, port: u8, loans: &mut Loans) {
        // Any action may report a problem, which turns the buffer to standard error. WebAssembly never prints by itself.
        if !cfg!(target_family = "wasm") {
            loans.console = self.console.lend();
        }
        if ports::file_unit(port).is_some() {
            self.files.lend(&mut loans.files);
        }
    }

    fn send_soon(&mut self, port: u8) {
        match ports::file_unit(port) {
            Some(unit) => self.files.send_soon(unit),
            None => self.console.output.ask_for_send(),
        }
    }

    #[inline(always)]
    fn pixel(&mut self, state: &mut State) {
        self.screen.pixel(state);
    }

    #[inline(always)]
    fn surface(&mut self) -> Surface {
        self.screen.canvas.surface()
    }

    #[inline(always)]
    fn sprite(&mut self, state: &mut State) {
        self.screen.sprite(state);
    }
}
