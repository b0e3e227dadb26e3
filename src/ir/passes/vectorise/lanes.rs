//! Widens the operations of one iteration to vector instructions.
//!
//! Lanes of bytes do twice as many iterations at once, but can hold no short and cannot multiply or divide. In lanes of
//! shorts a byte has zeros above it, and is masked wherever it may have wrapped.

use super::iteration::{Access, Iteration};
use super::outer::Total;
use super::{Summarised, reductions};
use crate::ir::passes::loops::Exit;
use crate::ir::passes::loops::scalar_evolution::{Carried, ScalarEvolution};
use crate::ir::{
    Binary, Def, Effect, Inst, Lanewise, Place, Stream, Type, Unary, VECTOR_BYTES, Value, Values, VectorInst,
    VectorInstId,
};
use rustc_hash::FxHashMap;
use uxnc_runtime::isa::Width;

pub struct Lanes {
    pub lane: Width,
    pub insts: Vec<VectorInst>,
    /// The loads from invariant addresses, which are made once before the vector loop.
    pub fixed_loads: Vec<Inst>,
    /// For each result of a load or a total in the loop, the instruction that stands for it.
    pub loaded: FxHashMap<Value, VectorInstId>,
    /// The reductions, each with its operation and the instruction that gives each iteration's term.
    pub reductions: Vec<(Carried, Lanewise, VectorInstId)>,
    /// The values that only some iterations write, each with the mask of those and what they write.
    pub conditional_writes: Vec<(Carried, VectorInstId, Value)>,
    /// In a search, the mask of the iterations that take an uncounted exit.
    pub sought: Option<VectorInstId>,
}

