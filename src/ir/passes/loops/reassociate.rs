//! Reassociation: a chain of sums, masks, minima or maxima is regrouped so that its result is ready sooner.
//!
//! **Idea.** A stack machine combines its terms in the order in which they were pushed. But a loop is often only as fast
//! as the chain of operations from one iteration to the next. So the terms that are ready first are combined first,
//! which leaves the carried one for last and lets the invariant ones be hoisted together. Two products with a factor
//! in common become one, and a product by 31 or 33 may become a shift and a sum.
//!
//! **Assumes** that no pass will look for counters or reductions after this.
//!
//! **Guarantees** equal values, which are ready no later.
//!
//! ```text
//! b1(v2: short):                          b1(v2: short):
//!     v3 = mul v2, v2                         v3 = mul v2, v2
//!     v4 = add v3, v0        becomes          v4 = add v0, v1
//!     v5 = add v4, v1                         v5 = add v4, v3
//!     jump b1(v5)                             jump b1(v5)
//! ```

use super::InnerLoop;
use super::scalar_evolution::ScalarEvolution;
use crate::ir::passes::Facts;
use crate::ir::passes::vectorise::reductions::{as_associative, combine};
use crate::ir::rules::Rule;
use crate::ir::values::Substitution;
use crate::ir::{Binary, Def, Effect, Function, Lanewise, Unary, Value, Values};
use crate::support::cfg::reachable;
use rustc_hash::FxHashMap;
use std::cmp::Reverse;

/// A time, in processor cycles from the start of an iteration.
type Cycle = u32;

/// When a value that each iteration computes from the last one's is taken to be ready. Counters and loads run well ahead of it.
const CARRIED: Cycle = 16;
const LOAD: Cycle = 5;
const MULTIPLICATION: Cycle = 3;
const DIVISION: Cycle = 12;

/// A longer chain is regrouped in parts, which keeps the work in proportion to its length.
const MOST_TERMS: usize = 8;

#[derive(Clone, Copy)]
struct Term {
    value: Value,
    is_subtracted: bool,
}

struct Reassociation<'a> {
    values: &'a mut Values,
    evolution: ScalarEvolution,
    /// How many users each value has in the loop.
    users: FxHashMap<Value, usize>,
    /// The address of each load in the loop.
    addresses: FxHashMap<Value, Value>,
    ready: FxHashMap<Value, Cycle>,
    rebuilt: FxHashMap<Value, Value>,
}

pub fn run(function: &mut Function, facts: &Facts) {
    let mut regrouped = Vec::new();
    for inner in InnerLoop::all(function) {
        if facts.is_hot(&function.blocks[inner.header]) {
            regrouped.extend(regroup(function, &inner));
        }
    }
    if !regrouped.is_empty() {
        // Code after a loop takes the new values too, or it would keep the old ones' operands alive.
        let mut substitution: Substitution = regrouped.into_iter().collect();
        for id in function.cfg().order {
            substitution.apply(&mut function.values, function.blocks[id].operands_mut());
        }
    }
}

/// Returns each value that has changed, with its replacement.
fn regroup(function: &mut Function, inner: &InnerLoop) -> Vec<(Value, Value)> {
    let mut roots = Vec::new();
    for &id in &inner.blocks {
        roots.extend(function.blocks[id].operands_mut().map(|operand| *operand));
    }
    let (used, mut users) = (reachable(roots.clone(), |value| function.values.operands(value)), FxHashMap::default());
    let operands = used.iter().flat_map(|&value| distinct_inputs(&function.values, value));
    for value in roots.iter().copied().chain(operands) {
        *users.entry(value).or_default() += 1;
    }
    let loads = inner.effects(function).filter(|effect| matches!(effect, Effect::Load { .. }));
    let addresses = loads.filter_map(Effect::memory_access).map(|(address, result)| (result, address)).collect();

    let (mut evolution, values) = (inner.evolution(function), &mut function.values);
    let mut early = evolution.carried();
    early.retain(|&carried| {
        let depends_on_itself = reachable([carried.next], |value| values.operands(value)).contains(&carried.now);
        !depends_on_itself || evolution.counter(values, carried).is_some()
    });
    let ready = early.into_iter().map(|carried| (carried.now, 1)).collect();
    let mut pass = Reassociation { values, evolution, users, addresses, ready, rebuilt: FxHashMap::default() };
    for root in roots {
        pass.rebuild(root);
    }
    pass.rebuilt.into_iter().filter(|(old, new)| old != new).collect()
}

