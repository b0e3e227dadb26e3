//! The last touches to x86 code, for which Cranelift has no setting.
//!
//! `read` takes a finished function apart into blocks, and `shorten` finds shorter encodings. `order` lays the blocks
//! out by their `weights`, and `dispatch` gives each case of a jump table its own way to the next. `write` puts them
//! together again where `arrange` says: with short jumps, and each small loop in as few lines of the cache as it can be.
//!
//! Every path runs the same instructions as before, apart from jumps and padding.

mod arrange;
mod dispatch;
mod order;
mod read;
mod shorten;
#[cfg(test)]
mod tests;
mod weights;
mod write;

use super::lower::Weights;
use super::machine_code::MachineCode;
use crate::support::cfg::Cfg;
use smallvec::{SmallVec, smallvec};

/// `None` if the code holds something that is not understood here. It is then right as it stands.
pub fn polish(code: &MachineCode, weights: &Weights) -> Option<MachineCode> {
    let mut flow = read::read(code, weights)?;
    for inst in flow.blocks.iter_mut().flat_map(|block| &mut block.insts) {
        shorten::shorten(&mut inst.bytes);
    }
    order::follow_likely_ways(&mut flow);
    dispatch::copy_to_cases(&mut flow);
    Some(write::write(&flow, &arrange::arrange(&flow), code))
}

type BlockId = usize;
type Bytes = SmallVec<[u8; 16]>;

/// A function, with no distance fixed.
struct Flow {
    /// In the order in which they will lie. The first is the entry.
    blocks: Vec<Block>,
    /// The targets of each jump table.
    tables: Vec<Vec<BlockId>>,
    /// Where the constants begin in the original. They run to its end.
    constants: usize,
}

#[derive(Clone)]
struct Block {
    insts: Vec<Inst>,
    end: End,
    /// The offset of its last instruction in the original.
    end_offset: usize,
    /// How often a recorded run passed here.
    weight: Option<u64>,
}

/// Any instruction but a direct jump within the function.
#[derive(Clone)]
struct Inst {
    bytes: Bytes,
    /// In the original.
    offset: usize,
    reference: Option<Reference>,
}

/// Four bytes of an instruction that hold the distance from its end to something.
#[derive(Clone, Copy)]
struct Reference {
    /// How far before that end they start.
    from_end: usize,
    to: Referent,
}

#[derive(Clone, Copy)]
enum Referent {
    /// By the index of its relocation in the original.
    Function(usize),
    Table(usize),
    /// By its offset in the original.
    Constant(usize),
}

#[derive(Clone, Copy)]
enum End {
    /// It takes no instruction if its target lies next.
    Goto(BlockId),
    /// The condition is the low four bits of the opcode, and the lowest of them negates it.
    Branch { condition: u8, yes: BlockId, no: BlockId },
    /// The last instruction jumps through this table.
    Dispatch(usize),
    /// The last instruction returns, traps or jumps to another function.
    Out,
}

impl Flow {
    fn cfg(&self) -> Cfg {
        Cfg::new(self.blocks.len(), |block| self.successors(block).into_iter())
    }

    fn successors(&self, block: BlockId) -> SmallVec<[BlockId; 2]> {
        match self.blocks[block].end {
            End::Goto(next) => smallvec![next],
            End::Branch { yes, no, .. } => smallvec![no, yes],
            End::Dispatch(table) => SmallVec::from_slice(&self.tables[table]),
            End::Out => SmallVec::new(),
        }
    }

    /// `order` must hold each block once.
    fn reorder(&mut self, order: &[BlockId]) {
        let mut new_ids = vec![BlockId::MAX; self.blocks.len()];
        for (new, &old) in order.iter().enumerate() {
            new_ids[old] = new;
        }
        let take = |&old: &BlockId| {
            let block = &mut self.blocks[old];
            Block { insts: std::mem::take(&mut block.insts), end: block.end.renamed(|id| new_ids[id]), ..*block }
        };
        self.blocks = order.iter().map(take).collect();
        for target in self.tables.iter_mut().flatten() {
            *target = new_ids[*target];
        }
    }
}

impl Block {
    /// In bytes, without the jumps at its end.
    fn size(&self) -> usize {
        self.insts.iter().map(|inst| inst.bytes.len()).sum()
    }
}

impl End {
    /// The same, with a branch turned round if need be, so that it is taken to `target`.
    fn taken_to(self, target: BlockId) -> Self {
        match self {
            Self::Branch { condition, yes, no } if no == target => {
                Self::Branch { condition: condition ^ 1, yes: no, no: yes }
            }
            _ => self,
        }
    }

    fn renamed(self, rename: impl Fn(BlockId) -> BlockId) -> Self {
        match self {
            Self::Goto(next) => Self::Goto(rename(next)),
            Self::Branch { condition, yes, no } => Self::Branch { condition, yes: rename(yes), no: rename(no) },
            Self::Dispatch(_) | Self::Out => self,
        }
    }
}
