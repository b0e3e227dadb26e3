//! A vectorised loop, as one effect: many iterations of a scalar loop at once, in the lanes of 128-bit vectors.
//!
//! An *iteration* here is one of the scalar loop, numbered from zero. Each *vector iteration* runs every [`VectorInst`]
//! in order, for as many successive iterations as there are lanes. An instruction's position names its result.
//!
//! The scalar loop may have had a reduction inside it, which a [`VectorInst::Total`] stands for. The loads that move in
//! that inner loop, and what is computed from them, are *inner* instructions. They run only as part of a total.
//!
//! A *search* has no stores, gathers or totals, and its one output is an [`Output::First`]. So a back end may stop as soon
//! as it knows that output, and may load a whole vector of which only a part is within the trip count.

use super::Value;
use crate::support::cfg::reachable;
use uxnc_runtime::isa::Width;

/// The size of a vector, which every target has.
pub const VECTOR_BYTES: usize = 16;

/// A loop with a total may run each instruction for this many vectors before the next, so that they share an inner loop.
pub const JAMMED_VECTORS: usize = 2;

/// An index into [`VectorLoop::insts`].
pub type VectorInstId = usize;

#[derive(Clone)]
pub struct VectorLoop {
    /// The width of a lane. Arithmetic wraps at it, and nothing wider is loaded, stored or splatted.
    pub lane: Width,
    /// Whether each iteration's elements lie under those of the iteration before, rather than above them.
    pub descends: bool,
    /// The trip count, as a short. It is not zero, and except in a search it is a multiple of the number of lanes.
    pub iterations: Value,
    pub insts: Vec<VectorInst>,
    /// What each of the results is.
    pub outputs: Vec<Output>,
    /// One value for each output.
    pub results: Vec<Value>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum VectorInst {
    /// The same value in every lane.
    Splat(Value),
    /// The number of each lane's iteration.
    Iteration,
    Load(Stream),
    /// Each lane must fit the stream's width.
    Store(Stream, VectorInstId),
    Binary(Lanewise, VectorInstId, VectorInstId),
    /// The amount is a byte, and less than the bits of a lane.
    Shl(VectorInstId, Value),
    Shr(VectorInstId, Value),
    /// The bits of the second where the first has ones, and elsewhere those of the third.
    Blend(VectorInstId, VectorInstId, VectorInstId),
    /// Combines what an instruction gives in each iteration of an inner loop, by an operation that has an
    /// [identity](Lanewise::identity). The value is the number of those iterations: a short, and not zero.
    Total(Lanewise, VectorInstId, Value),
}

/// One element of memory for each iteration. It does not wrap, and a store hits no guarded byte.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Stream {
    /// The address of the element of iteration zero.
    pub first: Value,
    pub width: Width,
    /// How many bytes apart the elements start. Only a load of shorts may leave gaps: it is a *gather*. An inner load
    /// may have a stride of zero, and then gives one element to every lane.
    pub stride: u16,
    /// How many bytes a load moves in each iteration of the inner loop. Unless it is zero, the load is an inner one.
    pub inner_step: i16,
}

impl Stream {
    pub fn is_contiguous(self) -> bool {
        usize::from(self.stride) == self.width.bytes()
    }
}

/// A comparison gives a lane of ones, or of zeros.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Lanewise {
    Add,
    Sub,
    /// Only for shorts.
    Mul,
    /// Only for shorts. It gives zero when the divisor is zero.
    Div,
    And,
    Or,
    Xor,
    Min,
    Max,
    Eq,
    Less,
    SignedLess,
}

/// A *mask* is an instruction that gives all ones or all zeros in each iteration.
#[derive(Clone, Copy, PartialEq)]
pub enum Output {
    /// What the instruction gives in the last iteration.
    Last(VectorInstId),
    /// What it gives in all iterations, combined by an operation that has an [identity](Lanewise::identity).
    Reduce(Lanewise, VectorInstId),
    /// The number of the first iteration that sets a mask, or else the trip count.
    First(VectorInstId),
    /// How many iterations there are up to and including the last that sets a mask, or else zero.
    UpToLast(VectorInstId),
    /// What the second instruction gives in that last iteration, or else zero. An earlier output must be the `UpToLast`
    /// of the same mask.
    LastWhere(VectorInstId, VectorInstId),
}

impl VectorLoop {
    pub fn lanes(&self) -> usize {
        VECTOR_BYTES / self.lane.bytes()
    }

