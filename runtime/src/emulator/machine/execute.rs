//! What each instruction does, exactly. The compiler's translation is tested against this.

use super::bus::{Devices, read_port, write_port};
use super::outcome::{Fault, FaultKind};
use crate::definitions::stack::Stack;
use crate::definitions::state::State;
use crate::isa::{Instr, Isa, Op, Side, Width, relative};

/// Where an instruction leads.
pub(super) enum Flow {
    Next,
    Jumped,
    Break,
}

/// The machine while it is interpreted, with the values that change most held in registers. The optimiser can keep them
/// there only if no call is given this struct's address, so every method is inlined, and no closure borrows the whole
/// of it.
pub(super) struct Cpu<'a> {
    pub isa: Isa,
    pub state: &'a mut State,
    pub devices: &'a mut dyn Devices,
    pub pc: u16,
    pub tops: [i64; 2],
    /// Whether the instruction is known not to wrap round the end of either ring, so that its indices need no mask.
    pub cannot_wrap: bool,
}

impl Cpu<'_> {
    /// Runs the instruction at `pc`. Inlined where the instruction is a constant, this folds to that one's code.
    ///
    /// On a checked machine the first step that cannot be done is the fault, and the steps before it stay done.
    #[inline(always)]
    pub fn execute(&mut self, instr: Instr) -> Result<Flow, Fault> {
        let (at, side, width) = (self.pc, instr.side(), instr.width());
        self.pc = at.wrapping_add(instr.size());
        let [a, b, c] = self.take_operands(instr, at)?;

        if let Some(order) = instr.op.shuffle() {
            for &operand in order {
                self.push(side, width, [a, b, c][operand], at)?;
            }
            return Ok(Flow::Next);
        }
        let result = match instr.op {
            Op::Brk => return Ok(Flow::Break),
            Op::Jci | Op::Jcn if a == 0 => return Ok(Flow::Next),
            Op::Jci | Op::Jmi | Op::Jsi | Op::Jcn | Op::Jmp | Op::Jsr => {
                let operand = if instr.op == Op::Jcn { b } else { a };
                let target = match instr.op {
                    Op::Jci | Op::Jmi | Op::Jsi => self.pc.wrapping_add(self.immediate(Width::Short, at)),
                    _ if instr.short => operand,
                    _ => relative(self.pc, operand),
                };
                if instr.op.is_call() {
                    self.push(side.other(), Width::Short, self.pc, at)?;
                }
                self.pc = target;
                return Ok(Flow::Jumped);
            }
            Op::Sth => return self.push(side.other(), width, a, at).map(|()| Flow::Next),
            Op::Stz | Op::Str | Op::Sta => {
                let (first, second) = self.addresses(instr.op, b);
                self.store(width, first, second, a);
                return Ok(Flow::Next);
            }
            Op::Deo => return Ok(self.output(width, b as u8, a)),
            Op::Lit => self.immediate(width, at),
            Op::Ldz | Op::Ldr | Op::Lda => {
                let (first, second) = self.addresses(instr.op, a);
                self.load(width, first, second)
            }
            Op::Dei => self.input(width, a as u8),
            Op::Div if b == 0 && self.isa.checked => return Err(self.fault(FaultKind::DivisionByZero, side, at)),
            Op::Sft => {
                let mask = u16::from(self.isa.shift_mask(instr));
                a >> (b & mask) << (b >> 4 & mask)
            }
            Op::Inc => a.wrapping_add(1),
            op => arithmetic(op, width, a, b),
        };
        self.push(side, if instr.op.is_comparison() { Width::Byte } else { width }, result, at)?;
        Ok(Flow::Next)
    }

    #[inline(always)]
    pub fn save_tops(&mut self) {
        [self.state.stacks[0].top, self.state.stacks[1].top] = self.tops;
    }

    #[inline(always)]
    fn fault(&self, kind: FaultKind, side: Side, pc: u16) -> Fault {
        Fault { kind, side, pc, opcode: self.state.memory()[usize::from(pc)] }
    }

    #[inline(always)]
    fn take_operands(&mut self, instr: Instr, at: u16) -> Result<[u16; 3], Fault> {
        let (side, widths) = (instr.side(), self.isa.operands(instr));
        let mut top = self.tops[side];
        let mut operands = [0; 3];
        for index in (0..widths.len()).rev() {
            let stack = &self.state.stacks[side];
            if self.isa.checked && stack.origin - top < widths[index].bytes() as i64 {
                return Err(self.fault(FaultKind::Underflow, side, at));
            }
            operands[index] = byte_alone(&stack.ring[self.index(top)]).into();
            if widths[index] == Width::Short {
                operands[index] |= u16::from(byte_alone(&stack.ring[self.index(top + 1)])) << 8;
            }
            top += widths[index].bytes() as i64;
            if !instr.keep {
                self.tops[side] = top;
            }
        }
        if !widths.is_empty() && !self.cannot_wrap {
            self.state.stacks[side].note_reach(top);
        }
        Ok(operands)
    }

    #[inline(always)]
    fn push(&mut self, side: Side, width: Width, value: u16, at: u16) -> Result<(), Fault> {
        let top = self.tops[side] - width.bytes() as i64;
        let (low, high) = (self.index(top), self.index(top + 1));
        let stack = &mut self.state.stacks[side];
        if self.isa.checked && stack.origin - top > 255 {
            return Err(self.fault(FaultKind::Overflow, side, at));
        }
        if width == Width::Short {
            stack.ring[high] = (value >> 8) as u8;
        }
        stack.ring[low] = value as u8;
        self.tops[side] = top;
        Ok(())
    }

    #[inline(always)]
    fn index(&self, top: i64) -> usize {
        if self.cannot_wrap { top as usize } else { usize::from(top as u8) }
    }

    /// The addresses of the two bytes that a load or store reaches.
    #[inline(always)]
    fn addresses(&self, op: Op, operand: u16) -> (u16, u16) {
        match op {
            Op::Ldz | Op::Stz if self.isa.zero_page_wraps() => (operand, (operand + 1) & 0xff),
            Op::Ldr | Op::Str => (relative(self.pc, operand), relative(self.pc, operand).wrapping_add(1)),
            _ => (operand, operand.wrapping_add(1)),
        }
    }

    #[inline(always)]
    fn immediate(&self, width: Width, at: u16) -> u16 {
        self.load(width, at.wrapping_add(1), at.wrapping_add(2))
    }

    #[inline(always)]
    fn load(&self, width: Width, first: u16, second: u16) -> u16 {
        let byte = |address| u16::from(self.state.memory()[usize::from(address)]);
        if width == Width::Short { byte(first) << 8 | byte(second) } else { byte(first) }
    }

    #[inline(always)]
    fn store(&mut self, width: Width, first: u16, second: u16, value: u16) {
        if width == Width::Short {
            self.state.store(first, (value >> 8) as u8);
            self.state.store(second, value as u8);
        } else {
            self.state.store(first, value as u8);
        }
    }

    #[inline(always)]
    fn input(&mut self, width: Width, port: u8) -> u16 {
        self.save_tops();
        let (isa, state, devices) = (self.isa, &mut *self.state, &mut *self.devices);
        let mut read = move |port| u16::from(read_port(isa.dialect, state, devices, port));
        if width == Width::Short { read(port) << 8 | read(isa.next_port(port)) } else { read(port) }
    }

    #[inline(always)]
    fn output(&mut self, width: Width, port: u8, value: u16) -> Flow {
        self.save_tops();
        let (dialect, state, devices) = (self.isa.dialect, &mut *self.state, &mut *self.devices);
        let mut write = move |port, byte| {
            state.ports[usize::from(port)] = byte;
            write_port(dialect, state, devices, port);
        };
        if width == Width::Short {
            write(port, (value >> 8) as u8);
            write(self.isa.next_port(port), value as u8);
        } else {
            write(port, value as u8);
        }
        self.tops = [self.state.stacks[0].top, self.state.stacks[1].top];
        if core::mem::take(&mut self.state.halt) { Flow::Break } else { Flow::Next }
    }
}

