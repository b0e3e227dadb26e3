//! Decides which functions to compile, within a budget.
//!
//! All code is compiled once plainly, in *fragments* that take no literal for a constant and can be entered nearly
//! anywhere. On top of that, vectors, routines and hot loops are optimised. When optimised code is retired or left,
//! the fragments carry on until they reach more of it.

use super::heat::{Heat, Thermometer};
use super::walk::{Scope, adapter, walk};
use super::{AddressSet, Analysis, Cfg, Code, Graph};
use std::cmp::Reverse;
use std::collections::{BTreeMap, VecDeque};
use uxnc_runtime::abi::LONGEST_UNCHECKED_CHAIN;

/// The largest routine to inline at a call of each heat. The first row that fits the budget is used.
const INLINE_SIZES: [[usize; 4]; 6] =
    [[40, 300, 400, 800], [16, 80, 200, 500], [12, 24, 80, 400], [8, 12, 24, 300], [4, 8, 12, 80], [0, 0, 4, 12]];
/// What a function costs to compile beyond its instructions, in instructions.
const FUNCTION_COST: usize = 12;
/// Optimised code may cost this much, and as much again for each instruction of the program.
const BASE_BUDGET: usize = 12_000;
const BUDGET_PER_INSTRUCTION: usize = 2;
/// The most that fragments, and optimised code, may each cost over all snapshots. This bounds the build time.
const MOST_COST: usize = 90_000;
const MOST_MISFITS: usize = 8;

pub struct Plan {
    pub tasks: Vec<Task>,
}

/// One function to compile.
pub struct Task {
    pub snapshot: usize,
    pub entry: u16,
    pub role: Role,
    pub graph: Graph,
    /// Whether it makes sure on entry that the native stack has room.
    pub checks_depth: bool,
}

/// Of the units at one address, a later role is the better one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Role {
    Fragment,
    /// An optimised unit.
    Optimised,
    /// An optimised routine that is called directly, by its contract. It is not a unit.
    Routine,
}

impl Plan {
    /// Without `contracts`, nothing is passed between functions in registers.
    pub fn new(analyses: &[Analysis], optimise: bool, contracts: bool) -> Self {
        let mut tasks = Vec::new();
        let allowance = MOST_COST / analyses.len();
        for (snapshot, analysis) in analyses.iter().enumerate() {
            let heat = Thermometer::new(&analysis.code);
            let planner = Planner { snapshot, analysis, heat: &heat, contracts };
            tasks.extend(planner.fragments(allowance));
            if optimise {
                let budget = BASE_BUDGET + BUDGET_PER_INSTRUCTION * analysis.code.instrs.len();
                tasks.extend(planner.optimised(budget.min(allowance)));
            }
        }
        tasks.sort_by_key(|task| (task.entry, task.role, task.snapshot));
        let mut plan = Self { tasks };
        plan.bound_depth();
        plan
    }

    /// The index of the task that a direct call from `caller` reaches.
    pub fn routine(&self, caller: &Task, entry: u16) -> usize {
        let key = |task: &Task| (task.entry, task.role, task.snapshot);
        self.tasks.binary_search_by_key(&(entry, Role::Routine, caller.snapshot), key).expect("callees are planned")
    }

    /// The tasks that each one calls directly.
    pub fn calls(&self) -> Vec<Vec<usize>> {
        self.tasks.iter().map(|task| task.graph.callees().map(|entry| self.routine(task, entry)).collect()).collect()
    }

    /// Puts a check in every cycle of calls, and in every long chain of them.
    fn bound_depth(&mut self) {
        let calls = self.calls();
        let everything: Vec<usize> = (0..calls.len()).collect();
        // Node 0 leads to every task, and the tasks follow it.
        let callees =
            |node: usize| node.checked_sub(1).map_or(&everything, |task| &calls[task]).iter().map(|task| task + 1);
        let cfg = Cfg::new(calls.len() + 1, callees);
        let mut unchecked = vec![0; calls.len() + 1];
        for &node in cfg.order[1..].iter().rev() {
            let task = &mut self.tasks[node - 1];
            let chain = 1 + callees(node).map(|callee| unchecked[callee]).max().unwrap_or(0);
            task.checks_depth = cfg.is_loop_header(node) || chain > LONGEST_UNCHECKED_CHAIN || task.graph.calls_units();
            unchecked[node] = if task.checks_depth { 0 } else { chain };
        }
    }
}

struct Planner<'a> {
    snapshot: usize,
    analysis: &'a Analysis,
    heat: &'a Thermometer<'a>,
    contracts: bool,
}

/// The optimised functions chosen so far.
#[derive(Default)]
struct Chosen {
    graphs: BTreeMap<(u16, Role), Graph>,
    cost: usize,
}

