//! What the compiler makes of each routine, and why, for `uxnc explain`.
//!
//! `routines` reads that from the very plan that a build would follow, `remarks` finds what holds a routine back, and
//! `table` and `dot` write the result.

mod dot;
mod remarks;
mod routines;
mod table;

use crate::analysis::Job;
use std::collections::BTreeSet;

/// What is said of a vector or routine: of the code from one such start to the next.
struct RoutineReport {
    key: Key,
    name: String,
    tier: Tier,
    /// As a stack comment.
    effect: String,
    /// How many of the recorded instructions were its own.
    heat: u64,
    /// The same, or if no run was recorded, how many of the rehearsal's were.
    work: u64,
    remarks: Vec<Remark>,
    calls: BTreeSet<Key>,
    /// The routines that it jumps or falls into.
    jumps: BTreeSet<Key>,
    /// The routines that it may call or jump to through a pointer.
    pointees: BTreeSet<Key>,
}

/// Tells one routine from all others.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    /// Which arrangement of memory it is in.
    snapshot: usize,
    address: u16,
}

/// The best code that a routine gets.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Tier {
    /// It has an optimised function of its own.
    Compiled,
    /// Its optimised code is all within other functions.
    Inlined,
    /// It has only the native code that all discovered code gets.
    Plain,
    Interpreted,
}

impl Tier {
    const ALL: [Self; 4] = [Self::Compiled, Self::Inlined, Self::Plain, Self::Interpreted];

    fn name(self) -> &'static str {
        match self {
            Self::Compiled => "compiled",
            Self::Inlined => "inlined",
            Self::Plain => "compiled plainly",
            Self::Interpreted => "interpreted",
        }
    }
}

/// One thing that holds a routine back.
struct Remark {
    fact: String,
    /// What the author can do about it.
    advice: Option<&'static str>,
}

/// The first `recorded` of the job's profiles are of real runs, and give the routines their heat.
pub fn table(job: Job, recorded: usize) -> String {
    table::write(routines::routines(job, recorded))
}

/// The call graph, for Graphviz.
pub fn dot(job: Job, recorded: usize) -> String {
    dot::write(&routines::routines(job, recorded))
}

/// The routine's share of all the heat, such as `12.5%`, if any run was recorded.
fn share(routine: &RoutineReport, total: u64) -> Option<String> {
    (total > 0).then(|| format!("{:.1}%", 100.0 * routine.heat as f64 / total as f64))
}
