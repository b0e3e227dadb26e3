//! Turns the values of one turn into the steps of a sweep.
//!
//! Lanes of bytes do twice as many turns at once, but can hold no short and cannot multiply. In lanes of shorts a byte
//! has zeros above it, and is masked wherever it may have wrapped.

use super::totals;
use super::turn::{Access, Turn};
use crate::ir::passes::loops::progress::{Carried, Progress};
use crate::ir::sweep::VECTOR_BYTES;
use crate::ir::{Binary, Def, Effect, Inst, Lanewise, Place, Step, StepId, Stream, Type, Unary, Value, Values};
use rustc_hash::FxHashMap;
use uxnc_runtime::isa::Width;

pub struct Lanes {
    pub lane: Width,
    pub steps: Vec<Step>,
    /// The loads that every turn would repeat, to be made once before the sweep.
    pub fixed_loads: Vec<Inst>,
    /// For each result of a load in the loop, the step that stands for it.
    pub loaded: FxHashMap<Value, StepId>,
    /// The running totals, each with its operation and the step that gives each turn's part.
    pub totals: Vec<(Carried, Lanewise, StepId)>,
}

impl Lanes {
    /// `None` if the turn does something that such lanes cannot.
    pub fn of(values: &mut Values, progress: &mut Progress, turn: &Turn, lane: Width) -> Option<Self> {
        let turn_number = values.opaque(Type::Short);
        progress.define(turn_number);
        let (steps, fixed_loads, loaded, totals) = Default::default();
        let lanes = Self { lane, steps, fixed_loads, loaded, totals };
        let mut builder = Builder { lanes, values, progress, turn_number, known: FxHashMap::default() };
        for access in &turn.accesses {
            builder.access(access)?;
        }
        for carried in builder.progress.carried() {
            let is_counter = builder.progress.counter(builder.values, carried).is_some();
            if !is_counter && let Some((op, term)) = totals::term_of_turn(builder.values, carried) {
                let step = builder.value(term)?;
                builder.lanes.totals.push((carried, op, step));
            }
        }
        Some(builder.lanes)
    }

    pub fn count(&self) -> u16 {
        (VECTOR_BYTES / self.lane.bytes()) as u16
    }
}

struct Builder<'a> {
    lanes: Lanes,
    values: &'a mut Values,
    progress: &'a mut Progress,
    /// A short that stands for [`Step::Turn`].
    turn_number: Value,
    known: FxHashMap<Value, StepId>,
}

/// A step whose lanes are all ones where a condition holds, or else where it does not.
#[derive(Clone, Copy)]
struct Mask {
    step: StepId,
    is_inverted: bool,
}

