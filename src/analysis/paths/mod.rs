//! Follows each vector and routine along its branches, counting the bytes on both stacks.
//!
//! ```text
//! @sign ( n -- flag )       depth 0
//!     #80 LTH ?{ #01 }      one path comes here at depth -1, and one at 0: a meeting
//!     JMP2r
//! ```
//!
//! It assumes that every branch may go either way. It guarantees that each fact in a [`Trace`] was met on one path from
//! the entry: nothing is merged or guessed. A path is dropped where it cannot be followed for sure: at a computed jump,
//! a patched opcode, or a call that is not seen to come back.

mod path;
mod trace;

pub use trace::{Meeting, PathState, Reach, Trace, Traces};

use crate::analysis::{AbstractStack, AddressSet, Code, Origin, StackUse};
use crate::asm::{Content, SourceMap};
use path::{Arrival, Path, Queue};
use rustc_hash::FxHashMap;
use uxnc_runtime::isa::{Instr, Op, RESET, Side, Width};

/// Bounds the instructions followed in all, whatever the ROM holds.
const FUEL: usize = 1_000_000;
/// A deeper chain of calls could not fit on the return stack.
const DEEPEST_CALL: usize = 128;
const STACK_SIZE: usize = 256;
/// How many of the `BRK`s in its callees a trace keeps.
const MOST_BREAKS: usize = 16;
const SYSTEM_VECTOR: u8 = 0x00;
const SYSTEM_STATE: u8 = 0x0f;

/// The path cannot be followed any further.
struct Lost;

/// Where a path goes on after one instruction: nowhere if it has ended, and two ways after a branch.
type Onward = Result<Vec<Path>, Lost>;

pub struct Tracer<'a> {
    code: &'a Code,
    source: Option<&'a SourceMap>,
    labelled: AddressSet,
    traces: Traces,
    /// Vectors that were seen to be set, and may not have been traced yet.
    new_vectors: Vec<u16>,
    /// The chain of calls that is being traced, outermost first.
    open: Vec<OpenRoutine>,
    fuel: usize,
}

struct OpenRoutine {
    entry: u16,
    /// Whether it has been called from within itself.
    recurses: bool,
}

impl<'a> Tracer<'a> {
    pub fn new(code: &'a Code, source: Option<&'a SourceMap>) -> Self {
        let labelled = source.into_iter().flat_map(SourceMap::labels).map(|label| label.address).collect();
        Self { code, source, labelled, traces: Traces::default(), new_vectors: vec![RESET], open: vec![], fuel: FUEL }
    }

    /// Traces reset and `routines`, with all that they call and each vector that they set.
    pub fn trace(mut self, routines: impl Iterator<Item = u16>) -> Traces {
        self.trace_new_vectors();
        for routine in routines {
            self.trace_routine(routine);
            self.trace_new_vectors();
        }
        self.traces
    }

    fn trace_new_vectors(&mut self) {
        while let Some(vector) = self.new_vectors.pop() {
            if !self.traces.vectors.contains_key(&vector) {
                let trace = self.follow(vector, AbstractStack::default());
                self.traces.vectors.insert(vector, trace);
            }
        }
    }

    /// A recursive routine is first taken never to return from itself, then to do what its other paths did.
    fn trace_routine(&mut self, entry: u16) {
        if self.traces.routines.contains_key(&entry) {
            if let Some(routine) = self.open.iter_mut().find(|routine| routine.entry == entry) {
                routine.recurses = true;
            }
            return;
        }
        let (mut trace, recurses) = self.follow_routine(entry, Trace { has_gaps: true, ..Trace::default() });
        if recurses {
            let (second, _) = self.follow_routine(entry, Trace { has_gaps: false, ..trace.clone() });
            // A gap that remains is not of the recursion's making, so the effect that was assumed may be wrong.
            if !second.has_gaps {
                trace = second;
            }
        }
        self.traces.routines.insert(entry, trace);
    }

    /// Takes each call of the routine from within itself to do what is `assumed`, and tells whether there was any.
    fn follow_routine(&mut self, entry: u16, assumed: Trace) -> (Trace, bool) {
        self.traces.routines.insert(entry, assumed);
        self.open.push(OpenRoutine { entry, recurses: false });
        let trace = self.follow(entry, AbstractStack::called_from(Origin::Caller));
        let routine = self.open.pop().expect("it was pushed above");
        (trace, routine.recurses)
    }

