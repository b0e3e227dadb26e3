//! The graph of values. Equal computations are one value, and each value knows the range that it lies in.
//!
//! A value belongs to no block. It means the same wherever the parameters and results that it is computed from are
//! defined.

mod bounds;
mod compound;
mod fold;
mod idioms;
mod known_bits;
mod rewrite;
mod select;
mod substitute;
mod truth;

pub use bounds::Bounds;
pub use rewrite::Rewriter;
pub use substitute::Substitution;

use super::rules::{Rule, RuleCounts};
use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;
use uxnc_runtime::abi::Reason;
use uxnc_runtime::isa::Width;

/// A node of the value graph. Its operands always have lower numbers.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value(u32);
entity_impl!(Value, "v");

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Byte,
    Short,
    /// An address with a reason, as native functions return.
    Status,
    /// The index of a stack's topmost slot in its ring.
    Top,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Def {
    Constant(u16),
    /// A block's parameter, or an effect's result.
    Opaque,
    Unary(Unary, Value),
    Binary(Binary, Value, Value),
    /// The second value unless the first is zero, and otherwise the third. All are bytes or shorts.
    Select(Value, Value, Value),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    /// The first byte of a short.
    High,
    /// Its second byte.
    Low,
    /// A byte as a short, in two's complement.
    SignExtend,
    /// The status for an address.
    Status(Option<Reason>),
    /// A top once this many more bytes are on its stack.
    Pushed(i32),
    /// A byte that is 1 if a top's index is less than this, and otherwise 0. Pushing lowers the index.
    Under(i32),
    /// The same if it is greater.
    Over(i32),
}

/// Both operands have one type, but for the amount of a shift, which is a byte. Arithmetic wraps, and a comparison
/// gives the byte 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    /// Zero when the divisor is.
    Div,
    /// The dividend when the divisor is zero.
    Rem,
    And,
    Or,
    Xor,
    /// The amount must be less than the bits that are shifted. [`Values::binary`] takes any below 16.
    Shl,
    Shr,
    /// A short from its high and low bytes.
    Join,
    Eq,
    Ne,
    Less,
    SignedLess,
}

#[derive(Default)]
pub struct Values {
    entries: PrimaryMap<Value, Entry>,
    interned: FxHashMap<(Type, Def), Value>,
    /// The Uxn instruction that is recorded as the origin of new values.
    pub(super) pc: u16,
    /// The rules that have fired in this function, in its passes too.
    pub(super) fired: RuleCounts,
}

struct Entry {
    ty: Type,
    def: Def,
    bounds: Bounds,
    pc: u16,
}

impl Type {
    /// Whether it is a byte or a short, rather than a status or a top.
    pub fn is_number(self) -> bool {
        matches!(self, Self::Byte | Self::Short)
    }

    /// The width of a byte or a short.
    pub fn width(self) -> Width {
        if self == Self::Byte { Width::Byte } else { Width::Short }
    }
}

impl From<Width> for Type {
    fn from(width: Width) -> Self {
        if width == Width::Byte { Self::Byte } else { Self::Short }
    }
}

impl Unary {
    pub(super) fn result_type(self) -> Type {
        match self {
            Self::High | Self::Low | Self::Under(_) | Self::Over(_) => Type::Byte,
            Self::SignExtend => Type::Short,
            Self::Status(_) => Type::Status,
            Self::Pushed(_) => Type::Top,
        }
    }
}

impl Binary {
    /// Given the type of its first operand.
    pub(super) fn result_type(self, operand: Type) -> Type {
        match self {
            Self::Join => Type::Short,
            Self::Eq | Self::Ne | Self::Less | Self::SignedLess => Type::Byte,
            _ => operand,
        }
    }

    pub(super) fn is_shift(self) -> bool {
        matches!(self, Self::Shl | Self::Shr)
    }
}

impl Values {
    /// Each value, after its operands.
    pub fn all(&self) -> impl Iterator<Item = Value> + use<> {
        self.entries.keys()
    }

    pub fn ty(&self, value: Value) -> Type {
        self.entries[value].ty
    }

    /// How many bytes a byte or a short takes up.
    pub fn size(&self, value: Value) -> u16 {
        self.ty(value).width().bytes() as u16
    }

    pub fn def(&self, value: Value) -> Def {
        self.entries[value].def
    }

    /// Only a byte or a short has meaningful bounds.
    pub fn bounds(&self, value: Value) -> Bounds {
        self.entries[value].bounds
    }

    /// The Uxn instruction that first computed it.
    pub fn origin(&self, value: Value) -> u16 {
        self.entries[value].pc
    }

    pub fn as_constant(&self, value: Value) -> Option<u16> {
        if let Def::Constant(constant) = self.def(value) { Some(constant) } else { None }
    }

