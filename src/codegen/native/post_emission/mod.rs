//! Post-emission layout: rewrites Cranelift's finished x86 code, in ways for which Cranelift has no setting.
//!
//! `read` disassembles a function into blocks, and each of the [`STEPS`] then changes those. `relax` gives every block
//! its offset and every jump its shortest encoding, and `write` assembles the function again.
//!
//! **Assumes** nothing of the code. If `read` cannot account for every jump and every byte, the function stays as
//! Cranelift made it.
//!
//! **Guarantees** that every path computes the same as before.

mod align;
mod bounds_check;
mod dispatch;
mod encoding;
mod extensions;
mod order;
mod partial_writes;
mod read;
mod relax;
mod shorten;
#[cfg(test)]
mod tests;
mod weights;
mod write;

use super::CodegenError;
use super::lower::Weights;
use super::machine_code::MachineCode;
use crate::support::cfg::Cfg;
use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use smallvec::{SmallVec, smallvec};

/// Switches steps off, to find a fault or to measure a gain. It holds their names with commas between, or `all`.
const SKIP_VARIABLE: &str = "UXNC_SKIP_LAYOUT";

type LayoutStep = (&'static str, fn(&mut MachFunction));

const STEPS: [LayoutStep; 7] = [
    ("bounds-check", bounds_check::branch_to_default),
    ("partial-writes", partial_writes::widen),
    ("extensions", extensions::drop_redundant),
    ("shorten", shorten::shorten_all),
    ("order", order::order_by_weight),
    ("dispatch", dispatch::copy_to_cases),
    ("align", align::find_runs),
];

#[derive(Debug, Default)]
pub struct PostEmission {
    skipped: Vec<String>,
}

impl PostEmission {
    pub fn from_environment() -> Result<Self, CodegenError> {
        let setting = std::env::var_os(SKIP_VARIABLE).unwrap_or_default();
        let skipped: Vec<String> = setting.to_string_lossy().split_terminator(',').map(str::to_owned).collect();
        let names = STEPS.map(|(name, _)| name);
        if !skipped.iter().all(|name| name == "all" || names.contains(&name.as_str())) {
            return Err(CodegenError::Platform(format!("{SKIP_VARIABLE} must be all, or some of {}", names.join(","))));
        }
        Ok(Self { skipped })
    }

    /// Returns `None` if the code is to stay as it is.
    pub fn apply(&self, code: &MachineCode, weights: &Weights) -> Option<MachineCode> {
        let skips = |step: &str| self.skipped.iter().any(|name| name == step);
        if skips("all") {
            return None;
        }
        let mut function = read::read(code, weights)?;
        for (_, step) in STEPS.into_iter().filter(|(name, _)| !skips(name)) {
            step(&mut function);
        }
        Some(write::write(&function, &relax::relax(&function), code))
    }
}

/// A block's position in the layout. Block 0 is the entry.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct MachBlockId(u32);
entity_impl!(MachBlockId, "m");

type Bytes = SmallVec<[u8; 16]>;

/// A disassembled function, in which jumps name blocks rather than distances.
struct MachFunction {
    blocks: PrimaryMap<MachBlockId, MachBlock>,
    /// The targets of each jump table.
    tables: Vec<Vec<MachBlockId>>,
    /// Where the constant pool begins in the original code. It runs to the end.
    constants: usize,
}

#[derive(Clone, Default)]
struct MachBlock {
    insts: Vec<MachInst>,
    end: Terminator,
    /// The offset of its last instruction in the original code.
    end_offset: usize,
    /// How often a recorded run executed it.
    weight: Option<u64>,
    /// The hot blocks that start here, if padding may come before them.
    run: Option<align::Run>,
}

/// Any instruction but a direct jump within the function.
#[derive(Clone)]
struct MachInst {
    bytes: Bytes,
    /// Its offset in the original code.
    offset: usize,
    fixup: Option<Fixup>,
}

/// A 32-bit displacement from the end of an instruction, which must be rewritten when the instruction moves.
#[derive(Clone, Copy)]
struct Fixup {
    /// How many bytes before the instruction's end the displacement starts.
    from_end: usize,
    to: FixupTarget,
}

#[derive(Clone, Copy)]
enum FixupTarget {
    /// Another function, by the index of the relocation in the original code.
    Function(usize),
    Table(usize),
    /// A constant, by its offset in the original code.
    Constant(usize),
}

/// How a block ends. `T` names a target: a block, or an offset until `read` has found the blocks.
#[derive(Clone, Copy, Default)]
enum Terminator<T = MachBlockId> {
    /// An unconditional jump, which takes no instruction if its target lies next.
    Goto(T),
    /// The condition is the low four bits of the opcode. Flipping the lowest of them negates it.
    Branch { condition: u8, yes: T, no: T },
    /// The last instruction jumps through this table.
    Dispatch(usize),
    /// The last instruction returns, traps or makes a tail call.
    #[default]
    Out,
}

impl MachBlockId {
    const ENTRY: Self = Self(0);

    /// The block that this one falls through to.
    fn next(self) -> Self {
        Self(self.0 + 1)
    }

    /// This block, `last`, and those that lie between.
    fn through(self, last: Self) -> impl Iterator<Item = Self> {
        (self.0..=last.0).map(Self)
    }
}

impl MachFunction {
    fn cfg(&self) -> Cfg<MachBlockId> {
        Cfg::new(|block| self.successors(block).into_iter())
    }

    fn successors(&self, block: MachBlockId) -> SmallVec<[MachBlockId; 2]> {
        match self.blocks[block].end {
            Terminator::Goto(next) => smallvec![next],
            Terminator::Branch { yes, no, .. } => smallvec![no, yes],
            Terminator::Dispatch(table) => SmallVec::from_slice(&self.tables[table]),
            Terminator::Out => SmallVec::new(),
        }
    }

    /// `order` must hold each block once.
    fn reorder(&mut self, order: impl IntoIterator<Item = MachBlockId>) {
        let mut old_blocks = std::mem::take(&mut self.blocks);
        let mut new_ids = SecondaryMap::with_default(MachBlockId::ENTRY);
        for old in order {
            new_ids[old] = self.blocks.push(std::mem::take(&mut old_blocks[old]));
        }
        self.blocks.values_mut().for_each(|block| block.end = block.end.map(|id| new_ids[id]));
        self.tables.iter_mut().flatten().for_each(|target| *target = new_ids[*target]);
    }
}

impl MachBlock {
    /// Its size in bytes, without the jumps at its end.
    fn size(&self) -> usize {
        self.insts.iter().map(|inst| inst.bytes.len()).sum()
    }
}

impl<T: PartialEq> Terminator<T> {
    /// Negates a branch if need be, so that `target` is where it goes when it is taken.
    fn taken_to(self, target: T) -> Self {
        match self {
            Self::Branch { condition, yes, no } if no == target => {
                Self::Branch { condition: condition ^ 1, yes: no, no: yes }
            }
            other => other,
        }
    }

    fn map<U>(self, rename: impl Fn(T) -> U) -> Terminator<U> {
        match self {
            Self::Goto(next) => Terminator::Goto(rename(next)),
            Self::Branch { condition, yes, no } => Terminator::Branch { condition, yes: rename(yes), no: rename(no) },
            Self::Dispatch(table) => Terminator::Dispatch(table),
            Self::Out => Terminator::Out,
        }
    }
}