    /// Follows every path from the entry, up to where it ends or joins an earlier one.
    fn follow(&mut self, entry: u16, stack: AbstractStack) -> Trace {
        let mut trace = Trace::default();
        let mut first_arrivals: FxHashMap<u16, Arrival> = FxHashMap::default();
        let mut queue = Queue::default();
        queue.push(Path::new(entry, stack));
        while let Some(path) = queue.pop() {
            if let Some(first) = first_arrivals.get(&path.pc) {
                trace.meetings.extend(first.meeting(&path.arrival()));
                continue;
            }
            first_arrivals.insert(path.pc, path.arrival());
            let Ok(onward) = self.step(path, &mut trace) else {
                trace.has_gaps = true;
                continue;
            };
            for path in onward {
                queue.push(path);
            }
        }
        trace
    }

    fn step(&mut self, mut path: Path, trace: &mut Trace) -> Onward {
        self.fuel = self.fuel.checked_sub(1).ok_or(Lost)?;
        let (code, pc) = (self.code, path.pc);
        if self.is_data(path.from, pc) {
            trace.into_data.push((path.from, pc));
            return Err(Lost);
        }
        let may_run_otherwise = code.volatile.contains(pc) || self.is_blank(path.from, pc);
        if may_run_otherwise || !code.evidence.known.contains(pc) || path.stack.is_deeper_than(STACK_SIZE) {
            return Err(Lost);
        }
        if self.labelled.contains(pc) {
            trace.visits.insert(pc);
        }

        let instr = code.instr(pc);
        path.need(instr.side(), StackUse::of(code.isa, instr).needs[instr.side()], trace);
        let could_return = instr.is_return() && path.stack.holds_caller();
        let operands = path.stack.step(code.isa, pc, instr, code.literal(pc, instr));
        match (instr.op, &operands[..]) {
            (Op::Brk, _) => {
                trace.breaks.push(path.state());
                return Ok(vec![]);
            }
            (op, _) if op.is_control() => {
                let target = code.target(pc, instr, &operands);
                if could_return && self.is_bad_return(&path, target) {
                    trace.bad_returns.push((pc, path.stack.depth(Side::Return)));
                    return Err(Lost);
                }
                return self.branch(path, instr, target, trace);
            }
            (Op::Deo, &[value, Origin::Constant(port)]) => self.output(&mut path, instr, value, port as u8, trace)?,
            // A program that looks at a stack's depth has its own ideas about it.
            (Op::Dei, &[Origin::Constant(port)]) if code.stack_pointer_at(port as u8).is_some() => {
                path.lose_count(trace);
            }
            _ => {}
        }
        Ok(vec![path.to(pc.wrapping_add(instr.size()))])
    }

    /// Whether a `JMP2r` that could have taken the return address takes bytes that are not meant for a jump.
    fn is_bad_return(&self, path: &Path, target: Origin) -> bool {
        match target {
            Origin::Caller | Origin::Code { .. } | Origin::Input(Side::Return, _) => false,
            // An address that was pushed on purpose has a label.
            Origin::Constant(address) if address >= RESET => self.source.is_some() && !self.labelled.contains(address),
            _ => path.stack.depth(Side::Return) != 0,
        }
    }

    fn branch(&mut self, path: Path, instr: Instr, target: Origin, trace: &mut Trace) -> Onward {
        let next = path.pc.wrapping_add(instr.size());
        let is_immediate = instr.size() > 1;
        if is_immediate {
            self.traces.immediate_targets.extend(target.constant());
        }
        // A lambda's `{` is a call that only jumps over the body, and leaves its address.
        let word = self.source.and_then(|source| source.span_at(path.pc));
        let opens_lambda = word.is_some_and(|word| word.text() == "{");
        if instr.op.is_call() && !opens_lambda {
            // `JSR2r` leaves its return address on the working stack, where no return will find it.
            return if instr.ret { Err(Lost) } else { self.call(path, target, next, trace) };
        }

        let mut targets = Vec::new();
        if target == Origin::Caller && path.stack.depth(Side::Return) == 0 {
            trace.returns.push(path.state());
        } else if target == Origin::Flag {
            // As in `EQU JMP`, which skips one byte or none.
            targets.extend([next, next.wrapping_add(1)]);
        } else if let Some(address) = target.constant() {
            targets.push(address);
        } else {
            trace.has_gaps = true;
        }
        if matches!(instr.op, Op::Jci | Op::Jcn) {
            targets.push(next);
        }
        Ok(targets.into_iter().map(|target| path.clone().to(target)).collect())
    }

