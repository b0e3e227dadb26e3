//! Calls and returns: of routines, by their contracts, and of units, through the entry table.
//!
//! Most routines *ignore their return address*: they touch it only to return. Such a routine is not passed that
//! address, and its caller pops it afterwards.

use super::depths::Proved;
use super::ring::MARGIN;
use super::stack::size;
use super::{Ended, Path, Translator};
use crate::analysis::{Contract, Jump, NodeId};
use crate::ir::{Binary, Effect, End, Place, Type, Unary, Value};
use uxnc_runtime::abi::Reason;
use uxnc_runtime::isa::{Instr, Side, Width};

/// A test for headroom asks for this much more than its call needs, so that it covers the calls after it too.
const SPARE_DEPTH: i32 = 8;

impl Translator<'_> {
    /// Calls the routine at `entry`, and then takes `jump` to its return address. With no `jump` it never returns.
    /// The return address is on its stack, unless this is a tail call.
    pub(super) fn call_routine(&mut self, entry: u16, jump: Option<&Jump>) -> Ended {
        let Some(contract) = self.around.analysis.effects.contract(entry) else { return self.exit_to_interpreter() };
        let pops_address = contract.ignores_return_address() && jump.is_some();
        // Both routines ignore their return address, and the one that the callee returns to is held by this one's
        // caller.
        let is_tail = pops_address && self.ignores_return_address() && self.stacks[Side::Return].held.is_empty();
        if is_tail && !self.keeps_contract_after(contract) {
            return self.exit_to_interpreter();
        }
        if let Err(ended) = self.prepare_call(contract, pops_address && !is_tail) {
            return ended;
        }

        let args = self.pass_arguments(contract);
        let passed_address = args.last().copied().filter(|_| !contract.ignores_return_address());
        let (status, results) = self.emit_call(entry, contract, args);
        let Some(jump) = jump else {
            self.exit_after_callee(status);
            return Ended;
        };
        self.when(status, |this| {
            this.mark_cold();
            this.exit_after_callee(status);
        });

        for (side, result) in results {
            self.push(side, result);
        }
        for side in Side::BOTH {
            self.stacks[side].proved.grow(growth(contract, side));
        }
        if is_tail {
            return self.return_results().expect("the depths were compared before the call");
        }
        let back = passed_address.unwrap_or_else(|| {
            self.stacks[Side::Return].proved.grow(-2);
            self.pop(Side::Return, &[Width::Short])[0]
        });
        self.jump(back, jump);
        Ended
    }

    /// Calls through the entry table, and goes on at `after` if that comes back to `back`. The return address is
    /// already on its stack.
    pub(super) fn call_unit(&mut self, target: Value, back: u16, after: NodeId) {
        if self.is_routine() {
            return self.transfer(target);
        }
        self.spill_stacks(target);
        let result = self.values().opaque(Type::Status);
        self.emit(Effect::CallUnit { result, target });
        self.stacks = Default::default();
        let pass_on = |this: &mut Self| {
            this.mark_cold();
            this.end(End::Return(vec![result]));
        };
        self.fork(pass_on, |default, expected| End::Switch { value: result, cases: vec![(back, expected)], default });
        self.arrive(after);
    }

    /// Hands `target` to the caller, which is probably waiting for it.
    pub(super) fn return_to(&mut self, target: Value) {
        let Some(routine) = self.routine else {
            self.spill_stacks(target);
            let status = self.values().status(None, target);
            return self.end(End::Return(vec![status]));
        };
        if let Some(back) = routine.back {
            let is_stray = self.values().binary(Binary::Ne, target, back);
            self.when(is_stray, |this| this.transfer(target));
            if self.return_results().is_some() {
                return;
            }
        }
        self.transfer(target);
    }

    /// Whether this instruction returns from a routine that was not passed its return address. `held` is how many bytes
    /// the routine holds of the instruction's stack.
    pub(super) fn returns_to_caller(&self, instr: Instr, held: i32) -> bool {
        instr.is_return() && held == 0 && self.ignores_return_address()
    }

    /// Returns from a routine, if the stacks hold just what its contract promises.
    pub(super) fn return_results(&mut self) -> Option<Ended> {
        let outputs = self.routine?.contract.outputs.as_ref()?;
        if Side::BOTH.into_iter().any(|side| self.stacks[side].held.len() != size(&outputs[side])) {
            return None;
        }
        let zero = self.values().short(0);
        let mut results = vec![self.values().status(None, zero)];
        for side in Side::BOTH {
            // The results' own slots are now the caller's to write.
            self.save_popped(side);
            results.extend(self.peek(side, &outputs[side]));
        }
        self.end(End::Return(results));
        Some(Ended)
    }

    fn ignores_return_address(&self) -> bool {
        self.routine.is_some_and(|routine| routine.contract.ignores_return_address())
    }

    /// Whether this routine would hold just what it has promised, once `callee` had returned.
    fn keeps_contract_after(&self, callee: &Contract) -> bool {
        let Some(promised) = self.routine.and_then(|routine| routine.contract.outputs.as_ref()) else { return false };
        let is_kept =
            |side: Side| self.stacks[side].held_count() + growth(callee, side) == size(&promised[side]) as i32;
        Side::BOTH.into_iter().all(is_kept)
    }

    /// Takes a side exit, with nothing changed yet, unless the stacks have the arguments and headroom for the callee.
    fn prepare_call(&mut self, contract: &Contract, pops_address: bool) -> Path {
        for side in Side::BOTH {
            let needs = if side == Side::Return && pops_address { 2 } else { size(&contract.inputs[side]) as i32 };
            self.prove(side, Proved { filled: needs, headroom: 0 });
            self.ensure_reach(side, needs, growth(contract, side))?;
        }
        // A unit's tops always leave headroom for one routine.
        if self.is_routine() {
            self.check_headroom_for(contract);
        }
        Ok(())
    }

    /// A callee's slots must not wrap round the ring onto those of its callers. If they might, all the frames exit, and
    /// the dispatcher recentres the ring and makes the call afresh.
    fn check_headroom_for(&mut self, callee: &Contract) {
        let depths = Side::BOTH.map(|side| self.stacks[side].depth() - size(&callee.inputs[side]) as i32);
        for side in Side::BOTH {
            if depths[side] > self.stacks[side].callable_depth {
                let (top, depth) = (self.top(side), depths[side] + SPARE_DEPTH);
                let lacks_headroom = self.values().unary(Unary::Under(MARGIN + depth), top);
                self.exit_if(lacks_headroom, Reason::Resume, self.pc);
                self.stacks[side].callable_depth = depth;
            }
        }
        // That test bounds the depth of recursion, unless a call uses no slot of either ring. Then test the native
        // stack.
        if depths == [0; 2] {
            let exhausted = self.load(Type::Byte, Place::Exhausted);
            self.exit_if(exhausted, Reason::Resume, self.pc);
        }
    }

    /// Pops the arguments, and returns them after the top that each stack then has.
    fn pass_arguments(&mut self, contract: &Contract) -> Vec<Value> {
        let (mut tops, mut args) = (Vec::new(), Vec::new());
        for side in Side::BOTH {
            self.save_popped(side);
            args.extend(self.pop(side, &contract.inputs[side]));
            // From its first argument upward, the slots are the callee's to write.
            self.stacks[side].popped.clear();
            let (top, depth) = (self.top(side), self.stacks[side].depth());
            tops.push(self.values().unary(Unary::Pushed(depth), top));
        }
        [tops, args].concat()
    }

    /// Returns the status, and each result with its stack.
    fn emit_call(&mut self, entry: u16, contract: &Contract, args: Vec<Value>) -> (Value, Vec<(Side, Value)>) {
        let status = self.values().opaque(Type::Status);
        let mut outputs = Vec::new();
        for (side, widths) in Side::BOTH.into_iter().zip(contract.outputs.iter().flatten()) {
            for &width in widths {
                outputs.push((side, self.values().opaque(width.into())));
            }
        }
        let results = [status].into_iter().chain(outputs.iter().map(|&(_, value)| value)).collect();
        self.emit(Effect::Call { results, callee: self.around.plan.routine(self.task, entry), args });
        (status, outputs)
    }
}

/// By how many bytes a call changes a stack, not counting a return address that the caller keeps.
fn growth(contract: &Contract, side: Side) -> i32 {
    let left = contract.outputs.as_ref().map_or(0, |outputs| size(&outputs[side]));
    left as i32 - size(&contract.inputs[side]) as i32
}
