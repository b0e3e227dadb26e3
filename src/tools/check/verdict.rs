//! Decides which of the facts in the traces are flaws, and names each cause once.
//!
//! One slip shows in many places: a routine that leaves a byte too many makes its callers disagree with their comments,
//! and their vector leak. And some imbalance is meant, as where one loop pushes digits and the next pops them. So each
//! rule here has the cases in which it keeps quiet, which `docs/tools.md` lists for users.

use super::comment::{ByteCounts, Comments};
use crate::analysis::paths::{Meeting, PathState, Reach, Trace, Traces};
use crate::asm::Span;
use rustc_hash::FxHashSet;
use std::collections::{BTreeMap, BTreeSet};
use std::mem::discriminant;
use uxnc_runtime::isa::{RESET, Side};

/// A flaw, and the instruction that its warning points at.
pub struct Finding<'a> {
    pub pc: u16,
    pub flaw: Flaw<'a>,
}

pub enum Flaw<'a> {
    /// The routine here does `actual` on its way to the return at `at_return`.
    Comment {
        comment: &'a Span,
        stated: ByteCounts,
        actual: ByteCounts,
        at_return: u16,
    },
    Meeting(Meeting),
    /// This return leaves `more` bytes than the routine's return at `other`.
    Returns {
        routine: u16,
        other: u16,
        more: i32,
    },
    /// The vector ends with bytes left on a stack.
    Leak {
        vector: u16,
        side: Side,
        bytes: i32,
    },
    /// The vector takes bytes that nothing can have left.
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

/// The findings, in the order of their addresses.
pub fn judge<'a>(traces: &Traces, comments: &Comments<'a>) -> Vec<Finding<'a>> {
    let mut findings = routine_effects(traces, comments);
    findings.extend(vector_balances(traces, comments));
    for trace in traces.all() {
        if let Some(meeting) = first_bad_meeting(trace, comments) {
            findings.push(Finding { pc: meeting.pc, flaw: Flaw::Meeting(meeting) });
        }
        findings.extend(trace.into_data.iter().map(|&(pc, data)| Finding { pc, flaw: Flaw::IntoData(data) }));
    }
    for (&routine, trace) in &traces.routines {
        // Code that is only jumped to may expect more on the return stack.
        if traces.called.contains(routine) {
            findings.extend(trace.bad_returns.iter().map(|&(pc, more)| Finding { pc, flaw: Flaw::ReturnStack(more) }));
        }
    }

    // Code that several routines share is in the trace of each.
    let mut seen = FxHashSet::default();
    findings.retain(|finding| seen.insert((finding.pc, discriminant(&finding.flaw))));
    findings.sort_by_key(|finding| finding.pc);
    findings
}

/// The routines that disagree with their comment, or whose returns disagree with each other.
fn routine_effects<'a>(traces: &Traces, comments: &Comments<'a>) -> Vec<Finding<'a>> {
    let mut flawed = BTreeMap::new();
    for (&routine, trace) in &traces.routines {
        // After a meeting, the depth at a return depends on which path came first.
        if trace.meetings.is_empty()
            && let Some(finding) = against_comment(routine, trace, comments).or_else(|| uneven_returns(routine, trace))
            && !comments.is_unclear(finding.pc)
        {
            flawed.insert(routine, finding);
        }
    }
    // A routine that uses a flawed one is not reported, since mending that one is likely to mend it too.
    let suspects: BTreeSet<u16> = flawed.keys().copied().collect();
    flawed.retain(|routine, _| {
        let uses_another = |other| other != routine && suspects.contains(other);
        !traces.routines[routine].visits.iter().any(uses_another)
    });
    flawed.into_values().collect()
}

fn against_comment<'a>(routine: u16, trace: &Trace, comments: &Comments<'a>) -> Option<Finding<'a>> {
    let takes = trace.deepest[Side::Work].bytes;
    for end in lasting(&trace.returns, Side::Work) {
        let actual = ByteCounts { takes, leaves: takes + end.depths[Side::Work] };
        if let Some((comment, stated)) = comments.contradiction(routine, actual) {
            return Some(Finding { pc: routine, flaw: Flaw::Comment { comment, stated, actual, at_return: end.pc } });
        }
    }
    None
}

