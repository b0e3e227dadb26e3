//! Abstract interpretation of the stacks: it tracks where each byte came from, rather than what it is.
//!
//! That is enough to tell where most jumps go and what most loads and stores touch, without running anything.
//!
//! ```text
//! DUP ADD #00 SWP      Computed, as two bytes
//! ;table ADD2          Offset(table)
//! LDA2                 Table(table)
//! JMP2                 so this jump goes to one of the table's entries
//! ```
//!
//! An [`AbstractStack`] models both stacks along one path. It assumes nothing of what lay on them before: bytes from
//! there are *inputs*. It guarantees that its depths are exact for the instructions that it is given. Its constants are
//! exact too, until paths join.

use smallvec::SmallVec;
use uxnc_runtime::isa::{Instr, Isa, Op, Side, Width, relative};
use uxnc_runtime::machine::arithmetic;

/// Where a value came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// The byte that lay this many under the top when the abstract stack began. As a short, its low byte.
    Input(Side, u16),
    Constant(u16),
    /// An address that a call pushed, or a literal that names code. `moved` once something has been added to it.
    Code {
        address: u16,
        moved: bool,
    },
    /// The return address of the routine that is being analysed.
    Caller,
    /// The result of a comparison.
    Flag,
    /// This address plus something computed.
    Offset(u16),
    /// An entry of the table at this address.
    Table(u16),
    /// The variable at this address.
    Variable(u16),
    Computed,
}

impl Origin {
    /// The value, if it is known.
    pub fn constant(self) -> Option<u16> {
        match self {
            Self::Constant(value) | Self::Code { address: value, moved: false } => Some(value),
            _ => None,
        }
    }
}

/// One byte of a stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot {
    pub origin: Origin,
    pub part: Part,
}

impl Slot {
    /// Whether it is known to be 0 or 1.
    pub fn is_flag(self) -> bool {
        matches!(self.origin, Origin::Flag | Origin::Constant(0 | 1)) && self.part != Part::High
    }
}

/// Whether a slot is a value of its own, or a half of a short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Byte,
    High,
    Low,
}

/// Both stacks, at one point of one path.
#[derive(Clone, Debug, Default)]
pub struct AbstractStack {
    /// The bytes that have been pushed or looked at, deepest first.
    pub slots: [SmallVec<[Slot; 16]>; 2],
    /// How many inputs have been drawn into the bottom of each stack.
    pub drawn: [u16; 2],
}

/// How many bytes an instruction needs on each stack, and by how many it changes them.
#[derive(Clone, Copy, Debug, Default)]
pub struct StackUse {
    pub needs: [i32; 2],
    pub growth: [i32; 2],
}

impl StackUse {
    pub fn of(isa: Isa, instr: Instr) -> Self {
        let (side, width) = (instr.side(), instr.width().bytes() as i32);
        let mut stack_use = Self::default();
        stack_use.needs[side] = isa.operands(instr).iter().map(|width| width.bytes() as i32).sum();
        stack_use.growth[side] = if instr.keep { 0 } else { -stack_use.needs[side] };
        match (instr.op.shuffle(), result(instr)) {
            (Some(order), _) => stack_use.growth[side] += width * order.len() as i32,
            (None, Some((side, width))) => stack_use.growth[side] += width.bytes() as i32,
            (None, None) if instr.op == Op::Sth => stack_use.growth[side.other()] += width,
            (None, None) => {}
        }
        stack_use
    }
}

/// Where an instruction that does more than move bytes puts its result, and how wide that is.
fn result(instr: Instr) -> Option<(Side, Width)> {
    match instr.op {
        op if op.is_call() => Some((instr.side().other(), Width::Short)),
        op if op.is_comparison() => Some((instr.side(), Width::Byte)),
        op if op.is_control() || op.is_store() || matches!(op, Op::Deo | Op::Sth) => None,
        _ => Some((instr.side(), instr.width())),
    }
}

