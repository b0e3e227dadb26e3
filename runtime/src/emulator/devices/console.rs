//! The Console device. Its two output streams share one buffer, which keeps their order.

use super::append_buffer::AppendBuffer;
use crate::abi::buffers::Loan;
use crate::definitions::state::text_at;
use crate::isa::Dialect;
use crate::machine::State;
use crate::ports;
use alloc::string::ToString;
use core::fmt;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::sync::atomic::{AtomicBool, compiler_fence};

const READ: usize = ports::CONSOLE_READ as usize;
const LIVE: usize = 0x15;
const EXIT: usize = 0x16;
const TYPE: usize = ports::CONSOLE_TYPE as usize;
pub(super) const WRITE: usize = ports::CONSOLE_WRITE as usize;
pub(super) const ERROR: usize = 0x19;

/// A page has no second thread to send an unfinished line, so its buffer must fill soon.
const BUFFER_SIZE: usize = if cfg!(target_family = "wasm") { 4 << 10 } else { 32 << 10 };

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stream {
    Out,
    Error,
}

/// What an incoming byte is, as Console/type gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Input = ports::TYPE_INPUT as isize,
    Argument,
    ArgumentGap,
    End,
}

/// Where a host shows what a program prints.
pub trait Terminal: Sync {
    fn write(&self, stream: Stream, bytes: &[u8]);

    /// Tells the host that output is waiting. A host that will not leave it until the vector ends must have
    /// [`OutputBuffer::send`] called soon. If it cannot, it returns false, and the output is written at once.
    fn send_soon(&self) -> bool {
        true
    }

    /// Runs `work`, which writes. A host that sends from a second thread holds a lock meanwhile.
    fn with_lock(&self, work: &dyn Fn()) {
        work();
    }
}

/// A terminal that drops everything.
pub struct Silence;

impl Terminal for Silence {
    fn write(&self, _: Stream, _: &[u8]) {}
}

/// Output that has yet to be written. All of it is for one stream.
pub struct OutputBuffer<'a> {
    /// Set once the terminal has been asked to [send soon](Terminal::send_soon). The host clears it when it sends, so
    /// that the next byte asks again.
    pub is_due: AtomicBool,
    is_error: AtomicBool,
    pending: AppendBuffer,
    terminal: &'a dyn Terminal,
}

impl<'a> OutputBuffer<'a> {
    pub fn new(terminal: &'a dyn Terminal) -> Self {
        Self {
            is_due: AtomicBool::new(false),
            is_error: AtomicBool::new(false),
            pending: AppendBuffer::new(BUFFER_SIZE),
            terminal,
        }
    }

    /// Writes the buffered output. Any thread may call it.
    pub fn send(&self) {
        self.terminal.with_lock(&|| self.pending.send(|bytes| self.terminal.write(self.stream(), bytes)));
    }

    #[inline(always)]
    fn put(&self, stream: Stream, byte: u8) {
        if self.stream() != stream || !self.pending.append(&[byte]) {
            self.flush_and_put(stream, byte);
        }
        // The byte must be stored before the flag is read, so that a send which is already scheduled includes it.
        compiler_fence(SeqCst);
        if !self.is_due.load(Relaxed) {
            self.ask_for_send();
        }
    }

    #[cold]
    #[inline(never)]
    fn flush_and_put(&self, stream: Stream, byte: u8) {
        self.flush();
        self.is_error.store(stream == Stream::Error, Relaxed);
        self.pending.append(&[byte]);
    }

    #[cold]
    #[inline(never)]
    pub(super) fn ask_for_send(&self) {
        self.is_due.store(true, Relaxed);
        if !self.terminal.send_soon() {
            self.is_due.store(false, Relaxed);
            self.flush();
        }
    }

    #[inline(never)]
    fn flush(&self) {
        if self.pending.count() != 0 {
            self.terminal.with_lock(&|| self.pending.drain(|bytes| self.terminal.write(self.stream(), bytes)));
        }
    }

    #[inline(always)]
    fn stream(&self) -> Stream {
        if self.is_error.load(Relaxed) { Stream::Error } else { Stream::Out }
    }
}

#[derive(Clone, Copy)]
pub struct Console<'a> {
    pub output: &'a OutputBuffer<'a>,
    /// Whether output goes to a terminal, where each line should appear at once.
    pub flushes_lines: bool,
    /// The name that starts the runtime's own messages.
    pub program: &'a str,
}

impl Console<'_> {
    #[inline]
    pub fn put(&self, stream: Stream, byte: u8) {
        self.output.put(stream, byte);
        if self.flushes_lines && byte == b'\n' {
            self.flush();
        }
    }

    /// Lets native code print by itself, unless each line needs a flush or the buffer is for standard error.
    #[inline(always)]
    pub(super) fn lend(&self) -> Loan {
        let is_plain = !self.flushes_lines && self.output.stream() == Stream::Out;
        if is_plain { self.output.pending.lend(&self.output.is_due) } else { Loan::NONE }
    }

    pub fn print(&self, stream: Stream, bytes: &[u8]) {
        for &byte in bytes {
            self.put(stream, byte);
        }
    }

    pub(super) fn print_hex(&self, byte: u8) {
        self.format(Stream::Error, format_args!("{byte:02x}"));
    }

    pub(super) fn print_as_uxambly(&self, state: &State, port: u8) {
        match port {
            0x19 => self.format(Stream::Out, format_args!("{:#04x}", state.ports[ERROR])),
            0x1b => self.format(Stream::Out, format_args!("{:#06x}", state.short_ending_at(port))),
            _ => self.print(Stream::Out, text_at(state.memory(), state.short_ending_at(port))),
        }
    }

    fn format(&self, stream: Stream, text: fmt::Arguments) {
        self.print(stream, text.to_string().as_bytes());
    }

    /// Prints a message of the runtime's own, in order with the program's output.
    pub fn report(&self, message: fmt::Arguments) {
        self.format(Stream::Error, format_args!("{}: {message}\n", self.program.escape_debug()));
    }

    pub fn flush(&self) {
        self.output.flush();
    }
}

/// Tells a program that is about to start whether arguments will follow.
pub(super) fn announce_arguments(dialect: Dialect, state: &mut State, any: bool) {
    if dialect == Dialect::Current {
        state.ports[TYPE] = any.into();
    }
}

/// Says that the child process has ended, with the status that a shell gives for a command that it cannot find.
pub(super) fn fail_child(state: &mut State) {
    (state.ports[LIVE], state.ports[EXIT]) = (0xff, 0x7f);
}

/// Puts an incoming byte in the ports.
pub fn receive(dialect: Dialect, state: &mut State, kind: Kind, byte: u8) {
    state.ports[READ] = byte;
    if dialect == Dialect::Current {
        state.ports[TYPE] = kind as u8;
    }
}
