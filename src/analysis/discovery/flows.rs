//! Follows addresses of code through variables, arguments and tables to the computed jumps that use them.

use crate::analysis::AddressSet;
use crate::analysis::code::{Code, Edge};
use crate::analysis::sketch::Source;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use uxnc_runtime::isa::Instr;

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

#[derive(Default)]
pub struct Flows {
    /// What each holder is given, and by which instruction.
    given: BTreeMap<Holder, Vec<(u16, Source)>>,
    jumps: Vec<ComputedJump>,
    /// The end and the start of each lambda.
    lambdas: Vec<(u16, u16)>,
    pub tables: AddressSet,
}

struct ComputedJump {
    pc: u16,
    instr: Instr,
    source: Source,
    seen: Vec<u16>,
}

impl Flows {
    pub fn add(&mut self, holder: Holder, pc: u16, source: Source) {
        if source != Source::Computed {
            self.given.entry(holder).or_default().push((pc, source));
        }
    }

    pub fn add_jump(&mut self, pc: u16, instr: Instr, source: Source, seen: Vec<u16>) {
        self.jumps.push(ComputedJump { pc, instr, source, seen });
    }

    pub fn add_lambda(&mut self, end: u16, start: u16) {
        self.lambdas.push((end, start));
    }

    /// Lists the expected targets of every computed jump.
    pub fn resolve(&mut self, code: &mut Code) {
        let calls: BTreeMap<u16, u16> = code.edges.iter().filter(|e| e.is_call).map(|e| (e.from, e.to)).collect();
        for (end, start) in std::mem::take(&mut self.lambdas) {
            if let Some((&pc, &routine)) = calls.range(end..=end.saturating_add(LAMBDA_REACH)).next() {
                self.add(Holder::Arguments(routine), pc, Source::Constant(start));
            }
        }
        for jump in &self.jumps {
            let mut targets = BTreeSet::from_iter(jump.seen.iter().copied());
            // A return goes back to a caller, whatever else the routine was given.
            if !(jump.instr.is_return() && matches!(jump.source, Source::Input(..))) {
                self.trace(code, jump.pc, jump.source, &mut targets);
            }
            let mut targets: Vec<u16> = targets.into_iter().filter(|&pc| code.instrs.contains(pc)).collect();
            let seen = code.evidence.jumps.get(&jump.pc);
            targets.sort_by_key(|target| Reverse(seen.and_then(|seen| seen.get(target)).copied()));
            targets.truncate(MOST_STEPS);
            for &target in &targets {
                let is_call = jump.instr.op.is_call();
                code.edges.push(Edge { from: jump.pc, to: target, is_call });
                if is_call && !code.takers.contains(target) {
                    code.routines.insert(target);
                }
            }
            if let Source::Table(table) = jump.source {
                let is_case = |entry: &u16| *entry == 0 || code.instrs.contains(*entry);
                let size = 2 * table_slots(code, table).take_while(is_case).count() as u16;
                code.jump_tables.insert(table, size);
            }
            code.targets.insert(jump.pc, targets);
        }
    }

    fn trace(&self, code: &Code, pc: u16, source: Source, targets: &mut BTreeSet<u16>) {
        let mut visited = BTreeSet::new();
        let mut work = vec![(pc, source)];
        for _ in 0..MOST_STEPS {
            let Some((pc, source)) = work.pop() else { return };
            let is_exposed = |address: &u16| code.exposed.contains(*address);
            let holder = match source {
                Source::Variable(address) => {
                    targets.extend(Some(code.evidence.short(address)).filter(is_exposed));
                    Some(Holder::Variable(address))
                }
                Source::Input(..) => code.owner(pc).map(Holder::Arguments),
                Source::Table(table) => {
                    targets.extend(table_entries(code, table).filter(is_exposed));
                    None
                }
                _ => {
                    targets.extend(source.constant().filter(is_exposed));
                    None
                }
            };
            if let Some(holder) = holder.filter(|&holder| visited.insert(holder)) {
                work.extend(self.given.get(&holder).into_iter().flatten().take(MOST_STEPS));
            }
        }
    }
}

/// The shorts from `table` on, up to the first that is in code or is neither zero nor an address in the program.
fn table_slots(code: &Code, table: u16) -> impl Iterator<Item = u16> {
    let slots = (0..LONGEST_TABLE).map(move |index| table.wrapping_add(2 * index));
    let slots = slots.take_while(|&slot| code.evidence.known.contains(slot) && !code.bytes.contains(slot));
    slots.map(|slot| code.evidence.short(slot)).take_while(|&entry| entry == 0 || code.evidence.known.contains(entry))
}

pub fn table_entries(code: &Code, table: u16) -> impl Iterator<Item = u16> {
    table_slots(code, table).filter(|&entry| entry != 0)
}
