//! Reads one run of instructions, and notes where it leads and what it touches.

use super::Discovery;
use super::flows::Holder;
use super::probe::{fixed_resumption, takes_return_address};
use crate::analysis::code::Edge;
use crate::analysis::sketch::{Sketch, Source, constant_address};
use crate::analysis::span;
use uxnc_runtime::isa::{Instr, Op, Width};
use uxnc_runtime::ports::{self, Write};

/// A sketch deeper than this is of data, and would make the scan quadratic.
const DEEPEST_SKETCH: usize = 64;
/// How far past a call its inline arguments may reach.
const LONGEST_INLINE_DATA: u16 = 256;

impl Discovery {
    pub(super) fn scan(&mut self, start: u16) {
        let mut sketch = Sketch::default();
        let mut pc = start;
        while self.code.evidence.known.contains(pc) && self.code.instrs.insert(pc) {
            if let Some(opcodes) = self.code.opcodes.get(&pc).cloned() {
                self.scan_patched(pc, &opcodes, &sketch);
                break;
            }
            let instr = self.code.instr(pc);
            if !self.follow(pc, instr, &mut sketch) {
                break;
            }
            let next = pc.wrapping_add(instr.size());
            self.code.edges.push(Edge { from: pc, to: next, is_call: false });
            if self.code.instrs.contains(next) {
                self.lead(next);
            }
            if instr.op.is_call() || sketch.stacks.iter().any(|stack| stack.len() > DEEPEST_SKETCH) {
                self.mention_all(&std::mem::take(&mut sketch));
            }
            pc = next;
        }
        self.mention_all(&sketch);
    }

    fn scan_patched(&mut self, pc: u16, opcodes: &[u8], sketch: &Sketch) {
        self.code.leaders.insert(pc);
        // An opcode that was not foreseen is interpreted, and most are one byte long.
        let mut continuations = vec![];
        for &opcode in opcodes {
            let instr = self.code.isa.decode(opcode);
            if self.follow(pc, instr, &mut sketch.clone()) || instr.op == Op::Brk {
                continuations.push(pc.wrapping_add(instr.size()));
            }
        }
        for next in continuations {
            self.code.edges.push(Edge { from: pc, to: next, is_call: false });
            self.enter(next);
        }
    }

    /// Notes what one instruction does, and returns whether the next one is sure to be code.
    fn follow(&mut self, pc: u16, instr: Instr, sketch: &mut Sketch) -> bool {
        let (isa, next) = (self.code.isa, pc.wrapping_add(instr.size()));
        self.code.bytes.extend(span(pc, instr.size()));
        let operands = sketch.step(isa, pc, instr, self.code.literal(pc, instr));
        match (instr.op, &operands[..]) {
            (Op::Brk, _) => return false,
            (op, _) if op.is_control() => return self.follow_control(pc, instr, &operands, sketch),
            (Op::Lit, _) => self.follow_literal(pc, instr),
            (op, &[address]) if op.is_load() => match (constant_address(pc, instr, address), address) {
                (Some(address), _) => self.loaded.extend(span(address, instr.width().bytes() as u16)),
                (None, Source::Offset(table)) if instr.short && op == Op::Lda => self.mention_table(table),
                (None, _) => {}
            },
            (op, &[value, address]) if op.is_store() => self.follow_store(pc, instr, value, address),
            (Op::Dei, &[port]) => self.name_device(port),
            (Op::Deo, &[value, port]) => self.follow_output(instr, next, value, port),
            // Arithmetic on constants alone gives another constant, whose own fate decides.
            (Op::Add | Op::Sub, &[a, b]) if instr.short && a.constant().and(b.constant()).is_none() => {
                self.mention(a);
                self.mention(b);
            }
            _ => {}
        }
        true
    }

    fn follow_literal(&mut self, pc: u16, instr: Instr) {
        if self.code.has_volatile_operand(pc, instr) {
            let (variable, first) = (pc.wrapping_add(1), Source::Constant(self.code.operand(pc, instr)));
            self.loaded.extend(span(variable, instr.size() - 1));
            if instr.short {
                self.flows.add(Holder::Variable(variable), pc, first);
                self.mention(first);
            }
        }
        if self.code.spent_bytes(pc, instr) != 0 {
            self.spent_literals.insert(pc);
        }
    }

