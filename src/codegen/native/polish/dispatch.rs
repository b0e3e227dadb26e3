//! Each case of an interpreter's loop gets its own copy of the code that picks the next case.
//!
//! That saves a jump in every turn, and the processor learns what follows each case apart from the others. It is done
//! here because in the IR it would make a loop with many heads, which the passes and WebAssembly cannot have.

use super::arrange::FAR_BRANCH_SIZE;
use super::weights::ways;
use super::{BlockId, End, Flow};
use std::cmp::Reverse;
use std::ops::Range;

/// The most bytes that are copied for one case, and for all of a function.
const LONGEST_COPY: usize = 160;
const MOST_GROWTH: usize = 4096;

pub fn copy_to_cases(flow: &mut Flow) {
    if flow.tables.is_empty() {
        return;
    }
    let (cfg, mut ways) = (flow.cfg(), ways(flow));
    ways.retain(|way| matches!(flow.blocks[way.from].end, End::Goto(_)));
    ways.retain(|way| cfg.is_back_edge(way.from, way.to) && way.to != way.from + 1);
    ways.sort_by_key(|way| Reverse(way.weight));

    let (mut copies, mut growth) = (vec![0..0; flow.blocks.len()], 0);
    for way in ways {
        let Some((blocks, size)) = run_to_dispatch(flow, way.to..copies.len()) else { continue };
        if growth + size <= MOST_GROWTH {
            growth += size;
            copies[way.from] = copy(flow, blocks);
            flow.blocks[way.from].end = End::Goto(copies[way.from].start);
        }
    }
    let with_copy = |(id, copy): (BlockId, Range<BlockId>)| [id].into_iter().chain(copy);
    flow.reorder(&copies.into_iter().enumerate().flat_map(with_copy).collect::<Vec<_>>());
}

/// The blocks up to one that jumps through a table, and their size, if each goes on to the next.
fn run_to_dispatch(flow: &Flow, blocks: Range<BlockId>) -> Option<(Range<BlockId>, usize)> {
    let mut size = 0;
    for id in blocks.clone() {
        size += flow.blocks[id].size();
        match flow.blocks[id].end {
            _ if size > LONGEST_COPY => return None,
            End::Dispatch(_) => return Some((blocks.start..id + 1, size)),
            End::Goto(next) if next == id + 1 => {}
            End::Branch { yes, no, .. } if [yes, no].contains(&(id + 1)) => size += FAR_BRANCH_SIZE,
            _ => return None,
        }
    }
    None
}

/// Adds a twin of each block, which goes on to the next twin.
fn copy(flow: &mut Flow, blocks: Range<BlockId>) -> Range<BlockId> {
    let first = flow.blocks.len();
    for id in blocks {
        let (mut twin, next_twin) = (flow.blocks[id].clone(), flow.blocks.len() + 1);
        twin.end = twin.end.renamed(|next| if next == id + 1 { next_twin } else { next });
        flow.blocks.push(twin);
    }
    first..flow.blocks.len()
}
