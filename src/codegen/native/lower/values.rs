//! Arithmetic, with each value in its [form](super::forms).

use super::forms::Form;
use super::{Lowering, clif_type};
use crate::ir::{self, Binary, Def, Unary};
use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::types::{I8, I16, I32, I64};
use cranelift_codegen::ir::{InstBuilder, SourceLoc, Value};

/// Getting a value in the form that its user needs.
impl Lowering<'_> {
    /// The value in Cranelift's type of its own width.
    pub(super) fn narrow(&mut self, value: ir::Value) -> Value {
        self.in_form(value, Form::Narrow)
    }

    /// A byte or short, zero-extended to 64 bits.
    pub(super) fn wide(&mut self, value: ir::Value) -> Value {
        self.in_form(value, Form::Clean)
    }

    pub(super) fn in_form(&mut self, value: ir::Value, form: Form) -> Value {
        let values = &self.function.values;
        let (ty, own) = (clif_type(values.ty(value)), self.forms.of(value));
        // A constant is made afresh for each user, which mostly takes it as an immediate.
        if let Some(constant) = values.as_constant(value) {
            return self.builder.ins().iconst(if form == Form::Narrow { ty } else { I64 }, i64::from(constant));
        }
        if form < own {
            return self.extended(value);
        }
        if form == Form::Narrow
            && let Some((number, places)) = self.narrow_shift(value)
        {
            return self.available(&self.known[value].shifted_narrow).unwrap_or_else(|| {
                let placed = self.place(value, |this| {
                    let number = this.narrow(number);
                    let shifted = this.builder.ins().ushr_imm_u(number, i64::from(places));
                    if this.builder.func.dfg.value_type(shifted) == ty {
                        shifted
                    } else {
                        this.builder.ins().ireduce(ty, shifted)
                    }
                });
                self.known[value].shifted_narrow.add(placed)
            });
        }
        // A rare path takes the extended copy, so that the usual one need not keep both.
        if self.function.blocks[self.block].is_cold
            && let Some(extended) = self.available(&self.known[value].extended)
        {
            return if form == Form::Narrow { self.builder.ins().ireduce(ty, extended) } else { extended };
        }
        let computed = self.computed(value);
        if form == Form::Narrow && own != Form::Narrow { self.builder.ins().ireduce(ty, computed) } else { computed }
    }

    /// A value to branch on. It is zero exactly when `value` is, or with `is_negated` exactly when `value` is not.
    pub(super) fn condition(&mut self, value: ir::Value, is_negated: bool) -> Value {
        let is_over_a_byte =
            self.whole_of_high(value).map(|whole| self.against_constant(IntCC::UnsignedGreaterThan, whole, 0xff));
        if let Some((code, a, b)) = is_over_a_byte.or_else(|| self.comparison(value)) {
            return self.builder.ins().icmp(if is_negated { code.complement() } else { code }, a, b);
        }
        let tested = self.bit_test(value).or_else(|| self.unswapped(value));
        let tested = tested.unwrap_or_else(|| self.in_form(value, self.exact_form(value)));
        if is_negated { self.builder.ins().icmp_imm_u(IntCC::Equal, tested, 0) } else { tested }
    }

    /// If the value is one bit of a number, picked by a computed shift: that bit where it lies in the number. x86 tests
    /// it with one instruction, which unlike a shift needs no particular register.
    fn bit_test(&mut self, value: ir::Value) -> Option<Value> {
        let values = &self.function.values;
        let whole = |value| if let Def::Unary(Unary::Low, whole) = values.def(value) { whole } else { value };
        let (number, position) = match values.def(value) {
            _ if self.available(&self.known[value].computed).is_some() => return None,
            Def::Binary(Binary::And, shifted, mask) if values.as_constant(mask) == Some(1) => {
                let Def::Binary(Binary::Shr, number, position) = values.def(whole(shifted)) else { return None };
                (number, position)
            }
            Def::Binary(Binary::And, a, b) => [(a, b), (b, a)].into_iter().find_map(|(number, bit)| {
                let Def::Binary(Binary::Shl, one, position) = values.def(bit) else { return None };
                let is_at_hand = self.available(&self.known[bit].computed).is_some() || self.can_be_hoisted(bit);
                (values.as_constant(one) == Some(1) && !is_at_hand).then_some((number, position))
            })?,
            _ => return None,
        };
        if values.as_constant(position).is_some() {
            return None;
        }
        let number = self.in_form(number, self.forms.of(number).min(Form::Dirty));
        let (one, position) = (self.builder.ins().iconst(I64, 1), self.narrow(position));
        let bit = self.builder.ins().ishl(one, position);
        Some(self.builder.ins().band(number, bit))
    }

    /// The number and the amount, if the value is an unclean shift and nothing at hand makes it cheaper.
    fn narrow_shift(&self, value: ir::Value) -> Option<(ir::Value, u16)> {
        let (number, places) = self.forms.unclean_shift(&self.function.values, value)?;
        let at_hand = [&self.known[value].computed, &self.known[number].extended].map(|placed| self.available(placed));
        (at_hand == [None; 2] && (places != 8 || self.unswapped(number).is_none())).then_some((number, places))
    }

    /// The cheapest form of the value that has no dirty bits, as a comparison needs.
    fn exact_form(&self, value: ir::Value) -> Form {
        if self.narrow_shift(value).is_some() {
            return Form::Narrow;
        }
        let is_extended = self.available(&self.known[value].extended).is_some();
        if self.forms.of(value) == Form::Clean || is_extended { Form::Clean } else { Form::Narrow }
    }

    fn extended(&mut self, value: ir::Value) -> Value {
        if let Some(byte) = self.function.values.as_widened(value) {
            return self.wide(byte);
        }
        if let Some(extended) = self.available(&self.known[value].extended) {
            return extended;
        }
        let placed = self.place(value, |this| {
            let narrow = this.narrow(value);
            this.builder.ins().uextend(I64, narrow)
        });
        self.known[value].extended.add(placed)
    }

    /// The value in its own form.
    fn computed(&mut self, value: ir::Value) -> Value {
        if let Some(computed) = self.available(&self.known[value].computed) {
            return computed;
        }
        let values = &self.function.values;
        let user = self.builder.srcloc();
        self.builder.set_srcloc(SourceLoc::new(values.origin(value).into()));
        let placed = match self.known[value].unswapped {
            Some(loaded) => self.swap_loaded(value, loaded),
            None => self.place(value, |this| this.compute(value)),
        };
        self.builder.set_srcloc(user);
        self.known[value].computed.add(placed)
    }
}