impl Builder<'_> {
    fn access(&mut self, access: &Access) -> Option<()> {
        let &Access { pc, address, value, width, is_store, moves } = access;
        let stream = Stream { first: address.start, width };
        let step = match (is_store, moves) {
            (true, false) => return Some(()),
            (true, true) => Step::Store(stream, self.value(value)?),
            (false, true) => Step::Load(stream),
            (false, false) => {
                let (result, place) = (self.values.opaque(width.into()), Place::Memory(address.start));
                self.lanes.fixed_loads.push(Inst { pc, effect: Effect::Load { result, place } });
                Step::Spread(result)
            }
        };
        if !is_store {
            self.lanes.loaded.insert(value, self.lanes.steps.len());
        }
        self.lanes.steps.push(step);
        (width <= self.lanes.lane).then_some(())
    }

    /// A step that does not touch memory is made only once.
    fn step(&mut self, step: Step) -> StepId {
        let steps = &mut self.lanes.steps;
        steps.iter().position(|&other| other == step).unwrap_or_else(|| {
            steps.push(step);
            steps.len() - 1
        })
    }

    fn constant(&mut self, constant: u16) -> StepId {
        let value = self.values.constant(self.lanes.lane.into(), constant);
        self.step(Step::Spread(value))
    }

    fn with(&mut self, op: Lanewise, a: StepId, constant: u16) -> StepId {
        let b = self.constant(constant);
        self.step(Step::Binary(op, a, b))
    }

    fn value(&mut self, value: Value) -> Option<StepId> {
        let ty = self.values.ty(value);
        if !ty.is_number() || ty.width() > self.lanes.lane {
            return None;
        }
        if let Some(&step) = self.known.get(&value).or(self.lanes.loaded.get(&value)) {
            return Some(step);
        }
        let step = self.compute(value)?;
        self.known.insert(value, step);
        Some(step)
    }

    fn compute(&mut self, value: Value) -> Option<StepId> {
        if self.progress.is_invariant(self.values, value) {
            let before = self.progress.before_loop(self.values, value);
            return Some(self.step(Step::Spread(before)));
        }
        let turn_number = match self.lanes.lane {
            Width::Byte => self.values.low(self.turn_number),
            Width::Short => self.turn_number,
        };
        if value == turn_number {
            return Some(self.step(Step::Turn));
        }
        if let Some(from_turn_number) = self.as_counter(value) {
            return self.value(from_turn_number);
        }
        if let Some((op, a, b)) = totals::as_extreme(self.values, value) {
            return self.lanewise(op, a, b);
        }
        match self.values.def(value) {
            Def::Unary(op, a) => self.unary(op, a),
            Def::Binary(Binary::Eq | Binary::Ne | Binary::Less | Binary::SignedLess, ..) => {
                let (mask, one) = (self.mask(value)?, self.constant(1));
                Some(self.where_set(mask, one))
            }
            Def::Binary(op, a, b) => self.binary(op, a, b),
            Def::Select(condition, yes, no) => {
                let mask = self.mask(condition)?;
                let (yes, no) = (self.value(yes)?, self.value(no)?);
                Some(self.blend(mask, yes, no))
            }
            Def::Constant(_) | Def::Opaque => None,
        }
    }

    /// A counter, or the low byte of one, in terms of the number of the turn.
    fn as_counter(&mut self, value: Value) -> Option<Value> {
        if !matches!(self.values.def(value), Def::Opaque | Def::Unary(Unary::Low, _)) {
            return None;
        }
        let mut provisos = Vec::new();
        let moves = self.progress.of(self.values, value, &mut provisos).filter(|_| provisos.is_empty())?;
        Some(moves.in_turn(self.values, self.turn_number))
    }

    fn unary(&mut self, op: Unary, a: Value) -> Option<StepId> {
        let (step, eight) = (self.value(a)?, self.values.byte(8));
        Some(match op {
            Unary::High => self.step(Step::Shr(step, eight)),
            Unary::Low if self.values.bounds(a).max <= 0xff => step,
            Unary::Low => self.with(Lanewise::And, step, 0xff),
            Unary::SignExtend => {
                let flipped = self.with(Lanewise::Xor, step, 0x80);
                self.with(Lanewise::Sub, flipped, 0x80)
            }
            Unary::Status(_) | Unary::Pushed(_) | Unary::Under(_) | Unary::Over(_) => return None,
        })
    }

    fn binary(&mut self, op: Binary, a: Value, b: Value) -> Option<StepId> {
        let unmasked = match op {
            Binary::Join => return self.join(a, b),
            Binary::Mul if let Some((flag, factor)) = self.flag_and_factor(a, b) => {
                let (mask, factor) = (self.mask(flag)?, self.value(factor)?);
                return Some(self.where_set(mask, factor));
            }
            Binary::Mul if self.lanes.lane == Width::Short => self.lanewise(Lanewise::Mul, a, b)?,
            Binary::Add => self.lanewise(Lanewise::Add, a, b)?,
            Binary::Sub => self.lanewise(Lanewise::Sub, a, b)?,
            Binary::And => self.lanewise(Lanewise::And, a, b)?,
            Binary::Or => self.lanewise(Lanewise::Or, a, b)?,
            Binary::Xor => self.lanewise(Lanewise::Xor, a, b)?,
            Binary::Shl | Binary::Shr if self.progress.is_invariant(self.values, b) => {
                let (shifted, amount) = (self.value(a)?, self.progress.before_loop(self.values, b));
                self.step(if op == Binary::Shl { Step::Shl(shifted, amount) } else { Step::Shr(shifted, amount) })
            }
            _ => return None,
        };
        let is_narrow = self.values.ty(a).width() < self.lanes.lane;
        Some(if is_narrow && self.values.may_wrap(op, a, b) {
            self.with(Lanewise::And, unmasked, 0xff)
        } else {
            unmasked
        })
    }

    fn flag_and_factor(&self, a: Value, b: Value) -> Option<(Value, Value)> {
        [(a, b), (b, a)].into_iter().find(|&(flag, _)| self.values.bounds(flag).max <= 1)
    }

    fn join(&mut self, high: Value, low: Value) -> Option<StepId> {
        let low = self.value(low)?;
        if self.values.as_constant(high) == Some(0) {
            return Some(low);
        }
        let (high, eight) = (self.value(high)?, self.values.byte(8));
        let high = self.step(Step::Shl(high, eight));
        Some(self.step(Step::Binary(Lanewise::Or, high, low)))
    }

    fn lanewise(&mut self, op: Lanewise, a: Value, b: Value) -> Option<StepId> {
        let (a, b) = (self.value(a)?, self.value(b)?);
        Some(self.step(Step::Binary(op, a, b)))
    }

    /// Where a value is not zero.
    fn mask(&mut self, condition: Value) -> Option<Mask> {
        let condition = self.values.as_widened(condition).unwrap_or(condition);
        let zero = self.values.constant(self.values.ty(condition), 0);
        let (op, a, b) = match self.values.def(condition) {
            Def::Binary(op @ (Binary::Eq | Binary::Ne | Binary::Less | Binary::SignedLess), a, b) => (op, a, b),
            _ => (Binary::Ne, condition, zero),
        };
        let lane = self.lanes.lane;
        let step = match op {
            // Processors compare signed lanes most cheaply.
            Binary::Less if self.values.bounds(a).union(self.values.bounds(b)).max <= lane.mask() / 2 => {
                self.lanewise(Lanewise::SignedLess, a, b)?
            }
            Binary::Less => self.lanewise(Lanewise::Less, a, b)?,
            Binary::SignedLess if self.values.ty(a).width() < lane => {
                let [a, b] = [a, b].map(|byte| self.values.with(Binary::Xor, byte, 0x80));
                self.lanewise(Lanewise::SignedLess, a, b)?
            }
            Binary::SignedLess => self.lanewise(Lanewise::SignedLess, a, b)?,
            _ => self.lanewise(Lanewise::Eq, a, b)?,
        };
        Some(Mask { step, is_inverted: op == Binary::Ne })
    }

    /// `value` where the condition holds, and elsewhere zero.
    fn where_set(&mut self, mask: Mask, value: StepId) -> StepId {
        let set = if mask.is_inverted { self.with(Lanewise::Xor, mask.step, u16::MAX) } else { mask.step };
        self.step(Step::Binary(Lanewise::And, set, value))
    }

    fn blend(&mut self, mask: Mask, yes: StepId, no: StepId) -> StepId {
        self.step(if mask.is_inverted { Step::Blend(mask.step, no, yes) } else { Step::Blend(mask.step, yes, no) })
    }
}
