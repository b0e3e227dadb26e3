//! Functions, blocks and effects.

use super::ranges::Ranges;
use super::{Type, Value, Values, VectorLoop};
use crate::analysis::{FunctionId, Role};
use crate::support::cfg::Cfg;
use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashSet;
use smallvec::{SmallVec, smallvec};
use uxnc_runtime::abi::Handler;
use uxnc_runtime::isa::{Side, Width};
use uxnc_runtime::ports::Register;

/// An index into [`Function::blocks`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BlockId(u32);
entity_impl!(BlockId, "b");

impl BlockId {
    pub const ENTRY: Self = Self(0);
}

/// A unit takes nothing and returns a status. A routine takes the top of each stack under its arguments, then those
/// arguments, and returns a status and its results.
pub struct Function {
    /// No other function of the module has it.
    pub name: String,
    pub role: Role,
    /// The address that it starts at.
    pub entry: u16,
    /// Which of the module's snapshots it was translated from.
    pub snapshot: usize,
    /// Whether it stores the bytes that it pops, so that the rings end up just as in the interpreter.
    pub keeps_popped: bool,
    /// What it returns after its status.
    pub results: Vec<Type>,
    pub values: Values,
    /// The entry is block 0, whose parameters are the function's. Blocks that cannot be reached do not count.
    pub blocks: PrimaryMap<BlockId, Block>,
    /// The bytes of memory that it took for constants.
    pub assumed: Ranges,
    /// The variables that it keeps in registers across stores through pointers.
    pub pinned: Ranges,
}

/// A block with parameters, or with several predecessors, is reached only by jumps.
#[derive(Clone, Default)]
pub struct Block {
    pub params: Vec<Value>,
    pub insts: Vec<Inst>,
    pub end: End,
    /// The Uxn instruction that its terminator comes from.
    pub end_pc: u16,
    /// How often a recorded run passed here.
    pub weight: u64,
    /// If it ends in a branch: the percentage of those passes that a processor would have mispredicted, if known.
    pub misses: Option<u8>,
    /// Whether it belongs out of line.
    pub is_cold: bool,
}

/// An effect, and the Uxn instruction that it comes from.
#[derive(Clone)]
pub struct Inst {
    pub pc: u16,
    pub effect: Effect,
}

/// An operation that must stay in program order, unlike arithmetic. A load or store is as wide as its value.
#[derive(Clone)]
pub enum Effect {
    Load {
        result: Value,
        place: Place,
    },
    /// The store itself checks nothing. If it could hit a guarded byte of memory, an [`End::Guard`] comes before it.
    Store {
        place: Place,
        value: Value,
    },
    /// Calls the runtime about a port. The result is a byte. Only a write to System/wst or System/rst moves a top.
    /// [`Handler::NextInput`] takes a vector's address in place of the port.
    Device {
        result: Value,
        handler: Handler,
        port: Value,
    },
    /// Pushes `by` slots, or pops if it is negative, by storing a stack's new top. Only in units. If that top is
    /// outside a unit's range, the runtime recentres the ring when `recentres` is set. Otherwise the unit must take a
    /// side exit.
    MoveTop {
        result: Value,
        side: Side,
        top: Value,
        by: i32,
        recentres: bool,
    },
    /// Calls a routine. The first result is a status, which is zero if the routine returned.
    Call {
        results: Vec<Value>,
        callee: FunctionId,
        args: Vec<Value>,
    },
    /// Calls through the entry table, with both stacks in memory. The result is a status. Only in units.
    CallUnit {
        result: Value,
        target: Value,
    },
    /// Does many iterations of a loop with SIMD instructions.
    VectorLoop(Box<VectorLoop>),
    /// Does nothing, but has machine code, so that a debugger can stop here.
    Stop,
}

/// A part of the machine's state.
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
    /// The stack slots that start `depth` above `top`, which is the function's present top of that stack. Depth 0 is
    /// the first free slot. A routine uses no negative depth, and loads a slot only to store it back.
    Ring { side: Side, top: Value, depth: i32 },
    /// A stack's top in memory. Only a unit loads it. A function stores it only for a side exit, or before a write to
    /// System/wst or System/rst.
    Top(Side),
    /// The byte that System/wst or System/rst would give if the stack ended at `top`. Load only.
    Pointer { side: Side, top: Value },
    /// A byte that is non-zero if the native stack has no room for more calls. Load only.
    Exhausted,
}