impl AbstractStack {
    /// The stacks at the start of a routine.
    pub fn called_from(return_address: Origin) -> Self {
        let mut stack = Self::default();
        stack.push(Side::Return, Width::Short, return_address);
        stack
    }

    /// How many more bytes a stack holds than when the abstract stack began.
    pub fn depth(&self, side: Side) -> i32 {
        self.slots[side].len() as i32 - i32::from(self.drawn[side])
    }

    pub fn depths(&self) -> [i32; 2] {
        Side::BOTH.map(|side| self.depth(side))
    }

    /// Whether it holds more than `limit` bytes of either stack.
    pub fn is_deeper_than(&self, limit: usize) -> bool {
        self.slots.iter().any(|stack| stack.len() > limit)
    }

    /// The short on top of the return stack.
    pub fn return_address(&self) -> Origin {
        self.clone().pop(Side::Return, Width::Short)
    }

    /// Whether any byte of the analysed routine's return address is still on the return stack.
    pub fn holds_caller(&self) -> bool {
        self.slots[Side::Return].iter().any(|slot| slot.origin == Origin::Caller)
    }

    /// Follows the instruction at `pc`, and returns the operands that it computes with, deepest first.
    /// `literal` is what it pushes if it is a `LIT`.
    pub fn step(&mut self, isa: Isa, pc: u16, instr: Instr, literal: Origin) -> SmallVec<[Origin; 2]> {
        let (side, widths) = (instr.side(), isa.operands(instr));
        let slots = self.take(side, widths.iter().map(|width| width.bytes()).sum(), instr.keep);
        if let Some(order) = instr.op.shuffle() {
            let size = instr.width().bytes();
            for &operand in order {
                self.slots[side].extend_from_slice(&slots[operand * size..][..size]);
            }
            return SmallVec::new();
        }
        if instr.op == Op::Sth {
            self.slots[side.other()].extend(slots);
            return SmallVec::new();
        }
        let mut operands = SmallVec::new();
        let mut start = 0;
        for width in widths {
            operands.push(whole(&slots[start..][..width.bytes()]));
            start += width.bytes();
        }
        if let Some((side, width)) = result(instr) {
            let origin = if instr.op == Op::Lit { literal } else { derive(pc, instr, &operands) };
            self.push(side, width, origin);
        }
        operands
    }

    pub fn push(&mut self, side: Side, width: Width, origin: Origin) {
        let parts: &[Part] = if width == Width::Short { &[Part::High, Part::Low] } else { &[Part::Byte] };
        self.slots[side].extend(parts.iter().map(|&part| Slot { origin, part }));
    }

    pub fn pop(&mut self, side: Side, width: Width) -> Origin {
        whole(&self.take(side, width.bytes(), false))
    }

    /// The top `count` slots, deepest first. Those that lie below all that is known are drawn in as inputs.
    pub fn take(&mut self, side: Side, count: usize, keep: bool) -> SmallVec<[Slot; 6]> {
        let stack = &mut self.slots[side];
        while stack.len() < count {
            stack.insert(0, Slot { origin: Origin::Input(side, self.drawn[side]), part: Part::Byte });
            self.drawn[side] = self.drawn[side].saturating_add(1);
        }
        let start = stack.len() - count;
        let slots = SmallVec::from_slice(&stack[start..]);
        if !keep {
            stack.truncate(start);
        }
        slots
    }

    /// The origins of the whole shorts on both stacks.
    pub fn shorts(&self) -> impl Iterator<Item = Origin> {
        let pairs = self.slots.iter().flat_map(|stack| stack.windows(2));
        pairs.filter(|pair| is_short(pair[0], pair[1])).map(|pair| pair[0].origin)
    }

    /// Keeps only the depth of a stack, and the widths of its values.
    pub fn forget(&mut self, side: Side) {
        for slot in &mut self.slots[side] {
            slot.origin = Origin::Computed;
        }
    }

