//! The simplest form of a branch or a switch. This is a step of `simplify`.
//!
//! **Idea.** A computed jump starts as a switch on the address that it goes to. Taking away what was added to make
//! that address, and the cases that it cannot have, often leaves a switch on a small number or a plain branch.
//!
//! **Assumes** folded values, and cases that differ.
//!
//! **Guarantees** that each value of the operand leads to the block that it led to before.
//!
//! ```text
//! v1 = less v0, #10
//! v2 = join #00, v1                             v1 = less v0, #10
//! v3 = add v2, #0120                 becomes    if v1 b2 else b1
//! switch v3: 0120 b1, 0121 b2, else b3
//! ```

use crate::ir::rules::Rule;
use crate::ir::{Binary, BlockId, End, Type, Value, Values};

/// The rule that fired, and the simpler terminator.
type Simpler = Option<(Rule, End)>;

/// Returns whether a path was removed.
pub fn simplify(values: &mut Values, end: &mut End) -> bool {
    let paths = end.successors().len();
    while let Some((rule, simpler)) = one_step(values, end) {
        values.fired.note(rule);
        *end = simpler;
    }
    end.successors().len() != paths
}

fn one_step(values: &mut Values, end: &End) -> Simpler {
    match *end {
        End::Branch { condition, yes, no } => simpler_branch(values, condition, yes, no),
        // A status is wider than a case, and has no bounds.
        End::Switch { value, ref cases, default } if values.ty(value) != Type::Status => {
            let switch = Switch { value, cases, default };
            switch.with_fewer_cases(values).or_else(|| switch.on_simpler_value(values))
        }
        _ => None,
    }
}

fn simpler_branch(values: &mut Values, condition: Value, yes: BlockId, no: BlockId) -> Simpler {
    if values.ty(condition) == Type::Status {
        return None;
    }
    let truth = values.truth(condition);
    let bounds = values.bounds(truth);
    if bounds.max == 0 || bounds.min > 0 {
        let taken = if bounds.max == 0 { no } else { yes };
        return Some((Rule::KnownBranch, End::Jump(taken, Vec::new())));
    }
    if let Some((Binary::Eq, inner, 0)) = values.as_with_constant(truth) {
        return Some((Rule::InvertBranch, End::Branch { condition: inner, yes: no, no: yes }));
    }
    (truth != condition).then_some((Rule::SimplerCondition, End::Branch { condition: truth, yes, no }))
}

struct Switch<'a> {
    value: Value,
    cases: &'a [(u16, BlockId)],
    default: BlockId,
}

impl Switch<'_> {
    fn with_fewer_cases(&self, values: &Values) -> Simpler {
        let Self { value, cases, default } = *self;
        let Some((&(_, last), others)) = cases.split_last() else {
            return Some((Rule::NoCases, End::Jump(default, Vec::new())));
        };

        let bounds = values.bounds(value);
        let possible: Vec<_> = cases.iter().copied().filter(|&(case, _)| bounds.contains(case)).collect();
        if possible.len() < cases.len() {
            return Some((Rule::ImpossibleCase, End::Switch { value, cases: possible, default }));
        }

        // With a case for every number within the bounds, the default cannot be reached. The last case takes its place.
        let numbers = usize::from(bounds.max - bounds.min) + 1;
        (cases.len() == numbers)
            .then(|| (Rule::CoveredCases, End::Switch { value, cases: others.to_vec(), default: last }))
    }

    /// Every case must be within the value's bounds.
    fn on_simpler_value(&self, values: &mut Values) -> Simpler {
        let Self { value, cases, default } = *self;
        if let (Some(base), offset @ 1..) = values.base_and_offset(value) {
            // The sum wrapped in the value's own type, so the difference must too.
            let mask = values.ty(value).width().mask();
            let cases = cases.iter().map(|&(case, block)| (case.wrapping_sub(offset) & mask, block)).collect();
            return Some((Rule::SwitchOffset, End::Switch { value: base, cases, default }));
        }
        if let Some(byte) = values.as_widened(value) {
            return Some((Rule::NarrowSwitch, End::Switch { value: byte, cases: cases.to_vec(), default }));
        }
        let &[(case, yes)] = cases else { return None };
        let condition = values.with(Binary::Eq, value, case);
        Some((Rule::SingleCase, End::Branch { condition, yes, no: default }))
    }
}