    fn follow_store(&mut self, pc: u16, instr: Instr, value: Source, address: Source) {
        if instr.short {
            self.mention(value);
        }
        let Some(address) = constant_address(pc, instr, address) else {
            self.pointer_stores.insert(pc);
            self.indexes_zero_page |= instr.op == Op::Stz;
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

    fn follow_output(&mut self, instr: Instr, next: u16, value: Source, port: Source) {
        self.name_device(port);
        let isa = self.code.isa;
        let Some(port) = port.constant().map(|port| port as u8) else {
            if instr.short {
                self.mention(value);
            }
            return;
        };
        let is_vector = self.code.is_vector_port(port);
        match value.constant() {
            Some(vector) if is_vector && instr.short && vector != 0 => self.add_vector(vector),
            // A device may be about to write there.
            Some(address) if instr.short && ports::write(isa.dialect, isa.next_port(port)) == Write::Memory => {
                self.mentioned.insert(address);
            }
            _ => {}
        }
        let last = if instr.short { isa.next_port(port) } else { port };
        if [port, last].iter().any(|&port| ports::write(isa.dialect, port) == Write::Machine) {
            self.enter(next);
        }
    }

    fn name_device(&mut self, port: Source) {
        if let Source::Constant(port) | Source::Offset(port) = port {
            self.code.devices[usize::from(port as u8 >> 4)] = true;
        }
    }

    fn follow_control(&mut self, pc: u16, instr: Instr, operands: &[Source], sketch: &mut Sketch) -> bool {
        let next = pc.wrapping_add(instr.size());
        let target = self.code.target(pc, instr, operands);
        if instr.op.is_call() {
            sketch.pop(instr.side().other(), Width::Short);
        }
        self.mention_all(sketch);

        let mut targets: Vec<u16> = match target {
            Source::Flag => vec![next, next.wrapping_add(1)],
            _ => target.constant().into_iter().collect(),
        };
        if targets.is_empty() {
            targets.extend(self.code.evidence.jumps.get(&pc).into_iter().flat_map(|seen| seen.keys()));
            if instr.size() > 1 {
                targets.push(next.wrapping_add(self.code.operand(pc, instr)));
            }
            targets.iter().for_each(|&target| self.expose(target));
            self.flows.add_jump(pc, instr, target, targets.clone());
        }

        let mut returns = true;
        for target in targets {
            self.code.edges.push(Edge { from: pc, to: target, is_call: instr.op.is_call() });
            if !instr.op.is_call() {
                self.lead(target);
            } else if takes_return_address(&self.code, target, instr) {
                self.follow_taker(target, next);
                returns = false;
            } else {
                self.code.routines.insert(target);
                self.enter(target);
                sketch.shorts().for_each(|argument| self.flows.add(Holder::Arguments(target), pc, argument));
            }
        }
        match instr.op {
            Op::Jci | Op::Jcn => self.code.leaders.insert(next),
            op if op.is_call() && returns => self.code.leaders.insert(next) | self.code.entries.insert(next),
            _ => return false,
        };
        true
    }

    /// What follows the call may be a lambda's body, or data with more code after it.
    fn follow_taker(&mut self, taker: u16, after_call: u16) {
        self.code.takers.insert(taker);
        self.enter(taker);
        if let Some(resumption) = fixed_resumption(&self.code, taker, after_call) {
            return self.expose(resumption);
        }
        self.mention(Source::Constant(after_call));
        self.flows.add_lambda(taker, after_call);
        let terminator = span(after_call, LONGEST_INLINE_DATA).find(|&at| self.code.evidence.byte(at) == 0);
        let is_lambda = (after_call..=after_call.saturating_add(LONGEST_INLINE_DATA)).contains(&taker);
        if let Some(terminator) = terminator.filter(|_| !is_lambda) {
            self.possible.push_back(terminator.wrapping_add(1));
        }
    }

    fn mention(&mut self, source: Source) {
        if let Some(address) = source.constant()
            && self.mentioned.insert(address)
        {
            self.possible.push_back(address);
        }
    }

    fn mention_all(&mut self, sketch: &Sketch) {
        sketch.shorts().for_each(|source| self.mention(source));
    }

    fn mention_table(&mut self, table: u16) {
        if self.flows.tables.insert(table) {
            self.possible.extend(super::flows::table_entries(&self.code, table));
        }
    }
}
