//! Decides which functions to compile, within a budget.
//!
//! All code is compiled once plainly, in *fragments* that take no literal for a constant and can be entered nearly
//! anywhere. On top of that, vectors, routines and hot loops are optimised. When optimised code is retired or left,
//! the fragments carry on until they reach more of it.
//!
//! ```text
//! |0100 #0a fib BRK       fragments at 0100, at `fib` and after each call;
//! @fib ... fib ...        a unit at 0100, `fib` as a routine, and a unit at `fib` that only calls that routine
//! ```
//!
//! The cost of a function is its instructions. The planner tries the most generous inlining first, and less of it until
//! the whole program fits; if it never does, the hottest routines are taken one by one.
//!
//! It assumes that [hotness](super::hotness) tells what matters. It guarantees that the cost, and so the build time, is
//! bounded whatever the ROM holds, and that every routine which a planned function calls directly is planned too.

use super::hotness::{Hotness, HotnessEstimator};
use super::inlining::{InlineSizes, Scope};
use super::walk::{adapter, walk};
use super::{AddressSet, Analysis, Code, Graph, Obstacle};
use cranelift_entity::{EntityRef, entity_impl};
use std::cmp::Reverse;
use std::collections::{BTreeMap, VecDeque};

/// The largest routine to inline at a call of each hotness. The first row that fits the budget is used.
const INLINE_SIZES: [InlineSizes; 6] =
    [[40, 300, 400, 800], [16, 80, 200, 500], [12, 24, 80, 400], [8, 12, 24, 300], [4, 8, 12, 80], [0, 0, 4, 12]];
/// The inline sizes for a program that fits the budget with none of those rows.
const INLINE_SIZES_OF_HUGE_PROGRAMS: InlineSizes = INLINE_SIZES[3];
/// What a function costs to compile beyond its instructions, in instructions.
const FUNCTION_COST: usize = 12;
/// Optimised code may cost this much, and as much again for each instruction of the program.
const BASE_BUDGET: usize = 12_000;
const BUDGET_PER_INSTRUCTION: usize = 2;
/// The most that fragments, and optimised code, may each cost over all snapshots. This bounds the build time.
const MOST_COST: usize = 90_000;
/// How many routines of a huge program may fail to fit before no more are tried. Each try costs a walk.
const MOST_MISFITS: usize = 8;

/// The position of a task in [`Plan::tasks`], and so of the function that is made from it in the IR's module.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct FunctionId(u32);
entity_impl!(FunctionId, "f");

pub struct Plan {
    pub tasks: Vec<Task>,
}

/// One function to compile.
pub struct Task {
    pub snapshot: usize,
    pub entry: u16,
    pub role: Role,
    pub graph: Graph,
}

/// What kind of function a task makes. Where an address has both kinds of unit, the runtime prefers the later kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Role {
    Fragment,
    /// An optimised unit.
    Optimised,
    /// An optimised routine that is called directly, by its contract. It is not a unit.
    Routine,
}

impl Plan {
    pub fn new(analyses: &[Analysis], optimise: bool) -> Self {
        let mut tasks = Vec::new();
        let allowance = MOST_COST / analyses.len();
        for (snapshot, analysis) in analyses.iter().enumerate() {
            let hotness = HotnessEstimator::new(&analysis.code);
            let planner = Planner { snapshot, analysis, hotness: &hotness };
            tasks.extend(planner.fragments(allowance));
            if optimise {
                let budget = BASE_BUDGET + BUDGET_PER_INSTRUCTION * analysis.code.instrs.len();
                tasks.extend(planner.optimised(budget.min(allowance)));
            }
        }
        tasks.sort_by_key(|task| (task.entry, task.role, task.snapshot));
        Self { tasks }
    }

    /// The function that a direct call from `caller` reaches.
    pub fn routine(&self, caller: &Task, entry: u16) -> FunctionId {
        let key = |task: &Task| (task.entry, task.role, task.snapshot);
        let index = self.tasks.binary_search_by_key(&(entry, Role::Routine, caller.snapshot), key);
        FunctionId::new(index.expect("callees are planned"))
    }
}

/// Plans one snapshot.
struct Planner<'a> {
    snapshot: usize,
    analysis: &'a Analysis,
    hotness: &'a HotnessEstimator<'a>,
}

/// The optimised functions chosen so far, and how much they inline.
struct Chosen {
    inline_sizes: InlineSizes,
    graphs: BTreeMap<(u16, Role), Graph>,
    cost: usize,
}

impl Chosen {
    fn new(inline_sizes: InlineSizes) -> Self {
        Self { inline_sizes, graphs: BTreeMap::new(), cost: 0 }
    }

    /// A routine also serves for the unit at its address, as it will get one that just calls it.
    fn covers(&self, entry: u16, role: Role) -> bool {
        self.graphs.contains_key(&(entry, role)) || self.graphs.contains_key(&(entry, Role::Routine))
    }
}

/// What was to be added would pass the budget.
struct OverBudget;

