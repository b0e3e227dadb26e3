//! Checks each node of the analysis's graph against the bytes in memory.
//!
//! This check is what lets the analysis guess. A node *fits* if its instructions are the ones at its address, and each
//! of its edges leads to a node for the address where the program really goes on. So the analysis decides only which
//! copy of that address is used, and which targets get a case. A node that does not fit is left to the interpreter.

use super::Translator;
use crate::analysis::{Body, Jump, Node, NodeId, Otherwise};
use uxnc_runtime::isa::{Instr, Op};

impl Translator<'_> {
    pub(super) fn fits(&self, node: &Node) -> bool {
        match &node.body {
            Body::Run { instrs, next, jump } => {
                let Some(&(last_pc, last)) = instrs.last() else { return false };
                let can_fall = !last.op.is_control() || matches!(last.op, Op::Jci | Op::Jcn);
                let can_jump = last.op.is_control() && last.op != Op::Brk;
                let following = last_pc.wrapping_add(last.size());
                let next_fits = next.map_or(!can_fall, |next| self.leads_to(next, following));
                let jump_fits = jump.as_ref().map_or(!can_jump, |jump| can_jump && self.jump_fits(jump));
                self.are_in_memory(node.pc, instrs) && next_fits && jump_fits
            }
            Body::Opcodes(cases) => cases.iter().all(|&(opcode, case)| self.is_case_for(case, node.pc, opcode)),
            Body::Call(Some(jump)) => self.jump_fits(jump),
            Body::Call(None) => self.around.analysis.effects.contract(node.pc).is_none_or(|c| c.outputs.is_none()),
            Body::CallUnit(back, after) => self.leads_to(*after, *back),
            Body::Transfer => true,
        }
    }

    /// Whether going to a node does what going to `pc` does.
    pub(super) fn leads_to(&self, id: NodeId, pc: u16) -> bool {
        let node = &self.graph.nodes[id];
        // A node that runs a patched opcode is right only after a switch on that opcode.
        let takes_opcode_on_trust = matches!(node.body, Body::Run { .. }) && self.code.volatile.contains(node.pc);
        node.pc == pc && !takes_opcode_on_trust
    }

    /// Whether going to a node does what going to `pc` does, while memory holds that opcode there.
    fn is_case_for(&self, id: NodeId, pc: u16, opcode: u8) -> bool {
        let node = &self.graph.nodes[id];
        match &node.body {
            Body::Run { instrs, .. } => node.pc == pc && instrs.first() == Some(&(pc, self.isa.decode(opcode))),
            _ => node.pc == pc,
        }
    }

    fn jump_fits(&self, jump: &Jump) -> bool {
        let after_call = if let Otherwise::CallUnit(back, after) = jump.otherwise { Some((back, after)) } else { None };
        jump.cases.iter().copied().chain(after_call).all(|(target, node)| self.leads_to(node, target))
    }

    /// Whether the instructions follow one another from `start`, with none but the last one of control.
    fn are_in_memory(&self, start: u16, instrs: &[(u16, Instr)]) -> bool {
        let mut expected = start;
        for (index, &(pc, instr)) in instrs.iter().enumerate() {
            let is_known = match self.code.volatile.contains(pc) {
                true => index == 0,
                false => instr == self.code.instr(pc) && self.around.guardable.assumable.contains(pc),
            };
            let ends_early = instr.op.is_control() && index + 1 < instrs.len();
            let halts = pc == 0 && self.isa.stops_at_zero();
            if pc != expected || !is_known || ends_early || halts {
                return false;
            }
            expected = pc.wrapping_add(instr.size());
        }
        true
    }
}
