//! Chooses how the [walk](super::walk) goes on at each call and jump: into the code, into a copy of it, or by a call.
//!
//! Inlining saves a call and lets values stay in registers, but makes more code to compile. So a callee is inlined if
//! it is small for the hotness of the call, and the function is still under its size limit. Code that uses its return
//! address as data is always inlined, since only then is it known where it goes on.
//!
//! ```text
//! @loop double print !loop         `double` is laid out inside the loop, and `print` is called
//! @double DUP ADD JMP2r
//! @print ( 900 instructions )
//! ```
//!
//! It assumes nothing but the sizes and effects in [`StackEffects`]. Every choice is a right one for the program, so
//! they differ only in speed and size. It guarantees that recursion is not inlined without end.

use super::Code;
use super::abstract_stack::{AbstractStack, Origin};
use super::effects::{Contract, StackEffect, StackEffects};
use super::graph::DEEPEST_CONTEXT;
use super::hotness::{Hotness, HotnessEstimator};
use uxnc_runtime::isa::{Op, Side};

/// Past this size of a function, nothing more is inlined that need not be.
const INLINING_LIMIT: usize = 2500;
/// A routine this small is no larger than a call of it, counting the call's side exit.
const TINY_ROUTINE: usize = 16;
/// A routine that returns somewhere other than to its caller is optimised only if inlined, which is worth it up to this
/// size.
const LARGEST_TRICK: usize = 100;
/// The most instructions that are copied to branch on a flag where it is made.
const LONGEST_FLAG_TEST: usize = 5;
/// The most instructions that are copied in the place of a jump.
const LONGEST_LOOP_TEST: usize = 10;
/// Two jumps within this many bytes are taken to end the two arms of a branch.
const LONGEST_ARM: u16 = 10;
/// The most targets of a computed call that get a case, unless the call is hot.
const MOST_CALL_CASES: usize = 8;

/// The most instructions that a callee may have to be inlined, at a call of each [`Hotness`], the coldest first.
pub type InlineSizes = [usize; 4];

/// How much of the program one function takes in.
#[derive(Clone, Copy)]
pub enum Scope<'a> {
    /// The code from one entry up to the next ones, with every call made through the entry table.
    Fragment,
    /// All of a routine with none of its callees, to find its effect.
    Routine,
    /// All that an entry leads to, with callees inlined.
    Optimised { hotness: &'a HotnessEstimator<'a>, inline_sizes: InlineSizes },
}

/// What a node does about the code at its address.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Treatment {
    /// Runs it as a part of this function.
    Run,
    /// Runs it, with this in the place of its first opcode, which the program patches.
    RunAs(u8),
    /// Runs a copy of its first few instructions, which only the instruction at this address leads to.
    CopyFor(u16),
    /// Calls it directly, by its contract.
    Call,
    /// Calls it through the entry table.
    CallUnit,
    /// Ends the function, and goes on there through the entry table.
    Transfer,
}

/// Makes the choices for one function.
pub struct Inliner<'a> {
    code: &'a Code,
    effects: &'a StackEffects,
    scope: Scope<'a>,
    entry: u16,
    /// The size that the graph will have once the routines chosen so far are in it. The walk is breadth first, so it
    /// meets many calls before it has laid out any of their callees.
    promised_size: usize,
}

/// A call or a jump that the walk has come to.
#[derive(Clone, Copy)]
pub struct Transition {
    pub from: u16,
    pub to: u16,
    /// How many instructions the function has so far.
    pub graph_size: usize,
}

impl<'a> Inliner<'a> {
    pub fn new(code: &'a Code, effects: &'a StackEffects, scope: Scope<'a>, entry: u16) -> Self {
        Self { code, effects, scope, entry, promised_size: 0 }
    }

    /// `context` holds the return addresses of the calls being inlined, with this call's own, `back`, among them.
    pub fn at_call(&mut self, call: Transition, back: Option<u16>, context: &[u16]) -> Treatment {
        let routine = call.to;
        let is_consumer = self.code.return_address_consumers.contains(routine);
        if matches!(self.scope, Scope::Fragment) {
            // A consumer of its return address does not come back to it, so no frame needs to wait there.
            return if is_consumer { Treatment::Transfer } else { Treatment::CallUnit };
        }

        let is_within_itself = context.iter().filter(|&&address| Some(address) == back).count() > 1;
        if is_within_itself || context.len() >= DEEPEST_CONTEXT {
            return self.call_treatment(routine);
        }
        let is_trick = self.effects.of(routine) == Some(&StackEffect::Trick);
        let needs_its_caller = is_consumer || (is_trick && self.effects.facts(routine).size <= LARGEST_TRICK);
        if needs_its_caller || self.reserve_size_for(call) { Treatment::Run } else { self.call_treatment(routine) }
    }

