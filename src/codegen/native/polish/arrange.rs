//! Where each block goes, and how long its jumps are.

use super::{Block, BlockId, End, Flow};
use smallvec::SmallVec;

/// A processor fetches one such line of code at a time, so a loop takes longer for each line that it touches.
pub const LINE: usize = 64;
/// A larger loop loses too little by one more line.
const LARGEST_ALIGNED_LOOP: usize = 2 * LINE;
pub const FAR_BRANCH_SIZE: usize = 6;

pub struct Arrangement {
    /// For each block.
    pub places: Vec<Place>,
    /// Whether the function must start at the start of a line.
    pub has_small_loop: bool,
}

pub struct Place {
    /// The offset of the block, after any padding.
    pub start: usize,
    /// Those at its end.
    pub jumps: SmallVec<[Jump; 2]>,
    /// Of its instructions, without the jumps.
    body_size: usize,
}

#[derive(Clone, Copy)]
pub struct Jump {
    pub condition: Option<u8>,
    pub target: BlockId,
    /// Whether its distance takes four bytes, rather than one.
    pub is_far: bool,
}

/// All jumps start out short. Those that do not reach are lengthened, which may put others out of reach.
pub fn arrange(flow: &Flow) -> Arrangement {
    let place =
        |(id, block): (BlockId, &Block)| Place { start: 0, jumps: jumps(block.end, id + 1), body_size: block.size() };
    let mut places: Vec<Place> = flow.blocks.iter().enumerate().map(place).collect();
    let loop_ends = small_loops(flow, &places);
    loop {
        set_starts(&mut places, &loop_ends);
        if !lengthen_jumps(&mut places) {
            return Arrangement { places, has_small_loop: loop_ends.iter().any(Option::is_some) };
        }
    }
}

/// What it takes to end a block so, if `next` lies after it.
fn jumps(end: End, next: BlockId) -> SmallVec<[Jump; 2]> {
    let jump = |condition, target| Jump { condition, target, is_far: false };
    let (branch, otherwise) = match end {
        End::Goto(target) => (None, target),
        End::Branch { condition, yes, no } if yes == next => (Some(jump(Some(condition ^ 1), no)), yes),
        End::Branch { condition, yes, no } => (Some(jump(Some(condition), yes)), no),
        End::Dispatch(_) | End::Out => (None, next),
    };
    branch.into_iter().chain((otherwise != next).then(|| jump(None, otherwise))).collect()
}

/// For the first block of each small loop with no other among its blocks, the last one.
fn small_loops(flow: &Flow, places: &[Place]) -> Vec<Option<BlockId>> {
    let mut ends = vec![None; places.len()];
    for (last, place) in places.iter().enumerate() {
        for first in place.jumps.iter().map(|jump| jump.target).filter(|&first| first <= last) {
            let mut size = 0;
            let is_small = places[first..=last].iter().all(|place| {
                size += place.size();
                size <= LARGEST_ALIGNED_LOOP
            });
            if is_small && ends[first + 1..=last].iter().all(Option::is_none) && leads_to(flow, first, last) {
                ends[first] = Some(last);
            }
        }
    }
    ends
}

/// Whether some way goes forward from one block to the other.
fn leads_to(flow: &Flow, first: BlockId, last: BlockId) -> bool {
    let mut reached = vec![first];
    for id in first..last {
        if reached.contains(&id) {
            reached.extend(flow.successors(id));
        }
    }
    reached.contains(&last)
}

fn set_starts(places: &mut [Place], loop_ends: &[Option<BlockId>]) {
    let mut offset = 0;
    for id in 0..places.len() {
        if let Some(last) = loop_ends[id] {
            let size: usize = places[id..=last].iter().map(Place::size).sum();
            if (offset % LINE + size).div_ceil(LINE) > size.div_ceil(LINE) {
                offset = offset.next_multiple_of(LINE);
            }
        }
        places[id].start = offset;
        offset = places[id].end();
    }
}

/// Returns whether any had to be.
fn lengthen_jumps(places: &mut [Place]) -> bool {
    let starts: Vec<usize> = places.iter().map(|place| place.start).collect();
    let mut has_changed = false;
    for place in places {
        let mut end = place.start + place.body_size;
        for jump in &mut place.jumps {
            end += jump.size();
            if !jump.is_far && i8::try_from(starts[jump.target] as isize - end as isize).is_err() {
                (jump.is_far, has_changed) = (true, true);
            }
        }
    }
    has_changed
}

impl Place {
    pub fn end(&self) -> usize {
        self.start + self.size()
    }

    fn size(&self) -> usize {
        self.body_size + self.jumps.iter().map(Jump::size).sum::<usize>()
    }
}

impl Jump {
    pub fn size(&self) -> usize {
        match (self.is_far, self.condition) {
            (false, _) => 2,
            (true, None) => 5,
            (true, Some(_)) => FAR_BRANCH_SIZE,
        }
    }
}
