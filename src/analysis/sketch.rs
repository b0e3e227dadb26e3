//! A rough model of the stacks: not what each byte is, but where it came from.

use smallvec::SmallVec;
use uxnc_runtime::isa::{Instr, Isa, Op, Side, Width, relative};
use uxnc_runtime::machine::arithmetic;

/// Where a value came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// The byte that lay this many under the top when the sketch began. As a short, its low byte.
    Input(Side, u16),
    Constant(u16),
    /// An address that a call pushed, or a literal that names code. `moved` once something has been added to it.
    Code {
        address: u16,
        moved: bool,
    },
    /// The return address of the routine under study.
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

impl Source {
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
    pub source: Source,
    pub part: Part,
}

impl Slot {
    pub fn is_flag(self) -> bool {
        matches!(self.source, Source::Flag | Source::Constant(0 | 1)) && self.part != Part::High
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Byte,
    High,
    Low,
}

#[derive(Clone, Debug, Default)]
pub struct Sketch {
    pub stacks: [SmallVec<[Slot; 16]>; 2],
    /// How many inputs have been drawn into the bottom of each stack.
    pub drawn: [u16; 2],
}

/// How many bytes an instruction needs on each stack, and by how many it changes them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    pub needs: [i32; 2],
    pub growth: [i32; 2],
}

