//! Follows addresses of code through variables, arguments and tables to the computed jumps that use them.
//!
//! The scan records what is stored in each variable and passed to each routine. From a computed jump, this follows
//! those records backward until it comes to constants.
//!
//! ```text
//! ;draw set-hook                         the arguments of `set-hook` are given `draw`
//! @set-hook .hook STZ2 JMP2r             `hook` is given an argument of `set-hook`
//! .hook LDZ2 JSR2                        so this call may reach `draw`
//! ```
//!
//! The analysis is flow-insensitive, and does not tell one argument from another. So its lists may be too long or too
//! short. It guarantees only that each target is a known instruction.

use crate::analysis::AddressSet;
use crate::analysis::abstract_stack::Origin;
use crate::analysis::code::{Code, Edge};
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use uxnc_runtime::isa::Instr;

/// The most entries that a table is taken to have.
const LONGEST_TABLE: u16 = 256;
/// Bounds the search for one jump, and the cases that it gets.
const MOST_STEPS: usize = 512;
/// How far after a lambda's end the call that takes it may be.
const LAMBDA_REACH: u16 = 16;

/// Something that an address can be kept in.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Holder {
    Variable(u16),
    /// Any argument of this routine.
    Arguments(u16),
}

/// The notes that the scan takes.
#[derive(Default)]
pub struct Flows {
    /// What each holder is given, and by which instruction.
    given: BTreeMap<Holder, Vec<(u16, Origin)>>,
    jumps: Vec<ComputedJump>,
    /// The end and the start of each lambda.
    lambdas: Vec<(u16, u16)>,
    /// The tables whose entries have been put forward as possible code.
    pub tables: AddressSet,
}

struct ComputedJump {
    pc: u16,
    instr: Instr,
    origin: Origin,
    /// The targets that the scan already knew of.
    seen: Vec<u16>,
}

impl Flows {
    pub fn add(&mut self, holder: Holder, pc: u16, origin: Origin) {
        if origin != Origin::Computed {
            self.given.entry(holder).or_default().push((pc, origin));
        }
    }

    pub fn add_jump(&mut self, pc: u16, instr: Instr, origin: Origin, seen: Vec<u16>) {
        self.jumps.push(ComputedJump { pc, instr, origin, seen });
    }

    pub fn add_lambda(&mut self, end: u16, start: u16) {
        self.lambdas.push((end, start));
    }

    /// Lists the expected targets of every computed jump.
    pub fn resolve(&mut self, code: &mut Code) {
        self.pass_lambdas(code);
        for jump in &self.jumps {
            let targets = self.targets(code, jump);
            let is_call = jump.instr.op.is_call();
            for &target in &targets {
                code.edges.push(Edge { from: jump.pc, to: target, is_call });
                if is_call && !code.return_address_consumers.contains(target) {
                    code.routines.insert(target);
                }
            }
            if let Origin::Table(table) = jump.origin {
                let is_case = |entry: &u16| *entry == 0 || code.instrs.contains(*entry);
                let slots: Vec<u16> = table_slots(code, table).collect();
                // An entry that was not found to be code does not end the table, if a later one leads to a target.
                let first_slots = targets.iter().filter_map(|target| slots.iter().position(|slot| slot == target));
                let count = first_slots
                    .map(|index| index + 1)
                    .fold(slots.iter().copied().take_while(is_case).count(), usize::max);
                code.jump_tables.insert(table, 2 * count as u16);
            }
            code.targets.insert(jump.pc, targets);
        }
    }

    /// Takes each lambda for an argument of the first call after it, as in `{ ... } STH2r each`.
    fn pass_lambdas(&mut self, code: &Code) {
        let calls: BTreeMap<u16, u16> = code.edges.iter().filter(|e| e.is_call).map(|e| (e.from, e.to)).collect();
        for (end, start) in std::mem::take(&mut self.lambdas) {
            if let Some((&pc, &routine)) = calls.range(end..=end.saturating_add(LAMBDA_REACH)).next() {
                self.add(Holder::Arguments(routine), pc, Origin::Constant(start));
            }
        }
    }

    /// The expected targets of a jump. Those that a run reached most often come first.
    fn targets(&self, code: &Code, jump: &ComputedJump) -> Vec<u16> {
        let mut candidates = BTreeSet::from_iter(jump.seen.iter().copied());
        // A return goes back to a caller, whatever else the routine was given.
        let is_plain_return = jump.instr.is_return() && matches!(jump.origin, Origin::Input(..));
        if !is_plain_return {
            let values = self.values(code, jump.pc, jump.origin);
            candidates.extend(values.into_iter().filter(|&address| code.exposed.contains(address)));
        }
        let mut targets: Vec<u16> = candidates.into_iter().filter(|&pc| code.instrs.contains(pc)).collect();
        let counts = code.evidence.jumps.get(&jump.pc);
        targets.sort_by_key(|target| Reverse(counts.and_then(|counts| counts.get(target)).copied()));
        targets.truncate(MOST_STEPS);
        targets
    }

    /// The constants that a value may be, which the instruction at `pc` has from `origin`.
    fn values(&self, code: &Code, pc: u16, origin: Origin) -> Vec<u16> {
        let mut values = Vec::new();
        let mut visited = BTreeSet::new();
        let mut waiting = vec![(pc, origin)];
        for _ in 0..MOST_STEPS {
            let Some((pc, origin)) = waiting.pop() else { break };
            let mut holder = None;
            match origin {
                Origin::Variable(address) => {
                    values.push(code.evidence.short(address));
                    holder = Some(Holder::Variable(address));
                }
                Origin::Input(..) => holder = code.owner(pc).map(Holder::Arguments),
                Origin::Table(table) => values.extend(table_entries(code, table)),
                _ => values.extend(origin.constant()),
            }
            if let Some(holder) = holder
                && visited.insert(holder)
            {
                waiting.extend(self.given.get(&holder).into_iter().flatten().take(MOST_STEPS));
            }
        }
        values
    }
}

/// The shorts from `table` on, up to the first that is in code or is neither zero nor an address in the program.
fn table_slots(code: &Code, table: u16) -> impl Iterator<Item = u16> {
    let slots = (0..LONGEST_TABLE).map(move |index| table.wrapping_add(2 * index));
    let slots = slots.take_while(|&slot| code.evidence.known.contains(slot) && !code.bytes.contains(slot));
    slots.map(|slot| code.evidence.short(slot)).take_while(|&entry| entry == 0 || code.evidence.known.contains(entry))
}

/// The addresses in a table, without its blanks.
pub fn table_entries(code: &Code, table: u16) -> impl Iterator<Item = u16> {
    table_slots(code, table).filter(|&entry| entry != 0)
}
