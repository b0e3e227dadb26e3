//! Finds the code in a snapshot.
//!
//! It follows what is certain first: reset, constant jumps, vectors, and whatever a profile saw run. Only then does it
//! try addresses that are merely mentioned, each of which must [look like code](probe) beside what is already known.
//! [`scan`] reads the instructions, [`flows`] finds where computed jumps go, and [`patches`] which bytes get rewritten.
//!
//! ```text
//! |0100 ;hello run BRK          reset is certain
//! @run JSR2 JMP2r               certain, as it is called
//! @hello ;text print JMP2r      mentioned, and looks like code: a target of that JSR2
//! @text "Hello, 20 "world 00    mentioned, and does not
//! ```
//!
//! It assumes the habits of written programs, and may be wrong either way: code that it misses is interpreted, and
//! data that it takes for code is compiled in vain. It guarantees that each entry, vector, routine and edge that it
//! lists leads to an instruction that it lists.

mod flows;
mod patches;
mod probe;
mod scan;

use super::AddressSet;
use super::code::Code;
use super::evidence::Evidence;
use flows::Flows;
use patches::Stored;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use uxnc_runtime::isa::{Isa, RESET};

/// A patched literal changes what the code after it is seen to do, which may reveal more patches.
const MOST_ROUNDS: usize = 3;
/// How far past a call its inline arguments may reach.
pub const LONGEST_INLINE_DATA: u16 = 256;

/// Explores the snapshot, and starts afresh whenever that shows more bytes to be patched.
pub fn discover(isa: Isa, evidence: Evidence, labels: &[(u16, String)]) -> Code {
    let volatile = evidence.changed.clone();
    let mut code = Code { isa, evidence, volatile, ..Code::default() };
    let mut stored = Stored::new();
    for round in 1.. {
        code.opcodes = patches::expected_opcodes(&code, &stored);
        let mut discovery = Discovery { code, ..Discovery::default() };
        discovery.explore(labels);
        discovery.finish();
        let patched = discovery.patched();
        (code, stored) = (discovery.code, discovery.stored);

        let found_more = patched.iter().any(|address| !code.volatile.contains(address));
        if !found_more || round == MOST_ROUNDS {
            break;
        }
        code.volatile.add_all(&patched);
        code = Code { isa, evidence: code.evidence, volatile: code.volatile, ..Code::default() };
    }
    code.opcodes.retain(|&pc, _| code.instrs.contains(pc));
    code.stored = stored.into_keys().collect();
    code
}

/// The state of one round of discovery.
#[derive(Default)]
struct Discovery {
    code: Code,
    /// Addresses that are sure to be code, and have yet to be scanned.
    certain: Vec<u16>,
    /// Addresses that may be code, and those of them that have been probed.
    possible: VecDeque<u16>,
    tried: AddressSet,
    /// Addresses that the program uses as data other than to load or store there at once.
    mentioned: AddressSet,
    /// Literals that the next instruction takes as its address, port or target.
    consumed_literals: AddressSet,
    /// Bytes that are loaded by their address.
    loaded: AddressSet,
    stored: Stored,
    /// Stores whose address is computed.
    pointer_stores: AddressSet,
    flows: Flows,
}

impl Discovery {
    /// Goes from the surest signs of code to the weakest, so that a weak one is judged beside all that is sure.
    fn explore(&mut self, labels: &[(u16, String)]) {
        self.follow_vectors();
        self.follow_what_ran();
        self.follow_possible();
        self.search_gaps(labels);
    }

    fn follow_vectors(&mut self) {
        let vectors: Vec<u16> = self.code.evidence.vectors.iter().copied().chain([RESET]).collect();
        for vector in vectors {
            if self.code.evidence.own.contains(vector) {
                self.add_vector(vector);
            }
        }
        self.follow_certain();
    }

    fn follow_what_ran(&mut self) {
        let evidence = &self.code.evidence;
        let ran: AddressSet = evidence.counts.keys().copied().filter(|&pc| evidence.own.contains(pc)).collect();
        for pc in ran.iter() {
            if !self.code.instrs.contains(pc) {
                self.expose(pc);
                self.follow_certain();
            }
        }
    }

    /// What nothing visible leads to may still be reached, by arithmetic that is not modelled here.
    fn search_gaps(&mut self, labels: &[(u16, String)]) {
        let own = self.code.evidence.own.clone();
        let labelled: AddressSet = labels.iter().map(|(address, _)| *address).collect();
        for pc in own.iter() {
            let follows_code = self.code.bytes.contains(pc.wrapping_sub(1));
            let may_start_code = !self.code.bytes.contains(pc) && (follows_code || labelled.contains(pc));
            if may_start_code && probe::looks_like_code(&self.code, pc) {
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
            if self.tried.insert(pc) && probe::looks_like_code(&self.code, pc) {
                self.expose(pc);
                self.follow_certain();
            }
        }
    }

    /// Takes `pc` for code that something jumps to.
    fn lead(&mut self, pc: u16) {
        if self.code.leaders.insert(pc) {
            self.certain.push(pc);
        }
    }

    /// Does what `lead` does, and lets the interpreter hand over to native code there.
    fn enter(&mut self, pc: u16) {
        self.code.entries.insert(pc);
        self.lead(pc);
    }

    /// Does what `enter` does, for code that a computed jump may reach.
    fn expose(&mut self, pc: u16) {
        self.code.exposed.insert(pc);
        self.enter(pc);
    }

    fn add_vector(&mut self, pc: u16) {
        self.code.vectors.insert(pc);
        self.enter(pc);
    }

    /// Works out what needs the whole of the code to be known.
    fn finish(&mut self) {
        self.flows.resolve(&mut self.code);
        drop_dead_ends(&mut self.code);
        add_loop_entries(&mut self.code);
        add_shared_entries(&mut self.code);
        self.drop_written_tables();
        self.code.unaliased = self.unaliased();
    }
}

/// Forgets the addresses that were led to but hold nothing known, and sorts the edges.
fn drop_dead_ends(code: &mut Code) {
    code.edges.retain(|edge| code.instrs.contains(edge.to));
    code.edges.sort_unstable();
    code.edges.dedup();
    for set in [&mut code.entries, &mut code.vectors, &mut code.routines, &mut code.exposed] {
        *set = set.iter().filter(|&pc| code.instrs.contains(pc)).collect();
    }
}

/// Makes an entry of each target of a jump backward, so that no loop has to stay in the interpreter.
fn add_loop_entries(code: &mut Code) {
    code.entries.extend(code.edges.iter().filter(|edge| edge.is_backward_jump()).map(|edge| edge.to));
    code.loop_headers = code.back_edges().map(|edge| edge.to).collect();
}

/// Makes an entry of each place that two entries lead to, so that no code belongs to two fragments.
fn add_shared_entries(code: &mut Code) {
    // For each instruction, the entry of the first fragment that was seen to reach it.
    let mut fragments = FxHashMap::default();
    // The edges are sorted, and all backward ones end at entries. So an instruction's fragment is final before its own
    // edges are seen.
    for edge in code.edges.iter().filter(|edge| !edge.is_call) {
        let from_entry = code.entries.contains(edge.from).then_some(edge.from);
        let Some(fragment) = from_entry.or_else(|| fragments.get(&edge.from).copied()) else { continue };
        let first_to_reach = *fragments.entry(edge.to).or_insert(fragment);
        if first_to_reach != fragment {
            code.entries.insert(edge.to);
        }
    }
}