    /// For a jump, or a fall from one instruction to the next. `is_laid_out` tells whether the graph already runs the
    /// target in this context.
    pub fn at_jump(
        &mut self,
        jump: Transition,
        stack: &AbstractStack,
        is_laid_out: impl FnOnce() -> bool,
    ) -> Treatment {
        let target = jump.to;
        match self.scope {
            Scope::Fragment => {
                let starts_another = target != self.entry && self.code.entries.contains(target);
                return if starts_another { Treatment::Transfer } else { Treatment::Run };
            }
            Scope::Optimised { .. } if self.deserves_copy(jump, stack) => return Treatment::CopyFor(jump.from),
            Scope::Optimised { .. } | Scope::Routine => {}
        }

        // A jump to the start of a routine is a tail call, unless it may be a loop's back edge.
        let is_tail_call =
            self.code.routines.contains(target) && !self.effects.facts(target).is_recursive && !is_laid_out();
        if !is_tail_call || self.effects.facts(target).size <= 2 * TINY_ROUTINE || self.reserve_size_for(jump) {
            return Treatment::Run;
        }
        // A jump pushes no return address, so only a callee that never looks at one can be called in its place.
        let ignores_return_address = self.effects.contract(target).is_some_and(Contract::ignores_return_address);
        if ignores_return_address && self.call_treatment(target) == Treatment::Call {
            Treatment::Call
        } else {
            Treatment::Run
        }
    }

    /// The targets that get a case of their own at the computed jump or call at `site`, likeliest first.
    pub fn cases(&self, site: u16, is_call: bool) -> Vec<u16> {
        if matches!(self.scope, Scope::Fragment) {
            return Vec::new();
        }
        let mut targets = self.code.targets.get(&site).cloned().unwrap_or_default();
        if is_call && targets.len() > MOST_CALL_CASES {
            // So many callees are worth their code only at a hot call, and only those that a run was seen to reach.
            let is_hot = matches!(self.scope, Scope::Optimised { hotness, .. } if hotness.at(site) == Hotness::Hot);
            match self.code.evidence.jumps.get(&site) {
                Some(seen) if is_hot => targets.retain(|target| seen.contains_key(target)),
                _ => targets.clear(),
            }
        }
        targets
    }

    /// Whether the target does little before it branches or returns, and is better copied than joined.
    ///
    /// Where paths bring a flag to a branch, each copy then branches on its own constant or comparison. And a loop
    /// that is entered or repeated by a jump to its test gets that test at its end, which saves a jump in each iteration.
    /// Any other jump to a test ends an arm of a branch. Copying that join would prevent if-conversion, and in a
    /// loop it would leave no exit that every iteration passes.
    fn deserves_copy(&self, jump: Transition, stack: &AbstractStack) -> bool {
        let code = self.code;
        let instr = code.instr(jump.from);
        let always_jumps = matches!(instr.op, Op::Jmi | Op::Jmp) && !instr.is_return();
        if always_jumps && !code.targets.contains_key(&jump.from) {
            let Some(end) = self.branch_within(jump.to, LONGEST_LOOP_TEST) else { return false };
            let is_to_loop_test = match code.backward_target(end) {
                Some(start) => jump.from < start,
                None => jump.to <= jump.from,
            };
            return (is_to_loop_test || code.instr(end).is_return()) && !self.has_sibling_jump(jump);
        }
        let brings_flag = stack.slots[Side::Work].last().is_some_and(|slot| slot.is_flag());
        brings_flag && !code.loop_headers.contains(jump.to) && self.branch_within(jump.to, LONGEST_FLAG_TEST).is_some()
    }

    /// Whether another jump close by has the same target. Then both are arms of one branch, and copying their join
    /// would prevent if-conversion.
    fn has_sibling_jump(&self, jump: Transition) -> bool {
        let nearby = jump.from.saturating_sub(LONGEST_ARM)..=jump.from.saturating_add(LONGEST_ARM);
        self.code.instrs.within(nearby).filter(|&pc| pc != jump.from).any(|pc| {
            let instr = self.code.instr(pc);
            instr.op == Op::Jmi && self.code.target(pc, instr, &[]) == Origin::Constant(jump.to)
        })
    }

    /// The address of the branch or return that the code at `start` runs straight to, in at most `length` unpatched
    /// instructions.
    fn branch_within(&self, start: u16, length: usize) -> Option<u16> {
        let mut pc = start;
        for _ in 0..length {
            if self.code.volatile.contains(pc) {
                return None;
            }
            let instr = self.code.instr(pc);
            if instr.op.is_control() {
                return (matches!(instr.op, Op::Jci | Op::Jcn) || instr.is_return()).then_some(pc);
            }
            pc = pc.wrapping_add(instr.size());
        }
        None
    }

    /// How to call a routine that is not inlined.
    fn call_treatment(&self, routine: u16) -> Treatment {
        match (self.scope, self.effects.of(routine)) {
            (Scope::Routine, Some(StackEffect::Pending | StackEffect::Fixed(_))) => Treatment::Call,
            (Scope::Optimised { .. }, Some(StackEffect::Fixed(_))) => Treatment::Call,
            _ => Treatment::CallUnit,
        }
    }

    /// If the callee is worth inlining here and fits, counts it toward the function's size and returns true.
    fn reserve_size_for(&mut self, call: Transition) -> bool {
        let Scope::Optimised { hotness, inline_sizes, .. } = self.scope else { return false };
        let (routine, size) = (call.to, self.effects.facts(call.to).size);
        let size_so_far = self.promised_size.max(call.graph_size);
        let fits = size <= TINY_ROUTINE || size_so_far + size <= INLINING_LIMIT;
        let is_worth_it =
            self.effects.facts(routine).can_inline && size <= inline_sizes[hotness.at(call.from) as usize];
        if !(fits && is_worth_it) {
            return false;
        }
        // Its own callees are counted as the walk comes to them.
        self.promised_size = size_so_far + self.effects.facts(routine).own_size;
        true
    }
}
