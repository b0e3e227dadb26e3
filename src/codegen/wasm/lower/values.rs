//! Computes each value where it is first needed, and again wherever that place does not dominate.
//!
//! Every value is an `i32`. A byte or a short is *clean* if the bits above it are zero, and *dirty* if they may be
//! anything. Sums, products and narrow stores accept dirty operands, so a chain of them is masked once or never.
//! Parameters and the results of effects are clean.

use super::Lowering;
use crate::codegen::wasm::body::Local;
use crate::ir::{Binary, BlockId, Def, Type, Unary, Value};
use wasm_encoder::Instruction::{self, *};
use wasm_encoder::ValType;

/// The local that last received a value, in each form.
#[derive(Clone, Copy, Default)]
pub struct Computed {
    clean: Option<Held>,
    dirty: Option<Held>,
}

#[derive(Clone, Copy)]
struct Held {
    local: Local,
    from: BlockId,
}

impl Computed {
    /// A parameter or result is used only where its definition dominates, so it can count as available from the entry
    /// on.
    pub fn opaque(local: Local) -> Self {
        Self { clean: Some(Held { local, from: BlockId::ENTRY }), dirty: None }
    }
}

impl Lowering<'_> {
    /// Pops the value of a parameter, or of an effect's result.
    pub(super) fn define(&mut self, value: Value) {
        let known = self.computed[value].clean;
        let local = known.map_or_else(|| self.body.new_local(ValType::I32), |held| held.local);
        self.computed[value] = Computed::opaque(local);
        self.body.add([LocalSet(local)]);
    }

    /// Pushes a value, clean.
    pub(super) fn value(&mut self, value: Value) {
        let values = &self.function.values;
        if let Some(constant) = values.as_constant(value) {
            return self.body.add([I32Const(constant.into())]);
        }
        let Computed { clean, dirty } = self.computed[value];
        if let Some(local) = self.if_held(clean) {
            return self.body.add([LocalGet(local)]);
        }
        if self.if_held(dirty).is_some() || self.may_be_dirty(value) {
            self.dirty(value);
            self.body.add([mask(values.ty(value)), I32And]);
        } else {
            self.compute_clean(value);
        }
        self.computed[value].clean = Some(self.hold());
    }

    /// Pushes a value, perhaps dirty.
    pub(super) fn dirty(&mut self, value: Value) {
        let values = &self.function.values;
        if let Some(constant) = values.as_constant(value) {
            // A small negative number is shorter than a large positive one.
            return self.body.add([I32Const(values.ty(value).width().signed(constant).into())]);
        }
        let Computed { clean, dirty } = self.computed[value];
        if let Some(local) = self.if_held(clean).or(self.if_held(dirty)) {
            return self.body.add([LocalGet(local)]);
        }
        let is_bitwise = matches!(values.def(value), Def::Binary(Binary::Or | Binary::Xor, ..));
        if !is_bitwise && !self.may_be_dirty(value) {
            return self.value(value);
        }
        self.compute_dirty(value);
        self.computed[value].dirty = Some(self.hold());
    }

    /// Pushes a byte or a short, with its sign extended.
    pub(super) fn signed(&mut self, value: Value) {
        let values = &self.function.values;
        self.dirty(value);
        if values.as_constant(value).is_none() {
            self.body.add([if values.ty(value) == Type::Byte { I32Extend8S } else { I32Extend16S }]);
        }
    }

    /// A local that holds the value, clean.
    pub(super) fn in_local(&mut self, value: Value) -> Local {
        self.if_held(self.computed[value].clean).unwrap_or_else(|| {
            let local = self.body.new_local(ValType::I32);
            self.value(value);
            self.body.add([LocalSet(local)]);
            local
        })
    }

    /// Pushes a number that is not zero exactly when the condition's truth equals `holds`.
    ///
    /// A comparison is made afresh for each branch, since engines then fuse the two.
    pub(super) fn condition(&mut self, condition: Value, holds: bool) {
        let values = &self.function.values;
        match values.def(condition) {
            Def::Binary(op @ (Binary::Eq | Binary::Ne), a, b) if values.as_constant(b) == Some(0) => {
                self.condition(a, holds == (op == Binary::Ne));
            }
            Def::Binary(op @ (Binary::Eq | Binary::Ne | Binary::Less | Binary::SignedLess), a, b) => {
                self.compare(op, a, b, holds);
            }
            _ => {
                self.value(condition);
                self.body.add((!holds).then_some(I32Eqz));
            }
        }
    }

    fn if_held(&self, held: Option<Held>) -> Option<Local> {
        held.filter(|held| self.dominance.dominates(held.from, self.block)).map(|held| held.local)
    }

    /// Copies the top of the operand stack to a new local. If nothing reads that, `peephole` removes the copy.
    fn hold(&mut self) -> Held {
        let local = self.body.new_local(ValType::I32);
        self.body.add([LocalTee(local)]);
        Held { local, from: self.block }
    }

    /// Whether clean operands can give a dirty result.
    fn may_be_dirty(&self, value: Value) -> bool {
        let values = &self.function.values;
        match values.def(value) {
            Def::Unary(Unary::Low, whole) => values.bounds(whole).max > 0xff,
            Def::Unary(Unary::SignExtend, _) => true,
            Def::Binary(op, a, b) => values.may_wrap(op, a, b),
            _ => false,
        }
    }

    fn compute_dirty(&mut self, value: Value) {
        match self.function.values.def(value) {
            Def::Unary(Unary::Low, whole) => self.dirty(whole),
            Def::Unary(Unary::SignExtend, byte) => self.signed(byte),
            // A shift takes only the low five bits of its amount.
            Def::Binary(op, a, b) => {
                self.dirty(a);
                self.dirty(b);
                self.body.add([plain(op)]);
            }
            def => unreachable!("{def:?} is never dirty"),
        }
    }

    fn compute_clean(&mut self, value: Value) {
        match self.function.values.def(value) {
            Def::Unary(op, a) => self.unary(op, a),
            Def::Binary(op, a, b) => self.binary(op, a, b),
            Def::Select(condition, yes, no) => {
                self.value(yes);
                self.value(no);
                self.condition(condition, true);
                self.body.add([Select]);
            }
            Def::Constant(_) | Def::Opaque => unreachable!("{value:?} is used before it is defined"),
        }
    }

    fn unary(&mut self, op: Unary, a: Value) {
        if let Unary::Status(reason) = op
            && let Some(pc) = self.function.values.as_constant(a)
        {
            let bits = reason.map_or(0, |reason| reason.bits());
            return self.body.add([I32Const((bits | u32::from(pc)) as i32)]);
        }
        self.value(a);
        match op {
            Unary::High => self.body.add([I32Const(8), I32ShrU]),
            Unary::Low | Unary::Status(None) => {}
            Unary::Status(Some(reason)) => self.body.add([I32Const(reason.bits() as i32), I32Or]),
            Unary::Pushed(depth) => self.body.add([I32Const(depth), I32Sub]),
            Unary::Under(limit) => self.body.add([I32Const(limit), I32LtS]),
            Unary::Over(limit) => self.body.add([I32Const(limit), I32GtS]),
            Unary::SignExtend => unreachable!("it is always dirty"),
        }
    }

    fn binary(&mut self, op: Binary, a: Value, b: Value) {
        let values = &self.function.values;
        match op {
            Binary::Eq | Binary::Ne | Binary::Less | Binary::SignedLess => self.compare(op, a, b, true),
            Binary::Join if values.as_constant(a) == Some(0) => self.value(b),
            Binary::Join => {
                self.value(a);
                self.body.add([I32Const(8), I32Shl]);
                self.value(b);
                self.body.add([I32Or]);
            }
            // One clean operand is enough, and a constant is always the second.
            Binary::And => {
                self.dirty(a);
                self.value(b);
                self.body.add([I32And]);
            }
            // A divisor of zero would trap, so it is replaced by `100` or `10000`, which is larger than any dividend.
            Binary::Div | Binary::Rem if values.bounds(b).min == 0 => {
                self.value(a);
                self.dirty(b);
                self.body.add([I32Const(1), I32Sub, mask(values.ty(b)), I32And, I32Const(1), I32Add, plain(op)]);
            }
            _ => {
                self.value(a);
                self.value(b);
                self.body.add([plain(op)]);
            }
        }
    }

    /// Pushes 1 if the answer is `holds`, and otherwise 0.
    fn compare(&mut self, op: Binary, a: Value, b: Value, holds: bool) {
        for operand in [a, b] {
            if op == Binary::SignedLess { self.signed(operand) } else { self.value(operand) }
        }
        let (test, opposite) = match op {
            Binary::Eq => (I32Eq, I32Ne),
            Binary::Ne => (I32Ne, I32Eq),
            Binary::Less => (I32LtU, I32GeU),
            _ => (I32LtS, I32GeS),
        };
        self.body.add([if holds { test } else { opposite }]);
    }
}

/// The instruction of an operation that needs just one.
fn plain(op: Binary) -> Instruction<'static> {
    match op {
        Binary::Add => I32Add,
        Binary::Sub => I32Sub,
        Binary::Mul => I32Mul,
        Binary::Div => I32DivU,
        Binary::Rem => I32RemU,
        Binary::And => I32And,
        Binary::Or => I32Or,
        Binary::Xor => I32Xor,
        Binary::Shl => I32Shl,
        Binary::Shr => I32ShrU,
        Binary::Join | Binary::Eq | Binary::Ne | Binary::Less | Binary::SignedLess => unreachable!("it needs more"),
    }
}

fn mask(ty: Type) -> Instruction<'static> {
    I32Const(ty.width().mask().into())
}
