//! The routines of a program, as the plan treats them.

use super::remarks::Critic;
use super::{Routine, Tier};
use crate::analysis::Job;
use crate::analysis::{self, AddressSet, Analysis, Body, Code, Contract, Plan, Role, StackEffect};
use crate::asm::{Content, escape_controls};
use crate::ir::Names;
use std::collections::BTreeSet;
use uxnc_runtime::isa::{RESET, Side, Width};

pub fn routines(job: Job, recorded: usize) -> Vec<Routine> {
    let job = job.settled();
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

fn survey(
    job: Job,
    snapshot: usize,
    analysis: &Analysis,
    coverage: &Coverage,
    measured: Option<&Code>,
) -> Vec<Routine> {
    let (code, names) = (&analysis.code, Names::new(job.labels));
    let mut starts = job.routine_starts(code);
    if let Some(source) = job.source {
        let heads = source.heads().map(|head| head.address);
        starts.extend(heads.filter(|&address| source.content_at(address) == Content::Instruction));
    }
    let own = &code.evidence.own;
    // Code may be moved a page at a time, so that the first of it is the middle of a routine.
    starts.extend(code.instrs.iter().find(|&pc| own.contains(pc)));
    let critic = Critic { job, analysis, names: &names, coverage };
    let ends = starts.iter().skip(1).map(|next| next - 1).chain([u16::MAX]);
    let describe = |(entry, last): (u16, u16)| {
        let instrs: Vec<u16> = code.instrs.within(entry..=last).filter(|&pc| own.contains(pc)).collect();
        let tier = coverage.tier(entry);
        // The edges are sorted by where they come from.
        let edges = code.edges[code.edges.partition_point(|edge| edge.from < entry)..].iter();
        let edges = edges.take_while(|edge| edge.from <= last).filter(|edge| starts.contains(edge.to));
        let targets = |is_call: bool| -> BTreeSet<_> {
            let edges = edges.clone().filter(|edge| edge.is_call == is_call && (is_call || edge.to != entry));
            edges.map(|edge| (if own.contains(edge.to) { snapshot } else { 0 }, edge.to)).collect()
        };
        Routine {
            key: (snapshot, entry),
            name: name(&names, code, snapshot, entry),
            tier,
            effect: effect(analysis, entry),
            heat: measured.map_or(0, |measured| instrs.iter().map(|&pc| measured.evidence.count(pc)).sum()),
            remarks: critic.remarks(entry, tier, &instrs),
            calls: targets(true),
            jumps: targets(false),
        }
    };
    starts.iter().zip(ends).filter(|&(entry, _)| own.contains(entry)).map(describe).collect()
}

/// Where a snapshot's instructions are in the plan.
#[derive(Default)]
pub struct Coverage {
    /// The entries of optimised functions.
    functions: AddressSet,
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
            let instrs = task.graph.nodes.iter().flat_map(|node| match &node.body {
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
        let tiers = [(&self.functions, Tier::Compiled), (&self.optimised, Tier::Inlined), (&self.native, Tier::Plain)];
        tiers.into_iter().find(|(set, _)| set.contains(entry)).map_or(Tier::Interpreted, |(_, tier)| tier)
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
        None if code.instrs.contains(entry) => "not called".to_owned(),
        None => "unknown".to_owned(),
    }
}

/// Such as `( a b* -- c )`, with what is on the return stack after a dot.
fn comment(Contract { inputs, outputs }: &Contract) -> String {
    let mut letters = ('a'..='z').cycle();
    let mut items = |stacks: &[Vec<Width>; 2]| {
        let [work, ret] = Side::BOTH.map(|side| {
            let item = |(&width, letter)| format!(" {letter}{}", if width == Width::Short { "*" } else { "" });
            stacks[side].iter().zip(&mut letters).map(item).collect::<String>()
        });
        if ret.is_empty() { work } else { format!("{work} .{ret}") }
    };
    let inputs = items(inputs);
    outputs.as_ref().map_or_else(|| format!("({inputs} -> )"), |outputs| format!("({inputs} --{} )", items(outputs)))
}