    /// Forgets the addresses of code that have had something added to them.
    pub fn forget_moved_code(&mut self) {
        for slot in self.slots.iter_mut().flatten() {
            if matches!(slot.origin, Origin::Code { moved: true, .. }) {
                slot.origin = Origin::Computed;
            }
        }
    }

    /// Widens the state for a join with other paths. It keeps only inputs, flags and the addresses of code, which tell
    /// one calling context from another.
    pub fn widen(&mut self) {
        for slot in self.slots.iter_mut().flatten() {
            slot.origin = match slot.origin {
                Origin::Input(..) | Origin::Code { .. } | Origin::Caller | Origin::Flag => continue,
                Origin::Constant(0 | 1) => Origin::Flag,
                _ => Origin::Computed,
            };
        }
    }
}

/// Whether two bytes are inputs that lay next to each other, in this order.
pub fn is_split_input(high: Origin, low: Origin) -> bool {
    let (Origin::Input(high_side, high), Origin::Input(low_side, low)) = (high, low) else { return false };
    high_side == low_side && high == low.wrapping_add(1)
}

/// Whether two slots are the halves of one short.
pub fn is_short(high: Slot, low: Slot) -> bool {
    (high.part, low.part) == (Part::High, Part::Low) && high.origin == low.origin
}

/// The address that a load or store reaches, if its operand is a constant.
pub fn constant_address(pc: u16, instr: Instr, operand: Origin) -> Option<u16> {
    let is_relative = matches!(instr.op, Op::Ldr | Op::Str);
    operand.constant().map(|operand| if is_relative { relative(pc.wrapping_add(1), operand) } else { operand })
}

/// The origin of one slot read as a byte, or of two read as a short.
fn whole(slots: &[Slot]) -> Origin {
    let byte = |slot: Slot| match (slot.part, slot.origin.constant()) {
        (Part::Byte, _) => slot.origin,
        (Part::High, Some(value)) => Origin::Constant(value >> 8),
        (Part::Low, Some(value)) => Origin::Constant(value & 0xff),
        _ => Origin::Computed,
    };
    match *slots {
        [only] => byte(only),
        [high, low] if is_short(high, low) => high.origin,
        [high, low] => match (byte(high), byte(low)) {
            (Origin::Constant(high), Origin::Constant(low)) => Origin::Constant(high << 8 | low),
            (high, low) if is_split_input(high, low) => low,
            _ => Origin::Computed,
        },
        _ => Origin::Computed,
    }
}

/// The origin of an instruction's result. The first rule that fits is used.
fn derive(pc: u16, instr: Instr, operands: &[Origin]) -> Origin {
    use Origin::*;
    match (instr.op, operands) {
        (op, _) if op.is_call() => Code { address: pc.wrapping_add(instr.size()), moved: false },
        (op, _) if op.is_comparison() => Flag,
        (Op::And | Op::Ora | Op::Eor, [Flag, Flag]) => Flag,
        // A routine steps its return address over the arguments that follow the call.
        (Op::Inc | Op::Add, &[Code { address, .. }, ..]) => Code { address, moved: true },
        (Op::Inc, &[Constant(a)]) => Constant(arithmetic(Op::Add, instr.width(), a, 1)),
        (op, &[Constant(a), Constant(b)]) if op.is_arithmetic() => Constant(arithmetic(op, instr.width(), a, b)),
        // A constant that is added to something else is taken for the start of an array.
        (Op::Inc | Op::Add, &[Offset(base), ..] | &[_, Offset(base)]) => Offset(base),
        (Op::Add, &[Constant(base), _] | &[_, Constant(base) | Code { address: base, .. }]) => Offset(base),
        (op, &[Offset(base)]) if op.is_load() => Table(base),
        (op, &[address]) if op.is_load() => constant_address(pc, instr, address).map_or(Computed, Variable),
        _ => Computed,
    }
}
