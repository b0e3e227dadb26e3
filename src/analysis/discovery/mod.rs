//! Finds the code in a snapshot.
//!
//! It follows what is certain first: reset, constant jumps, vectors, and whatever a profile saw run. Only then does it
//! try addresses that are merely mentioned, each of which must [look like code](probe) beside what is already known.

mod flows;
mod probe;
mod scan;

use super::code::Code;
use super::evidence::Evidence;
use super::{AddressSet, span};
use flows::Flows;
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, VecDeque};
use uxnc_runtime::isa::{Instr, Isa, Op, RESET};

/// A patched literal changes what the code after it is seen to do, which may reveal more patches.
const MOST_ROUNDS: usize = 3;
const MOST_OPCODES: usize = 12;

pub fn discover(isa: Isa, evidence: Evidence, labels: &[(u16, String)]) -> Code {
    let volatile = evidence.changed.clone();
    let mut code = Code::new(isa, evidence, volatile, BTreeMap::new());
    let mut stored = BTreeMap::new();
    for round in 1.. {
        code.opcodes = code.volatile.iter().map(|pc| (pc, expected_opcodes(&code, pc, stored.get(&pc)))).collect();
        let mut discovery = Discovery::new(code);
        discovery.explore(labels);
        let patched = discovery.patched();
        stored = std::mem::take(&mut discovery.stored);
        code = discovery.finish(&stored);
        if round == MOST_ROUNDS || patched.iter().all(|address| code.volatile.contains(address)) {
            break;
        }
        code.volatile.add_all(&patched);
        code = Code::new(isa, code.evidence, code.volatile, BTreeMap::new());
    }
    code.opcodes.retain(|&pc, _| code.instrs.contains(pc));
    code
}

/// For each byte that is stored to by its address: the constants stored, with `None` for anything computed.
type Stored = BTreeMap<u16, Vec<Option<u8>>>;

struct Discovery {
    code: Code,
    certain: Vec<u16>,
    possible: VecDeque<u16>,
    tried: AddressSet,
    /// Addresses that the program uses as data other than to load or store there at once.
    mentioned: AddressSet,
    /// Literals that the next instruction takes as its address, port or target.
    spent_literals: AddressSet,
    loaded: AddressSet,
    stored: Stored,
    /// Stores whose address is computed.
    pointer_stores: AddressSet,
    indexes_zero_page: bool,
    flows: Flows,
}

impl Discovery {
    fn new(code: Code) -> Self {
        Self {
            code,
            certain: Vec::new(),
            possible: VecDeque::new(),
            tried: AddressSet::default(),
            mentioned: AddressSet::default(),
            spent_literals: AddressSet::default(),
            loaded: AddressSet::default(),
            stored: Stored::new(),
            pointer_stores: AddressSet::default(),
            indexes_zero_page: false,
            flows: Flows::default(),
        }
    }

    fn explore(&mut self, labels: &[(u16, String)]) {
        let evidence = &self.code.evidence;
        let vectors: Vec<u16> = evidence.vectors.iter().copied().chain([RESET]).collect();
        let ran: AddressSet = evidence.counts.keys().copied().filter(|&pc| evidence.own.contains(pc)).collect();
        for vector in vectors {
            if self.code.evidence.own.contains(vector) {
                self.add_vector(vector);
            }
        }
        self.follow_certain();
        for pc in ran.iter() {
            if !self.code.instrs.contains(pc) {
                self.expose(pc);
                self.follow_certain();
            }
        }
        self.follow_possible();

        // What nothing visible leads to may still be reached, by arithmetic that is not modelled here.
        let own = self.code.evidence.own.clone();
        let labelled: AddressSet = labels.iter().map(|(address, _)| *address).collect();
        for pc in own.iter() {
            let follows_code = self.code.bytes.contains(pc.wrapping_sub(1));
            if !self.code.bytes.contains(pc) && (follows_code || labelled.contains(pc)) && self.looks_like_code(pc) {
                self.enter(pc);
                self.follow_possible();
            }
        }
    }

    fn follow_certain(&mut self) {
        while let Some(pc) = self.certain.pop() {
            self.scan(pc);
        }
    }

    fn follow_possible(&mut self) {
        self.follow_certain();
        while let Some(pc) = self.possible.pop_front() {
            if self.tried.insert(pc) && self.looks_like_code(pc) {
                self.expose(pc);
                self.follow_certain();
            }
        }
    }

    fn looks_like_code(&self, pc: u16) -> bool {
        probe::looks_like_code(&self.code, pc)
    }

    fn lead(&mut self, pc: u16) {
        if self.code.leaders.insert(pc) {
            self.certain.push(pc);
        }
    }

