//! The routines of a program, as the plan treats them.

use super::remarks::Critic;
use super::{Key, RoutineReport, Tier};
use crate::analysis::{self, AddressSet, Analysis, Body, Code, Contract, Edge, Job, Plan, Role, StackEffect};
use crate::asm::{Content, escape_controls};
use crate::ir::Names;
use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use uxnc_runtime::isa::{RESET, Side, Width};

/// The first `recorded` of the job's profiles are of real runs.
pub fn routines(job: Job, recorded: usize) -> Vec<RoutineReport> {
    let (analyses, plan) = job.plan();
    // The rehearsal's input is made up, so it must not count toward heat. It comes last, so the snapshots are the same.
    let measured = (recorded > 0).then(|| analysis::analyse(job.isa, job.rom, &[], &job.profiles[..recorded]));
    let mut routines = Vec::new();
    for (snapshot, analysis) in analyses.iter().enumerate() {
        // Labels tell nothing about code that was moved.
        let job = if snapshot == 0 { job } else { Job { labels: &[], source: None, ..job } };
        let measured = measured.as_ref().and_then(|measured| measured.get(snapshot)).map(|analysis| &analysis.code);
        routines.extend(survey(job, snapshot, analysis, &Coverage::of(&plan, snapshot), measured));
    }
    routines
}

/// The routines of one snapshot. `measured` is the same snapshot with only the counts of real runs.
fn survey(
    job: Job,
    snapshot: usize,
    analysis: &Analysis,
    coverage: &Coverage,
    measured: Option<&Code>,
) -> Vec<RoutineReport> {
    let (code, names) = (&analysis.code, Names::new(job.labels));
    let own = &code.evidence.own;
    let starts = starts(job, code);
    let critic = Critic { job, analysis, names: &names, coverage, starts: &starts };
    let ends = starts.iter().skip(1).map(|next| next - 1).chain([u16::MAX]);

    let mut reports = Vec::new();
    for (entry, last) in starts.iter().zip(ends).filter(|&(entry, _)| own.contains(entry)) {
        let (mut calls, mut jumps, mut pointees) = (BTreeSet::new(), BTreeSet::new(), BTreeSet::new());
        for edge in edges_from(code, entry..=last).filter(|edge| starts.contains(edge.to)) {
            let target = edge.to;
            // Moved code may call the ROM's.
            let key = Key { snapshot: if own.contains(target) { snapshot } else { 0 }, address: target };
            if critic.pointees(edge.from).any(|pointee| pointee == target) {
                pointees.insert(key);
            } else if edge.is_call {
                calls.insert(key);
            } else if target != entry {
                jumps.insert(key);
            }
        }
        let instrs: Vec<u16> = code.instrs.within(entry..=last).filter(|&pc| own.contains(pc)).collect();
        let tier = coverage.tier(entry);
        let count_in = |code: &Code| instrs.iter().map(|&pc| code.evidence.count(pc)).sum();
        reports.push(RoutineReport {
            key: Key { snapshot, address: entry },
            name: name(&names, code, snapshot, entry),
            tier,
            effect: effect(analysis, entry),
            heat: measured.map_or(0, count_in),
            work: count_in(measured.unwrap_or(code)),
            remarks: critic.remarks(entry, tier, &instrs),
            calls,
            jumps,
            pointees,
        });
    }
    reports
}

/// Where each row starts. Routines that the source shows but discovery missed get one too.
fn starts(job: Job, code: &Code) -> AddressSet {
    let mut starts = job.routine_starts(code);
    if let Some(source) = job.source {
        let heads = source.heads().map(|head| head.address);
        starts.extend(heads.filter(|&address| source.content_at(address) == Content::Instruction));
    }
    // Code may be moved a page at a time, so that the first of it is the middle of a routine.
    starts.extend(code.instrs.iter().find(|&pc| code.evidence.own.contains(pc)));
    starts
}

/// Where the instructions at these addresses lead.
fn edges_from(code: &Code, addresses: RangeInclusive<u16>) -> impl Iterator<Item = &Edge> {
    // The edges are sorted by where they come from.
    let first = code.edges.partition_point(|edge| edge.from < *addresses.start());
    code.edges[first..].iter().take_while(move |edge| addresses.contains(&edge.from))
}

/// Where a snapshot's instructions are in the plan.
#[derive(Default)]
pub struct Coverage {
    /// The entries of optimised functions.
    functions: AddressSet,
    /// The instructions in those functions, and the instructions in any function.
    optimised: AddressSet,
    pub native: AddressSet,
    /// The entries of functions for code that the program moved.
    pub moved: AddressSet,
}

impl Coverage {
    fn of(plan: &Plan, snapshot: usize) -> Self {
        let moved = plan.tasks.iter().filter(|task| task.snapshot > 0).map(|task| task.entry).collect();
        let mut coverage = Self { moved, ..Self::default() };
        for task in plan.tasks.iter().filter(|task| task.snapshot == snapshot) {
            let instrs = task.graph.nodes.values().flat_map(|node| match &node.body {
                Body::Run { instrs, .. } => &instrs[..],
                _ => &[],
            });
            let addresses = instrs.map(|&(pc, _)| pc);
            coverage.native.extend(addresses.clone());
            if task.role != Role::Fragment {
                coverage.functions.insert(task.entry);
                coverage.optimised.extend(addresses);
            }
        }
        coverage
    }

    fn tier(&self, entry: u16) -> Tier {
        if self.functions.contains(entry) {
            Tier::Compiled
        } else if self.optimised.contains(entry) {
            Tier::Inlined
        } else if self.native.contains(entry) {
            Tier::Plain
        } else {
            Tier::Interpreted
        }
    }
}

fn name(names: &Names, code: &Code, snapshot: usize, entry: u16) -> String {
    match names.label(entry) {
        None if snapshot > 0 => format!("moved{snapshot}-{entry:04x}"),
        None if entry != RESET && code.vectors.contains(entry) => format!("vector-{entry:04x}"),
        _ => escape_controls(&names.routine(entry)),
    }
}

fn effect(Analysis { code, effects }: &Analysis, entry: u16) -> String {
    match effects.of(entry) {
        Some(StackEffect::Fixed(contract)) => comment(contract),
        Some(_) => "varies".to_owned(),
        None if code.vectors.contains(entry) => "( -> )".to_owned(),
        None if code.exposed.contains(entry) => "by a pointer".to_owned(),
        None if code.instrs.contains(entry) => "by a jump".to_owned(),
        None => "unknown".to_owned(),
    }
}

/// Such as `( a b* -- c )`, with what is on the return stack after a dot.
fn comment(Contract { inputs, outputs }: &Contract) -> String {
    let mut letters = ('a'..='z').cycle();
    let inputs = items(inputs, &mut letters);
    match outputs {
        Some(outputs) => format!("({inputs} --{} )", items(outputs, &mut letters)),
        None => format!("({inputs} -> )"),
    }
}

/// One half of a stack comment, with a space before each item.
fn items(stacks: &[Vec<Width>; 2], letters: &mut impl Iterator<Item = char>) -> String {
    let mut text = String::new();
    for side in Side::BOTH {
        if side == Side::Return && !stacks[side].is_empty() {
            text += " .";
        }
        for (&width, letter) in stacks[side].iter().zip(&mut *letters) {
            text += &format!(" {letter}{}", if width == Width::Short { "*" } else { "" });
        }
    }
    text
}
