//! Many turns of a loop at once, in the lanes of 128-bit vectors.
//!
//! A sweep runs in *rounds*. Each round does each [`Step`] in order, for as many successive *turns* as there are lanes.
//! Turns are numbered from zero. What a step gives is named by the step's position.

use super::Value;
use uxnc_runtime::isa::Width;

/// The size of a vector, which every target has.
pub const VECTOR_BYTES: usize = 16;

/// An index into [`Sweep::steps`].
pub type StepId = usize;

#[derive(Clone)]
pub struct Sweep {
    /// Arithmetic wraps at this width, and nothing wider is loaded, stored or spread.
    pub lane: Width,
    /// Whether each turn's elements lie under those of the turn before, rather than above them.
    pub descends: bool,
    /// A short: a multiple of the number of lanes, other than zero.
    pub turns: Value,
    pub steps: Vec<Step>,
    /// What each of the results is.
    pub outputs: Vec<Output>,
    /// They have the width of a lane.
    pub results: Vec<Value>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Step {
    /// The same value in every lane.
    Spread(Value),
    /// The number of each lane's turn.
    Turn,
    Load(Stream),
    /// Each lane must fit the stream's width.
    Store(Stream, StepId),
    Binary(Lanewise, StepId, StepId),
    /// By a byte that is less than the bits of a lane.
    Shl(StepId, Value),
    Shr(StepId, Value),
    /// The bits of the second where the first has ones, and elsewhere those of the third.
    Blend(StepId, StepId, StepId),
}

/// An element of memory for each turn, side by side. It does not wrap, and one that is stored to has no guarded byte.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Stream {
    /// The address of the element of turn zero.
    pub first: Value,
    pub width: Width,
}

/// A comparison gives a lane of ones, or of zeros.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Lanewise {
    Add,
    Sub,
    /// Only for shorts.
    Mul,
    And,
    Or,
    Xor,
    Min,
    Max,
    Eq,
    Less,
    SignedLess,
}

#[derive(Clone, Copy)]
pub enum Output {
    /// What the step gives in the last turn.
    Last(StepId),
    /// What it gives in all turns, combined by an operation that has an [identity](Lanewise::identity).
    Total(Lanewise, StepId),
}

impl Sweep {
    pub fn lanes(&self) -> usize {
        VECTOR_BYTES / self.lane.bytes()
    }

    /// Where the last turn of a round is, when the lanes are in the order of memory.
    pub fn last_lane(&self) -> usize {
        if self.descends { 0 } else { self.lanes() - 1 }
    }

    /// What [`Step::Turn`] gives in the first round, with its lanes in the order of memory and each low byte first.
    pub fn first_turns(&self) -> [u8; VECTOR_BYTES] {
        let mut bytes = [0; VECTOR_BYTES];
        for lane in 0..self.lanes() {
            bytes[lane * self.lane.bytes()] = if self.descends { self.lanes() - 1 - lane } else { lane } as u8;
        }
        bytes
    }

    pub(super) fn operands_mut(&mut self) -> impl Iterator<Item = &mut Value> {
        let of_steps = self.steps.iter_mut().filter_map(|step| match step {
            Step::Spread(value) | Step::Shl(_, value) | Step::Shr(_, value) => Some(value),
            Step::Load(stream) | Step::Store(stream, _) => Some(&mut stream.first),
            Step::Turn | Step::Binary(..) | Step::Blend(..) => None,
        });
        of_steps.chain([&mut self.turns])
    }
}

impl Step {
    /// The earlier steps that it takes.
    pub(super) fn inputs(self) -> Vec<StepId> {
        match self {
            Self::Spread(_) | Self::Turn | Self::Load(_) => vec![],
            Self::Store(_, a) | Self::Shl(a, _) | Self::Shr(a, _) => vec![a],
            Self::Binary(_, a, b) => vec![a, b],
            Self::Blend(mask, a, b) => vec![mask, a, b],
        }
    }
}

impl Lanewise {
    /// The total of no turns, if the order of the turns does not matter to this operation.
    pub fn identity(self, lane: Width) -> Option<u16> {
        match self {
            Self::Add | Self::Or | Self::Xor | Self::Max => Some(0),
            Self::And | Self::Min => Some(lane.mask()),
            Self::Sub | Self::Mul | Self::Eq | Self::Less | Self::SignedLess => None,
        }
    }
}

impl Output {
    /// What each of its lanes holds before the first round.
    pub fn start(self, lane: Width) -> u16 {
        match self {
            Self::Total(op, _) => op.identity(lane).expect("a total has an identity"),
            Self::Last(_) => 0,
        }
    }

    pub fn step(self) -> StepId {
        let (Self::Last(step) | Self::Total(_, step)) = self;
        step
    }
}
