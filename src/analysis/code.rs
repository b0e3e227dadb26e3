//! What [discovery](super::discovery) found in one snapshot, and helpers that decode an instruction with that
//! knowledge.

use super::abstract_stack::Origin;
use super::evidence::Evidence;
use super::{AddressSet, span};
use std::collections::BTreeMap;
use uxnc_runtime::isa::{Dialect, Instr, Isa, Op, Side, Width, relative};
use uxnc_runtime::ports::{self, Read};

#[derive(Default)]
pub struct Code {
    pub isa: Isa,
    pub evidence: Evidence,
    /// Where instructions start.
    pub instrs: AddressSet,
    /// Every byte of those instructions.
    pub bytes: AddressSet,
    /// Bytes that the program is thought to rewrite, and that compiled code therefore reads as it runs.
    pub volatile: AddressSet,
    /// Bytes that an instruction stores to by their address.
    pub stored: AddressSet,
    /// The opcodes expected at each volatile one, likeliest first.
    pub opcodes: BTreeMap<u16, Vec<u8>>,
    /// The targets expected of each computed jump or call, likeliest first.
    pub targets: BTreeMap<u16, Vec<u16>>,
    /// The size in bytes of each table that a jump takes its target from, and that seems never to be written.
    pub jump_tables: BTreeMap<u16, u16>,
    /// Instructions that are reached other than from the one before.
    pub leaders: AddressSet,
    /// Reset, and the devices' vectors.
    pub vectors: AddressSet,
    /// The targets of calls, other than of the `return_address_consumers`.
    pub routines: AddressSet,
    /// Code that is called, and at once pops its return address to use it as data: the end of a lambda, or a routine
    /// whose arguments follow the call.
    pub return_address_consumers: AddressSet,
    /// Code whose address is data somewhere, or that a computed jump reached.
    pub exposed: AddressSet,
    /// The targets of jumps backward within one routine.
    pub loop_headers: AddressSet,
    /// Where the interpreter can hand over to native code.
    pub entries: AddressSet,
    /// Each jump, call and fall to the next instruction whose target is known or expected, sorted.
    pub edges: Vec<Edge>,
    /// Variables that seem to be written only by their address, never through a pointer.
    pub unaliased: AddressSet,
    /// Which of the sixteen devices the code names.
    pub devices: [bool; 16],
    /// Instructions at which a debugger must be able to stop.
    pub stops: AddressSet,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Edge {
    pub from: u16,
    pub to: u16,
    pub is_call: bool,
}

impl Edge {
    pub fn is_backward_jump(&self) -> bool {
        !self.is_call && self.to <= self.from
    }
}

impl Code {
    /// The instruction that the snapshot holds at `pc`.
    pub fn instr(&self, pc: u16) -> Instr {
        self.isa.decode(self.evidence.byte(pc))
    }

    /// The bytes that compiled code may take for constants.
    pub fn assumable(&self) -> AddressSet {
        let mut assumable = self.bytes.clone();
        assumable.extend(self.jump_tables.iter().flat_map(|(&table, &size)| span(table, size)));
        assumable.remove_all(&self.volatile);
        assumable
    }

    /// What follows the opcode at `pc`, as the snapshot has it.
    pub fn operand(&self, pc: u16, instr: Instr) -> u16 {
        span(pc, instr.size()).skip(1).fold(0, |value, address| value << 8 | u16::from(self.evidence.byte(address)))
    }

    /// Whether the program rewrites what follows the opcode at `pc`.
    pub fn has_volatile_operand(&self, pc: u16, instr: Instr) -> bool {
        span(pc, instr.size()).skip(1).any(|address| self.volatile.contains(address))
    }

    /// How many bytes of the `LIT` at `pc` the next instruction consumes as its address, port or target.
    pub fn consumed_bytes(&self, pc: u16, instr: Instr) -> usize {
        let next = self.instr(pc.wrapping_add(instr.size()));
        let takes_address = next.op.is_load() || next.op.is_store();
        let takes_target_or_port = matches!(next.op, Op::Jmp | Op::Jcn | Op::Jsr | Op::Dei | Op::Deo);
        let spends = (takes_address || takes_target_or_port) && next.side() == instr.side();
        match self.isa.operands(next).last() {
            Some(&top) if spends => top.min(instr.width()).bytes(),
            _ => 0,
        }
    }

    /// What the `LIT` at `pc` pushes.
    pub fn literal(&self, pc: u16, instr: Instr) -> Origin {
        if self.has_volatile_operand(pc, instr) {
            Origin::Variable(pc.wrapping_add(1))
        } else {
            Origin::Constant(self.operand(pc, instr))
        }
    }

    /// Where the control instruction at `pc` leads, given the origins of its operands.
    pub fn target(&self, pc: u16, instr: Instr, operands: &[Origin]) -> Origin {
        let next = pc.wrapping_add(instr.size());
        let (Op::Jmp | Op::Jcn | Op::Jsr, Some(&operand)) = (instr.op, operands.last()) else {
            // An immediate jump or call, whose distance follows the opcode.
            if self.has_volatile_operand(pc, instr) {
                return Origin::Computed;
            }
            return Origin::Constant(next.wrapping_add(self.operand(pc, instr)));
        };
        // A short is an address, and a byte is a distance.
        match (instr.width(), operand) {
            (Width::Short, Origin::Flag) => Origin::Computed,
            (Width::Short, address) => address,
            (Width::Byte, Origin::Constant(distance)) => Origin::Constant(relative(next, distance)),
            (Width::Byte, Origin::Flag) => Origin::Flag,
            (Width::Byte, _) => Origin::Computed,
        }
    }

    /// The first and the last port that a `DEI` or `DEO` at `port` reaches. For a byte they are the same.
    pub fn ports(&self, instr: Instr, port: u8) -> [u8; 2] {
        [port, if instr.short { self.isa.next_port(port) } else { port }]
    }

    /// The stack whose depth is at this port.
    pub fn stack_pointer_at(&self, port: u8) -> Option<Side> {
        if let Read::Pointer(side) = ports::read(self.isa.dialect, port) { Some(side) } else { None }
    }

    /// Whether the short at `port` is the address of a vector.
    pub fn is_vector_port(&self, port: u8) -> bool {
        matches!(port, 0x10 | 0x20 | 0x30 | 0x40 | 0x50 | 0x60 | 0x80 | 0x90)
            || (port == 0x00 && self.isa.dialect == Dialect::Y2023)
    }

    /// The jumps backward within one routine, each of which is taken to close a loop.
    pub fn back_edges(&self) -> impl Iterator<Item = &Edge> {
        self.edges.iter().filter(|edge| edge.is_backward_jump() && self.owner(edge.to) == self.owner(edge.from))
    }

    /// Where the jump at `pc` leads back to, if it does.
    pub fn backward_target(&self, pc: u16) -> Option<u16> {
        let first = self.edges.get(self.edges.partition_point(|edge| edge.from < pc))?;
        (first.from == pc && first.is_backward_jump()).then_some(first.to)
    }

    /// The vector or routine in whose text `address` lies.
    pub fn owner(&self, address: u16) -> Option<u16> {
        self.routines.at_or_before(address).max(self.vectors.at_or_before(address))
    }
}