/// The address that the store or computed jump at `pc` is about to take from its stack, whose top is given.
#[inline(always)]
pub(super) fn address_on(stack: &Stack, top: i64, pc: u16, instr: Instr) -> u16 {
    let low = byte_alone(&stack.ring[usize::from(top as u8)]);
    match instr.op {
        Op::Stz => low.into(),
        op if op == Op::Sta || (op != Op::Str && instr.short) => u16::from_le_bytes([low, stack.at(top + 1)]),
        _ => relative(pc.wrapping_add(1), low.into()),
    }
}

/// Keeps the optimiser from merging the loads of neighbouring slots. They may just have been written by separate
/// stores, and a wider load would then stall the processor.
#[inline(always)]
fn byte_alone(slot: &u8) -> u8 {
    // SAFETY: a reference is valid for reads.
    unsafe { core::ptr::read_volatile(slot) }
}

/// The result of a comparison or of arithmetic on two values of `width`; zero for any other operation.
#[inline(always)]
pub fn arithmetic(op: Op, width: Width, a: u16, b: u16) -> u16 {
    let result = match op {
        Op::Equ => (a == b).into(),
        Op::Neq => (a != b).into(),
        Op::Gth => (a > b).into(),
        Op::Lth => (a < b).into(),
        Op::Gts => (width.signed(a) > width.signed(b)).into(),
        Op::Lts => (width.signed(a) < width.signed(b)).into(),
        Op::Add => a.wrapping_add(b),
        Op::Sub => a.wrapping_sub(b),
        Op::Mul => a.wrapping_mul(b),
        Op::Div => a.checked_div(b).unwrap_or(0),
        Op::And => a & b,
        Op::Ora => a | b,
        Op::Eor => a ^ b,
        _ => 0,
    };
    result & width.mask()
}
