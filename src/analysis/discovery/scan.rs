//! Reads one run of instructions, and notes where it leads and what it touches.
//!
//! An [`AbstractStack`] tells which operands are constants. A short constant that is not used up as an address or a
//! target is *mentioned*: it may be the address of code, or of a literal that is patched through a pointer.
//!
//! ```text
//! ;on-frame .Screen/vector DEO2      a vector, which is sure to be code
//! #01 ;done STA                      a store by address
//! ;enemy draw                        a routine; and `enemy` is mentioned, and one of its arguments
//! ```
//!
//! It assumes that it is started on code. It guarantees that no instruction is read twice in a round.

use super::flows::Holder;
use super::probe::{fixed_resumption, takes_return_address};
use super::{Discovery, LONGEST_INLINE_DATA};
use crate::analysis::abstract_stack::{AbstractStack, Origin, constant_address};
use crate::analysis::code::Edge;
use crate::analysis::span;
use uxnc_runtime::isa::{Instr, Op, Width};
use uxnc_runtime::ports::{self, Write};

/// Only data would make the abstract stack deeper than this, and following it would make the scan quadratic.
const DEEPEST_STACK: usize = 64;

impl Discovery {
    /// Reads from `start` until the code ends, or joins what has been read.
    pub(super) fn scan(&mut self, start: u16) {
        let mut stack = AbstractStack::default();
        let mut pc = start;
        while self.code.evidence.known.contains(pc) && self.code.instrs.insert(pc) {
            if let Some(opcodes) = self.code.opcodes.get(&pc).cloned() {
                self.scan_patched(pc, &opcodes, &stack);
                break;
            }
            let instr = self.code.instr(pc);
            if !self.follow(pc, instr, &mut stack) {
                break;
            }
            let next = pc.wrapping_add(instr.size());
            self.code.edges.push(Edge { from: pc, to: next, is_call: false });
            if self.code.instrs.contains(next) {
                self.lead(next);
            }
            // After a call nothing is known of the stacks.
            if instr.op.is_call() || stack.is_deeper_than(DEEPEST_STACK) {
                self.mention_all(&std::mem::take(&mut stack));
            }
            pc = next;
        }
        self.mention_all(&stack);
    }

    /// Follows each opcode that is expected at `pc`.
    fn scan_patched(&mut self, pc: u16, opcodes: &[u8], stack: &AbstractStack) {
        self.code.leaders.insert(pc);
        let mut continuations = vec![];
        for &opcode in opcodes {
            let instr = self.code.isa.decode(opcode);
            let goes_on = self.follow(pc, instr, &mut stack.clone());
            // A patched `BRK` is most often a placeholder for an opcode that was not foreseen.
            if goes_on || instr.op == Op::Brk {
                continuations.push(pc.wrapping_add(instr.size()));
            }
        }
        // Each is an entry, to come back to after an opcode that had to be interpreted.
        for next in continuations {
            self.code.edges.push(Edge { from: pc, to: next, is_call: false });
            self.enter(next);
        }
    }

    /// Notes what one instruction does, and returns whether the next one is sure to be code.
    fn follow(&mut self, pc: u16, instr: Instr, stack: &mut AbstractStack) -> bool {
        let (isa, next) = (self.code.isa, pc.wrapping_add(instr.size()));
        self.code.bytes.extend(span(pc, instr.size()));
        let operands = stack.step(isa, pc, instr, self.code.literal(pc, instr));
        match (instr.op, &operands[..]) {
            (Op::Brk, _) => return false,
            (op, _) if op.is_control() => return self.follow_control(pc, instr, &operands, stack),
            (Op::Lit, _) => self.follow_literal(pc, instr),
            (op, &[address]) if op.is_load() => self.follow_load(pc, instr, address),
            (op, &[value, address]) if op.is_store() => self.follow_store(pc, instr, value, address),
            (Op::Dei, &[port]) => self.name_device(port),
            (Op::Deo, &[value, port]) => self.follow_output(instr, next, value, port),
            // A constant that is added to a computed value may be an address. The sum of two constants is judged where
            // it is used.
            (Op::Add | Op::Sub, &[a, b]) if instr.short && (a.constant().is_none() || b.constant().is_none()) => {
                self.mention(a);
                self.mention(b);
            }
            _ => {}
        }
        true
    }

    fn follow_literal(&mut self, pc: u16, instr: Instr) {
        if self.code.has_volatile_operand(pc, instr) {
            let (variable, first) = (pc.wrapping_add(1), Origin::Constant(self.code.operand(pc, instr)));
            self.loaded.extend(span(variable, instr.size() - 1));
            if instr.short {
                self.flows.add(Holder::Variable(variable), pc, first);
                self.mention(first);
            }
        }
        if self.code.consumed_bytes(pc, instr) != 0 {
            self.consumed_literals.insert(pc);
        }
    }

    fn follow_load(&mut self, pc: u16, instr: Instr, address: Origin) {
        if let Some(address) = constant_address(pc, instr, address) {
            self.loaded.extend(span(address, instr.width().bytes() as u16));
        } else if let Origin::Offset(table) = address
            && instr.op == Op::Lda
            && instr.short
        {
            self.mention_table(table);
        }
    }