impl Traffic {
    pub fn of(isa: Isa, instr: Instr) -> Self {
        let (side, width) = (instr.side(), instr.width().bytes() as i32);
        let mut traffic = Self::default();
        traffic.needs[side] = isa.operands(instr).iter().map(|width| width.bytes() as i32).sum();
        traffic.growth[side] = if instr.keep { 0 } else { -traffic.needs[side] };
        match (instr.op.shuffle(), result(instr)) {
            (Some(order), _) => traffic.growth[side] += width * order.len() as i32,
            (None, Some((side, width))) => traffic.growth[side] += width.bytes() as i32,
            (None, None) if instr.op == Op::Sth => traffic.growth[side.other()] += width,
            (None, None) => {}
        }
        traffic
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

impl Sketch {
    /// How many more bytes a stack holds than when the sketch began.
    pub fn depth(&self, side: Side) -> i32 {
        self.stacks[side].len() as i32 - i32::from(self.drawn[side])
    }

    /// Follows the instruction at `pc`, and returns the operands that it computes with, deepest first.
    /// `literal` is what it pushes if it is a `LIT`.
    pub fn step(&mut self, isa: Isa, pc: u16, instr: Instr, literal: Source) -> SmallVec<[Source; 2]> {
        let (side, widths) = (instr.side(), isa.operands(instr));
        let slots = self.take(side, widths.iter().map(|width| width.bytes()).sum(), instr.keep);
        if let Some(order) = instr.op.shuffle() {
            let size = instr.width().bytes();
            self.stacks[side].extend(order.iter().flat_map(|&operand| &slots[operand * size..][..size]).copied());
            return SmallVec::new();
        }
        if instr.op == Op::Sth {
            self.stacks[side.other()].extend(slots);
            return SmallVec::new();
        }
        let mut rest = &slots[..];
        let next_operand = |width: &Width| whole(rest.split_off(..width.bytes()).expect("the slots were counted"));
        let operands: SmallVec<[Source; 2]> = widths.iter().map(next_operand).collect();
        if let Some((side, width)) = result(instr) {
            let source = if instr.op == Op::Lit { literal } else { derive(pc, instr, &operands) };
            self.push(side, width, source);
        }
        operands
    }

    pub fn push(&mut self, side: Side, width: Width, source: Source) {
        let parts: &[Part] = if width == Width::Short { &[Part::High, Part::Low] } else { &[Part::Byte] };
        self.stacks[side].extend(parts.iter().map(|&part| Slot { source, part }));
    }

    pub fn pop(&mut self, side: Side, width: Width) -> Source {
        whole(&self.take(side, width.bytes(), false))
    }

    /// The top `count` slots, deepest first.
    pub fn take(&mut self, side: Side, count: usize, keep: bool) -> SmallVec<[Slot; 6]> {
        let stack = &mut self.stacks[side];
        while stack.len() < count {
            stack.insert(0, Slot { source: Source::Input(side, self.drawn[side]), part: Part::Byte });
            self.drawn[side] = self.drawn[side].saturating_add(1);
        }
        let start = stack.len() - count;
        let slots = SmallVec::from_slice(&stack[start..]);
        stack.truncate(if keep { stack.len() } else { start });
        slots
    }

    /// The sources of the whole shorts on both stacks.
    pub fn shorts(&self) -> impl Iterator<Item = Source> {
        let pairs = self.stacks.iter().flat_map(|stack| stack.windows(2));
        pairs.filter(|pair| is_short(pair[0], pair[1])).map(|pair| pair[0].source)
    }

    /// Keeps only what tells one call of some code from another, since other paths may join this one.
    pub fn blur(&mut self) {
        for slot in self.stacks.iter_mut().flatten() {
            slot.source = match slot.source {
                Source::Input(..) | Source::Code { .. } | Source::Caller | Source::Flag => continue,
                Source::Constant(0 | 1) => Source::Flag,
                _ => Source::Computed,
            };
        }
    }
}

pub fn is_short(high: Slot, low: Slot) -> bool {
    (high.part, low.part) == (Part::High, Part::Low) && high.source == low.source
}

/// The address that a load or store reaches, if its operand is a constant.
pub fn constant_address(pc: u16, instr: Instr, operand: Source) -> Option<u16> {
    let is_relative = matches!(instr.op, Op::Ldr | Op::Str);
    operand.constant().map(|operand| if is_relative { relative(pc.wrapping_add(1), operand) } else { operand })
}

/// The source of one slot read as a byte, or of two read as a short.
fn whole(slots: &[Slot]) -> Source {
    let byte = |slot: Slot| match (slot.part, slot.source.constant()) {
        (Part::Byte, _) => slot.source,
        (Part::High, Some(value)) => Source::Constant(value >> 8),
        (Part::Low, Some(value)) => Source::Constant(value & 0xff),
        _ => Source::Computed,
    };
    match *slots {
        [only] => byte(only),
        [high, low] if is_short(high, low) => high.source,
        [high, low] => match (byte(high), byte(low)) {
            (Source::Constant(high), Source::Constant(low)) => Source::Constant(high << 8 | low),
            (Source::Input(a, high), input @ Source::Input(b, low)) if a == b && high == low.wrapping_add(1) => input,
            _ => Source::Computed,
        },
        _ => Source::Computed,
    }
}

fn derive(pc: u16, instr: Instr, operands: &[Source]) -> Source {
    use Source::*;
    match (instr.op, operands) {
        (op, _) if op.is_call() => Code { address: pc.wrapping_add(instr.size()), moved: false },
        (op, _) if op.is_comparison() => Flag,
        (Op::And | Op::Ora | Op::Eor, [Flag, Flag]) => Flag,
        (Op::Inc | Op::Add, &[Code { address, .. }, ..]) => Code { address, moved: true },
        (Op::Inc, &[Constant(a)]) => Constant(arithmetic(Op::Add, instr.width(), a, 1)),
        (op, &[Constant(a), Constant(b)]) if op.is_arithmetic() => Constant(arithmetic(op, instr.width(), a, b)),
        (Op::Inc | Op::Add, &[Offset(base), ..] | &[_, Offset(base)]) => Offset(base),
        (Op::Add, &[Constant(base), _] | &[_, Constant(base) | Code { address: base, .. }]) => Offset(base),
        (op, &[Offset(base)]) if op.is_load() => Table(base),
        (op, &[address]) if op.is_load() => constant_address(pc, instr, address).map_or(Computed, Variable),
        _ => Computed,
    }
}
