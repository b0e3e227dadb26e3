//! The Console device. Its two output streams share one buffer, which keeps their order.

use crate::definitions::state::text_at;
use crate::isa::Dialect;
use crate::machine::State;
use alloc::string::ToString;
use core::fmt;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize};

const READ: usize = 0x12;
const TYPE: usize = 0x17;
pub(super) const WRITE: usize = 0x18;
pub(super) const ERROR: usize = 0x19;

const BUFFER_SIZE: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stream {
    Out,
    Error,
}

/// What an incoming byte is, as Console/type gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Input = 1,
    Argument,
    ArgumentGap,
    End,
}

/// Where a host shows what a program prints.
pub trait Terminal: Sync {
    fn write(&self, stream: Stream, bytes: &[u8]);
}

/// A terminal that drops everything.
pub struct Silence;

impl Terminal for Silence {
    fn write(&self, _: Stream, _: &[u8]) {}
}

/// Output that has yet to be written.
///
/// One thread fills it. It is made of atomics, which cost that thread nothing, so that a signal handler or another
/// thread can still flush it when the program never returns.
pub struct Outbox<'a> {
    bytes: [AtomicU8; BUFFER_SIZE],
    length: AtomicUsize,
    is_error: AtomicBool,
    terminal: &'a dyn Terminal,
}

impl<'a> Outbox<'a> {
    pub const fn new(terminal: &'a dyn Terminal) -> Self {
        let bytes = [const { AtomicU8::new(0) }; BUFFER_SIZE];
        Self { bytes, length: AtomicUsize::new(0), is_error: AtomicBool::new(false), terminal }
    }

    #[inline(never)]
    pub fn flush(&self) {
        let length = self.length.swap(0, Acquire);
        if length != 0 {
            let mut bytes = [0; BUFFER_SIZE];
            for (byte, held) in bytes.iter_mut().zip(&self.bytes[..length]) {
                *byte = held.load(Relaxed);
            }
            self.terminal
                .write(if self.is_error.load(Relaxed) { Stream::Error } else { Stream::Out }, &bytes[..length]);
        }
    }
}

#[derive(Clone, Copy)]
pub struct Console<'a> {
    pub outbox: &'a Outbox<'a>,
    /// Whether somebody is watching, so that each line should appear at once.
    pub flushes_lines: bool,
    /// The name that starts the runtime's own messages.
    pub program: &'a str,
}

impl Console<'_> {
    #[inline]
    pub fn put(&self, stream: Stream, byte: u8) {
        let (outbox, is_error) = (self.outbox, stream == Stream::Error);
        let mut length = outbox.length.load(Relaxed);
        if length >= BUFFER_SIZE || outbox.is_error.load(Relaxed) != is_error {
            outbox.flush();
            outbox.is_error.store(is_error, Relaxed);
            length = 0;
        }
        outbox.bytes[length].store(byte, Relaxed);
        outbox.length.store(length + 1, Release);
        if self.flushes_lines && byte == b'\n' {
            outbox.flush();
        }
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
        self.outbox.flush();
    }
}

/// Tells a program that is about to start whether arguments will follow.
pub(super) fn announce_arguments(dialect: Dialect, state: &mut State, any: bool) {
    if dialect == Dialect::Current {
        state.ports[TYPE] = any.into();
    }
}

/// Puts an incoming byte in the ports.
pub fn receive(dialect: Dialect, state: &mut State, kind: Kind, byte: u8) {
    state.ports[READ] = byte;
    if dialect == Dialect::Current {
        state.ports[TYPE] = kind as u8;
    }
}
