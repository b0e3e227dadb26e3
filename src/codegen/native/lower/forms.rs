//! Which values are held in a whole register, and which of those need no zero-extension.
//!
//! An address, a dividend or a shifted value must have zeros above its 8 or 16 bits, and most other operands need not.
//! So each value is computed in the form that costs nothing extra, and extended only where a user needs that.
//!
//! ```text
//! v0: byte = load memory[..]      clean: the load extends it
//! v1 = join #00, v0               clean, and no instruction at all
//! v2 = add v1, #8000              clean: its bounds show that it cannot wrap
//! v3 = add v2, v2                 dirty: it may carry into bit 16
//! ```

use crate::ir::{Binary, BlockId, Def, Effect, End, Function, Place, Type, Unary, Value, Values};
use crate::support::cfg::Cfg;
use cranelift_entity::SecondaryMap;

/// Each round settles the parameters of one more loop in a row. Stopping early is safe, since a jump converts its
/// arguments to whatever form the parameters have.
const MOST_ROUNDS: usize = 4;

/// How a value is held in a register, from the most useful form to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Form {
    /// An `i64` that is zero above the value's own bits.
    Clean,
    /// An `i64` with anything above them.
    Dirty,
    /// Cranelift's type of the value's own width. A status and a top have no other form.
    Narrow,
}

/// The form that each value of a function is computed in.
pub struct Forms(SecondaryMap<Value, Form>);

impl Forms {
    pub fn new(function: &Function, cfg: &Cfg<BlockId>) -> Self {
        let values = &function.values;
        let mut forms = Self(SecondaryMap::with_default(Form::Narrow));
        for &id in &cfg.order {
            let block = &function.blocks[id];
            // The function's own parameters are narrow. The others start out clean, and `settle_params` demotes them if
            // it must.
            for &param in block.params.iter().filter(|&&param| id != BlockId::ENTRY && values.ty(param).is_number()) {
                forms.0[param] = Form::Clean;
            }
            for inst in &block.insts {
                if let Effect::Load { result, place } = inst.effect {
                    forms.0[result] = Self::of_load(place, values.ty(result));
                }
            }
        }
        forms.derive(values);
        for _ in 0..MOST_ROUNDS {
            if !forms.settle_params(function, cfg) {
                break;
            }
            forms.derive(values);
        }
        forms
    }

    pub fn of(&self, value: Value) -> Form {
        self.0[value]
    }

    /// The number and the amount, if the value shifts a number right that would have to be extended first. A user that
    /// takes it narrow can have it shifted narrow instead.
    pub fn unclean_shift(&self, values: &Values, value: Value) -> Option<(Value, u16)> {
        let shift = match values.def(value) {
            Def::Unary(Unary::High, whole) => (whole, 8),
            Def::Binary(Binary::Shr, number, places) => (number, values.as_constant(places)?),
            _ => return None,
        };
        (self.of(shift.0) != Form::Clean).then_some(shift)
    }

    fn of_load(place: Place, ty: Type) -> Form {
        match (place, ty) {
            // Processors swap only the 16 bits, and Cranelift forgets what lay above them.
            (Place::Memory(_) | Place::ZeroPage(_) | Place::Port(_), Type::Short) => Form::Narrow,
            (Place::Top(_) | Place::Pointer { .. } | Place::Exhausted, _) => Form::Narrow,
            _ => Form::Clean,
        }
    }

    /// Gives each computed value the form that follows from its operands'.
    fn derive(&mut self, values: &Values) {
        for value in values.all().filter(|&value| values.ty(value).is_number()) {
            self.0[value] = match values.def(value) {
                Def::Opaque => continue,
                Def::Constant(_) => Form::Clean,
                _ if values.is_idiom(value) => Form::Narrow,
                _ if let Some((a, _)) = values.as_plain_subtraction(value) => self.of(a),
                Def::Unary(op, a) => self.of_unary(values, op, a),
                Def::Binary(op, a, b) => self.of_binary(values, op, a, b),
                Def::Select(_, yes, no) => self.of(yes).max(self.of(no)),
            };
        }
    }