    fn call(&mut self, mut path: Path, target: Origin, next: u16, trace: &mut Trace) -> Onward {
        path.stack.pop(Side::Return, Width::Short);
        let Some(routine) = target.constant() else {
            // What is called through a pointer may never come back, and then data may well follow the call.
            path.lose_count(trace);
            return if self.is_data(path.pc, next) { Err(Lost) } else { Ok(vec![path.to(next)]) };
        };
        if self.is_data(path.pc, routine) {
            trace.into_data.push((path.pc, routine));
            return Err(Lost);
        }
        if self.open.len() == DEEPEST_CALL {
            return Err(Lost);
        }
        self.trace_routine(routine);
        self.traces.called.insert(routine);
        trace.visits.insert(routine);
        pass_through(&self.traces.routines[&routine], path, next, trace)
    }

    fn output(
        &mut self,
        path: &mut Path,
        instr: Instr,
        value: Origin,
        port: u8,
        trace: &mut Trace,
    ) -> Result<(), Lost> {
        let code = self.code;
        let [first, last] = code.ports(instr, port);
        if last == SYSTEM_STATE && value != Origin::Constant(0) {
            path.is_final = true;
        }
        let sets_vector = instr.short && code.is_vector_port(port);
        if sets_vector && let Some(vector @ 1..) = value.constant() {
            self.new_vectors.push(vector);
            if port == SYSTEM_VECTOR {
                self.traces.error_handlers.insert(vector);
            }
        }
        match code.stack_pointer_at(last).or(code.stack_pointer_at(first)) {
            Some(Side::Return) => return Err(Lost),
            Some(Side::Work) => path.lose_count(trace),
            None => {}
        }
        Ok(())
    }

    /// Whether the source shows that what `from` leads to is not meant to run.
    fn is_data(&self, from: u16, pc: u16) -> bool {
        let Some(source) = self.source else { return false };
        if self.code.volatile.contains(pc) {
            return false;
        }
        match source.content_at(pc) {
            Content::Instruction => false,
            Content::Text | Content::Address => true,
            // An opcode may be written in hex.
            Content::Number => self.labelled.contains(pc),
            Content::Nothing => {
                // Where there is nothing there is a `BRK`, which suits a vector unless the room is a variable's.
                let is_in_routine = !self.open.is_empty();
                self.falls(from, pc) && (is_in_routine || self.labelled.contains(pc))
            }
        }
    }

    /// Whether `from` jumps to memory that the source left blank, where the program may put code as it runs.
    fn is_blank(&self, from: u16, pc: u16) -> bool {
        self.source.is_some_and(|source| source.content_at(pc) == Content::Nothing) && !self.falls(from, pc)
    }

    fn falls(&self, from: u16, pc: u16) -> bool {
        from.wrapping_add(self.code.instr(from).size()) == pc
    }
}

/// Does to the caller's path and trace what the callee was found to do, and goes on at `next` if that returns.
fn pass_through(callee: &Trace, mut path: Path, next: u16, trace: &mut Trace) -> Onward {
    let takes = callee.deepest[Side::Work].bytes;
    path.need(Side::Work, takes, trace);
    let room = MOST_BREAKS.saturating_sub(trace.breaks.len());
    for end in callee.breaks.iter().take(room) {
        trace.breaks.push(path.state().followed_by(end));
    }
    if callee.returns.is_empty() {
        return if callee.has_gaps { Err(Lost) } else { Ok(vec![]) };
    }

    path.is_final |= callee.returns.iter().all(|end| end.is_final);
    match callee.growth() {
        Some(growth) if takes + growth.abs() <= STACK_SIZE as i32 => {
            path.stack.take(Side::Work, takes as usize, false);
            for _ in 0..takes + growth {
                path.stack.push(Side::Work, Width::Byte, Origin::Computed);
            }
        }
        _ => path.lose_count(trace),
    }
    Ok(vec![path.to(next)])
}
