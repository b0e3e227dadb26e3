//! What generated code and the runtime promise each other.
//!
//! **State.** The runtime enters native code with the address of the [`State`], whose parts are at the [`offset`]s.
//! That address then stays in one register, and is passed back to each [`Handler`].
//!
//! **Units.** A unit is a function `(pc) -> status` that runs the program from one address, with both stacks in memory
//! before and after. For each address, the entry table holds the distance from the *miss* function to the best live
//! unit there. An entry of zero thus leads to the miss function itself, which returns [`Reason::Resume`] at `pc`. A
//! unit is live only while memory holds the bytes that it [assumed](Unit::assumed). The runtime never retires a unit
//! while native code runs, because code takes a side exit before it does anything that might retire one.
//!
//! **Status.** A status is an address in its low 16 bits and a [`Reason`] above them. A status with no reason is a
//! jump, which the caller may follow if it expected that address. A status with a reason is returned by every frame in
//! turn, up to the dispatcher.
//!
//! **Stacks.** Each is a ring of 256 bytes that grows downward, so a short is one little-endian access. A function
//! reaches at most [`STACK_MARGIN`] slots from its `top`, so it need not mask its indices. A unit loads its tops from
//! memory, and they lie in [`UNIT_TOPS`]. A routine is passed its tops, and is called only where it has that margin
//! above them. Code that would pass either limit takes a side exit, and the dispatcher rotates the ring. If every unit
//! [keeps popped bytes](Unit::keeps_popped), a unit may call [`Handler::Recentre`] instead.
//!
//! **Side exits.** Frames keep stack bytes in registers. Before it returns a reason, each frame stores those that it
//! has, and the innermost sets both tops. The rings are then as the interpreter would have left them, except for the
//! popped bytes of a unit that does not [keep them](Unit::keeps_popped).
//!
//! **Guards.** The guard map is non-zero for each byte that a live unit assumed or [pinned](Unit::pinned), and for the
//! address one past memory. Code reads the map before any store that could hit such a byte, and takes a side exit if it
//! would. It need not exit to store the value that the byte already has.
//!
//! **Pixels.** Code may plot pixels directly while the runtime provides a [`surface`].
//!
//! **Bytes.** Code may take standard input, print, and make small File transfers directly, through the [`buffers`].

pub use super::handler::{HANDLER_COUNT, Handler};
pub use super::stack::{STACK_MARGIN, UNIT_TOPS};
pub use super::state::{ASSUMED, HandlerFn};
pub use super::{buffers, surface};

use super::buffers::{FileLoans, Loan};
use super::isa::Side;
use super::padded::Padded;
use super::ports::Register;
use super::stack::Stack;
use super::state::{BANK_SIZE, State};
use alloc::vec::Vec;
use core::mem::offset_of;
use core::ops::Range;
use serde::{Deserialize, Serialize};

/// The symbol that an object file's `main` calls: `extern "C" fn(argc: i32, argv, image: *const u8) -> i32`.
pub const MAIN_SYMBOL: &str = "uxnc_main";

/// How much of the host's stack native frames may use before they return to the dispatcher. A limit is needed because a
/// program can call for ever without returning. Routines exceed it by at most one frame for each byte of the rings.
pub const NATIVE_STACK: usize = 96 * 1024;

/// Why native code gave control back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum Reason {
    /// Go on at the address, natively if there is a unit.
    Resume = 1,
    /// The vector ended with the `BRK` just before the address.
    Break,
    /// The instruction at the address is for the interpreter.
    Interpret,
    /// The store at the address would hit a guarded byte.
    Guard,
}

impl Reason {
    pub const ALL: [Self; 4] = [Self::Resume, Self::Break, Self::Interpret, Self::Guard];

    /// The bits that this reason adds to an address to make a status.
    pub const fn bits(self) -> u32 {
        (self as u32) << 16
    }

    /// The reason in a status. A plain jump that reaches the dispatcher just resumes.
    pub fn of(status: u32) -> Self {
        Self::ALL.into_iter().find(|reason| reason.bits() == status & !0xffff).unwrap_or(Self::Resume)
    }
}

/// Byte offsets into the [`State`]. They are the same on every target, so a compiler on one can build for another.
pub mod offset {
    use super::*;