    /// If it is a search, the instruction that ends it.
    pub fn sought(&self) -> Option<VectorInstId> {
        if let [Output::First(inst)] = self.outputs[..] { Some(inst) } else { None }
    }

    /// The position among the outputs of a mask's [`Output::UpToLast`].
    pub fn count_of(&self, mask: VectorInstId) -> Option<usize> {
        self.outputs.iter().position(|&output| output == Output::UpToLast(mask))
    }

    pub fn has_total(&self) -> bool {
        self.insts.iter().any(|inst| matches!(inst, VectorInst::Total(..)))
    }

    pub fn is_inner(&self, id: VectorInstId) -> bool {
        self.inner_insts(id).last() == Some(&id)
    }

    /// The inner instructions that a total of `term` runs, in order.
    pub fn inner_insts(&self, term: VectorInstId) -> Vec<VectorInstId> {
        let mut inner = Vec::new();
        let inputs = |id: VectorInstId| match self.insts[id] {
            VectorInst::Total(..) => Vec::new(),
            inst => inst.inputs(),
        };
        let needed = reachable([term], inputs);
        for id in (0..=term).filter(|id| needed.contains(id)) {
            let moves = matches!(self.insts[id], VectorInst::Load(stream) if stream.inner_step != 0);
            if moves || inputs(id).iter().any(|input| inner.contains(input)) {
                inner.push(id);
            }
        }
        inner
    }

    /// The lane of a vector's last iteration, when the lanes are in the order of memory.
    pub fn last_lane(&self) -> usize {
        if self.descends { 0 } else { self.lanes() - 1 }
    }

    /// What [`VectorInst::Iteration`] gives at first, with its lanes in the order of memory and each low byte first.
    pub fn first_iterations(&self) -> [u8; VECTOR_BYTES] {
        let mut bytes = [0; VECTOR_BYTES];
        for lane in 0..self.lanes() {
            bytes[lane * self.lane.bytes()] = if self.descends { self.lanes() - 1 - lane } else { lane } as u8;
        }
        bytes
    }

    pub(super) fn operands_mut(&mut self) -> impl Iterator<Item = &mut Value> {
        let of_insts = self.insts.iter_mut().filter_map(|inst| match inst {
            VectorInst::Splat(value)
            | VectorInst::Shl(_, value)
            | VectorInst::Shr(_, value)
            | VectorInst::Total(_, _, value) => Some(value),
            VectorInst::Load(stream) | VectorInst::Store(stream, _) => Some(&mut stream.first),
            VectorInst::Iteration | VectorInst::Binary(..) | VectorInst::Blend(..) => None,
        });
        of_insts.chain([&mut self.iterations])
    }
}

impl VectorInst {
    pub fn is_gather(self) -> bool {
        matches!(self, Self::Load(stream) if !stream.is_contiguous() && stream.stride != 0)
    }

    /// The earlier instructions that it takes.
    pub(super) fn inputs(self) -> Vec<VectorInstId> {
        match self {
            Self::Splat(_) | Self::Iteration | Self::Load(_) => vec![],
            Self::Store(_, a) | Self::Shl(a, _) | Self::Shr(a, _) | Self::Total(_, a, _) => vec![a],
            Self::Binary(_, a, b) => vec![a, b],
            Self::Blend(mask, a, b) => vec![mask, a, b],
        }
    }
}

impl Lanewise {
    /// The identity element, if the operation is associative and commutative, and so can serve in a reduction.
    pub fn identity(self, lane: Width) -> Option<u16> {
        match self {
            Self::Add | Self::Or | Self::Xor | Self::Max => Some(0),
            Self::And | Self::Min => Some(lane.mask()),
            Self::Sub | Self::Mul | Self::Div | Self::Eq | Self::Less | Self::SignedLess => None,
        }
    }
}

impl Output {
    /// What each lane of its accumulator holds before the loop.
    pub fn start(self, lane: Width) -> u16 {
        match self {
            Self::Reduce(op, _) => op.identity(lane).expect("a reduction has an identity"),
            _ => 0,
        }
    }

    pub fn width(self, lane: Width) -> Width {
        if matches!(self, Self::First(_) | Self::UpToLast(_)) { Width::Short } else { lane }
    }

    /// The instruction that it looks at. A `LastWhere` looks at its mask too.
    pub fn inst(self) -> VectorInstId {
        let (Self::Last(inst)
        | Self::Reduce(_, inst)
        | Self::First(inst)
        | Self::UpToLast(inst)
        | Self::LastWhere(_, inst)) = self;
        inst
    }
}
