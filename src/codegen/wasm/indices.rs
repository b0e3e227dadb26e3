//! Where things are among the module's types, tables, functions and globals, and in memory.

use crate::ir::FunctionId;
use uxnc_runtime::abi::web::STATE;
use wasm_encoder::MemArg;

/// `(pc) -> status`.
pub const UNIT_TYPE: u32 = 0;
/// `(state, argument) -> answer`, which is the type of `enter` too.
pub const HANDLER_TYPE: u32 = 1;

/// The player's table, into which its function pointers are indices.
pub const PLAYER_TABLE: u32 = 0;
/// The miss function, and then each unit. The entry table holds indices into it.
pub const UNIT_TABLE: u32 = 1;
pub const FIRST_UNIT_SLOT: u32 = 1;

pub const MISS: u32 = 0;
pub const ENTER: u32 = 1;

pub fn function(id: FunctionId) -> u32 {
    ENTER + 1 + id.as_u32()
}

/// The depth of the calls that the rings do not bound. It stands in for a test of the native stack pointer.
pub const DEPTH: u32 = 0;
/// Zero, unless a function is on its way back into a long loop. Then it is that loop's number, from one.
pub const RESUMING: u32 = 1;
pub const FIXED_GLOBALS: u32 = 2;

/// The globals with which one function re-enters its long loops.
#[derive(Clone, Copy)]
pub struct Globals {
    first_limit: u32,
    first_saved: u32,
}

impl Globals {
    /// Allots globals to each function, given how many long loops each has.
    pub fn share_out(loop_counts: impl Iterator<Item = usize> + Clone) -> Vec<Self> {
        let first_saved = FIXED_GLOBALS + loop_counts.clone().sum::<usize>() as u32;
        let mut first_limit = FIXED_GLOBALS;
        let mut shares = Vec::new();
        for count in loop_counts {
            shares.push(Self { first_limit, first_saved });
            first_limit += count as u32;
        }
        shares
    }

    /// The global that holds how many iterations a loop makes before it re-enters.
    pub fn limit(self, long_loop: usize) -> u32 {
        self.first_limit + long_loop as u32
    }

    /// A global that holds a local during re-entry. All functions share these.
    pub fn saved(self, index: usize) -> u32 {
        self.first_saved + index as u32
    }
}

/// An access at this offset in the state, plus the number on the operand stack. No alignment is promised.
pub fn in_state(offset: i32) -> MemArg {
    let target = wasm_encoder::MemArgTarget::Memory(0);
    MemArg { offset: STATE.strict_add_signed(offset).into(), align: 0, target, ordering: None }
}