    /// The 256 bytes of the device page.
    pub const PORTS: i32 = offset_of!(State, ports) as i32;
    /// The 65,536 bytes of bank 0.
    pub const MEMORY: i32 = offset_of!(State, banks) as i32;
    /// A byte for each address, and one more.
    pub const GUARDS: i32 = offset_of!(State, guards) as i32;
    /// An `i32` for each address.
    pub const ENTRIES: i32 = offset_of!(State, entries) as i32;
    /// A pointer. A function that calls others first compares the native stack pointer with it, and returns to the
    /// dispatcher if the stack has grown past it.
    pub const NATIVE_LIMIT: i32 = offset_of!(State, link.native_limit) as i32;
    /// Eight bytes that code may write and nothing reads.
    pub const SCRATCH: i32 = offset_of!(State, link.scratch) as i32;
    /// The fields of the [`surface::Surface`]: three of type `u64`, two pointers of eight bytes each, and one more.
    pub const SURFACE_WIDTH: i32 = offset_of!(State, link.surface.width) as i32;
    pub const SURFACE_HEIGHT: i32 = offset_of!(State, link.surface.height) as i32;
    pub const SURFACE_STRIDE: i32 = offset_of!(State, link.surface.stride) as i32;
    pub const SURFACE_LAYERS: i32 = offset_of!(State, link.surface.layers) as i32;
    pub const SURFACE_CHANGED: i32 = offset_of!(State, link.surface.changed) as i32;

    /// The input that waits for the Console's vector: three of type `u32`, and the bytes.
    pub const INPUT_NEXT: i32 = offset_of!(State, link.input.next) as i32;
    pub const INPUT_END: i32 = offset_of!(State, link.input.end) as i32;
    pub const INPUT_VECTOR: i32 = offset_of!(State, link.input.vector) as i32;
    pub const INPUT_BYTES: i32 = offset_of!(State, link.input.bytes) as i32;

    /// The [`Loan`] of standard output.
    pub const CONSOLE_OUTPUT: i32 = offset_of!(State, link.loans.console) as i32;
    /// The fields of a [`Loan`], from its start. Each is as wide as a pointer.
    pub const LOAN_POSITION: i32 = offset_of!(Loan, position) as i32;
    pub const LOAN_BYTES: i32 = offset_of!(Loan, bytes) as i32;
    pub const LOAN_SIZE: i32 = offset_of!(Loan, size) as i32;
    pub const LOAN_IS_DUE: i32 = offset_of!(Loan, is_due) as i32;

    const fn file(unit: usize) -> usize {
        offset_of!(State, link.loans.files) + unit * size_of::<FileLoans>()
    }

    /// A `u32`.
    pub const fn file_length(unit: usize) -> i32 {
        (file(unit) + offset_of!(FileLoans, length)) as i32
    }

    /// The [`Loan`] that a File unit reads from.
    pub const fn file_input(unit: usize) -> i32 {
        (file(unit) + offset_of!(FileLoans, input)) as i32
    }

    /// The [`Loan`] that it writes to.
    pub const fn file_output(unit: usize) -> i32 {
        (file(unit) + offset_of!(FileLoans, output)) as i32
    }

    const fn stack(side: Side) -> usize {
        offset_of!(State, stacks) + side as usize * size_of::<Stack>()
    }

    /// The 256 bytes of a ring.
    pub const fn ring(side: Side) -> i32 {
        (stack(side) + offset_of!(Stack, ring)) as i32
    }

    /// An `i64`, whose low byte indexes the topmost slot.
    pub const fn top(side: Side) -> i32 {
        (stack(side) + offset_of!(Stack, top)) as i32
    }

    /// The `i64` that `top` equals when the stack is empty.
    pub const fn origin(side: Side) -> i32 {
        (stack(side) + offset_of!(Stack, origin)) as i32
    }

    /// An `i32`.
    pub const fn register(register: Register) -> i32 {
        (offset_of!(State, registers) + register as usize * size_of::<i32>()) as i32
    }

    pub const fn handler(handler: Handler) -> i32 {
        (offset_of!(State, link.handlers) + handler as usize * size_of::<Padded<HandlerFn>>()) as i32
    }
}

/// What differs in WebAssembly.
///
/// A program is a module of its own, which imports the player's memory and its table of functions, and exports `enter`.
/// The state is at a fixed address, so that code needs no register for it. An entry is an index into the program's own
/// table. Code cannot see the engine's stack, so it counts its calls.
pub mod web {
    /// The address of the state, just above the player's stack.
    pub const STATE: u32 = 0x10_0000;
    /// Where the player's own data starts.
    pub const PLAYER_DATA: u32 = 0x28_0000;
    const _: () = assert!(size_of::<super::State>() <= (PLAYER_DATA - STATE) as usize);

    /// The limit on nested calls, not counting those whose depth the size of the rings already limits. It is twice the
    /// number of addresses that a return stack holds.
    pub const DEEPEST_CALL: u32 = 256;

    /// The name of the module that a program imports from, those of its two imports, and that of its export.
    pub const PLAYER: &str = "player";
    pub const MEMORY: &str = "memory";
    pub const TABLE: &str = "__indirect_function_table";
    pub const ENTER: &str = "enter";
}