/// A minimum names each of its inputs twice, once in its comparison, but counts as one user of each.
fn distinct_inputs(values: &Values, value: Value) -> Vec<Value> {
    match values.def(value) {
        Def::Select(condition, ..) if as_associative(values, value).is_some() => vec![condition],
        _ => values.operands(value).collect(),
    }
}

impl Reassociation<'_> {
    fn rebuild(&mut self, value: Value) -> Value {
        if let Some(&known) = self.rebuilt.get(&value) {
            return known;
        }
        if self.evolution.is_invariant(self.values, value) {
            return value;
        }
        for operand in self.values.operands(value) {
            self.rebuild(operand);
        }
        let plain = self.values.refold(value, |_, operand| self.rebuilt.get(&operand).copied().unwrap_or(operand));
        let best = self.regrouped(value, plain).unwrap_or(plain);
        self.rebuilt.insert(value, best);
        best
    }

    /// A better grouping of the chain that ends in `value`, if there is one.
    fn regrouped(&mut self, value: Value, plain: Value) -> Option<Value> {
        let (op, ..) = self.as_chain(value)?;
        let mut terms = Vec::new();
        self.add_terms(op, Term { value, is_subtracted: false }, 0, &mut terms);
        // A constant that is added last costs nothing in an address.
        if terms.len() < 2
            || self.values.base_and_offset(value).1 != 0 && self.addresses.values().any(|&at| at == value)
        {
            return None;
        }
        self.values.pc = self.values.origin(value);
        let is_factored = op == Lanewise::Add && self.factor(&mut terms);
        for term in &mut terms {
            term.value = self.rebuilt.get(&term.value).copied().unwrap_or(term.value);
        }
        if op == Lanewise::Add {
            self.split_latest_product(&mut terms);
        }
        let regrouped = self.select_by_latest_flag(op, &terms).or_else(|| self.combine_earliest_first(op, terms))?;
        let rule = match self.ready_at(regrouped).cmp(&self.ready_at(plain)) {
            std::cmp::Ordering::Greater => return None,
            _ if is_factored => Rule::FactorProducts,
            std::cmp::Ordering::Less => Rule::Reassociate,
            std::cmp::Ordering::Equal => return None,
        };
        self.values.fired.note(rule);
        Some(regrouped)
    }

    /// The operation and its two terms, if the value can be part of a chain.
    fn as_chain(&self, value: Value) -> Option<(Lanewise, Value, Term)> {
        if let Def::Binary(Binary::Sub, a, b) = self.values.def(value) {
            return Some((Lanewise::Add, a, Term { value: b, is_subtracted: true }));
        }
        let (op, a, b) = as_associative(self.values, value).filter(|_| !self.values.is_idiom(value))?;
        Some((op, a, Term { value: b, is_subtracted: false }))
    }

    /// Splits a term into those that it is made of, unless something else needs it whole.
    fn add_terms(&mut self, op: Lanewise, term: Term, depth: usize, terms: &mut Vec<Term>) {
        let can_split = depth == 0 || (depth + terms.len() < MOST_TERMS && self.is_private(term.value));
        match self.as_chain(term.value).filter(|&(inner, ..)| can_split && inner == op) {
            Some((_, a, b)) => {
                self.add_terms(op, Term { value: a, ..term }, depth + 1, terms);
                self.add_terms(
                    op,
                    Term { is_subtracted: b.is_subtracted != term.is_subtracted, ..b },
                    depth + 1,
                    terms,
                );
            }
            None => terms.push(term),
        }
    }

    /// Whether a value is computed in each iteration, for one user only.
    fn is_private(&mut self, value: Value) -> bool {
        self.users.get(&value) == Some(&1) && !self.evolution.is_invariant(self.values, value)
    }

    /// Replaces `a * b` and `a * c` by `a * (b + c)`, and returns whether it found such terms.
    fn factor(&mut self, terms: &mut Vec<Term>) -> bool {
        let mut products: Vec<(usize, Value, Value)> = Vec::new();
        for (index, term) in terms.clone().into_iter().enumerate() {
            let Def::Binary(Binary::Mul, a, b) = self.values.def(term.value) else { continue };
            if !self.is_private(term.value) {
                continue;
            }
            let [a, b] = [a, b].map(|factor| self.rebuild(factor));
            for (common, own) in [(a, b), (b, a)] {
                if let Some(&(earlier, _, other)) = products.iter().find(|&&(_, factor, _)| factor == common) {
                    let op = if terms[earlier].is_subtracted == term.is_subtracted { Binary::Add } else { Binary::Sub };
                    let sum = self.values.binary(op, other, own);
                    terms[earlier].value = self.values.binary(Binary::Mul, common, sum);
                    terms.remove(index);
                    return true;
                }
            }
            products.extend([(index, a, b), (index, b, a)]);
        }
        false
    }

    /// If the term that is ready last multiplies by one more or less than a power of two, as a hash does by 33 or 31,
    /// makes it a shift and a term of its own.
    fn split_latest_product(&mut self, terms: &mut Vec<Term>) {
        let latest = self.latest(terms);
        let Term { value, is_subtracted } = terms[latest];
        let Some((Binary::Mul, number, factor)) = self.values.as_with_constant(value) else { return };
        let is_one_less = factor.wrapping_add(1).is_power_of_two();
        let power = if is_one_less { factor.wrapping_add(1) } else { factor.wrapping_sub(1) };
        if power.is_power_of_two() && self.ready_at(number) >= CARRIED {
            terms[latest].value = self.values.with(Binary::Mul, number, power);
            terms.push(Term { value: number, is_subtracted: is_subtracted != is_one_less });
        }
    }

    /// If the term that is ready last is a scaled flag, as when a heap picks a child, works out the result both ways
    /// beforehand and has the flag select one.
    fn select_by_latest_flag(&mut self, op: Lanewise, terms: &[Term]) -> Option<Value> {
        let latest = self.latest(terms);
        let scaled = |&value: &Value| {
            self.values.as_widened(value).or(self.values.as_with_constant(value).map(|(_, operand, _)| operand))
        };
        let is_comparison = |&value: &Value| {
            matches!(
                self.values.def(value),
                Def::Binary(Binary::Eq | Binary::Ne | Binary::Less | Binary::SignedLess, ..)
            )
        };
        let flag = std::iter::successors(Some(terms[latest].value), scaled).find(is_comparison)?;
        let [yes, no] = [1, 0].map(|truth| {
            let (mut known, mut terms) = (Substitution::from_iter([(flag, self.values.byte(truth))]), terms.to_vec());
            terms[latest].value = known.of(self.values, terms[latest].value);
            self.combine_earliest_first(op, terms)
        });
        let selected = self.values.select(flag, yes?, no?);
        // One step of scaling would save only a cycle, for more operations.
        (self.ready_at(selected) < self.ready_at(terms[latest].value)).then_some(selected)
    }

    fn latest(&mut self, terms: &[Term]) -> usize {
        (0..terms.len()).max_by_key(|&index| self.ready_at(terms[index].value)).unwrap_or(0)
    }

    fn combine_earliest_first(&mut self, op: Lanewise, mut terms: Vec<Term>) -> Option<Value> {
        loop {
            terms.sort_by_cached_key(|term| Reverse(self.ready_at(term.value)));
            let first = terms.pop()?;
            let Some(second) = terms.pop() else { return (!first.is_subtracted).then_some(first.value) };
            let value = match (first.is_subtracted, second.is_subtracted) {
                (false, true) => self.values.binary(Binary::Sub, first.value, second.value),
                (true, false) => self.values.binary(Binary::Sub, second.value, first.value),
                _ => combine(self.values, op, second.value, first.value),
            };
            terms.push(Term { value, is_subtracted: first.is_subtracted && second.is_subtracted });
        }
    }

    fn ready_at(&mut self, value: Value) -> Cycle {
        if let Some(&known) = self.ready.get(&value) {
            return known;
        }
        let operands = self.values.operands(value).map(|operand| self.ready_at(operand)).max().unwrap_or(0);
        let ready = match self.values.def(value) {
            _ if self.evolution.is_invariant(self.values, value) => 0,
            Def::Opaque => self.addresses.get(&value).copied().map_or(CARRIED, |address| self.ready_at(address) + LOAD),
            Def::Unary(Unary::Low, _) => operands,
            Def::Binary(Binary::Mul, ..) => operands + MULTIPLICATION,
            Def::Binary(Binary::Div | Binary::Rem, ..) => operands + DIVISION,
            _ => operands + 1,
        };
        self.ready.insert(value, ready);
        ready
    }
}
