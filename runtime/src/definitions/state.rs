//! Everything that a program can see, laid out for generated code.
//!
//! Every field has the same size and alignment on every target: no `usize`, and no pointer that is not [`Padded`].

use super::buffers::{Loans, WaitingInput};
use super::handler::HANDLER_COUNT;
use super::isa::{Dialect, RESET};
use super::padded::Padded;
use super::ports::{CONSOLE_READ, CONSOLE_TYPE, Register, SYSTEM_STATE, TYPE_INPUT};
use super::stack::Stack;
use super::surface::Surface;
use alloc::vec;
use alloc::vec::Vec;
use core::ops::{Deref, DerefMut, Range};
use core::ptr::NonNull;

pub const BANK_SIZE: usize = 0x10000;
pub const BANK_COUNT: usize = 16;

/// Guard bit: a live unit took this byte for a constant.
pub const ASSUMED: u8 = 1;
/// Guard bit: a live unit keeps this variable in a register.
pub(crate) const PINNED: u8 = 2;

/// How many guards one of [`State::assumed_pages`] sums up.
const GUARD_PAGE: usize = 1024;

#[repr(C)]
pub struct State {
    pub stacks: [Stack; 2],
    /// The byte last stored in each port.
    pub ports: [u8; 256],
    /// The Screen's registers, indexed by [`Register`].
    pub registers: [i32; 3],
    /// Set by a device to end the vector at once. Native code does not look at it, so outside a rehearsal only
    /// the action of a `Write::Machine` port may set it.
    pub halt: bool,
    /// Whether the interpreter pauses when a jump lands where there is native code.
    pub(crate) seeks_entries: bool,
    /// The start and end of a range that covers every assumed byte written since the units were last checked against
    /// memory.
    pub(crate) dirty: [u32; 2],
    pub(crate) link: Link,
    pub(crate) guards: [u8; BANK_SIZE + 1],
    /// For each page of bank 0, whether any of its guards may have [`ASSUMED`] set. It spares a device that writes much
    /// memory from reading as many guards.
    assumed_pages: [bool; BANK_SIZE / GUARD_PAGE],
    /// Avoids 4K aliasing: if a byte and its guard had the same low 12 address bits, processors would stall as if they
    /// overlapped.
    _stagger: [u8; 2047 - BANK_SIZE / GUARD_PAGE],
    pub(crate) banks: [u8; BANK_COUNT * BANK_SIZE],
    pub(crate) entries: [i32; BANK_SIZE],
}

/// What native code needs in order to call back into the runtime. Its alignment puts the guards and the banks, which
/// follow it, at the start of a cache line, where copies are fastest.
#[repr(C, align(64))]
pub(crate) struct Link {
    pub(crate) native_limit: Padded<usize>,
    pub(crate) handlers: [Padded<Option<HandlerFn>>; HANDLER_COUNT],
    pub(crate) scratch: [u8; 8],
    /// The devices of the current call into native code.
    pub(crate) devices: Padded<*mut ()>,
    pub(crate) dialect: Dialect,
    pub(crate) surface: Surface,
    pub(crate) loans: Loans,
    pub(crate) input: WaitingInput,
}

// SAFETY: `devices`, `surface` and `loans` are followed only during a call into native code, and come from its caller's
// exclusive borrow.
unsafe impl Send for Link {}

pub type HandlerFn = unsafe extern "C" fn(state: *mut State, argument: u32) -> u32;

/// A machine's state, wherever that is kept.
pub struct OwnedState {
    state: NonNull<State>,
    /// The memory that holds it, unless it has a fixed address.
    _heap: Vec<u8>,
}

// SAFETY: nothing else refers to the state, so this is as good as a box.
unsafe impl Send for OwnedState {}

impl OwnedState {
    pub(crate) fn on_heap() -> Self {
        // Zeroed pages cost nothing until they are touched, and most never are. An allocator that is asked for this
        // much alignment would touch them all.
        let mut heap = vec![0; size_of::<State>() + align_of::<State>()];
        let padding = heap.as_ptr().align_offset(align_of::<State>());
        Self { state: NonNull::from(&mut heap[padding..][..size_of::<State>()]).cast(), _heap: heap }
    }

    /// For a state at the address where generated WebAssembly expects it.
    pub(crate) fn fixed(state: &'static mut State) -> Self {
        Self { state: state.into(), _heap: Vec::new() }
    }
}

impl Deref for OwnedState {
    type Target = State;

    #[inline(always)]
    fn deref(&self) -> &State {
        // SAFETY: the state is aligned, and is this value's alone for as long as that lives. Every field is made of
        // integers, booleans, raw pointers, optional function pointers and a dialect, for all of which zero is valid.
        unsafe { self.state.as_ref() }
    }
}

impl DerefMut for OwnedState {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut State {
        // SAFETY: as for `deref`.
        unsafe { self.state.as_mut() }
    }
}

impl State {
    /// Sets the fields that do not start as zero.
    pub(crate) fn initialise(&mut self) {
        self.stacks = Default::default();
        // A short stored at the last address wraps, which native code leaves to the interpreter.
        self.guards[BANK_SIZE] = PINNED;
    }

    /// Bank 0, which the CPU addresses.
    pub fn memory(&self) -> &[u8; BANK_SIZE] {
        self.banks.first_chunk().expect("there is a first bank")
    }