// The offsets are worked out where the compiler is built and used where the program runs. Writing them down makes a
// build of this crate fail on any target that would lay the state out differently.
const _: () = {
    assert!(offset::ring(Side::Work) == 0 && offset::top(Side::Work) == 256 && offset::origin(Side::Work) == 264);
    assert!(offset::ring(Side::Return) == 280);
    assert!(offset::PORTS == 560);
    assert!(offset::register(Register::X) == 816 && offset::register(Register::Address) == 824);
    assert!(offset::NATIVE_LIMIT == 896);
    assert!(offset::handler(Handler::Read) == 904 && offset::handler(Handler::Recentre) == 960);
    assert!(offset::SCRATCH == 968);
    assert!(offset::SURFACE_WIDTH == 992 && offset::SURFACE_CHANGED == 1032);
    assert!(offset::CONSOLE_OUTPUT == 1040 && offset::LOAN_IS_DUE == 24);
    assert!(offset::file_length(0) == 1072 && offset::file_input(0) == 1080 && offset::file_output(1) == 1184);
    assert!(offset::INPUT_NEXT == 1216 && offset::INPUT_BYTES == 1228);
    assert!(offset::GUARDS == 1536);
    assert!(offset::MEMORY == offset::GUARDS + 0x10800);
    assert!(offset::ENTRIES == offset::MEMORY + 0x100000);
};

/// The compiled units, and what each depends on.
#[derive(Default, Serialize, Deserialize)]
pub struct UnitTable<'a> {
    /// Sorted by address. Of the units at one address, the last live one is used.
    #[serde(borrow)]
    pub units: Vec<Unit<'a>>,
    /// The memory that units were compiled from.
    pub snapshots: Vec<Snapshot<'a>>,
    /// The union of the bytes that the initially live units assumed, and the union of those that they pinned.
    pub assumed_at_start: Spans<'a>,
    pub pinned_at_start: Spans<'a>,
}

#[derive(Serialize, Deserialize)]
pub struct Unit<'a> {
    pub entry: u16,
    /// Which snapshot holds the bytes that it assumed.
    pub snapshot: u8,
    /// Whether the freshly loaded ROM holds them.
    pub starts_live: bool,
    /// Whether it stores the bytes that it pops. If not, it runs only while both stacks have their default origin; see
    /// the `stack` module.
    pub keeps_popped: bool,
    /// The bytes that it, or a function that it calls directly, took for constants.
    #[serde(borrow)]
    pub assumed: Spans<'a>,
    /// Variables that it keeps in registers across stores through pointers.
    pub pinned: Spans<'a>,
}

/// A copy of the part of memory that covers every byte that its units assumed.
#[derive(Serialize, Deserialize)]
pub struct Snapshot<'a> {
    pub start: u16,
    pub bytes: &'a [u8],
}

/// Sorted, disjoint address ranges, each stored as its first and last address. They are read in place, so that an
/// executable does not decode them to start.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Spans<'a>(pub &'a [u8]);

impl<'a> Spans<'a> {
    /// The bytes of the spans that cover `addresses`, which must ascend.
    pub fn encode(addresses: impl IntoIterator<Item = u16>) -> Vec<u8> {
        let mut spans: Vec<[u16; 2]> = Vec::new();
        for address in addresses {
            match spans.last_mut() {
                Some([_, last]) if address - *last <= 1 => *last = address,
                _ => spans.push([address; 2]),
            }
        }
        spans.into_iter().flatten().flat_map(u16::to_le_bytes).collect()
    }

    /// The parts of the spans that lie inside `within`.
    pub fn clipped(self, within: Range<usize>) -> impl Iterator<Item = Range<usize>> + 'a {
        let decode = |&[a, b, c, d]: &[u8; 4]| {
            usize::from(u16::from_le_bytes([a, b]))..usize::from(u16::from_le_bytes([c, d])) + 1
        };
        let (spans, _) = self.0.as_chunks();
        let first = spans.partition_point(|span| decode(span).end <= within.start);
        let overlapping = spans[first..].iter().map(decode).take_while(move |span| span.start < within.end);
        overlapping.map(move |span| span.start.max(within.start)..span.end.min(within.end))
    }

    pub fn iter(self) -> impl Iterator<Item = Range<usize>> + 'a {
        self.clipped(0..BANK_SIZE)
    }
}

impl<'a> UnitTable<'a> {
    pub fn encode(&self) -> Vec<u8> {
        postcard::to_allocvec(self).expect("a table of plain data always encodes")
    }

    pub fn decode(bytes: &'a [u8]) -> Option<Self> {
        postcard::from_bytes(bytes).ok()
    }
}
