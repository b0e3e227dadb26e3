//! The whole program, and the steps that make it.

use super::guards::Guardable;
use super::passes::{Facts, MemorySummary, PASSES, Pass};
use super::translate::{Surroundings, translate};
use super::{Function, FunctionId, Names, SourceLines};
use crate::analysis::{Analysis, Code, Job, Plan};
use crate::support::cfg::reachable;
use crate::support::parallel;
use cranelift_entity::PrimaryMap;
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;
use uxnc_runtime::isa::Isa;

/// All that a back end needs. What follows from the functions, such as the [call graph](Self::call_graph), their
/// [footprints](Self::footprints) and the [table of units](Self::unit_table), is worked out when it is asked for, so
/// that no pass can leave it stale.
pub struct Module<'a> {
    pub isa: Isa,
    /// Sorted by entry address. Where several units have one address, the runtime prefers the later.
    pub functions: PrimaryMap<FunctionId, Function>,
    /// Only with `-g`.
    pub source: Option<SourceLines<'a>>,
    pub names: Names<'a>,
    /// The first is the ROM.
    pub(super) snapshots: Vec<SnapshotMemory>,
    pub(super) guardable: Guardable,
}

/// What memory holds in one snapshot.
#[derive(Default)]
pub(super) struct SnapshotMemory {
    pub memory: Vec<u8>,
    /// The targets in each table that a jump takes its target from.
    pub jump_tables: BTreeMap<u16, Vec<u16>>,
}

/// The routines that each function calls directly.
pub struct CallGraph(PrimaryMap<FunctionId, FxHashSet<FunctionId>>);

impl<'a> Module<'a> {
    /// Analyses, translates and optimises. A debug build verifies the module after each step.
    pub fn build(job: Job<'a>) -> Self {
        let (analyses, plan) = job.plan();
        let mut module = Self::translate(&job, &analyses, &plan);
        module.assert_valid("translation");
        for pass in &PASSES {
            module.apply(pass);
            module.assert_valid(pass.name);
        }
        module
    }

    /// The module before any pass.
    pub fn translate(job: &Job<'a>, analyses: &[Analysis], plan: &Plan) -> Self {
        let (names, guardable) = (Names::new(job.labels), Guardable::new(analyses));
        let exact_stacks = job.keeps_popped_bytes();
        let functions = parallel::map(&plan.tasks, |task| {
            let surroundings =
                Surroundings { analysis: &analyses[task.snapshot], plan, guardable: &guardable, exact_stacks };
            translate(surroundings, task, names.function(task))
        });
        Self {
            isa: job.isa,
            functions: functions.into(),
            source: job.debug_info.then(|| SourceLines::new(job, &analyses[0].code)),
            names,
            snapshots: analyses.iter().map(|analysis| SnapshotMemory::of(&analysis.code)).collect(),
            guardable,
        }
    }

    pub fn apply(&mut self, pass: &Pass) {
        let summary = &if pass.needs_summary { MemorySummary::new(self) } else { MemorySummary::default() };
        let Self { functions, snapshots, guardable, .. } = self;
        parallel::for_each(functions.values_mut().into_slice(), |function| {
            let facts = Facts { guardable, jump_tables: &snapshots[function.snapshot].jump_tables, summary };
            pass.apply(function, &facts);
        });
    }

    pub fn call_graph(&self) -> CallGraph {
        CallGraph(self.functions.values().map(Function::callees).collect())
    }

    /// Names an instruction of a function, such as `0137 GTH fib+0x3`.
    pub fn describe(&self, function: &Function, pc: u16) -> String {
        let opcode = self.snapshots[function.snapshot].memory[usize::from(pc)];
        self.names.opcode_at(self.isa, opcode, pc)
    }

    fn assert_valid(&self, step: &str) {
        if cfg!(debug_assertions)
            && let Err(fault) = self.verify()
        {
            panic!("the IR is malformed after {step}: {fault}");
        }
    }
}

#[cfg(test)]
impl Module<'_> {
    /// How often each rule has fired so far.
    pub fn rule_counts(&self) -> super::RuleCounts {
        let mut total = super::RuleCounts::default();
        for function in self.functions.values() {
            total.add(&function.values.fired);
        }
        total
    }
}

impl SnapshotMemory {
    fn of(code: &Code) -> Self {
        let targets = |table: u16, size: u16| {
            (0..size).step_by(2).map(|offset| code.evidence.short(table.wrapping_add(offset))).collect()
        };
        Self {
            memory: code.evidence.memory.clone(),
            jump_tables: code.jump_tables.iter().map(|(&table, &size)| (table, targets(table, size))).collect(),
        }
    }
}

impl CallGraph {
    /// The function itself, and every routine that its calls lead to.
    pub fn reached_from(&self, start: FunctionId) -> FxHashSet<FunctionId> {
        reachable([start], |caller| self.0[caller].iter().copied())
    }
}