impl Lanes {
    /// `None` if the iteration does something that such lanes cannot.
    pub fn of(
        values: &mut Values,
        evolution: &mut ScalarEvolution,
        iteration: &Iteration,
        Summarised { totals, kept, .. }: &Summarised,
        lane: Width,
    ) -> Option<Self> {
        let iteration_number = values.opaque(Type::Short);
        evolution.define(iteration_number);
        let (insts, fixed_loads, loaded, reductions, conditional_writes, sought) = Default::default();
        let lanes = Self { lane, insts, fixed_loads, loaded, reductions, conditional_writes, sought };
        let mut builder = Builder { lanes, values, evolution, totals, iteration_number, known: FxHashMap::default() };
        for access in &iteration.accesses {
            builder.access(access)?;
        }
        for total in totals {
            builder.value(total.result)?;
        }
        for &exit in &iteration.uncounted_exits {
            builder.seek(exit)?;
        }
        for carried in builder.evolution.carried() {
            if builder.evolution.counter(builder.values, carried).is_some() {
                continue;
            }
            match reductions::term_of_iteration(builder.values, carried) {
                Some((op, term)) => {
                    let inst = builder.value(term)?;
                    builder.lanes.reductions.push((carried, op, inst));
                }
                None => builder.note_conditional_write(carried)?,
            }
        }
        for &carried in kept {
            builder.note_conditional_write(carried)?;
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
    evolution: &'a mut ScalarEvolution,
    totals: &'a [Total],
    /// A short that stands for [`VectorInst::Iteration`].
    iteration_number: Value,
    known: FxHashMap<Value, VectorInstId>,
}

/// An instruction whose lanes are all ones where a condition holds, or if `is_inverted` where it does not.
#[derive(Clone, Copy)]
struct Mask {
    inst: VectorInstId,
    is_inverted: bool,
}

impl Builder<'_> {
    fn access(&mut self, access: &Access) -> Option<()> {
        let &Access { pc, address, value, width, is_store, stride, inner_step, .. } = access;
        let stream = Stream { first: address.start, width, stride, inner_step: inner_step.unwrap_or(0) };
        let inst = match (is_store, access.moves() || stream.inner_step != 0) {
            (true, false) => return Some(()),
            (true, true) => VectorInst::Store(stream, self.value(value)?),
            (false, true) => VectorInst::Load(stream),
            (false, false) => {
                let (result, place) = (self.values.opaque(width.into()), Place::Memory(address.start));
                self.lanes.fixed_loads.push(Inst { pc, effect: Effect::Load { result, place } });
                VectorInst::Splat(result)
            }
        };
        if !is_store {
            self.lanes.loaded.insert(value, self.lanes.insts.len());
        }
        self.lanes.insts.push(inst);
        (width <= self.lanes.lane).then_some(())
    }

    fn note_conditional_write(&mut self, carried: Carried) -> Option<()> {
        if let Some((flag, written)) = reductions::conditional_write(self.values, carried) {
            let mask = self.mask(flag)?;
            let mask = self.upright(mask);
            self.lanes.conditional_writes.push((carried, mask, written));
        }
        Some(())
    }

    fn seek(&mut self, Exit { condition, stays_if, .. }: Exit) -> Option<()> {
        let mask = self.mask(condition)?;
        let leaves = self.upright(Mask { is_inverted: mask.is_inverted != stays_if, ..mask });
        let either = self.lanes.sought.map(|earlier| self.inst(VectorInst::Binary(Lanewise::Or, earlier, leaves)));
        self.lanes.sought = either.or(Some(leaves));
        Some(())
    }

    /// Adds an instruction that does not touch memory, unless an equal one is there already.
    fn inst(&mut self, inst: VectorInst) -> VectorInstId {
        let insts = &mut self.lanes.insts;
        insts.iter().position(|&other| other == inst).unwrap_or_else(|| {
            insts.push(inst);
            insts.len() - 1
        })
    }

    fn constant(&mut self, constant: u16) -> VectorInstId {
        let value = self.values.constant(self.lanes.lane.into(), constant);
        self.inst(VectorInst::Splat(value))
    }

    fn with(&mut self, op: Lanewise, a: VectorInstId, constant: u16) -> VectorInstId {
        let b = self.constant(constant);
        self.inst(VectorInst::Binary(op, a, b))
    }

    fn value(&mut self, value: Value) -> Option<VectorInstId> {
        let ty = self.values.ty(value);
        if !ty.is_number() || ty.width() > self.lanes.lane {
            return None;
        }
        if let Some(&inst) = self.known.get(&value).or(self.lanes.loaded.get(&value)) {
            return Some(inst);
        }
        let inst = self.compute(value)?;
        self.known.insert(value, inst);
        Some(inst)
    }

    fn compute(&mut self, value: Value) -> Option<VectorInstId> {
        if self.evolution.is_invariant(self.values, value) {
            let before = self.evolution.before_loop(self.values, value);
            return Some(self.inst(VectorInst::Splat(before)));
        }
        let iteration_number = match self.lanes.lane {
            Width::Byte => self.values.low(self.iteration_number),
            Width::Short => self.iteration_number,
        };
        if value == iteration_number {
            return Some(self.inst(VectorInst::Iteration));
        }
        if let Some(from_iteration_number) = self.as_counter(value) {
            return self.value(from_iteration_number);
        }
        if let Some((op, a, b)) = reductions::as_min_max(self.values, value) {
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
            Def::Constant(_) | Def::Opaque => self.total(*self.totals.iter().find(|total| total.result == value)?),
        }
    }

    fn total(&mut self, Total { result, op, term, iterations }: Total) -> Option<VectorInstId> {
        let (term, iterations) = (self.value(term)?, self.evolution.before_loop(self.values, iterations));
        let mut inst = self.inst(VectorInst::Total(op, term, iterations));
        if self.values.ty(result).width() < self.lanes.lane {
            inst = self.with(Lanewise::And, inst, 0xff);
        }
        self.lanes.loaded.insert(result, inst);
        Some(inst)
    }

    /// A counter, or the low byte of one, in terms of the number of the iteration.
    fn as_counter(&mut self, value: Value) -> Option<Value> {
        if !matches!(self.values.def(value), Def::Opaque | Def::Unary(Unary::Low, _)) {
            return None;
        }
        let mut no_wraps = Vec::new();
        let moves = self.evolution.of(self.values, value, &mut no_wraps).filter(|_| no_wraps.is_empty())?;
        Some(moves.in_iteration(self.values, self.iteration_number))
    }

    fn unary(&mut self, op: Unary, a: Value) -> Option<VectorInstId> {
        let (inst, eight) = (self.value(a)?, self.values.byte(8));
        Some(match op {
            Unary::High => self.inst(VectorInst::Shr(inst, eight)),
            Unary::Low if self.values.bounds(a).max <= 0xff => inst,
            Unary::Low => self.with(Lanewise::And, inst, 0xff),
            Unary::SignExtend => {
                let flipped = self.with(Lanewise::Xor, inst, 0x80);
                self.with(Lanewise::Sub, flipped, 0x80)
            }
            Unary::Status(_) | Unary::Pushed(_) | Unary::Under(_) | Unary::Over(_) => return None,
        })
    }

    fn binary(&mut self, op: Binary, a: Value, b: Value) -> Option<VectorInstId> {
        let unmasked = match op {
            Binary::Join => return self.join(a, b),
            Binary::Mul if let Some((flag, factor)) = self.flag_and_factor(a, b) => {
                let (mask, factor) = (self.mask(flag)?, self.value(factor)?);
                return Some(self.where_set(mask, factor));
            }
            Binary::Mul if self.lanes.lane == Width::Short => self.lanewise(Lanewise::Mul, a, b)?,
            Binary::Div if self.lanes.lane == Width::Short => return self.lanewise(Lanewise::Div, a, b),
            Binary::Rem if self.lanes.lane == Width::Short => return self.remainder(a, b),
            Binary::Add => self.lanewise(Lanewise::Add, a, b)?,
            Binary::Sub => self.lanewise(Lanewise::Sub, a, b)?,
            Binary::And => self.lanewise(Lanewise::And, a, b)?,
            Binary::Or => self.lanewise(Lanewise::Or, a, b)?,
            Binary::Xor => self.lanewise(Lanewise::Xor, a, b)?,
            Binary::Shl | Binary::Shr if self.evolution.is_invariant(self.values, b) => {
                let (shifted, amount) = (self.value(a)?, self.evolution.before_loop(self.values, b));
                self.inst(if op == Binary::Shl {
                    VectorInst::Shl(shifted, amount)
                } else {
                    VectorInst::Shr(shifted, amount)
                })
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

    fn remainder(&mut self, dividend: Value, divisor: Value) -> Option<VectorInstId> {
        let (dividend, divisor) = (self.value(dividend)?, self.value(divisor)?);
        let quotient = self.inst(VectorInst::Binary(Lanewise::Div, dividend, divisor));
        let product = self.inst(VectorInst::Binary(Lanewise::Mul, quotient, divisor));
        Some(self.inst(VectorInst::Binary(Lanewise::Sub, dividend, product)))
    }

    fn flag_and_factor(&self, a: Value, b: Value) -> Option<(Value, Value)> {
        [(a, b), (b, a)].into_iter().find(|&(flag, _)| self.values.bounds(flag).max <= 1)
    }

    fn join(&mut self, high: Value, low: Value) -> Option<VectorInstId> {
        let low = self.value(low)?;
        if self.values.as_constant(high) == Some(0) {
            return Some(low);
        }
        let (high, eight) = (self.value(high)?, self.values.byte(8));
        let high = self.inst(VectorInst::Shl(high, eight));
        Some(self.inst(VectorInst::Binary(Lanewise::Or, high, low)))
    }

    fn lanewise(&mut self, op: Lanewise, a: Value, b: Value) -> Option<VectorInstId> {
        let (a, b) = (self.value(a)?, self.value(b)?);
        Some(self.inst(VectorInst::Binary(op, a, b)))
    }

    /// The mask of the lanes in which a value is not zero.
    fn mask(&mut self, condition: Value) -> Option<Mask> {
        let condition = self.values.as_widened(condition).unwrap_or(condition);
        let (op, a, b) = self.values.as_comparison(condition);
        let lane = self.lanes.lane;
        let inst = match op {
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
        Some(Mask { inst, is_inverted: op == Binary::Ne })
    }

    /// `value` where the condition holds, and elsewhere zero.
    fn where_set(&mut self, mask: Mask, value: VectorInstId) -> VectorInstId {
        let set = self.upright(mask);
        self.inst(VectorInst::Binary(Lanewise::And, set, value))
    }

    /// An instruction whose lanes are all ones where the condition holds.
    fn upright(&mut self, mask: Mask) -> VectorInstId {
        if mask.is_inverted { self.with(Lanewise::Xor, mask.inst, u16::MAX) } else { mask.inst }
    }

    fn blend(&mut self, mask: Mask, yes: VectorInstId, no: VectorInstId) -> VectorInstId {
        self.inst(if mask.is_inverted {
            VectorInst::Blend(mask.inst, no, yes)
        } else {
            VectorInst::Blend(mask.inst, yes, no)
        })
    }
}