    fn follow_store(&mut self, pc: u16, instr: Instr, value: Origin, address: Origin) {
        if instr.short {
            self.mention(value);
        }
        let Some(address) = constant_address(pc, instr, address) else {
            self.pointer_stores.insert(pc);
            return;
        };
        let size = instr.width().bytes();
        for (index, byte) in span(address, size as u16).enumerate() {
            let constant = value.constant().map(|value| value.to_be_bytes()[2 - size + index]);
            let values = self.stored.entry(byte).or_default();
            if !values.contains(&constant) {
                values.push(constant);
            }
        }
        if instr.short {
            self.flows.add(Holder::Variable(address), pc, value);
        }
    }

    fn follow_output(&mut self, instr: Instr, next: u16, value: Origin, port: Origin) {
        self.name_device(port);
        let isa = self.code.isa;
        let Some(port) = port.constant().map(|port| port as u8) else {
            if instr.short {
                self.mention(value);
            }
            return;
        };
        if instr.short
            && let Some(address) = value.constant()
        {
            if self.code.is_vector_port(port) && address != 0 {
                self.add_vector(address);
            } else if ports::write(isa.dialect, isa.next_port(port)) == Write::Memory {
                // A device may be about to write there.
                self.mentioned.insert(address);
            }
        }
        // Only the interpreter writes such a port, and it needs a way back into native code.
        let needs_whole_machine = |port| ports::write(isa.dialect, port) == Write::Machine;
        if self.code.ports(instr, port).into_iter().any(needs_whole_machine) {
            self.enter(next);
        }
    }

    fn name_device(&mut self, port: Origin) {
        if let Origin::Constant(port) | Origin::Offset(port) = port {
            self.code.devices[usize::from(port as u8 >> 4)] = true;
        }
    }

    /// Notes where a jump or call leads, and returns whether the instruction after it is sure to be code.
    fn follow_control(&mut self, pc: u16, instr: Instr, operands: &[Origin], stack: &mut AbstractStack) -> bool {
        let (next, is_call) = (pc.wrapping_add(instr.size()), instr.op.is_call());
        let target = self.code.target(pc, instr, operands);
        if is_call {
            // The return address does not count as mentioned.
            stack.pop(instr.side().other(), Width::Short);
        }
        self.mention_all(stack);

        let targets = match target.constant() {
            Some(address) => vec![address],
            // As in `EQU JMP`, which skips one byte or none.
            None if target == Origin::Flag => vec![next, next.wrapping_add(1)],
            None => self.follow_computed(pc, instr, target),
        };
        let mut comes_back = is_call;
        for target in targets {
            self.code.edges.push(Edge { from: pc, to: target, is_call });
            if !is_call {
                self.lead(target);
            } else if takes_return_address(&self.code, target, instr) {
                self.follow_consumer(target, next);
                comes_back = false;
            } else {
                self.follow_routine(pc, target, stack);
            }
        }

        if comes_back {
            self.code.entries.insert(next);
        }
        let goes_on = comes_back || matches!(instr.op, Op::Jci | Op::Jcn);
        if goes_on {
            self.code.leaders.insert(next);
        }
        goes_on
    }

    /// Leaves a computed jump for [`flows`](super::flows), and returns the targets that are known already.
    fn follow_computed(&mut self, pc: u16, instr: Instr, origin: Origin) -> Vec<u16> {
        let recorded = self.code.evidence.jumps.get(&pc).into_iter().flat_map(|seen| seen.keys());
        let mut targets: Vec<u16> = recorded.copied().collect();
        if instr.size() > 1 {
            // An immediate jump whose distance is patched may still go where the snapshot says.
            targets.push(pc.wrapping_add(instr.size()).wrapping_add(self.code.operand(pc, instr)));
        }
        for &target in &targets {
            self.expose(target);
        }
        self.flows.add_jump(pc, instr, origin, targets.clone());
        targets
    }

    fn follow_routine(&mut self, call: u16, routine: u16, stack: &AbstractStack) {
        self.code.routines.insert(routine);
        self.enter(routine);
        for argument in stack.shorts() {
            self.flows.add(Holder::Arguments(routine), call, argument);
        }
    }

    /// What follows the call may be a lambda's body, or data with more code after it.
    fn follow_consumer(&mut self, consumer: u16, after_call: u16) {
        self.code.return_address_consumers.insert(consumer);
        self.enter(consumer);
        if let Some(resumption) = fixed_resumption(&self.code, consumer, after_call) {
            return self.expose(resumption);
        }
        self.mention(Origin::Constant(after_call));
        self.flows.add_lambda(consumer, after_call);
        // A lambda's call leads to the lambda's own end. Any other consumer is likely to skip a string that follows the
        // call.
        let is_lambda = (after_call..=after_call.saturating_add(LONGEST_INLINE_DATA)).contains(&consumer);
        let terminator = span(after_call, LONGEST_INLINE_DATA).find(|&at| self.code.evidence.byte(at) == 0);
        if !is_lambda && let Some(terminator) = terminator {
            self.possible.push_back(terminator.wrapping_add(1));
        }
    }

    fn mention(&mut self, origin: Origin) {
        if let Some(address) = origin.constant()
            && self.mentioned.insert(address)
        {
            self.possible.push_back(address);
        }
    }

    fn mention_all(&mut self, stack: &AbstractStack) {
        for origin in stack.shorts() {
            self.mention(origin);
        }
    }

    /// A table of shorts may be one of jumps.
    fn mention_table(&mut self, table: u16) {
        if self.flows.tables.insert(table) {
            self.possible.extend(super::flows::table_entries(&self.code, table));
        }
    }
}