impl Planner<'_> {
    fn fragments(&self, budget: usize) -> Vec<Task> {
        let Analysis { code, effects } = self.analysis;
        let mut cost = 0;
        let graphs = self
            .hottest_first(code.entries.iter())
            .into_iter()
            .map(|entry| self.task(entry, Role::Fragment, walk(code, effects, Scope::Fragment, entry, false)));
        let fits = |task: &Task| {
            cost += task.graph.size + FUNCTION_COST;
            cost <= budget
        };
        graphs.take_while(fits).collect()
    }

    fn optimised(&self, budget: usize) -> Vec<Task> {
        let code = &self.analysis.code;
        let roots = self.hottest_first(code.vectors.iter().chain(called_through_pointers(code).iter()));
        let fits = |&sizes: &[usize; 4]| {
            let mut chosen = Chosen::default();
            roots.iter().all(|&root| self.add_unit(&mut chosen, root, sizes, budget)).then_some((chosen, sizes))
        };
        let (mut chosen, inline_sizes) =
            INLINE_SIZES.iter().find_map(fits).unwrap_or_else(|| self.hottest_units(budget));

        // A long loop that has once left optimised code should not have to stay out of it.
        let loops = self.hottest_first(code.loop_heads.iter().filter(|&head| self.heat.at(head) >= Heat::Cool));
        let loop_budget = (chosen.cost + budget / 4).min(budget + budget / 8);
        loops.into_iter().all(|head| self.add_unit(&mut chosen, head, inline_sizes, loop_budget));

        let routines: Vec<u16> = chosen.graphs.keys().filter(|key| key.1 == Role::Routine).map(|key| key.0).collect();
        for entry in routines.into_iter().filter(|&entry| code.evidence.own.contains(entry)) {
            chosen.graphs.insert((entry, Role::Optimised), adapter(code, &self.analysis.effects, entry));
        }
        chosen.graphs.into_iter().map(|((entry, role), graph)| self.task(entry, role, graph)).collect()
    }

    /// For a program too large to optimise whole: as many routines as fit, with a few tries at those that do not.
    fn hottest_units(&self, budget: usize) -> (Chosen, [usize; 4]) {
        let (code, sizes) = (&self.analysis.code, INLINE_SIZES[3]);
        let mut chosen = Chosen::default();
        let entries = self.hottest_first(code.routines.iter().chain(code.vectors.iter()));
        let misfits = entries.into_iter().filter(|&entry| !self.add_unit(&mut chosen, entry, sizes, budget));
        misfits.take(MOST_MISFITS).for_each(drop);
        (chosen, sizes)
    }

    /// Adds a unit with all the routines and units that it calls, or nothing if they would pass the budget.
    fn add_unit(&self, chosen: &mut Chosen, entry: u16, inline_sizes: [usize; 4], budget: usize) -> bool {
        let Analysis { code, effects } = self.analysis;
        let scope = Scope::Optimised { heat: self.heat, inline_sizes, contracts: self.contracts };
        let mut added = Chosen { cost: chosen.cost, ..Chosen::default() };
        let mut work = VecDeque::from([(entry, Role::Optimised)]);
        while let Some((entry, role)) = work.pop_front() {
            // A routine that is called directly gets a unit that just calls it.
            let is_there =
                |role| chosen.graphs.contains_key(&(entry, role)) || added.graphs.contains_key(&(entry, role));
            let is_foreign =
                role == Role::Optimised && !(code.instrs.contains(entry) && code.evidence.own.contains(entry));
            if is_there(role) || is_there(Role::Routine) || is_foreign {
                continue;
            }
            let graph = walk(code, effects, scope, entry, code.routines.contains(entry));
            work.extend(graph.callees().map(|callee| (callee, Role::Routine)));
            work.extend(graph.units_reached().map(|unit| (unit, Role::Optimised)));
            added.cost += graph.size + FUNCTION_COST * if role == Role::Routine { 2 } else { 1 };
            added.graphs.insert((entry, role), graph);
            if added.cost > budget {
                return false;
            }
        }
        chosen.graphs.extend(added.graphs);
        chosen.cost = added.cost;
        true
    }

    /// Those of `entries` that belong to this snapshot.
    fn hottest_first(&self, entries: impl Iterator<Item = u16>) -> Vec<u16> {
        let evidence = &self.analysis.code.evidence;
        let mut entries: Vec<u16> = entries.filter(|&entry| evidence.own.contains(entry)).collect();
        entries.sort_by_cached_key(|&entry| Reverse((self.heat.at(entry), evidence.count(entry))));
        entries
    }

    fn task(&self, entry: u16, role: Role, graph: Graph) -> Task {
        Task { snapshot: self.snapshot, entry, role, graph, checks_depth: false }
    }
}

/// The exposed code other than the cases of jump tables, which are compiled with the jump.
fn called_through_pointers(code: &Code) -> AddressSet {
    let mut called = code.exposed.clone();
    for edge in code.edges.iter().filter(|edge| !edge.is_call && !code.routines.contains(edge.to)) {
        called.remove(edge.to);
    }
    called
}
