//! Decides which of the facts in the traces are faults, and names each cause once.

use super::comment::{Comments, Effect};
use super::trace::{Exit, Meeting, Reach, Trace, Traces};
use crate::asm::Span;
use std::collections::BTreeMap;
use std::mem::discriminant;
use uxnc_runtime::isa::{RESET, Side};

pub struct Finding<'a> {
    pub pc: u16,
    pub fault: Fault<'a>,
}

pub enum Fault<'a> {
    /// The routine here does `actual` on its way to the return at `exit`.
    Comment {
        comment: &'a Span,
        stated: Effect,
        actual: Effect,
        exit: u16,
    },
    Meeting(Meeting),
    /// This return leaves `more` bytes than the routine's return at `other`.
    Returns {
        routine: u16,
        other: u16,
        more: i32,
    },
    Leak {
        vector: u16,
        side: Side,
        bytes: i32,
    },
    Underflow {
        vector: u16,
        side: Side,
        bytes: i32,
    },
    /// The return stack holds this many bytes more than the return address, or fewer.
    ReturnStack(i32),
    /// The next instruction would be the data at this address.
    IntoData(u16),
}

pub fn judge<'a>(traces: &Traces, comments: &Comments<'a>) -> Vec<Finding<'a>> {
    let mut findings = routine_effects(traces, comments);
    // A library starts with a routine where a program has its reset vector.
    let is_library = comments.has_items(RESET);
    let is_exempt = |vector| traces.error_handlers.contains(vector) || (vector == RESET && is_library);
    // Reset comes last: a fault that it shares with another vector matters more there.
    for (&vector, trace) in traces.vectors.iter().rev().filter(|(vector, _)| !is_exempt(**vector)) {
        findings.extend(Side::BOTH.into_iter().find_map(|side| vector_balance(traces, vector, trace, side)));
    }
    for trace in traces.vectors.values().chain(traces.routines.values()) {
        let meetings = trace.meetings.iter().filter(|meeting| !comments.is_unclear(meeting.pc));
        let meetings = meetings.filter(|meeting| !trace.meetings.iter().any(|other| undoes(other, meeting)));
        findings.extend(meetings.map(|&meeting| Finding { pc: meeting.pc, fault: Fault::Meeting(meeting) }).take(1));
        findings.extend(trace.into_data.iter().map(|&(pc, data)| Finding { pc, fault: Fault::IntoData(data) }));
    }
    // Code that is only jumped to may expect more on the return stack.
    for (_, trace) in traces.routines.iter().filter(|(routine, _)| traces.called.contains(**routine)) {
        findings.extend(trace.bad_returns.iter().map(|&(pc, extra)| Finding { pc, fault: Fault::ReturnStack(extra) }));
    }

    // Code that several routines share is in the trace of each.
    let mut seen = rustc_hash::FxHashSet::default();
    findings.retain(|finding| seen.insert((finding.pc, discriminant(&finding.fault))));
    findings.sort_by_key(|finding| finding.pc);
    findings
}

fn routine_effects<'a>(traces: &Traces, comments: &Comments<'a>) -> Vec<Finding<'a>> {
    let steady = traces.routines.iter().filter(|(_, trace)| trace.meetings.is_empty());
    let faulty: BTreeMap<u16, Finding> = steady
        .filter_map(|(&routine, trace)| {
            let finding = against_comment(routine, trace, comments).or_else(|| uneven_returns(routine, trace));
            Some((routine, finding.filter(|finding| !comments.is_unclear(finding.pc))?))
        })
        .collect();
    // A routine that relies on a faulty one is likely to be right once that is.
    let is_cause = |routine: &u16| {
        traces.routines[routine].visits.iter().all(|other| other == routine || !faulty.contains_key(other))
    };
    let causes: Vec<u16> = faulty.keys().copied().filter(is_cause).collect();
    faulty.into_iter().filter(|(routine, _)| causes.binary_search(routine).is_ok()).map(|(_, found)| found).collect()
}

fn against_comment<'a>(routine: u16, trace: &Trace, comments: &Comments<'a>) -> Option<Finding<'a>> {
    lasting(&trace.returns, Side::Work).find_map(|exit| {
        let takes = trace.deepest[Side::Work].bytes;
        let actual = Effect { takes, leaves: takes + exit.depths[Side::Work] };
        let (comment, stated) = comments.contradiction(routine, actual)?;
        Some(Finding { pc: routine, fault: Fault::Comment { comment, stated, actual, exit: exit.pc } })
    })
}

fn uneven_returns<'a>(routine: u16, trace: &Trace) -> Option<Finding<'a>> {
    let depth = |exit: &&Exit| exit.depths[Side::Work];
    let lowest = lasting(&trace.returns, Side::Work).min_by_key(depth)?;
    let highest = lasting(&trace.returns, Side::Work).max_by_key(depth)?;
    let more = depth(&highest) - depth(&lowest);
    (more > 0).then_some(Finding { pc: highest.pc, fault: Fault::Returns { routine, other: lowest.pc, more } })
}

/// A program may keep values on a stack from one vector to the next: reset leaves them, and the others use them.
fn vector_balance<'a>(traces: &Traces, vector: u16, trace: &Trace, side: Side) -> Option<Finding<'a>> {
    if !trace.meetings.is_empty() {
        return None;
    }
    let others = || traces.vectors.iter().filter(|(other, _)| **other != vector).map(|(_, other)| other);
    let may_leave = |other: &Trace| {
        other.has_gaps || !other.meetings.is_empty() || lasting(&other.breaks, side).any(|exit| exit.depths[side] > 0)
    };
    let Reach { pc, bytes } = trace.deepest[side];
    if bytes > 0 {
        let always_shrinks = !trace.has_gaps && trace.breaks.iter().all(|exit| exit.depths[side] < 0);
        let is_sure = vector == RESET || always_shrinks || !others().any(may_leave);
        return is_sure.then_some(Finding { pc, fault: Fault::Underflow { vector, side, bytes } });
    }
    let exit = lasting(&trace.breaks, side).find(|exit| exit.depths[side] > 0)?;
    let is_taken_up = others().any(|other| other.deepest[side].bytes > 0);
    (!is_taken_up).then_some(Finding { pc: exit.pc, fault: Fault::Leak { vector, side, bytes: exit.depths[side] } })
}

/// The exits at which this stack's depth is known, and after which the program goes on.
fn lasting(exits: &[Exit], side: Side) -> impl Iterator<Item = &Exit> {
    exits.iter().filter(move |exit| !exit.is_final && (exit.is_counted || side == Side::Return))
}

/// Whether one loop pops what another pushes, as in printing a number's digits.
fn undoes(one: &Meeting, other: &Meeting) -> bool {
    let growth = |meeting: &Meeting| meeting.turn().map_or(0, i32::signum);
    one.side == other.side && growth(one) * growth(other) < 0
}

impl Meeting {
    /// What each turn adds to the stack, if the second path is the way round a loop.
    pub fn turn(&self) -> Option<i32> {
        let [(_, first), (from, second)] = self.paths;
        (from >= self.pc).then_some(second - first)
    }
}