fn uneven_returns<'a>(routine: u16, trace: &Trace) -> Option<Finding<'a>> {
    let depth = |end: &&PathState| end.depths[Side::Work];
    let lowest = lasting(&trace.returns, Side::Work).min_by_key(depth)?;
    let highest = lasting(&trace.returns, Side::Work).max_by_key(depth)?;
    let more = depth(&highest) - depth(&lowest);
    (more > 0).then_some(Finding { pc: highest.pc, flaw: Flaw::Returns { routine, other: lowest.pc, more } })
}

/// At most one leak or underflow for each vector.
fn vector_balances<'a>(traces: &Traces, comments: &Comments) -> Vec<Finding<'a>> {
    // A library starts with a routine where a program has its reset vector.
    let is_library = comments.has_items(RESET);
    let mut findings = Vec::new();
    // Reset comes last: a flaw that it shares with another vector matters more there.
    for (&vector, trace) in traces.vectors.iter().rev() {
        let is_exempt = traces.error_handlers.contains(vector) || (vector == RESET && is_library);
        if !is_exempt && trace.meetings.is_empty() {
            findings.extend(Side::BOTH.into_iter().find_map(|side| vector_balance(traces, vector, side)));
        }
    }
    findings
}

/// A program may keep values on a stack from one vector to the next: reset leaves them, and the others use them.
fn vector_balance<'a>(traces: &Traces, vector: u16, side: Side) -> Option<Finding<'a>> {
    let trace = &traces.vectors[&vector];
    let mut others = traces.vectors.iter().filter(|(other, _)| **other != vector).map(|(_, other)| other);

    let Reach { pc, bytes } = trace.deepest[side];
    if bytes > 0 {
        let runs_first = vector == RESET;
        // A vector that takes more than it puts back drains the stack in the end, however much reset left there.
        let always_shrinks = !trace.has_gaps && trace.breaks.iter().all(|end| end.depths[side] < 0);
        let is_sure = runs_first || always_shrinks || !others.any(|other| may_leave_bytes(other, side));
        return is_sure.then_some(Finding { pc, flaw: Flaw::Underflow { vector, side, bytes } });
    }
    let end = lasting(&trace.breaks, side).find(|end| end.depths[side] > 0)?;
    let is_taken_up = others.any(|other| other.deepest[side].bytes > 0);
    (!is_taken_up).then_some(Finding { pc: end.pc, flaw: Flaw::Leak { vector, side, bytes: end.depths[side] } })
}

fn may_leave_bytes(vector: &Trace, side: Side) -> bool {
    let is_doubtful = vector.has_gaps || !vector.meetings.is_empty();
    is_doubtful || lasting(&vector.breaks, side).any(|end| end.depths[side] > 0)
}

/// The ends of paths at which this stack's depth is known, and after which the program goes on.
fn lasting(ends: &[PathState], side: Side) -> impl Iterator<Item = &PathState> {
    ends.iter().filter(move |end| !end.is_final && end.knows_depth(side))
}

/// Only the first is reported, since the later ones are likely to follow from it.
fn first_bad_meeting(trace: &Trace, comments: &Comments) -> Option<Meeting> {
    let is_undone = |meeting: &Meeting| trace.meetings.iter().any(|other| undoes(other, meeting));
    trace.meetings.iter().copied().find(|meeting| !comments.is_unclear(meeting.pc) && !is_undone(meeting))
}

/// Whether one loop pops what another pushes, as in printing a number's digits.
fn undoes(one: &Meeting, other: &Meeting) -> bool {
    let direction = |meeting: &Meeting| meeting.drift().map_or(0, i32::signum);
    one.side == other.side && direction(one) * direction(other) < 0
}