/// A block's terminator.
#[derive(Clone, Default)]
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
    /// The cases differ, and are listed likeliest first.
    Switch {
        value: Value,
        cases: Vec<(u16, BlockId)>,
        default: BlockId,
    },
    /// Goes to `hit` if a store of this width would reach a guarded byte, or pass the end of memory.
    Guard {
        address: Value,
        width: Width,
        /// The byte that is to be stored. If it is given, the guard does not hit when memory already holds that byte.
        byte: Option<Value>,
        hit: BlockId,
        clear: BlockId,
    },
    /// A status, and the results of a routine.
    Return(Vec<Value>),
    /// Goes on at an address through the entry table, with both stacks in memory. Only in units.
    Transfer(Value),
    /// Returns to the dispatcher through every native frame, with a status that has a reason and with no results. The
    /// function has already stored all that it held of the stacks.
    SideExit(Value),
}

impl Function {
    /// A function with no blocks yet.
    pub(super) fn new(name: String, role: Role, entry: u16, snapshot: usize) -> Self {
        let (results, values, blocks, assumed, pinned) = Default::default();
        Self { name, role, entry, snapshot, keeps_popped: false, results, values, blocks, assumed, pinned }
    }

    /// Whether it is entered through the entry table, rather than called directly.
    pub fn is_unit(&self) -> bool {
        self.role != Role::Routine
    }

    /// Whether it is the unoptimised code that runs wherever no optimised unit can.
    pub fn is_fragment(&self) -> bool {
        self.role == Role::Fragment
    }

    pub fn param_types(&self) -> impl Iterator<Item = Type> {
        self.blocks[BlockId::ENTRY].params.iter().map(|&param| self.values.ty(param))
    }

    pub fn cfg(&self) -> Cfg<BlockId> {
        Cfg::new(|block| self.blocks[block].end.successors().into_iter())
    }

    /// The effects of the blocks that can be reached.
    pub(super) fn effects(&self) -> impl Iterator<Item = &Effect> {
        self.cfg().order.into_iter().flat_map(|id| &self.blocks[id].insts).map(|inst| &inst.effect)
    }

    /// The routines that it calls.
    pub(super) fn callees(&self) -> FxHashSet<FunctionId> {
        let callee = |effect: &Effect| if let Effect::Call { callee, .. } = *effect { Some(callee) } else { None };
        self.effects().filter_map(callee).collect()
    }

    /// The arguments of the jump that ends `block`.
    pub(super) fn arguments(&mut self, block: BlockId) -> &mut Vec<Value> {
        match &mut self.blocks[block].end {
            End::Jump(_, args) => args,
            _ => unreachable!("only jumps lead to blocks with parameters"),
        }
    }

    /// Adds a block with no effects, which runs as often as `other` and belongs to the same Uxn instruction.
    pub(super) fn add_block_like(&mut self, other: BlockId, end: End) -> BlockId {
        let Block { end_pc, weight, is_cold, .. } = self.blocks[other];
        self.blocks.push(Block { end, end_pc, weight, is_cold, ..Block::default() })
    }

    /// Ends a block with a branch to two new blocks, which have the given terminators.
    pub(super) fn branch(&mut self, block: BlockId, condition: Value, yes: End, no: End) {
        let [yes, no] = [yes, no].map(|end| self.add_block_like(block, end));
        self.blocks[block].end = End::Branch { condition, yes, no };
    }

    /// Removes a parameter, and what each predecessor passes for it.
    pub(super) fn remove_param(&mut self, cfg: &Cfg<BlockId>, block: BlockId, index: usize) {
        self.blocks[block].params.remove(index);
        for &from in &cfg.predecessors[block] {
            self.arguments(from).remove(index);
        }
    }
}

