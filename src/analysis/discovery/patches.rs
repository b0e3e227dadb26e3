//! What the program's stores mean for compiled code: which bytes of code change, and to what.
//!
//! ```text
//! #2a ;&count STA  [ LIT &count 00 ]      a patched operand, which is compiled as a variable
//! [ LIT SUB ] ;&op STA  &op ADD           a patched opcode, which is compiled as ADD and as SUB
//! ```
//!
//! It assumes that most stores show their address. One that is missed here meets a guard when it runs.

use super::Discovery;
use crate::analysis::{AddressSet, Code, span};
use std::collections::BTreeMap;
use uxnc_runtime::isa::{Instr, Isa, Op, RESET};

/// The most values that one patched opcode is compiled for.
const MOST_OPCODES: usize = 12;

/// For each byte that is stored to by its address: the constants stored, with `None` for anything computed.
pub type Stored = BTreeMap<u16, Vec<Option<u8>>>;

impl Discovery {
    /// The bytes of code that are stored to by their address, and the literals whose address is passed around.
    pub(super) fn patched(&self) -> AddressSet {
        let code = &self.code;
        let mut patched: AddressSet = self.stored.keys().copied().filter(|&at| code.bytes.contains(at)).collect();
        for operand in self.mentioned.iter() {
            let pc = operand.wrapping_sub(1);
            let instr = code.instr(pc);
            let is_literal = code.instrs.contains(pc) && instr.op == Op::Lit;
            // A number may equal a literal's address by chance. So a literal that is used at once as a target or port
            // stays constant, unless it is zero, which suggests that the program fills it in.
            let may_be_variable = !self.consumed_literals.contains(pc) || code.operand(pc, instr) == 0;
            if is_literal && may_be_variable {
                patched.extend(span(operand, instr.size() - 1));
            }
        }
        patched
    }

    pub(super) fn drop_written_tables(&mut self) {
        let code = &mut self.code;
        let is_written = |at: u16| self.stored.contains_key(&at) || code.evidence.scattered_stores.contains(at);
        code.jump_tables.retain(|&table, &mut size| !span(table, size).any(is_written));
    }

    /// The variables that are reached by their address, and that no pointer seems to lead to.
    pub(super) fn unaliased(&self) -> AddressSet {
        let evidence = &self.code.evidence;
        let mut aliased = evidence.scattered_stores.clone();
        // Small numbers are too common to be taken for addresses in the zero page. So is -1, whose short wraps there.
        for address in self.mentioned.within(RESET..=u16::MAX - 1) {
            aliased.extend(span(address, 2));
        }
        for &(store, address) in &evidence.steady_stores {
            if self.pointer_stores.contains(store) {
                aliased.extend(span(address, 2));
            }
        }
        // A store that indexes the zero page may reach whatever lies among the bytes that such stores were seen to write.
        // If it has not run, that is all of the page.
        let indexing = Vec::from_iter(self.pointer_stores.iter().filter(|&pc| self.code.instr(pc).op == Op::Stz));
        let seen = Vec::from_iter(aliased.within(0..=RESET - 1));
        if indexing.iter().any(|&pc| evidence.count(pc) == 0) {
            aliased.extend(0..RESET);
        } else if let (Some(&first), Some(&last), false) = (seen.first(), seen.last(), indexing.is_empty()) {
            aliased.extend(first..=last);
        }

        let mut variables: AddressSet = self.loaded.iter().chain(self.stored.keys().copied()).collect();
        variables.remove_all(&aliased);
        variables
    }
}

/// The opcodes to prepare for at each volatile byte.
pub fn expected_opcodes(code: &Code, stored: &Stored) -> BTreeMap<u16, Vec<u8>> {
    let stored_at = |pc| stored.get(&pc).map_or(&[][..], Vec::as_slice);
    code.volatile.iter().map(|pc| (pc, expected_at(code, pc, stored_at(pc)))).collect()
}

/// The opcodes expected at `pc`: the one in memory, those that were seen or are stored, and similar ones if a computed
/// value is stored.
fn expected_at(code: &Code, pc: u16, stored: &[Option<u8>]) -> Vec<u8> {
    let mut candidates = vec![code.evidence.byte(pc)];
    candidates.extend(code.evidence.variants.get(&pc).into_iter().flatten());
    candidates.extend(stored.iter().flatten());
    let gets_computed_value = stored.contains(&None);
    let computes = |instr: &Instr| instr.op.is_arithmetic() || instr.op.is_comparison();
    if gets_computed_value && let Some(model) = candidates.iter().map(|&byte| code.isa.decode(byte)).find(computes) {
        candidates.extend(similar_opcodes(code.isa, model));
    }

    let mut opcodes = Vec::new();
    for opcode in candidates {
        if opcodes.len() < MOST_OPCODES && !opcodes.contains(&opcode) {
            opcodes.push(opcode);
        }
    }
    opcodes
}

/// The opcodes that could stand in for `model`: all arithmetic, or all comparisons, with the same modes.
fn similar_opcodes(isa: Isa, model: Instr) -> impl Iterator<Item = u8> {
    let family = |instr: Instr| (instr.op.is_arithmetic(), instr.op.is_comparison());
    let modes = |instr: Instr| (instr.short, instr.ret, instr.keep);
    (0..=u8::MAX).filter(move |&opcode| {
        let instr = isa.decode(opcode);
        family(instr) == family(model) && modes(instr) == modes(model)
    })
}
