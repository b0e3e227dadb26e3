//! The graph of values. Equal computations are one value, and each value knows the range that it lies in.

use rustc_hash::FxHashMap;
use uxnc_runtime::abi::Reason;
use uxnc_runtime::isa::Width;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value(u32);

impl Value {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Byte,
    Short,
    /// An address with a reason, as native functions return.
    Status,
    /// The index of a stack's topmost slot in its ring.
    Top,
}

impl Type {
    pub fn width(self) -> Width {
        if self == Self::Byte { Width::Byte } else { Width::Short }
    }
}

impl From<Width> for Type {
    fn from(width: Width) -> Self {
        if width == Width::Byte { Self::Byte } else { Self::Short }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Def {
    Constant(u16),
    /// A block's parameter, or an effect's result.
    Opaque,
    Unary(Unary, Value),
    Binary(Binary, Value, Value),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    High,
    Low,
    SignExtend,
    /// Non-zero if a store of this width to the address would hit a guard. Guards hold still while native code runs.
    Guarded(Width),
    Status(Option<Reason>),
}

/// Operands have one type, but for the amount of a shift, which is a byte below 16.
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
    Shl,
    Shr,
    /// A short from its high and low bytes.
    Join,
    Eq,
    Ne,
    Less,
    SignedLess,
}

/// The least and the greatest that a value can be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bounds {
    pub min: u16,
    pub max: u16,
}

struct Entry {
    ty: Type,
    def: Def,
    bounds: Bounds,
    pc: u16,
}

#[derive(Default)]
pub struct Values {
    entries: Vec<Entry>,
    interned: FxHashMap<(Type, Def), Value>,
    /// The instruction that new values are credited to.
    pub pc: u16,
}

impl Values {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn ty(&self, value: Value) -> Type {
        self.entries[value.index()].ty
    }

    pub fn def(&self, value: Value) -> Def {
        self.entries[value.index()].def
    }

    pub fn bounds(&self, value: Value) -> Bounds {
        self.entries[value.index()].bounds
    }

    /// The instruction that first computed it.
    pub fn origin(&self, value: Value) -> u16 {
        self.entries[value.index()].pc
    }

    pub fn as_constant(&self, value: Value) -> Option<u16> {
        if let Def::Constant(constant) = self.def(value) { Some(constant) } else { None }
    }

    pub fn operands(&self, value: Value) -> impl Iterator<Item = Value> + use<> {
        let operands = match self.def(value) {
            Def::Unary(_, a) => [Some(a), None],
            Def::Binary(_, a, b) => [Some(a), Some(b)],
            Def::Constant(_) | Def::Opaque => [None, None],
        };
        operands.into_iter().flatten()
    }

    pub fn opaque(&mut self, ty: Type) -> Value {
        self.add(ty, Def::Opaque, Bounds { min: 0, max: ty.width().mask() })
    }

    pub fn constant(&mut self, ty: Type, constant: u16) -> Value {
        self.intern(ty, Def::Constant(constant & ty.width().mask()))
    }

    pub fn byte(&mut self, constant: u8) -> Value {
        self.constant(Type::Byte, constant.into())
    }

    pub fn short(&mut self, constant: u16) -> Value {
        self.constant(Type::Short, constant)
    }

    /// The value for a definition that folds no further, or a constant if its bounds meet.
    pub(super) fn intern(&mut self, ty: Type, def: Def) -> Value {
        if let Some(&value) = self.interned.get(&(ty, def)) {
            return value;
        }
        let bounds = self.bounds_of(ty, def);
        let value = match def {
            Def::Unary(..) | Def::Binary(..) if bounds.min == bounds.max => self.constant(ty, bounds.min),
            _ => self.add(ty, def, bounds),
        };
        self.interned.insert((ty, def), value);
        value
    }

    fn add(&mut self, ty: Type, def: Def, bounds: Bounds) -> Value {
        self.entries.push(Entry { ty, def, bounds, pc: self.pc });
        Value(self.entries.len() as u32 - 1)
    }

    fn bounds_of(&self, ty: Type, def: Def) -> Bounds {
        let limit = ty.width().mask();
        let wide = |value| (i64::from(self.bounds(value).min), i64::from(self.bounds(value).max));
        let exact = match def {
            Def::Constant(constant) => Some((constant.into(), constant.into())),
            Def::Unary(Unary::High, a) => Some((wide(a).0 >> 8, wide(a).1 >> 8)),
            Def::Unary(Unary::Low, a) => Some(wide(a)),
            Def::Binary(op, a, b) => binary_bounds(op, wide(a), wide(b)),
            Def::Unary(..) | Def::Opaque => None,
        };
        match exact {
            Some((min, max)) if min >= 0 && max <= limit.into() => Bounds { min: min as u16, max: max as u16 },
            _ => Bounds { min: 0, max: limit },
        }
    }
}

/// The bounds of a result before it is truncated.
fn binary_bounds(op: Binary, (a_min, a_max): (i64, i64), (b_min, b_max): (i64, i64)) -> Option<(i64, i64)> {
    let all_bits = (1 << (i64::BITS - a_max.max(b_max).leading_zeros())) - 1;
    let are_apart = a_max < b_min || b_max < a_min;
    Some(match op {
        Binary::Add => (a_min + b_min, a_max + b_max),
        Binary::Sub => (a_min - b_max, a_max - b_min),
        Binary::Mul => (a_min * b_min, a_max * b_max),
        Binary::Div => (0, a_max / b_min.max(1)),
        Binary::Rem if b_min > 0 => (0, a_max.min(b_max - 1)),
        Binary::Rem => (0, a_max),
        Binary::And => (0, a_max.min(b_max)),
        Binary::Or => (a_min.max(b_min), all_bits),
        Binary::Xor => (0, all_bits),
        Binary::Shl if b_max < 16 => (a_min << b_min, a_max << b_max),
        Binary::Shl => return None,
        Binary::Shr => (a_min >> b_max.min(16), a_max >> b_min.min(16)),
        Binary::Join => (a_min << 8 | b_min, a_max << 8 | b_max),
        Binary::Eq if are_apart => (0, 0),
        Binary::Ne if are_apart => (1, 1),
        Binary::Less => ((a_max < b_min).into(), (a_min < b_max).into()),
        Binary::Eq | Binary::Ne | Binary::SignedLess => (0, 1),
    })
}
