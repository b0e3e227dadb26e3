//! Branch relaxation: gives each block its offset, and each jump the shortest encoding that reaches its target.

use super::{MachBlock, MachBlockId, MachFunction, Terminator};
use cranelift_entity::PrimaryMap;
use smallvec::SmallVec;

pub const FAR_BRANCH_SIZE: usize = 6;

pub type Placements = PrimaryMap<MachBlockId, Placement>;

pub struct Placement {
    /// The offset of the block.
    pub start: usize,
    /// The jumps that end the block.
    pub jumps: SmallVec<[MachJump; 2]>,
    /// The size of the block without those jumps.
    body_size: usize,
}

#[derive(Clone, Copy)]
pub struct MachJump {
    pub condition: Option<u8>,
    pub target: MachBlockId,
    /// Whether its displacement takes four bytes, rather than one.
    pub is_far: bool,
}

/// All jumps start out short. Those that do not reach are lengthened, which may put others out of reach.
pub fn relax(function: &MachFunction) -> Placements {
    let place = |(id, block): (MachBlockId, &MachBlock)| Placement {
        start: 0,
        jumps: jumps(block.end, id.next()),
        body_size: block.size(),
    };
    let mut places: Placements = function.blocks.iter().map(place).collect();
    loop {
        let mut offset = 0;
        let sizes: Vec<usize> = places.values().map(|place| place.end() - place.start).collect();
        for (index, (block, place)) in function.blocks.values().zip(places.values_mut()).enumerate() {
            place.start = offset + block.run.as_ref().map_or(0, |run| run.padding(offset, &sizes[index..]));
            offset = place.end();
        }
        if !lengthen_jumps(&mut places) {
            return places;
        }
    }
}

/// The jumps that a terminator needs if `next` lies straight after it.
fn jumps(end: Terminator, next: MachBlockId) -> SmallVec<[MachJump; 2]> {
    let jump = |condition, target| MachJump { condition, target, is_far: false };
    let (branch, otherwise) = match end {
        Terminator::Goto(target) => (None, target),
        Terminator::Branch { condition, yes, no } if yes == next => (Some(jump(Some(condition ^ 1), no)), yes),
        Terminator::Branch { condition, yes, no } => (Some(jump(Some(condition), yes)), no),
        Terminator::Dispatch(_) | Terminator::Out => (None, next),
    };
    branch.into_iter().chain((otherwise != next).then(|| jump(None, otherwise))).collect()
}

/// Returns whether any jump had to be lengthened.
fn lengthen_jumps(places: &mut Placements) -> bool {
    let starts: PrimaryMap<MachBlockId, usize> = places.values().map(|place| place.start).collect();
    let mut has_changed = false;
    for place in places.values_mut() {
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

impl Placement {
    pub fn end(&self) -> usize {
        self.start + self.body_size + self.jumps.iter().map(MachJump::size).sum::<usize>()
    }
}

impl MachJump {
    pub fn size(&self) -> usize {
        match (self.is_far, self.condition) {
            (false, _) => 2,
            (true, None) => 5,
            (true, Some(_)) => FAR_BRANCH_SIZE,
        }
    }
}