    /// All banks, one after another.
    pub fn banks(&self) -> &[u8; BANK_COUNT * BANK_SIZE] {
        &self.banks
    }

    /// Part of the banks, for a device to write. The dispatcher checks the units that depend on it before it next runs
    /// native code.
    pub fn banks_mut(&mut self, range: Range<usize>) -> &mut [u8] {
        self.will_write(range.clone());
        &mut self.banks[range]
    }

    /// Copies within the banks, as if through a temporary buffer.
    pub fn copy(&mut self, from: Range<usize>, to: usize) {
        self.will_write(to..to + from.len());
        self.banks.copy_within(from, to);
    }

    /// The big-endian short in two neighbouring ports.
    pub fn port_short(&self, port: u8) -> u16 {
        u16::from_be_bytes([self.ports[usize::from(port)], self.ports[usize::from(port.wrapping_add(1))]])
    }

    /// The value of the 16-bit port whose low byte is `port`.
    #[inline]
    pub(crate) fn short_ending_at(&self, port: u8) -> u16 {
        self.port_short(port & !1)
    }

    pub fn set_port_short(&mut self, port: u8, value: u16) {
        [self.ports[usize::from(port)], self.ports[usize::from(port.wrapping_add(1))]] = value.to_be_bytes();
    }

    /// Copies a ROM to its place; what does not fit in the banks is dropped.
    pub(crate) fn load(&mut self, rom: &[u8]) {
        let start = usize::from(RESET);
        let length = rom.len().min(self.banks.len() - start);
        self.banks_mut(start..start + length).copy_from_slice(&rom[..length]);
    }

    /// Does what [`Handler::NextInput`](super::handler::Handler) promises.
    #[inline(always)]
    pub(crate) fn take_input(&mut self, vector: u32) -> bool {
        let input = &mut self.link.input;
        let is_taken = input.next < input.end && input.vector == vector && self.ports[usize::from(SYSTEM_STATE)] == 0;
        if is_taken {
            self.ports[usize::from(CONSOLE_READ)] = input.bytes[input.next as usize % input.bytes.len()];
            self.ports[usize::from(CONSOLE_TYPE)] = TYPE_INPUT;
            input.next += 1;
        }
        is_taken
    }

    pub(crate) fn reload(&mut self, register: Register) {
        let stored = self.port_short(register.port());
        self.registers[register as usize] = if register.is_signed() { (stored as i16).into() } else { stored.into() };
    }

    #[inline(always)]
    pub(crate) fn store(&mut self, address: u16, byte: u8) {
        let address = usize::from(address);
        if self.guards[address] & ASSUMED != 0 && self.banks[address] != byte {
            self.mark_dirty(address..address + 1);
        }
        self.banks[address] = byte;
    }

    #[inline(always)]
    pub(crate) fn pauses_at(&self, pc: u16) -> bool {
        // The flag is tested first, so a machine without native code pays for neither the load from the table nor a
        // mispredicted branch.
        self.seeks_entries && self.entries[usize::from(pc)] != 0
    }

    /// Whether some live unit was compiled from the byte at an address.
    pub(crate) fn is_assumed(&self, address: u16) -> bool {
        self.guards[usize::from(address)] & ASSUMED != 0
    }

    pub(crate) fn is_dirty(&self) -> bool {
        self.dirty[1] != 0
    }

    pub(crate) fn take_dirty(&mut self) -> Range<usize> {
        let [start, end] = core::mem::take(&mut self.dirty);
        start as usize..end as usize
    }

    /// Sets a bit in the guards of a range.
    pub(crate) fn set_guards(&mut self, range: Range<usize>, bit: u8) {
        if bit == ASSUMED {
            self.assumed_pages[pages_of(&range)].fill(true);
        }
        self.guards[range].iter_mut().for_each(|guard| *guard |= bit);
    }

    #[inline(always)]
    fn will_write(&mut self, range: Range<usize>) {
        let range = range.start.min(BANK_SIZE)..range.end.min(BANK_SIZE);
        if self.assumed_pages[pages_of(&range)].iter().any(|&may_be_assumed| may_be_assumed) {
            self.check_guards(range);
        }
    }

    fn check_guards(&mut self, range: Range<usize>) {
        let (words, rest) = self.guards[range.clone()].as_chunks();
        let bits = words.iter().fold(0, |all, &word| all | u64::from_ne_bytes(word)).to_ne_bytes();
        if bits.iter().chain(rest).any(|guard| guard & ASSUMED != 0) {
            self.mark_dirty(range);
        }
    }

    #[inline(always)]
    pub(crate) fn mark_dirty(&mut self, range: Range<usize>) {
        let [start, end] = self.dirty;
        let [new_start, new_end] = [range.start as u32, range.end as u32];
        self.dirty = [if end == 0 { new_start } else { start.min(new_start) }, end.max(new_end)];
    }
}

fn pages_of(range: &Range<usize>) -> Range<usize> {
    range.start / GUARD_PAGE..range.end.div_ceil(GUARD_PAGE)
}

/// The text at an address, up to a zero or the end of `memory`.
pub(crate) fn text_at(memory: &[u8], address: u16) -> &[u8] {
    let rest = memory.get(address.into()..).unwrap_or_default();
    rest.split(|&byte| byte == 0).next().unwrap_or_default()
}