    /// Whether two bytes make a short with no work, because they are constants or the halves of one.
    pub fn is_free_to_join(&self, high: Value, low: Value) -> bool {
        self.as_constant(high).and(self.as_constant(low)).is_some() || self.whole_of(high, low).is_some()
    }

    /// The value with this definition, if one has been built. Nothing need still use it.
    pub fn find(&self, ty: Type, def: Def) -> Option<Value> {
        self.interned.get(&(ty, def)).copied()
    }

    /// The byte, if the value is a byte made into a short.
    pub fn as_widened(&self, value: Value) -> Option<Value> {
        match self.def(value) {
            Def::Binary(Binary::Join, high, low) if self.as_constant(high) == Some(0) => Some(low),
            _ => None,
        }
    }

    /// Splits a value into a computed base and a constant offset. A constant has no base. The sum wraps in the value's
    /// type.
    pub fn base_and_offset(&self, value: Value) -> (Option<Value>, u16) {
        match self.def(value) {
            Def::Constant(offset) => (None, offset),
            Def::Binary(Binary::Add, base, offset) if let Some(offset) = self.as_constant(offset) => {
                (Some(base), offset)
            }
            _ => (Some(value), 0),
        }
    }

    /// The same for an address, whose constant a back end wants as a displacement. A displacement does not wrap, so the
    /// constant is split off only if the sum cannot have wrapped.
    pub fn base_and_displacement(&self, address: Value) -> (Option<Value>, u16) {
        let (base, offset) = self.base_and_offset(address);
        if self.bounds(address).min < offset { (Some(address), 0) } else { (base, offset) }
    }

    pub fn operands(&self, value: Value) -> impl Iterator<Item = Value> + use<> {
        let operands = match self.def(value) {
            Def::Unary(_, a) => [Some(a), None, None],
            Def::Binary(_, a, b) => [Some(a), Some(b), None],
            Def::Select(condition, yes, no) => [Some(condition), Some(yes), Some(no)],
            Def::Constant(_) | Def::Opaque => [None; 3],
        };
        operands.into_iter().flatten()
    }

    /// Builds the same operation again, with each operand replaced by what `change` returns for it.
    pub(super) fn refold(&mut self, value: Value, mut change: impl FnMut(&mut Self, Value) -> Value) -> Value {
        let mut operands = [value; 3];
        for (changed, operand) in operands.iter_mut().zip(self.operands(value)) {
            *changed = change(self, operand);
        }
        let [a, b, c] = operands;
        self.pc = self.origin(value);
        match self.def(value) {
            Def::Constant(_) | Def::Opaque => value,
            Def::Unary(op, _) => self.unary(op, a),
            Def::Binary(op, ..) => self.binary(op, a, b),
            Def::Select(..) => self.select(a, b, c),
        }
    }

    pub(super) fn opaque(&mut self, ty: Type) -> Value {
        self.verbatim(ty, Def::Opaque)
    }

    /// A parameter or result that is known to stay within bounds.
    pub(super) fn bounded(&mut self, ty: Type, bounds: Bounds) -> Value {
        let value = self.opaque(ty);
        self.entries[value].bounds = bounds;
        value
    }

    /// A parameter or result that can be whatever `other` can.
    pub(super) fn opaque_like(&mut self, other: Value) -> Value {
        self.bounded(self.ty(other), self.bounds(other))
    }

    /// Bits above the type's width are dropped.
    pub(super) fn constant(&mut self, ty: Type, constant: u16) -> Value {
        self.intern(ty, Def::Constant(constant & ty.width().mask()))
    }

    pub(super) fn byte(&mut self, constant: u8) -> Value {
        self.constant(Type::Byte, constant.into())
    }

    pub(super) fn short(&mut self, constant: u16) -> Value {
        self.constant(Type::Short, constant)
    }

    /// A new value with just this definition, neither folded nor shared.
    pub(super) fn verbatim(&mut self, ty: Type, def: Def) -> Value {
        self.entries.push(Entry { ty, def, bounds: self.derive_bounds(ty, def), pc: self.pc })
    }

    /// Hash-conses a definition that folds no further. If its bounds allow only one number, the result is that
    /// constant.
    fn intern(&mut self, ty: Type, def: Def) -> Value {
        if let Some(&value) = self.interned.get(&(ty, def)) {
            return value;
        }
        let mut value = self.verbatim(ty, def);
        let bounds = self.bounds(value);
        if bounds.min == bounds.max && !matches!(def, Def::Constant(_)) {
            self.fired.note(Rule::BoundsMeet);
            value = self.constant(ty, bounds.min);
        }
        self.interned.insert((ty, def), value);
        value
    }
}