    fn enter(&mut self, pc: u16) {
        self.code.entries.insert(pc);
        self.lead(pc);
    }

    fn expose(&mut self, pc: u16) {
        self.code.exposed.insert(pc);
        self.enter(pc);
    }

    fn add_vector(&mut self, pc: u16) {
        self.code.vectors.insert(pc);
        self.enter(pc);
    }

    /// The bytes of code that are stored to by their address, and the literals whose address is passed around.
    fn patched(&self) -> AddressSet {
        let code = &self.code;
        let mut patched: AddressSet = self.stored.keys().copied().filter(|&at| code.bytes.contains(at)).collect();
        for operand in self.mentioned.iter() {
            let pc = operand.wrapping_sub(1);
            let instr = code.instr(pc);
            // A number may equal such an address by chance, which must not cost a call or a port its constant.
            let is_free = !self.spent_literals.contains(pc) || code.operand(pc, instr) == 0;
            if code.instrs.contains(pc) && instr.op == Op::Lit && is_free {
                patched.extend(span(operand, instr.size() - 1));
            }
        }
        patched
    }

    fn finish(mut self, stored: &Stored) -> Code {
        self.flows.resolve(&mut self.code);
        let code = &mut self.code;
        code.edges.retain(|edge| code.instrs.contains(edge.to));
        code.edges.sort_unstable();
        code.edges.dedup();
        for set in [&mut code.entries, &mut code.vectors, &mut code.routines, &mut code.exposed] {
            *set = set.iter().filter(|&pc| code.instrs.contains(pc)).collect();
        }
        for edge in code.edges.iter().filter(|edge| !edge.is_call && edge.to <= edge.from) {
            code.entries.insert(edge.to);
            if code.owner(edge.to) == code.owner(edge.from) {
                code.loop_heads.insert(edge.to);
            }
        }
        add_shared_entries(code);

        let is_written = |at: u16| stored.contains_key(&at) || code.evidence.scattered_stores.contains(at);
        code.jump_tables.retain(|&table, &mut size| !span(table, size).any(is_written));

        let mut aliased = code.evidence.scattered_stores.clone();
        let steady = code.evidence.steady_stores.iter().filter(|(pc, _)| self.pointer_stores.contains(*pc));
        // Small numbers are too common to be taken for addresses in the zero page.
        let pointers = self.mentioned.within(RESET..=u16::MAX).chain(steady.map(|&(_, address)| address));
        aliased.extend(pointers.flat_map(|address| span(address, 2)));
        aliased.extend(span(0, if self.indexes_zero_page { RESET } else { 0 }));
        code.unaliased = self.loaded.iter().chain(stored.keys().copied()).collect();
        code.unaliased.remove_all(&aliased);
        self.code
    }
}

/// Makes an entry of each place that two entries lead to, so that no code belongs to two fragments.
fn add_shared_entries(code: &mut Code) {
    let mut owners = FxHashMap::default();
    // The edges are sorted and all that go backward end at entries, so an owner is settled before it is passed on.
    for edge in code.edges.iter().filter(|edge| !edge.is_call) {
        let owner = if code.entries.contains(edge.from) { Some(edge.from) } else { owners.get(&edge.from).copied() };
        if owner.is_some_and(|owner| *owners.entry(edge.to).or_insert(owner) != owner) {
            code.entries.insert(edge.to);
        }
    }
}

/// The opcodes to prepare for at a volatile byte: those seen or stored, then their kin if it may get any value.
fn expected_opcodes(code: &Code, pc: u16, stored: Option<&Vec<Option<u8>>>) -> Vec<u8> {
    let seen = code.evidence.variants.get(&pc).into_iter().flatten();
    let stored = stored.map_or(&[][..], Vec::as_slice);
    let mut opcodes = vec![code.evidence.byte(pc)];
    opcodes.extend(seen.chain(stored.iter().flatten()));
    if stored.contains(&None) {
        let modes =
            |instr: Instr| (instr.short, instr.ret, instr.keep, instr.op.is_arithmetic(), instr.op.is_comparison());
        let computes = |instr: &Instr| instr.op.is_arithmetic() || instr.op.is_comparison();
        if let Some(model) = opcodes.iter().map(|&opcode| code.isa.decode(opcode)).find(computes) {
            opcodes.extend((0..=u8::MAX).filter(|&opcode| modes(code.isa.decode(opcode)) == modes(model)));
        }
    }
    let mut listed = [false; 256];
    opcodes.retain(|&opcode| !std::mem::replace(&mut listed[usize::from(opcode)], true));
    opcodes.truncate(MOST_OPCODES);
    opcodes
}
