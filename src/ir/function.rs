//! Functions, blocks and effects.

use super::{Value, Values};
use crate::analysis::{AddressSet, Cfg};
use smallvec::{SmallVec, smallvec};
use uxnc_runtime::abi::Handler;
use uxnc_runtime::isa::Side;
use uxnc_runtime::ports::Register;

pub type BlockId = usize;

/// The entry is block 0. A block with several predecessors is reached only by jumps.
#[derive(Default)]
pub struct Function {
    pub values: Values,
    pub blocks: Vec<Block>,
    /// The bytes of memory that it took for constants.
    pub assumed: AddressSet,
    /// The variables that it keeps in registers across stores through pointers.
    pub pinned: AddressSet,
}

#[derive(Default)]
pub struct Block {
    pub params: Vec<Value>,
    pub insts: Vec<Inst>,
    pub end: End,
    /// The instruction that its end comes from.
    pub end_pc: u16,
    /// How often a recorded run passed here.
    pub weight: u64,
    pub is_cold: bool,
}

pub struct Inst {
    pub pc: u16,
    pub effect: Effect,
}

/// The width of a load or store is that of its value.
pub enum Effect {
    Load {
        result: Value,
        place: Place,
    },
    Store {
        place: Place,
        value: Value,
    },
    /// Calls the runtime about a port. The result is a byte.
    Device {
        result: Value,
        handler: Handler,
        port: Value,
    },
    /// Pushes `by` slots, or pops if it is negative, and keeps the stack's top in range.
    MoveTop {
        result: Value,
        side: Side,
        top: Value,
        by: i32,
    },
    /// The first result is a status, which is zero if the routine returned.
    Call {
        results: Vec<Value>,
        routine: u16,
        args: Vec<Value>,
    },
    /// Calls through the entry table. The result is a status.
    CallUnit {
        result: Value,
        target: Value,
    },
    /// Does nothing, but has machine code, so that a debugger can stop here.
    Stop,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Place {
    /// A short that is loaded wraps at the end of memory. One that is stored must not reach it.
    Memory(Value),
    /// A short whose second byte wraps at the end of the zero page. Load only.
    ZeroPage(Value),
    /// The device page. A short must not reach its end.
    Port(Value),
    /// A short.
    Register(Register),
    /// The stack slots that start `depth` above the one at `top`.
    Ring {
        side: Side,
        top: Value,
        depth: i32,
    },
    Top(Side),
    /// The stack's pointer as the program would read it, but for what is held in registers. Load only.
    Pointer(Side),
    /// A byte that is non-zero if the native stack has no room for more calls. Load only.
    Exhausted,
}

#[derive(Default)]
pub enum End {
    #[default]
    Unreachable,
    Jump(BlockId, Vec<Value>),
    /// Goes to `yes` unless the condition is zero.
    Branch {
        condition: Value,
        yes: BlockId,
        no: BlockId,
    },
    /// The cases are listed likeliest first.
    Switch {
        value: Value,
        cases: Vec<(u16, BlockId)>,
        default: BlockId,
    },
    /// A status, and the results of a routine.
    Return(Vec<Value>),
    /// Goes on at an address through the entry table.
    Transfer(Value),
    Leave(Exit),
}

/// Gives up what the frame holds, and returns a status with a reason.
pub struct Exit {
    pub status: Value,
    /// For each stack, how many slots its pointer moves, and the values then pushed, deepest first.
    pub stacks: [(i32, Vec<Value>); 2],
}

impl Function {
    pub fn cfg(&self) -> Cfg {
        Cfg::new(self.blocks.len(), |block| self.blocks[block].end.successors().into_iter())
    }

    /// What the jump from `block` passes.
    pub(super) fn arguments(&mut self, block: BlockId) -> &mut Vec<Value> {
        match &mut self.blocks[block].end {
            End::Jump(_, args) => args,
            _ => unreachable!("only jumps lead to blocks with parameters"),
        }
    }
}

impl Place {
    fn operand(&mut self) -> Option<&mut Value> {
        match self {
            Self::Memory(value) | Self::ZeroPage(value) | Self::Port(value) | Self::Ring { top: value, .. } => {
                Some(value)
            }
            Self::Register(_) | Self::Top(_) | Self::Pointer(_) | Self::Exhausted => None,
        }
    }
}

impl Effect {
    pub(super) fn operands(&mut self) -> SmallVec<[&mut Value; 4]> {
        match self {
            Self::Load { place, .. } => place.operand().into_iter().collect(),
            Self::Store { place, value } => place.operand().into_iter().chain([value]).collect(),
            Self::Device { port: value, .. }
            | Self::MoveTop { top: value, .. }
            | Self::CallUnit { target: value, .. } => {
                smallvec![value]
            }
            Self::Call { args, .. } => args.iter_mut().collect(),
            Self::Stop => SmallVec::new(),
        }
    }
}

impl End {
    pub fn successors(&self) -> SmallVec<[BlockId; 2]> {
        match self {
            Self::Jump(target, _) => smallvec![*target],
            Self::Branch { yes, no, .. } => smallvec![*yes, *no],
            Self::Switch { cases, default, .. } => cases.iter().map(|&(_, block)| block).chain([*default]).collect(),
            Self::Unreachable | Self::Return(_) | Self::Transfer(_) | Self::Leave(_) => SmallVec::new(),
        }
    }

    pub(super) fn operands(&mut self) -> SmallVec<[&mut Value; 4]> {
        match self {
            Self::Unreachable => SmallVec::new(),
            Self::Jump(_, values) | Self::Return(values) => values.iter_mut().collect(),
            Self::Branch { condition: value, .. } | Self::Switch { value, .. } | Self::Transfer(value) => {
                smallvec![value]
            }
            Self::Leave(Exit { status, stacks }) => {
                stacks.iter_mut().flat_map(|(_, held)| held).chain([status]).collect()
            }
        }
    }
}
