//! Devices that do all that the port map allows, and remember what they saw.
//!
//! Compiled code that uses a lent buffer makes no call, so the devices cannot see that access. A mock that *lends*
//! therefore records only what such accesses leave in its buffers, whichever way they were made.

use std::hash::{Hash, Hasher};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use uxnc_runtime::abi::buffers::{Loan, Loans};
use uxnc_runtime::devices::append_buffer::AppendBuffer;
use uxnc_runtime::isa::Dialect;
use uxnc_runtime::machine::{BANK_COUNT, BANK_SIZE, Devices, State};
use uxnc_runtime::ports::{self, CONSOLE_WRITE, Read, SYSTEM_STATE, Write};

/// How many events a program with handlers is sent.
pub const MOST_EVENTS: usize = 8;
/// How many vectors are made up for a program without handlers.
const MOST_SEQUELS: usize = 2;

const EXPANSION: u8 = 0x03;
const CONSOLE: u8 = 0x10;
const SCREEN: u8 = 0x20;
const CONTROLLER: u8 = 0x80;
const MOUSE: u8 = 0x90;

pub struct Mock {
    dialect: Dialect,
    /// For each access: its port, and a digest of all that a device could see then.
    pub traffic: Vec<(u8, u64)>,
    /// Memory as it was at the last access.
    shadow: Vec<u8>,
    /// Each File unit has one file, whatever name it is given, and none until it is given one.
    files: [Option<File>; 2],
    lends: bool,
    printed: Output,
    /// Each File unit's length, as it was when its low byte was written.
    lengths: [u16; 2],
    pub console_vector: u16,
}

struct File {
    bytes: Vec<u8>,
    position: usize,
    is_writing: bool,
    written: Output,
}

/// A buffer so small that it is often full.
struct Output {
    buffer: AppendBuffer,
    is_due: AtomicBool,
}

impl Output {
    fn new(size: usize) -> Self {
        Self { buffer: AppendBuffer::new(size), is_due: AtomicBool::new(false) }
    }

    fn lend(&self) -> Loan {
        self.buffer.lend(&self.is_due)
    }
}

impl File {
    fn unwritten() -> Self {
        let bytes = b"|100 @main #12 34 ADD ;main ( text ) BRK\n".into();
        Self { bytes, position: 0, is_writing: false, written: Output::new(20) }
    }

    fn write(&mut self, bytes: &[u8]) {
        self.bytes.truncate(self.position);
        self.bytes.extend(bytes);
        self.position = self.bytes.len();
    }

    /// Takes what compiled code has appended.
    fn settle(&mut self) {
        let mut appended = None;
        self.written.buffer.drain(|bytes| appended = Some(bytes.to_vec()));
        appended.inspect(|bytes| self.write(bytes));
    }
}

impl Mock {
    pub fn new(dialect: Dialect) -> Self {
        Self {
            dialect,
            traffic: Vec::new(),
            shadow: vec![0; BANK_SIZE],
            files: [None, None],
            lends: false,
            printed: Output::new(3),
            lengths: [0; 2],
            console_vector: 0,
        }
    }

    /// The devices for a program. They lend buffers to about half of those in the current dialect.
    pub fn for_program(dialect: Dialect, rom: &[u8]) -> Self {
        Self { lends: dialect == Dialect::Current && rom.len().is_multiple_of(2), ..Self::new(dialect) }
    }

    /// Records what is still in the buffers.
    pub fn finish(&mut self, state: &State) {
        self.observe(state, 0, None);
    }

    /// Makes up an event for one of the program's handlers, and returns its vector. A program without handlers goes
    /// on after its last `BRK`, so that it too carries state from one vector to the next.
    pub fn next_vector(&self, state: &mut State, vectors_run: usize, after_break: u16) -> Option<u16> {
        if state.ports[usize::from(SYSTEM_STATE)] != 0 {
            return None;
        }
        let mut listeners = vec![CONSOLE, SCREEN, CONTROLLER, MOUSE];
        listeners.retain(|&device| state.port_short(device) != 0);
        if listeners.is_empty() {
            return (vectors_run <= MOST_SEQUELS).then_some(after_break);
        }
        if vectors_run > MOST_EVENTS {
            return None;
        }
        let device = listeners[vectors_run % listeners.len()];
        let (key, turn) = (b"a1 +\n7Z("[vectors_run % 8], vectors_run as u8);
        let event: &[u8] = match device {
            CONSOLE => &[key, 0, 0, 0, 0, 1],
            CONTROLLER => &[1 << (turn % 8), key],
            MOUSE => &[0, 23 * turn, 0, 17 * turn, turn / 2 % 2],
            _ => &[],
        };
        state.ports[usize::from(device) + 2..][..event.len()].copy_from_slice(event);
        Some(state.port_short(device))
    }

    fn observe(&mut self, state: &State, port: u8, pointers: Option<[u8; 2]>) {
        let mut digest = rustc_hash::FxHasher::default();
        (state.ports, state.registers, pointers).hash(&mut digest);
        self.printed.buffer.drain(|bytes| bytes.hash(&mut digest));
        self.printed.is_due.swap(false, Relaxed).hash(&mut digest);
        for file in self.files.iter_mut().flatten() {
            file.settle();
            let latest = &file.bytes[file.position.saturating_sub(256)..file.position];
            (file.position, latest, file.written.is_due.swap(false, Relaxed)).hash(&mut digest);
        }
        // Comparing memory is far quicker than hashing it, so only the parts that changed are hashed.
        const PART: usize = 1024;
        for (index, (seen, part)) in self.shadow.chunks_mut(PART).zip(state.memory().chunks(PART)).enumerate() {
            if seen != part {
                seen.copy_from_slice(part);
                (index, part).hash(&mut digest);
            }
        }
        self.traffic.push((port, digest.finish()));
    }