    fn of_unary(&self, values: &Values, op: Unary, a: Value) -> Form {
        match op {
            Unary::High => Form::Clean,
            Unary::Low if values.bounds(a).max <= 0xff => self.of(a),
            Unary::Low => self.of(a).max(Form::Dirty),
            Unary::SignExtend => Form::Dirty,
            Unary::Status(_) | Unary::Pushed(_) | Unary::Under(_) | Unary::Over(_) => Form::Narrow,
        }
    }

    fn of_binary(&self, values: &Values, op: Binary, a: Value, b: Value) -> Form {
        let worse = self.of(a).max(self.of(b));
        // An extension would only lengthen the chain of operations, if the result is not clean in any case.
        let can_skip_extension =
            |shift, other| self.unclean_shift(values, shift).is_some() && self.of(other) != Form::Clean;
        let is_plain = matches!(op, Binary::Add | Binary::Sub | Binary::Mul | Binary::Or | Binary::Xor);
        let is_masked_shift =
            op == Binary::And && values.as_constant(b).is_some() && self.unclean_shift(values, a).is_some();
        if is_masked_shift || (is_plain && (can_skip_extension(a, b) || can_skip_extension(b, a))) {
            return Form::Narrow;
        }
        let unless_it_wraps = |form: Form| if values.may_wrap(op, a, b) { form.max(Form::Dirty) } else { form };
        match op {
            Binary::Add | Binary::Sub | Binary::Mul => unless_it_wraps(worse),
            Binary::Shl if values.as_constant(b).is_some() => unless_it_wraps(self.of(a)),
            // A narrow shift would have to mask its amount.
            Binary::Shl => unless_it_wraps(if self.of(a) == Form::Dirty { Form::Dirty } else { Form::Clean }),
            Binary::And if worse != Form::Narrow => self.of(a).min(self.of(b)),
            Binary::And | Binary::Or | Binary::Xor => worse,
            Binary::Shr => Form::Clean,
            Binary::Div | Binary::Rem if values.as_constant(b).is_some() => Form::Clean,
            Binary::Join => match (values.def(a), values.def(b)) {
                (Def::Constant(_), _) => Form::Clean,
                (Def::Unary(Unary::Low, x), Def::Unary(Unary::High, y)) if x == y => Form::Narrow,
                (Def::Unary(Unary::High, whole), _) if self.of(whole) == Form::Narrow => Form::Narrow,
                (Def::Unary(Unary::High, _), _) => Form::Clean,
                // A narrow byte has to be extended to be shifted at all.
                _ if self.of(a) == Form::Dirty => Form::Dirty,
                _ => Form::Clean,
            },
            Binary::Div | Binary::Rem | Binary::Eq | Binary::Ne | Binary::Less | Binary::SignedLess => Form::Narrow,
        }
    }

    /// Demotes each parameter to the worst form among its arguments, and returns whether any changed. Edges that are
    /// seldom taken, such as the one into a loop, do not count: converting there is cheap.
    fn settle_params(&mut self, function: &Function, cfg: &Cfg<BlockId>) -> bool {
        let mut changed = false;
        for &from in &cfg.order {
            let End::Jump(to, ref args) = function.blocks[from].end else { continue };
            if is_seldom_taken(function, cfg, from, to) {
                continue;
            }
            for (&param, &arg) in function.blocks[to].params.iter().zip(args) {
                changed |= self.of(arg) > self.of(param);
                self.0[param] = self.of(param).max(self.of(arg));
            }
        }
        changed
    }
}

fn is_seldom_taken(function: &Function, cfg: &Cfg<BlockId>, from: BlockId, to: BlockId) -> bool {
    cfg.enters_loop(from, to) || (function.blocks[from].is_cold && !function.blocks[to].is_cold)
}
