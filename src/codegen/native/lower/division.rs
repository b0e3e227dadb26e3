//! Division, which is the slowest arithmetic by far, in one of three ways.
//!
//! A division becomes a multiplication by the reciprocal if the divisor is a constant, or if one reciprocal serves many
//! divisions. Otherwise the choice is between integers and floats: on x86, float division has twice the throughput but
//! a longer latency. So floats are used in a loop, if the next iteration does not depend on the result.

use super::forms::Form;
use super::{Lowering, clif_type};
use crate::ir::{self, Binary, BlockId, Def, Effect, End, Function, Place};
use crate::support::cfg::{Cfg, reachable};
use cranelift_codegen::ir::types::{F32X4, I32, I32X4, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

impl Lowering<'_> {
    pub(super) fn divide(&mut self, result: ir::Value, op: Binary, a: ir::Value, b: ir::Value) -> Value {
        let values = &self.function.values;
        if let Some(divisor) = values.as_constant(b) {
            return self.divide_by_constant(op, a, divisor);
        }
        let whole = match self.needed_quotient(a, b) {
            // Cranelift would divide again, though the processor gives both at once.
            Some(quotient) if op == Binary::Rem => {
                let quotient = self.narrow(quotient);
                let (dividend, divisor) = (self.narrow(a), self.narrow(b));
                return self.remainder(dividend, divisor, quotient);
            }
            _ if self.can_be_hoisted(b) || self.divides_often(result, b) => self.divide_by_reciprocal(op, a, b),
            _ if self.is_x86 && self.can_overlap(result) => self.divide_floats(op, a, b),
            _ => self.divide_integers(op, a, b),
        };
        self.builder.ins().ireduce(clif_type(values.ty(a)), whole)
    }

    /// `a / b`, if that is computed in any case.
    fn needed_quotient(&self, a: ir::Value, b: ir::Value) -> Option<ir::Value> {
        let values = &self.function.values;
        let quotient = values.find(values.ty(a), Def::Binary(Binary::Div, a, b))?;
        let is_available = self.available(&self.known[quotient].computed).is_some();
        (is_available || self.is_carried(quotient)).then_some(quotient)
    }

    /// Whether a chain of divisions in a loop has this one divisor, as in long division.
    fn divides_often(&self, result: ir::Value, divisor: ir::Value) -> bool {
        let values = &self.function.values;
        let dividend = |value| match values.def(value) {
            Def::Binary(Binary::Div | Binary::Rem, dividend, other) if other == divisor && self.is_carried(value) => {
                Some(dividend)
            }
            _ => None,
        };
        let is_in_loop = self.loops.around(self.block).is_some();
        is_in_loop && dividend(result).is_some_and(|own| values.all().filter_map(dividend).any(|other| other != own))
    }

    /// Multiplies as for a constant. What stands in for a zero divisor has a reciprocal that makes every quotient zero.
    fn divide_by_reciprocal(&mut self, op: Binary, a: ir::Value, b: ir::Value) -> Value {
        let reciprocal = self.available(&self.known[b].reciprocal).unwrap_or_else(|| {
            let placed = self.place(b, |this| {
                let (all_ones, divisor) =
                    (this.builder.ins().iconst(I32, i64::from(u32::MAX)), this.nonzero_divisor(b));
                let rounded_down = this.builder.ins().udiv(all_ones, divisor);
                let rounded_down = this.builder.ins().uextend(I64, rounded_down);
                this.builder.ins().iadd_imm_u(rounded_down, 1)
            });
            self.known[b].reciprocal.add(placed)
        });
        let dividend = self.wide(a);
        let scaled = self.builder.ins().imul(dividend, reciprocal);
        let quotient = self.builder.ins().ushr_imm_u(scaled, 32);
        if op == Binary::Div {
            return quotient;
        }
        let divisor = self.in_form(b, Form::Dirty);
        self.remainder(dividend, divisor, quotient)
    }

    fn can_overlap(&self, result: ir::Value) -> bool {
        self.loops.around(self.block).is_some() && !self.is_carried(result)
    }

    fn is_carried(&self, value: ir::Value) -> bool {
        self.carried.get_or_init(|| carried(self.function, &self.cfg)).contains(&value)
    }

    fn remainder(&mut self, dividend: Value, divisor: Value, quotient: Value) -> Value {
        let product = self.builder.ins().imul(quotient, divisor);
        self.builder.ins().isub(dividend, product)
    }

    /// Truncating the float quotient is exact. A quotient that is not whole is more than one part in 2^17 below the
    /// next integer, so rounding to 24 bits never reaches that. Dividing by zero gives infinity or NaN, which converts
    /// to `80000000`. Its low 16 bits are zero, as Uxn requires.
    fn divide_floats(&mut self, op: Binary, a: ir::Value, b: ir::Value) -> Value {
        let [dividend, divisor] = [a, b].map(|operand| self.place(operand, |this| this.as_float(operand)).value);
        let quotient = self.builder.ins().fdiv(dividend, divisor);
        let quotient = self.builder.ins().x86_cvtt2dq(I32X4, quotient);
        let quotient = self.builder.ins().extractlane(quotient, 0);
        if op == Binary::Div {
            return quotient;
        }
        let (dividend, divisor) = (self.wide_32(a), self.wide_32(b));
        self.remainder(dividend, divisor, quotient)
    }

    /// Converts a number to a float in the first lane of a vector. Only for vectors does Cranelift convert back without
    /// testing the range.
    fn as_float(&mut self, number: ir::Value) -> Value {
        let number = self.wide_32(number);
        let lanes = self.builder.ins().scalar_to_vector(I32X4, number);
        self.builder.ins().fcvt_from_sint(F32X4, lanes)
    }

    fn divide_integers(&mut self, op: Binary, a: ir::Value, b: ir::Value) -> Value {
        let dividend = self.wide_32(a);
        let divisor = self.nonzero_divisor(b);
        let ins = self.builder.ins();
        if op == Binary::Div { ins.udiv(dividend, divisor) } else { ins.urem(dividend, divisor) }
    }

    /// Division by zero would trap. So a zero divisor is replaced by `100` or `10000`, which is larger than any
    /// dividend.
    fn nonzero_divisor(&mut self, divisor: ir::Value) -> Value {
        if self.function.values.bounds(divisor).min > 0 {
            return self.wide_32(divisor);
        }
        let (ty, form) = (clif_type(self.function.values.ty(divisor)), self.forms.of(divisor));
        let divisor = self.in_form(divisor, form);
        let before = self.builder.ins().iadd_imm_s(divisor, -1);
        let before = if form == Form::Narrow { before } else { self.builder.ins().ireduce(ty, before) };
        let before = self.builder.ins().uextend(I32, before);
        self.builder.ins().iadd_imm_u(before, 1)
    }

    /// Multiplies by the reciprocal, rounded up. With 32 bits of it, the error stays under one part in 65,536.
    fn divide_by_constant(&mut self, op: Binary, a: ir::Value, divisor: u16) -> Value {
        let reciprocal = if divisor == 0 { 0 } else { (1u64 << 32).div_ceil(divisor.into()) };
        let dividend = self.wide(a);
        let scaled = self.builder.ins().imul_imm_u(dividend, reciprocal as i64);
        let quotient = self.builder.ins().ushr_imm_u(scaled, 32);
        if op == Binary::Div {
            return quotient;
        }
        let product = self.builder.ins().imul_imm_u(quotient, i64::from(divisor));
        self.builder.ins().isub(dividend, product)
    }
}

/// The values that are handed round some loop or that a load waits for, and those that they are computed from.
fn carried(function: &Function, cfg: &Cfg<BlockId>) -> FxHashSet<ir::Value> {
    let (mut handed_round, mut arguments) = (Vec::<ir::Value>::new(), SecondaryMap::<_, Vec<ir::Value>>::new());
    for &from in &cfg.order {
        handed_round.extend(function.blocks[from].insts.iter().filter_map(|inst| match inst.effect {
            Effect::Load { place: Place::Memory(address), .. } => Some(address),
            _ => None,
        }));
        let End::Jump(to, ref args) = function.blocks[from].end else { continue };
        if cfg.is_back_edge(from, to) {
            handed_round.extend(args);
        } else if !cfg.is_loop_header(to) {
            function.blocks[to].params.iter().zip(args).for_each(|(&param, &arg)| arguments[param].push(arg));
        }
    }
    reachable(handed_round, |value| function.values.operands(value).chain(arguments[value].iter().copied()))
}
