//! Removes parameters that never vary, folds what follows from that, and removes what is never used.

use super::{Binary, Def, Effect, End, Function, Guards, Place, Type, Unary, Value, Values};
use crate::analysis::Cfg;

/// Each round settles one more level of nested loops.
const MOST_ROUNDS: usize = 8;

/// With `guards`, a guard is dropped once its address is known to be clear of them.
pub fn simplify(function: &mut Function, guards: Option<&Guards>) {
    let mut rewriter = Rewriter::new(guards);
    for round in 1.. {
        let cfg = function.cfg();
        let mut changed = false;
        rewriter.folded.clear();
        for &block in &cfg.order {
            if round < MOST_ROUNDS {
                changed |= remove_steady_params(function, &cfg, block, &mut rewriter);
            }
            let Function { values, blocks, .. } = function;
            for inst in &mut blocks[block].insts {
                rewriter.rewrite(values, inst.effect.operands());
                if let Effect::Load { place: place @ Place::ZeroPage(_), .. } = &mut inst.effect
                    && let Place::ZeroPage(address) = *place
                    && values.bounds(address).max < 0xff
                {
                    *place = Place::Memory(address);
                }
            }
            rewriter.rewrite(values, blocks[block].end.operands());
            changed |= fold_end(values, &mut blocks[block].end);
        }
        if !changed || round == MOST_ROUNDS {
            return;
        }
    }
}

/// Replaces values by others, and folds all that is computed from them.
pub(super) struct Rewriter<'a> {
    guards: Option<&'a Guards>,
    replacements: Vec<Option<Value>>,
    folded: Vec<Option<Value>>,
}

impl<'a> Rewriter<'a> {
    pub fn new(guards: Option<&'a Guards>) -> Self {
        Self { guards, replacements: Vec::new(), folded: Vec::new() }
    }

    /// `old` must be opaque, and not yet rewritten into anything.
    pub fn replace(&mut self, old: Value, new: Value) {
        *slot(&mut self.replacements, old) = Some(new);
    }

    pub fn rewrite<'v>(&mut self, values: &mut Values, operands: impl IntoIterator<Item = &'v mut Value>) {
        for operand in operands {
            *operand = self.fold(values, *operand);
        }
    }

    /// Follows replacements without folding, which is safe to do before the value's turn has come.
    fn follow(&self, mut value: Value) -> Value {
        while let Some(&Some(next)) = self.replacements.get(value.index()) {
            value = next;
        }
        value
    }

    fn fold(&mut self, values: &mut Values, value: Value) -> Value {
        let value = self.follow(value);
        if let Some(&Some(folded)) = self.folded.get(value.index()) {
            return folded;
        }
        let folded = match values.def(value) {
            Def::Constant(_) | Def::Opaque => return value,
            Def::Unary(op, a) => {
                let new = self.fold(values, a);
                values.pc = values.origin(value);
                match (op, self.guards) {
                    (Unary::Guarded(width), Some(guards)) if !guards.must_check(values, new, width) => {
                        values.constant(width.into(), 0)
                    }
                    _ if new == a => value,
                    _ => values.unary(op, new),
                }
            }
            Def::Binary(op, a, b) => {
                let (x, y) = (self.fold(values, a), self.fold(values, b));
                values.pc = values.origin(value);
                if (x, y) == (a, b) { value } else { values.binary(op, x, y) }
            }
        };
        *slot(&mut self.folded, value).insert(folded)
    }
}

fn slot(table: &mut Vec<Option<Value>>, value: Value) -> &mut Option<Value> {
    table.resize(table.len().max(value.index() + 1), None);
    &mut table[value.index()]
}

/// Removes each parameter that is only ever passed one other value, and returns whether there was any.
fn remove_steady_params(function: &mut Function, cfg: &Cfg, block: usize, rewriter: &mut Rewriter) -> bool {
    let count = if block == 0 { 0 } else { function.blocks[block].params.len() };
    // A predecessor whose branch has just been folded may be unreachable now; it is still a jump, so it does no harm.
    let predecessors = &cfg.predecessors[block];
    for index in (0..count).rev() {
        let param = function.blocks[block].params[index];
        let mut passed = predecessors.iter().map(|&from| rewriter.follow(function.arguments(from)[index]));
        let first = passed.find(|&value| value != param);
        if let Some(only) = first.filter(|&first| passed.all(|value| value == first || value == param)) {
            rewriter.replace(param, only);
            remove_param(function, predecessors, block, index);
        }
    }
    block != 0 && function.blocks[block].params.len() != count
}