impl Planner<'_> {
    /// A fragment for each entry, as far as the budget goes.
    fn fragments(&self, budget: usize) -> Vec<Task> {
        let Analysis { code, effects } = self.analysis;
        let mut tasks = Vec::new();
        let mut cost = 0;
        let mut waiting = VecDeque::from(self.hottest_first(code.entries.iter()));
        let mut entries = code.entries.clone();
        while let Some(entry) = waiting.pop_front() {
            let graph = walk(code, effects, Scope::Fragment, entry, false);
            // Where a long stretch of code is cut off for its size, another fragment takes over.
            for &(pc, obstacle) in &graph.obstacles {
                if obstacle == Obstacle::TooLarge && code.instrs.contains(pc) && entries.insert(pc) {
                    waiting.push_front(pc);
                }
            }
            cost += graph.size + FUNCTION_COST;
            if cost > budget {
                break;
            }
            tasks.push(self.task(entry, Role::Fragment, graph));
        }
        tasks
    }

    fn optimised(&self, budget: usize) -> Vec<Task> {
        let mut chosen = self.whole_program(budget).unwrap_or_else(|| self.hottest_routines(budget));
        self.add_loops(&mut chosen, budget);
        self.add_adapters(&mut chosen);
        chosen.graphs.into_iter().map(|((entry, role), graph)| self.task(entry, role, graph)).collect()
    }

    /// All that the vectors and pointers to code lead to, with as much inlining as fits. `None` if it never fits.
    fn whole_program(&self, budget: usize) -> Option<Chosen> {
        let code = &self.analysis.code;
        let roots = self.hottest_first(code.vectors.iter().chain(called_through_pointers(code).iter()));
        INLINE_SIZES.into_iter().find_map(|inline_sizes| self.units_at(&roots, inline_sizes, budget).ok())
    }

    fn units_at(&self, roots: &[u16], inline_sizes: InlineSizes, budget: usize) -> Result<Chosen, OverBudget> {
        let mut chosen = Chosen::new(inline_sizes);
        for &root in roots {
            self.add_unit(&mut chosen, root, budget)?;
        }
        Ok(chosen)
    }

    /// For a program too large to optimise whole: as many routines as fit, with a few tries at those that do not.
    fn hottest_routines(&self, budget: usize) -> Chosen {
        let code = &self.analysis.code;
        let mut chosen = Chosen::new(INLINE_SIZES_OF_HUGE_PROGRAMS);
        let mut misfits = 0;
        for entry in self.hottest_first(code.routines.iter().chain(code.vectors.iter())) {
            if self.add_unit(&mut chosen, entry, budget).is_err() {
                misfits += 1;
            }
            if misfits == MOST_MISFITS {
                break;
            }
        }
        chosen
    }

    /// Gives loops units of their own, so that a long loop can get back into optimised code after a side exit.
    fn add_loops(&self, chosen: &mut Chosen, budget: usize) {
        // They may cost a quarter of the budget, and overdraw it by an eighth.
        let budget = (chosen.cost + budget / 4).min(budget + budget / 8);
        let headers = self.analysis.code.loop_headers.iter().filter(|&header| self.hotness.at(header) >= Hotness::Cool);
        for header in self.hottest_first(headers) {
            if self.add_unit(chosen, header, budget).is_err() {
                break;
            }
        }
    }

    /// Gives each routine a unit that just calls it, so that it can be reached through the entry table too.
    fn add_adapters(&self, chosen: &mut Chosen) {
        let Analysis { code, effects } = self.analysis;
        let functions: Vec<(u16, Role)> = chosen.graphs.keys().copied().collect();
        for (entry, role) in functions {
            if role == Role::Routine && code.evidence.own.contains(entry) {
                chosen.graphs.insert((entry, Role::Optimised), adapter(code, effects, entry));
            }
        }
    }

    /// Adds a unit with all the routines and units that it leads to, or else nothing.
    fn add_unit(&self, chosen: &mut Chosen, entry: u16, budget: usize) -> Result<(), OverBudget> {
        let Analysis { code, effects } = self.analysis;
        let inline_sizes = chosen.inline_sizes;
        let scope = Scope::Optimised { hotness: self.hotness, inline_sizes };
        let mut added = Chosen::new(inline_sizes);
        let mut waiting = VecDeque::from([(entry, Role::Optimised)]);
        while let Some((entry, role)) = waiting.pop_front() {
            // A unit outside this snapshot's own code is left to another snapshot or the interpreter. A directly called
            // routine must be compiled from its caller's snapshot.
            let is_own_code = code.instrs.contains(entry) && code.evidence.own.contains(entry);
            let is_wanted = is_own_code || role == Role::Routine;
            if !is_wanted || chosen.covers(entry, role) || added.covers(entry, role) {
                continue;
            }
            let graph = walk(code, effects, scope, entry, code.routines.contains(entry));
            waiting.extend(graph.callees().map(|callee| (callee, Role::Routine)));
            waiting.extend(graph.units_reached().map(|unit| (unit, Role::Optimised)));

            // A routine brings its adapter with it.
            let functions = if role == Role::Routine { 2 } else { 1 };
            added.cost += graph.size + functions * FUNCTION_COST;
            if chosen.cost + added.cost > budget {
                return Err(OverBudget);
            }
            added.graphs.insert((entry, role), graph);
        }
        chosen.graphs.extend(added.graphs);
        chosen.cost += added.cost;
        Ok(())
    }

    /// Those of `entries` that belong to this snapshot.
    fn hottest_first(&self, entries: impl Iterator<Item = u16>) -> Vec<u16> {
        let evidence = &self.analysis.code.evidence;
        let mut entries: Vec<u16> = entries.filter(|&entry| evidence.own.contains(entry)).collect();
        entries.sort_by_cached_key(|&entry| Reverse((self.hotness.at(entry), evidence.count(entry))));
        entries
    }

    fn task(&self, entry: u16, role: Role, graph: Graph) -> Task {
        Task { snapshot: self.snapshot, entry, role, graph }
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
