//! What each instruction does, exactly. The compiler's translation is tested against this.

use super::bus::{Devices, read_port, write_port};
use super::outcome::{Fault, FaultKind};
use crate::definitions::stack::Stack;
use crate::definitions::state::{ASSUMED, State};
use crate::isa::{Dialect, Instr, Isa, Op, Side, Width, relative};

/// Where an instruction leads.
pub(super) enum Flow {
    Next,
    Jumped,
    Break,
    /// Only on the fast path: a store at this address has written an assumed byte, and the caller must mark it.
    WroteCode(u16),
    /// Only on the fast path: the instruction would wrap round the end of memory or of the zero page. It has done nothing
    /// to the state.
    Declined,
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
    /// On the fast path, the caller knows that the instruction will not wrap round the end of either ring. Indices then
    /// need no mask, and a short is one access.
    pub is_on_fast_path: bool,
}

impl<'a> Cpu<'a> {
    #[inline(always)]
    pub fn on_fast_path(state: &'a mut State, devices: &'a mut dyn Devices, pc: u16, tops: [i64; 2]) -> Self {
        Self { isa: Isa::CURRENT, state, devices, pc, tops, is_on_fast_path: true }
    }

    /// Runs the instruction at `pc`. Inlined where the instruction is a constant, this folds to that one's code.
    ///
    /// On a checked machine the first step that cannot be done is the fault, and the steps before it stay done.
    #[inline(always)]
    pub fn execute(&mut self, instr: Instr) -> Result<Flow, Fault> {
        let (at, side, width) = (self.pc, instr.side(), instr.width());
        if self.is_on_fast_path && at > u16::MAX - (instr.size() - 1) {
            return Ok(Flow::Declined);
        }
        self.pc = at.wrapping_add(instr.size());
        let [a, b, c] = self.take_operands(instr, at)?;

        // `#00 SWP` makes a short. If its bytes were stored apart, the load of that short would stall the processor.
        if self.is_on_fast_path && instr.op == Op::Swp && !instr.short {
            return self.push(side, Width::Short, b << 8 | a, at).map(|()| Flow::Next);
        }
        if let Some(order) = instr.op.shuffle() {
            for &operand in order {
                self.push(side, width, [a, b, c][operand], at)?;
            }
            return Ok(Flow::Next);
        }
        let result = match instr.op {
            Op::Brk => return Ok(Flow::Break),
            Op::Jci | Op::Jcn if a == 0 => return Ok(Flow::Next),
            // A jump by a flag skips one instruction. As a branch it is predicted, so no later one waits for the flag.
            Op::Jmp if self.is_on_fast_path && !instr.short && a == 0 => return Ok(Flow::Next),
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
                if self.is_on_fast_path && instr.short && second == 0 {
                    return Ok(Flow::Declined);
                }
                return Ok(self.store(width, first, second, a));
            }
            Op::Deo => return Ok(self.output(width, b as u8, a)),
            Op::Lit => self.immediate(width, at),
            Op::Ldz | Op::Ldr | Op::Lda => {
                let (first, second) = self.addresses(instr.op, a);
                if self.is_on_fast_path && instr.short && second == 0 {
                    return Ok(Flow::Declined);
                }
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
            let (ring, low, high) = (&stack.ring, self.index(top), self.index(top + 1));
            operands[index] = match widths[index] {
                Width::Byte => byte_alone(&ring[low]).into(),
                Width::Short if self.is_on_fast_path => short_alone(&ring[low..low + 2]),
                Width::Short => u16::from(byte_alone(&ring[low])) | u16::from(byte_alone(&ring[high])) << 8,
            };
            top += widths[index].bytes() as i64;
            if !instr.keep {
                self.tops[side] = top;
            }
        }
        if !widths.is_empty() && !self.is_on_fast_path {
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
        match width {
            Width::Byte => stack.ring[low] = value as u8,
            Width::Short if self.is_on_fast_path => stack.ring[low..low + 2].copy_from_slice(&value.to_le_bytes()),
            Width::Short => (stack.ring[high], stack.ring[low]) = ((value >> 8) as u8, value as u8),
        }
        self.tops[side] = top;
        Ok(())
    }

    #[inline(always)]
    fn index(&self, top: i64) -> usize {
        if self.is_on_fast_path { top as usize } else { usize::from(top as u8) }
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
        if self.is_on_fast_path {
            return read(width, &self.state.banks[usize::from(at) + 1..]);
        }
        self.load(width, at.wrapping_add(1), at.wrapping_add(2))
    }

    #[inline(always)]
    fn load(&self, width: Width, first: u16, second: u16) -> u16 {
        if self.is_on_fast_path {
            return read(width, &self.state.banks[first.into()..]);
        }
        let byte = |address| u16::from(self.state.memory()[usize::from(address)]);
        if width == Width::Short { byte(first) << 8 | byte(second) } else { byte(first) }
    }

    #[inline(always)]
    fn store(&mut self, width: Width, first: u16, second: u16, value: u16) -> Flow {
        if self.is_on_fast_path {
            let bytes = &mut self.state.banks[first.into()..][..width.bytes()];
            bytes.copy_from_slice(&value.to_be_bytes()[2 - width.bytes()..]);
            let is_assumed = read(width, &self.state.guards[first.into()..]) & u16::from_ne_bytes([ASSUMED; 2]) != 0;
            return if is_assumed { Flow::WroteCode(first) } else { Flow::Next };
        }
        if width == Width::Short {
            self.state.store(first, (value >> 8) as u8);
            self.state.store(second, value as u8);
        } else {
            self.state.store(first, value as u8);
        }
        Flow::Next
    }

    #[inline(always)]
    fn input(&mut self, width: Width, port: u8) -> u16 {
        self.save_tops();
        let (isa, state, devices) = (self.isa, &mut *self.state, &mut *self.devices);
        let mut read = move |port| match isa.dialect {
            Dialect::Current => u16::from(read_todays_port(state, devices, port)),
            dialect => u16::from(read_port(dialect, state, devices, port)),
        };
        if width == Width::Short { read(port) << 8 | read(isa.next_port(port)) } else { read(port) }
    }

    #[inline(always)]
    fn output(&mut self, width: Width, port: u8, value: u16) -> Flow {
        self.save_tops();
        let (dialect, state, devices) = (self.isa.dialect, &mut *self.state, &mut *self.devices);
        let mut write = move |port, byte| {
            state.ports[usize::from(port)] = byte;
            match dialect {
                Dialect::Current => write_todays_port(state, devices, port),
                dialect => write_port(dialect, state, devices, port),
            }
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

/// Sixteen opcodes reach a port. Where each has code of its own, they share these two functions, which keeps the player small.
#[inline(never)]
fn read_todays_port(state: &mut State, devices: &mut dyn Devices, port: u8) -> u8 {
    read_port(Dialect::Current, state, devices, port)
}

#[inline(never)]
fn write_todays_port(state: &mut State, devices: &mut dyn Devices, port: u8) {
    write_port(Dialect::Current, state, devices, port);
}

/// Keeps the optimiser from merging the loads of neighbouring slots. They may just have been written by separate
/// stores, and a wider load would then stall the processor.
#[inline(always)]
fn byte_alone(slot: &u8) -> u8 {
    // SAFETY: a reference is valid for reads.
    unsafe { core::ptr::read_volatile(slot) }
}

/// The same for the short in two slots.
#[inline(always)]
fn short_alone(slots: &[u8]) -> u16 {
    #[derive(Clone, Copy)]
    #[repr(C, packed)]
    struct Unaligned(u16);

    // SAFETY: the two slots are valid for reads, and the type needs no alignment.
    u16::from_le(unsafe { slots[..2].as_ptr().cast::<Unaligned>().read_volatile() }.0)
}

/// The byte or the big-endian short that `bytes` start with.
#[inline(always)]
fn read(width: Width, bytes: &[u8]) -> u16 {
    match width {
        Width::Byte => bytes[0].into(),
        Width::Short => u16::from_be_bytes([bytes[0], bytes[1]]),
    }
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
