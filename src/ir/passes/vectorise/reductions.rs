//! Finds reductions: values that each iteration only combines with a term, as in a sum, a mask, a minimum or a maximum.
//!
//! The order of the iterations does not matter to these, so each lane can keep a total of its own. A value that only some
//! iterations write is much the same, except that the last of them counts.

use crate::ir::passes::loops::scalar_evolution::Carried;
use crate::ir::{Binary, Def, Lanewise, Value, Values};
use crate::support::cfg::reachable;

/// How many operations may lie between a reduction's present value and its next.
const DEEPEST_CHAIN: usize = 6;

const CHAINS: [(Lanewise, Binary); 4] = [
    (Lanewise::Add, Binary::Add),
    (Lanewise::Xor, Binary::Xor),
    (Lanewise::Or, Binary::Or),
    (Lanewise::And, Binary::And),
];

/// The reduction's operation, and the term that an iteration combines it with. If the term depends on the reduction
/// itself, widening it fails later.
pub fn term_of_iteration(values: &mut Values, carried: Carried) -> Option<(Lanewise, Value)> {
    if !values.ty(carried.now).is_number() {
        return None;
    }
    min_max(values, carried).or_else(|| {
        CHAINS.into_iter().find_map(|(lanewise, op)| {
            let chain = Chain { lanewise, op, accumulator: carried.now };
            Some((lanewise, chain.term(values, carried.next, DEEPEST_CHAIN)?))
        })
    })
}

/// The same operation on two scalars.
pub fn combine(values: &mut Values, lanewise: Lanewise, a: Value, b: Value) -> Value {
    if let Some((_, op)) = CHAINS.into_iter().find(|&(other, _)| other == lanewise) {
        return values.binary(op, a, b);
    }
    let is_less = values.binary(Binary::Less, a, b);
    if lanewise == Lanewise::Min { values.select(is_less, a, b) } else { values.select(is_less, b, a) }
}

/// The operation and its operands, if a value is the result of one that [`combine`] takes.
pub fn as_associative(values: &Values, value: Value) -> Option<(Lanewise, Value, Value)> {
    let Def::Binary(op, a, b) = values.def(value) else { return as_min_max(values, value) };
    CHAINS.into_iter().find(|&(_, other)| other == op).map(|(lanewise, _)| (lanewise, a, b))
}

/// The operation and its operands, if a value is the lesser or the greater of two.
pub fn as_min_max(values: &Values, value: Value) -> Option<(Lanewise, Value, Value)> {
    let Def::Select(condition, yes, no) = values.def(value) else { return None };
    match values.def(condition) {
        Def::Binary(Binary::Less, a, b) if (a, b) == (yes, no) => Some((Lanewise::Min, a, b)),
        Def::Binary(Binary::Less, a, b) if (b, a) == (yes, no) => Some((Lanewise::Max, a, b)),
        _ => None,
    }
}

fn min_max(values: &Values, carried: Carried) -> Option<(Lanewise, Value)> {
    let (lanewise, a, b) = as_min_max(values, carried.next)?;
    [(a, b), (b, a)].into_iter().find(|&(accumulator, _)| accumulator == carried.now).map(|(_, term)| (lanewise, term))
}

#[derive(Clone, Copy)]
struct Chain {
    lanewise: Lanewise,
    op: Binary,
    accumulator: Value,
}

impl Chain {
    /// The term that gives `value` when it is combined with the accumulator.
    fn term(self, values: &mut Values, value: Value, depth: usize) -> Option<Value> {
        if value == self.accumulator {
            let ty = values.ty(value);
            return Some(values.constant(ty, self.lanewise.identity(ty.width())?));
        }
        let depth = depth.checked_sub(1)?;
        match values.def(value) {
            Def::Binary(op, a, b) if op == self.op => {
                let (term, other) = match self.term(values, a, depth) {
                    Some(term) => (term, b),
                    None => (self.term(values, b, depth)?, a),
                };
                Some(values.binary(op, term, other))
            }
            Def::Binary(Binary::Sub, a, b) if self.op == Binary::Add => {
                let term = self.term(values, a, depth)?;
                Some(values.binary(Binary::Sub, term, b))
            }
            Def::Select(condition, yes, no) => {
                let (yes, no) = (self.term(values, yes, depth)?, self.term(values, no, depth)?);
                Some(values.select(condition, yes, no))
            }
            _ => None,
        }
    }
}

/// If an iteration either leaves a carried value alone or replaces it: a flag that it does the latter, and the new value.
pub fn conditional_write(values: &mut Values, Carried { now, next, .. }: Carried) -> Option<(Value, Value)> {
    let (flag, written) = write_in(values, now, next, DEEPEST_CHAIN)?;
    Some((flag, written?)).filter(|_| values.as_constant(flag).is_none())
}

/// A flag that `value` is not just `old`, and if that can be so, what it is then.
fn write_in(values: &mut Values, old: Value, value: Value, depth: usize) -> Option<(Value, Option<Value>)> {
    if value == old {
        return Some((values.byte(0), None));
    }
    if !reachable([value], |value| values.operands(value)).contains(&old) {
        return Some((values.byte(1), Some(value)));
    }
    let Def::Select(condition, yes, no) = values.def(value) else { return None };
    let [if_yes, if_no] = [yes, no].map(|arm| write_in(values, old, arm, depth.checked_sub(1)?));
    let ((writes_if_yes, yes), (writes_if_no, no)) = if_yes.zip(if_no)?;
    let either = yes.zip(no).map(|(yes, no)| values.select(condition, yes, no));
    Some((values.select(condition, writes_if_yes, writes_if_no), either.or(yes).or(no)))
}