/// Instruction selection.
impl Lowering<'_> {
    fn compute(&mut self, value: ir::Value) -> Value {
        if let Some((code, a, b)) = self.comparison(value) {
            return self.builder.ins().icmp(code, a, b);
        }
        if let Some((number, places)) = self.function.values.as_rotation(value) {
            let number = self.narrow(number);
            return self.builder.ins().rotl_imm_u(number, i64::from(places));
        }
        if let Some((number, places)) = self.function.values.as_signed_shift(value) {
            let number = self.narrow(number);
            return self.builder.ins().sshr_imm_u(number, i64::from(places));
        }
        let form = self.forms.of(value);
        match self.function.values.def(value) {
            _ if let Some((a, less)) =
                self.function.values.as_plain_subtraction(value).filter(|_| form == Form::Clean) =>
            {
                let a = self.wide(a);
                self.builder.ins().iadd_imm_s(a, -i64::from(less))
            }
            Def::Unary(op, a) => self.unary(op, a, form),
            Def::Binary(Binary::Join, high, low) => self.join(high, low, form),
            Def::Binary(op @ (Binary::Div | Binary::Rem), a, b) => self.divide(value, op, a, b),
            Def::Binary(op @ (Binary::Shl | Binary::Shr), a, amount) => self.shift(op, a, amount, form),
            Def::Binary(op, a, b) => self.arithmetic(op, a, b, form),
            Def::Select(condition, yes, no) => {
                let (yes, no) = (self.in_form(yes, form), self.in_form(no, form));
                let condition = self.condition(condition, false);
                self.builder.ins().select(condition, yes, no)
            }
            Def::Constant(_) | Def::Opaque => unreachable!("{value:?} is used where it is not defined"),
        }
    }

    /// The condition code and the operands, if the value is a comparison or the opposite of one.
    fn comparison(&mut self, value: ir::Value) -> Option<(IntCC, Value, Value)> {
        let values = &self.function.values;
        if let Some((Binary::Eq, flag, 0)) = values.as_with_constant(value)
            && self.available(&self.known[flag].computed).is_none()
            && let Some((code, a, b)) = self.comparison(flag)
        {
            return Some((code.complement(), a, b));
        }
        let (code, a, b) = match values.def(value) {
            Def::Binary(Binary::Eq, a, b) => (IntCC::Equal, a, b),
            Def::Binary(Binary::Ne, a, b) => (IntCC::NotEqual, a, b),
            Def::Binary(Binary::Less, a, b)
                if let (Some(whole), Some(limit)) = (self.whole_of_high(a), values.as_constant(b)) =>
            {
                return Some(self.against_constant(IntCC::UnsignedLessThan, whole, limit << 8));
            }
            Def::Binary(Binary::Less, a, b)
                if let (Some(limit), Some(whole)) = (values.as_constant(a), self.whole_of_high(b)) =>
            {
                return Some(self.against_constant(IntCC::UnsignedGreaterThan, whole, limit << 8 | 0xff));
            }
            Def::Binary(Binary::Less, a, b) => (IntCC::UnsignedLessThan, a, b),
            Def::Binary(Binary::SignedLess, a, b) => {
                return Some((IntCC::SignedLessThan, self.narrow(a), self.narrow(b)));
            }
            Def::Unary(op @ (Unary::Under(limit) | Unary::Over(limit)), top) => {
                let code = if op == Unary::Under(limit) { IntCC::SignedLessThan } else { IntCC::SignedGreaterThan };
                return Some((code, self.narrow(top), self.builder.ins().iconst(I64, i64::from(limit))));
            }
            _ => return None,
        };
        // The order of the bytes does not bear on equality.
        if code != IntCC::UnsignedLessThan && self.is_cheaper_unswapped(a, b) {
            return Some((code, self.big_endian(a), self.big_endian(b)));
        }
        let form = self.exact_form(a).max(self.exact_form(b));
        Some((code, self.in_form(a, form), self.in_form(b, form)))
    }

    /// If `byte` is the high half of a short and has not been extracted yet: that short, which can be compared instead.
    fn whole_of_high(&self, byte: ir::Value) -> Option<ir::Value> {
        let Def::Unary(Unary::High, whole) = self.function.values.def(byte) else { return None };
        let is_out = self.available(&self.known[byte].computed).is_some() || self.unswapped(whole).is_some();
        (!is_out).then_some(whole)
    }

    fn against_constant(&mut self, code: IntCC, short: ir::Value, constant: u16) -> (IntCC, Value, Value) {
        let form = self.exact_form(short);
        let (short, ty) = (self.in_form(short, form), if form == Form::Narrow { I16 } else { I64 });
        (code, short, self.builder.ins().iconst(ty, i64::from(constant)))
    }

    fn unary(&mut self, op: Unary, a: ir::Value, form: Form) -> Value {
        match op {
            Unary::High => {
                if let Some(loaded) = self.unswapped(a) {
                    let first = self.builder.ins().ireduce(I8, loaded);
                    return self.builder.ins().uextend(I64, first);
                }
                let whole = self.wide(a);
                self.builder.ins().ushr_imm_u(whole, 8)
            }
            Unary::Low => {
                let whole = self.in_form(a, form);
                if form == Form::Narrow { self.builder.ins().ireduce(I8, whole) } else { whole }
            }
            Unary::SignExtend => {
                let byte = self.narrow(a);
                self.builder.ins().sextend(I64, byte)
            }
            Unary::Pushed(depth) => {
                let top = self.narrow(a);
                self.builder.ins().iadd_imm_s(top, -i64::from(depth))
            }
            Unary::Status(reason) => {
                let bits = reason.map_or(0, |reason| i64::from(reason.bits()));
                if let Some(pc) = self.function.values.as_constant(a) {
                    return self.builder.ins().iconst(I32, bits | i64::from(pc));
                }
                let pc = self.wide_32(a);
                if bits == 0 { pc } else { self.builder.ins().bor_imm_u(pc, bits) }
            }
            Unary::Under(_) | Unary::Over(_) => unreachable!("it is a comparison"),
        }
    }

    fn arithmetic(&mut self, op: Binary, a: ir::Value, b: ir::Value, form: Form) -> Value {
        // Where the result is clean, so are the operands that need to be.
        let operand_form = form.max(Form::Dirty);
        let (values, x) = (&self.function.values, self.in_form(a, operand_form));
        if op == Binary::Sub && values.as_constant(a) == Some(0) {
            let negated = self.in_form(b, operand_form);
            return self.builder.ins().ineg(negated);
        }
        // `lea` multiplies by 3, 5 or 9 in a third of the time of `imul`.
        if let (Binary::Mul, Some(factor @ (3 | 5 | 9))) = (op, values.as_constant(b)) {
            let scaled = self.builder.ins().ishl_imm_u(x, i64::from((factor - 1).ilog2()));
            return self.builder.ins().iadd(x, scaled);
        }
        let y = match values.as_constant(b) {
            // A small negative immediate encodes shorter, and differs only in the dirty bits.
            Some(constant) if form == Form::Dirty => {
                self.builder.ins().iconst(I64, i64::from(values.ty(b).width().signed(constant)))
            }
            _ => self.in_form(b, operand_form),
        };
        // x86 multiplies bytes in one register only.
        if op == Binary::Mul && self.builder.func.dfg.value_type(x) == I8 {
            let (x, y) = (self.wide_32(a), self.wide_32(b));
            let product = self.builder.ins().imul(x, y);
            return self.builder.ins().ireduce(I8, product);
        }
        let ins = self.builder.ins();
        match op {
            Binary::Add => ins.iadd(x, y),
            Binary::Sub => ins.isub(x, y),
            Binary::Mul => ins.imul(x, y),
            Binary::And => ins.band(x, y),
            Binary::Or => ins.bor(x, y),
            Binary::Xor => ins.bxor(x, y),
            _ => unreachable!("{op:?} is not plain arithmetic"),
        }
    }

    fn shift(&mut self, op: Binary, a: ir::Value, amount: ir::Value, form: Form) -> Value {
        let values = &self.function.values;
        if let (Binary::Shr, Def::Unary(Unary::High, whole), Some(places @ ..8)) =
            (op, values.def(a), values.as_constant(amount))
        {
            let whole = self.wide(whole);
            return self.builder.ins().ushr_imm_u(whole, i64::from(places) + 8);
        }
        let shifted = self.in_form(a, form);
        let amount = self.narrow(amount);
        if op == Binary::Shl {
            self.builder.ins().ishl(shifted, amount)
        } else {
            self.builder.ins().ushr(shifted, amount)
        }
    }

    /// Joins two bytes. A half of another short is masked or swapped in place, which saves extracting it first.
    fn join(&mut self, high: ir::Value, low: ir::Value, form: Form) -> Value {
        let values = &self.function.values;
        let upper = match (values.def(high), values.def(low)) {
            (Def::Constant(0), _) => return self.wide(low),
            (Def::Unary(Unary::Low, a), Def::Unary(Unary::High, b)) if a == b => return self.big_endian(a),
            (Def::Constant(constant), _) => {
                // An addition can become part of an address.
                let lower = self.wide(low);
                return self.builder.ins().iadd_imm_u(lower, i64::from(constant) << 8);
            }
            (Def::Unary(Unary::High, whole), _) => {
                let whole = self.in_form(whole, form.max(Form::Dirty));
                self.builder.ins().band_imm_u(whole, 0xff00)
            }
            _ => {
                let high = self.in_form(high, form);
                self.builder.ins().ishl_imm_u(high, 8)
            }
        };
        if values.as_constant(low) == Some(0) {
            return upper;
        }
        let lower = self.wide(low);
        let lower = if form == Form::Narrow { self.builder.ins().ireduce(I16, lower) } else { lower };
        self.builder.ins().bor(upper, lower)
    }

    /// A byte or short, zero-extended to 32 bits.
    pub(super) fn wide_32(&mut self, value: ir::Value) -> Value {
        let wide = self.wide(value);
        self.builder.ins().ireduce(I32, wide)
    }
}