impl Block {
    /// The operands of its effects and of its terminator.
    pub(super) fn operands_mut(&mut self) -> impl Iterator<Item = &mut Value> {
        self.insts.iter_mut().flat_map(|inst| inst.effect.operands_mut()).chain(self.end.operands_mut())
    }
}

impl Place {
    fn operand_mut(&mut self) -> Option<&mut Value> {
        match self {
            Self::Memory(index) | Self::ZeroPage(index) | Self::Port(index) => Some(index),
            Self::Ring { top, .. } | Self::Pointer { top, .. } => Some(top),
            Self::Register(_) | Self::Top(_) | Self::Exhausted => None,
        }
    }
}

impl Effect {
    pub fn results(&self) -> &[Value] {
        match self {
            Self::Load { result, .. }
            | Self::Device { result, .. }
            | Self::MoveTop { result, .. }
            | Self::CallUnit { result, .. } => std::slice::from_ref(result),
            Self::Call { results, .. } => results,
            Self::VectorLoop(vector_loop) => &vector_loop.results,
            Self::Store { .. } | Self::Stop => &[],
        }
    }

    /// The address and the value, if it is a load or store of memory.
    pub(super) fn memory_access(&self) -> Option<(Value, Value)> {
        match *self {
            Self::Load { place: Place::Memory(address), result: value }
            | Self::Store { place: Place::Memory(address), value } => Some((address, value)),
            _ => None,
        }
    }

    pub(super) fn results_mut(&mut self) -> &mut [Value] {
        match self {
            Self::Load { result, .. }
            | Self::Device { result, .. }
            | Self::MoveTop { result, .. }
            | Self::CallUnit { result, .. } => std::slice::from_mut(result),
            Self::Call { results, .. } => results,
            Self::VectorLoop(vector_loop) => &mut vector_loop.results,
            Self::Store { .. } | Self::Stop => &mut [],
        }
    }

    pub(super) fn operands_mut(&mut self) -> SmallVec<[&mut Value; 4]> {
        match self {
            Self::Load { place, .. } => place.operand_mut().into_iter().collect(),
            Self::Store { place, value } => place.operand_mut().into_iter().chain([value]).collect(),
            Self::Device { port, .. } => smallvec![port],
            Self::MoveTop { top, .. } => smallvec![top],
            Self::CallUnit { target, .. } => smallvec![target],
            Self::Call { args, .. } => args.iter_mut().collect(),
            Self::VectorLoop(vector_loop) => vector_loop.operands_mut().collect(),
            Self::Stop => SmallVec::new(),
        }
    }
}

impl End {
    pub fn successors(&self) -> SmallVec<[BlockId; 2]> {
        match self {
            Self::Jump(target, _) => smallvec![*target],
            Self::Branch { yes, no, .. } => smallvec![*yes, *no],
            Self::Guard { hit, clear, .. } => smallvec![*hit, *clear],
            Self::Switch { cases, default, .. } => cases.iter().map(|&(_, block)| block).chain([*default]).collect(),
            Self::Unreachable | Self::Return(_) | Self::Transfer(_) | Self::SideExit(_) => SmallVec::new(),
        }
    }

    pub(super) fn successors_mut(&mut self) -> SmallVec<[&mut BlockId; 2]> {
        match self {
            Self::Jump(target, _) => smallvec![target],
            Self::Branch { yes, no, .. } => smallvec![yes, no],
            Self::Guard { hit, clear, .. } => smallvec![hit, clear],
            Self::Switch { cases, default, .. } => cases.iter_mut().map(|(_, block)| block).chain([default]).collect(),
            Self::Unreachable | Self::Return(_) | Self::Transfer(_) | Self::SideExit(_) => SmallVec::new(),
        }
    }

    pub(super) fn operands_mut(&mut self) -> SmallVec<[&mut Value; 4]> {
        match self {
            Self::Unreachable => SmallVec::new(),
            Self::Jump(_, values) | Self::Return(values) => values.iter_mut().collect(),
            Self::Guard { address, byte, .. } => [address].into_iter().chain(byte).collect(),
            Self::Branch { condition: value, .. }
            | Self::Switch { value, .. }
            | Self::Transfer(value)
            | Self::SideExit(value) => smallvec![value],
        }
    }
}
