//! Computes each value where it is first needed, and again wherever that place does not dominate.

use super::{Lowering, clif_type};
use crate::ir::{self, Binary, Def, Unary};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I16, I32};
use cranelift_codegen::ir::{InstBuilder, SourceLoc, Type, Value};

impl Lowering<'_> {
    pub(super) fn value(&mut self, value: ir::Value) -> Value {
        let values = &self.function.values;
        let (def, ty) = (values.def(value), clif_type(values.ty(value)));
        match self.values[value.index()] {
            Some((lowered, block)) if def == Def::Opaque || self.dominance.dominates(block, self.block) => {
                return lowered;
            }
            _ => {}
        }
        let user = self.builder.srcloc();
        if !matches!(def, Def::Constant(_)) {
            self.builder.set_srcloc(SourceLoc::new(values.origin(value).into()));
        }
        let lowered = match def {
            Def::Constant(constant) => self.builder.ins().iconst(ty, i64::from(constant)),
            Def::Unary(op, a) => self.unary(op, a),
            Def::Binary(op, a, b) => self.binary(op, a, b, ty),
            Def::Opaque => unreachable!("{value:?} is used before it is defined"),
        };
        self.builder.set_srcloc(user);
        self.bind(value, lowered);
        lowered
    }

    /// The value, zero-extended.
    pub(super) fn extended(&mut self, value: ir::Value, ty: Type) -> Value {
        let values = &self.function.values;
        match values.def(value) {
            Def::Constant(constant) => self.builder.ins().iconst(ty, i64::from(constant)),
            _ if let Some(byte) = values.as_widened(value) => self.extended(byte, ty),
            _ if clif_type(values.ty(value)) == ty => self.value(value),
            _ => {
                let narrow = self.value(value);
                self.builder.ins().uextend(ty, narrow)
            }
        }
    }

    fn unary(&mut self, op: Unary, a: ir::Value) -> Value {
        match op {
            Unary::High => {
                let whole = self.value(a);
                let shifted = self.builder.ins().ushr_imm_u(whole, 8);
                self.builder.ins().ireduce(I8, shifted)
            }
            Unary::Low => {
                let whole = self.value(a);
                self.builder.ins().ireduce(I8, whole)
            }
            Unary::SignExtend => {
                let byte = self.value(a);
                self.builder.ins().sextend(I16, byte)
            }
            Unary::Pushed(depth) => {
                let top = self.value(a);
                self.builder.ins().iadd_imm_s(top, -i64::from(depth))
            }
            Unary::Under(limit) | Unary::Over(limit) => {
                let side = if op == Unary::Under(limit) { IntCC::SignedLessThan } else { IntCC::SignedGreaterThan };
                let top = self.value(a);
                self.builder.ins().icmp_imm_s(side, top, i64::from(limit))
            }
            Unary::Status(reason) => {
                let bits = reason.map_or(0, |reason| i64::from(reason.bits()));
                if let Some(pc) = self.function.values.as_constant(a) {
                    return self.builder.ins().iconst(I32, bits | i64::from(pc));
                }
                let pc = self.extended(a, I32);
                self.builder.ins().bor_imm_u(pc, bits)
            }
        }
    }

    fn binary(&mut self, op: Binary, a: ir::Value, b: ir::Value, ty: Type) -> Value {
        match op {
            Binary::Join => return self.join(a, b),
            Binary::Div | Binary::Rem => return self.divide(op, a, b, ty),
            _ => {}
        }
        let (a, b) = (self.value(a), self.value(b));
        let ins = self.builder.ins();
        match op {
            Binary::Add => ins.iadd(a, b),
            Binary::Sub => ins.isub(a, b),
            Binary::Mul => ins.imul(a, b),
            Binary::And => ins.band(a, b),
            Binary::Or => ins.bor(a, b),
            Binary::Xor => ins.bxor(a, b),
            Binary::Shl => ins.ishl(a, b),
            Binary::Shr => ins.ushr(a, b),
            Binary::Eq => ins.icmp(IntCC::Equal, a, b),
            Binary::Ne => ins.icmp(IntCC::NotEqual, a, b),
            Binary::Less => ins.icmp(IntCC::UnsignedLessThan, a, b),
            Binary::SignedLess => ins.icmp(IntCC::SignedLessThan, a, b),
            Binary::Join | Binary::Div | Binary::Rem => unreachable!("handled above"),
        }
    }

    /// A half of another short is moved within that short, without being taken out of it first.
    fn join(&mut self, high: ir::Value, low: ir::Value) -> Value {
        let values = &self.function.values;
        match (values.def(high), values.def(low)) {
            (Def::Constant(0), _) => self.extended(low, I16),
            (Def::Unary(Unary::Low, a), Def::Unary(Unary::High, b)) if a == b => {
                let whole = self.value(a);
                self.builder.ins().bswap(whole)
            }
            (def, _) => {
                let upper = match def {
                    Def::Unary(Unary::High, whole) => {
                        let whole = self.value(whole);
                        self.builder.ins().band_imm_u(whole, 0xff00)
                    }
                    Def::Unary(Unary::Low, whole) => {
                        let whole = self.value(whole);
                        self.builder.ins().ishl_imm_u(whole, 8)
                    }
                    _ => {
                        let high = self.extended(high, I16);
                        self.builder.ins().ishl_imm_u(high, 8)
                    }
                };
                let lower = self.extended(low, I16);
                self.builder.ins().bor(upper, lower)
            }
        }
    }

    /// Divides in 32 bits, where a divisor of zero can stand in as one too large to go into any dividend.
    fn divide(&mut self, op: Binary, a: ir::Value, b: ir::Value, ty: Type) -> Value {
        let dividend = self.extended(a, I32);
        let divisor = if self.function.values.bounds(b).min > 0 {
            self.extended(b, I32)
        } else {
            let narrow = self.value(b);
            let before = self.builder.ins().iadd_imm_s(narrow, -1);
            let wide = self.builder.ins().uextend(I32, before);
            self.builder.ins().iadd_imm_u(wide, 1)
        };
        let ins = self.builder.ins();
        let result = if op == Binary::Div { ins.udiv(dividend, divisor) } else { ins.urem(dividend, divisor) };
        self.builder.ins().ireduce(ty, result)
    }
}