fn remove_param(function: &mut Function, predecessors: &[usize], block: usize, index: usize) {
    function.blocks[block].params.remove(index);
    for &from in predecessors {
        function.arguments(from).remove(index);
    }
}

/// Returns whether a path was removed.
fn fold_end(values: &mut Values, end: &mut End) -> bool {
    let paths = end.successors().len();
    while let Some(simpler) = simpler_end(values, end) {
        *end = simpler;
    }
    end.successors().len() != paths
}

fn simpler_end(values: &mut Values, end: &End) -> Option<End> {
    match *end {
        End::Branch { condition, yes, no } => {
            let truth = values.truth(condition);
            let bounds = values.bounds(truth);
            match values.def(truth) {
                _ if bounds.max == 0 => Some(End::Jump(no, Vec::new())),
                _ if bounds.min > 0 => Some(End::Jump(yes, Vec::new())),
                Def::Binary(Binary::Eq, inner, zero) if values.as_constant(zero) == Some(0) => {
                    Some(End::Branch { condition: inner, yes: no, no: yes })
                }
                _ => (truth != condition).then_some(End::Branch { condition: truth, yes, no }),
            }
        }
        End::Switch { value, ref cases, default } if values.ty(value) != Type::Status => {
            let bounds = values.bounds(value);
            let switch = |value, map: &dyn Fn(u16) -> Option<u16>, default| {
                let cases = cases.iter().filter_map(|&(case, block)| Some((map(case)?, block))).collect();
                Some(End::Switch { value, cases, default })
            };
            let is_possible = |case: &u16| (bounds.min..=bounds.max).contains(case);
            match (values.def(value), values.base_and_offset(value), &cases[..]) {
                (.., []) => Some(End::Jump(default, Vec::new())),
                _ if !cases.iter().all(|(case, _)| is_possible(case)) => {
                    switch(value, &|c| Some(c).filter(is_possible), default)
                }
                (.., [.., (last, block)]) if cases.len() > usize::from(bounds.max - bounds.min) => {
                    switch(value, &|case| (case != *last).then_some(case), *block)
                }
                (_, (Some(base), offset), _) if offset != 0 => {
                    let mask = values.ty(value).width().mask();
                    switch(base, &|case| Some(case.wrapping_sub(offset) & mask), default)
                }
                (Def::Binary(Binary::Join, zero, byte), ..) if values.as_constant(zero) == Some(0) => {
                    switch(byte, &Some, default)
                }
                (.., &[(case, yes)]) => {
                    Some(End::Branch { condition: values.with(Binary::Eq, value, case), yes, no: default })
                }
                _ => None,
            }
        }
        _ => None,
    }
}

/// Removes the loads and parameters whose values nothing needs.
pub fn remove_dead_code(function: &mut Function) {
    let cfg = function.cfg();
    // What else each opaque value keeps alive, if it is alive.
    let mut sources: Vec<Vec<Value>> = vec![Vec::new(); function.values.len()];
    let mut work: Vec<Value> = Vec::new();
    for &id in &cfg.order {
        for inst in &mut function.blocks[id].insts {
            let sink =
                if let Effect::Load { result, .. } = inst.effect { &mut sources[result.index()] } else { &mut work };
            sink.extend(inst.effect.operands().into_iter().map(|operand| *operand));
        }
        match &function.blocks[id].end {
            End::Jump(target, args) => {
                function.blocks[*target]
                    .params
                    .iter()
                    .zip(args)
                    .for_each(|(param, &arg)| sources[param.index()].push(arg));
            }
            _ => work.extend(function.blocks[id].end.operands().into_iter().map(|operand| *operand)),
        }
    }
    let mut is_live = vec![false; function.values.len()];
    while let Some(value) = work.pop() {
        if !std::mem::replace(&mut is_live[value.index()], true) {
            work.extend(function.values.operands(value).chain(sources[value.index()].iter().copied()));
        }
    }
    for &id in &cfg.order {
        let is_dead = |effect: &Effect| matches!(effect, Effect::Load { result, .. } if !is_live[result.index()]);
        function.blocks[id].insts.retain(|inst| !is_dead(&inst.effect));
        for index in (0..function.blocks[id].params.len()).rev() {
            if id != 0 && !is_live[function.blocks[id].params[index].index()] {
                remove_param(function, &cfg.predecessors[id], id, index);
            }
        }
    }
}