    /// Returns false if the port is none of a file's.
    fn use_file(&mut self, state: &mut State, port: u8) -> bool {
        let Some(unit) = ports::file_unit(port) else { return false };
        let (start, device) = (usize::from(state.port_short(port & !1)), port & 0xf0);
        let length = if self.lends { self.lengths[unit] } else { state.port_short(device + 0xa) };
        let end = BANK_SIZE.min(start + usize::from(length));
        self.files[unit].iter_mut().for_each(File::settle);
        let moved = match (port & 0x0f, &mut self.files[unit]) {
            (0x9, file) => {
                file.get_or_insert_with(File::unwritten).position = 0;
                0
            }
            (0xb, _) => {
                self.lengths[unit] = start as u16;
                return true;
            }
            (0xd, Some(File { bytes, position, is_writing, .. })) => {
                let count = (end - start).min(bytes.len() - *position);
                state.banks_mut(start..start + count).copy_from_slice(&bytes[*position..][..count]);
                (*position, *is_writing) = (*position + count, false);
                count
            }
            (0xf, Some(file)) => {
                file.write(&state.memory()[start..end]);
                file.is_writing = true;
                file.written.is_due.store(true, Relaxed);
                end - start
            }
            _ => return false,
        };
        state.set_port_short(ports::file_success(port), moved as u16);
        true
    }

    /// Does the write, and returns true, if compiled code might have done it through a loan.
    fn write_unseen(&mut self, state: &mut State, port: u8) -> bool {
        if port == CONSOLE_WRITE && self.printed.buffer.append(&[state.ports[usize::from(port)]]) {
            self.send_soon(port);
            return true;
        }
        matches!(port & 0x0f, 0xb | 0xd | 0xf) && self.use_file(state, port)
    }
}

impl Devices for Mock {
    fn read(&mut self, state: &mut State, port: u8) -> u8 {
        self.observe(state, port, None);
        (self.traffic.len() as u8).wrapping_mul(37) ^ port
    }

    fn lend(&mut self, _: u8, loans: &mut Loans) {
        if !self.lends {
            return;
        }
        loans.console = self.printed.lend();
        for ((file, length), loans) in self.files.iter_mut().zip(self.lengths).zip(&mut loans.files) {
            loans.renew(length, file.as_ref().is_some_and(|file| file.is_writing), || match file {
                Some(file) if file.is_writing => file.written.lend(),
                Some(file) => Loan::to_read(&file.bytes, &mut file.position),
                None => Loan::NONE,
            });
        }
    }

    fn send_soon(&mut self, port: u8) {
        let file = ports::file_unit(port).and_then(|unit| self.files[unit].as_ref());
        file.map_or(&self.printed, |file| &file.written).is_due.store(true, Relaxed);
    }

    fn write(&mut self, state: &mut State, port: u8) {
        if self.lends && self.write_unseen(state, port) {
            return;
        }
        let (kind, byte) = (ports::write(self.dialect, port), state.ports[usize::from(port)]);
        let pointers = match ports::read(self.dialect, port) {
            // Setting one stack's pointer does not see the other.
            Read::Pointer(side) => [state.stacks[side].pointer(); 2],
            _ => state.stacks.each_ref().map(|stack| stack.pointer()),
        };
        self.observe(state, port, (kind == Write::Machine).then_some(pointers));
        if self.use_file(state, port) {
            return;
        }
        match (kind, ports::read(self.dialect, port)) {
            (Write::Machine, Read::Pointer(side)) => state.stacks[side].set_pointer(byte),
            (Write::Machine, _) => state.halt = port == SYSTEM_STATE,
            (Write::Memory, _) if port == EXPANSION => expand(state),
            // Stores the byte in the device's first port at the address that this port ends.
            (Write::Memory, _) => {
                let (address, value) =
                    (usize::from(state.port_short(port & !1)), state.ports[usize::from(port & 0xf0)]);
                state.banks_mut(address..address + 1).fill(value);
            }
            _ if port == CONSOLE + 1 => self.console_vector = state.port_short(CONSOLE),
            // Drawing moves the Screen's registers.
            _ if port & 0xfe == 0x2e => state.registers.iter_mut().for_each(|register| *register += 8),
            _ => {}
        }
    }
}

/// Fills or copies, near enough as the System does.
fn expand(state: &mut State) {
    let record = state.port_short(EXPANSION - 1);
    let byte = |offset: u16| state.memory()[usize::from(record.wrapping_add(offset))];
    let short = |offset: u16| usize::from(u16::from_be_bytes([byte(offset), byte(offset + 1)]));
    let place = |offset: u16| short(offset) % BANK_COUNT * BANK_SIZE + short(offset + 2);
    let room = |place: usize| BANK_SIZE - place % BANK_SIZE;
    let (first, second, value) = (place(3), place(7), byte(7));
    let length = short(1).min(room(first));
    if byte(0) == 0 {
        state.banks_mut(first..first + length).fill(value);
    } else {
        state.copy(first..first + length.min(room(second)), second);
    }
}
