//! Follows each vector and routine along its branches, counting the bytes on both stacks.
//!
//! Nothing is merged or guessed. Each fact that a [`Trace`] holds was met on one path from the entry, taking either way
//! at each branch. A path is dropped where it cannot be followed for sure: at a computed jump, a patched opcode, or a
//! call that is not seen to come back.

use crate::analysis::{AddressSet, Code, Sketch, Source, Traffic};
use crate::asm::{Content, SourceMap};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use uxnc_runtime::isa::{Instr, Op, RESET, Side, Width};
use uxnc_runtime::ports::{self, Read};

/// Bounds the instructions followed in all, whatever the ROM holds.
const FUEL: usize = 1_000_000;
/// A deeper chain of calls could not fit on the return stack.
const DEEPEST_CALL: usize = 128;
const STACK_SIZE: usize = 256;
/// How many of the `BRK`s in its callees a trace keeps.
const MOST_BREAKS: usize = 16;
const SYSTEM_STATE: u8 = 0x0f;

#[derive(Default)]
pub struct Traces {
    pub vectors: BTreeMap<u16, Trace>,
    pub routines: BTreeMap<u16, Trace>,
    /// The routines that something is seen to call.
    pub called: AddressSet,
    /// The vectors that the machine enters with an error on the stack.
    pub error_handlers: AddressSet,
    /// Where the immediate jumps and calls lead.
    pub immediate_targets: Vec<u16>,
}

/// Depths count from the entry. A routine starts with the two bytes of its return address.
#[derive(Clone, Default)]
pub struct Trace {
    pub returns: Vec<Exit>,
    /// The `BRK`s, those of callees included.
    pub breaks: Vec<Exit>,
    pub meetings: Vec<Meeting>,
    /// Returns that find this many bytes more than the return address, or fewer.
    pub bad_returns: Vec<(u16, i32)>,
    /// Each instruction that leads into data, and the address of that.
    pub into_data: Vec<(u16, u16)>,
    /// The deepest reach below the entry's depth on each stack.
    pub deepest: [Reach; 2],
    /// The routines that it calls, and the labels that it passes.
    pub visits: BTreeSet<u16>,
    /// Whether some path was dropped, or lost count of the working stack.
    pub has_gaps: bool,
}

#[derive(Clone, Copy)]
pub struct Exit {
    pub pc: u16,
    pub depths: [i32; 2],
    /// Whether the depth of the working stack is known.
    pub is_counted: bool,
    /// Whether the path has asked the program to end.
    pub is_final: bool,
}

/// Two paths that reach `pc` at different depths.
#[derive(Clone, Copy)]
pub struct Meeting {
    pub pc: u16,
    pub side: Side,
    /// The last instruction of each path, and the depth that it brings.
    pub paths: [(u16, i32); 2],
}

#[derive(Clone, Copy, Default)]
pub struct Reach {
    pub pc: u16,
    pub bytes: i32,
}

impl Trace {
    /// What it adds to the working stack, if that is the same on every path.
    pub fn growth(&self) -> Option<i32> {
        let growth = self.returns.first()?.depths[Side::Work];
        let is_steady = self.returns.iter().all(|exit| exit.depths[Side::Work] == growth);
        (is_steady && !self.has_gaps && self.meetings.is_empty()).then_some(growth)
    }

    fn reach(&mut self, path: &Path, side: Side, needs: i32) {
        let bytes = needs - path.sketch.depth(side);
        if bytes > self.deepest[side].bytes && (path.is_counted || side == Side::Return) {
            self.deepest[side] = Reach { pc: path.pc, bytes };
        }
    }

    fn lose_count(&mut self, path: &mut Path) {
        (self.has_gaps, path.is_counted) = (true, false);
        path.sketch.stacks[Side::Work].iter_mut().for_each(|slot| slot.source = Source::Computed);
    }
}

#[derive(Clone)]
struct Path {
    pc: u16,
    /// The instruction before, or at the entry `pc` itself.
    from: u16,
    sketch: Sketch,
    is_counted: bool,
    is_final: bool,
}

impl Path {
    fn exit(&self) -> Exit {
        let depths = Side::BOTH.map(|side| self.sketch.depth(side));
        Exit { pc: self.pc, depths, is_counted: self.is_counted, is_final: self.is_final }
    }

    fn to(self, pc: u16) -> Self {
        Self { pc, from: self.pc, ..self }
    }
}

/// The path cannot be followed any further.
struct Lost;

/// Where a path goes on after one instruction.
type Onward = Result<Vec<Path>, Lost>;

pub struct Tracer<'a> {
    code: &'a Code,
    source: Option<&'a SourceMap>,
    labelled: AddressSet,
    traces: Traces,
    new_vectors: Vec<u16>,
    /// The routines being traced, and whether each has been called from within itself.
    open: Vec<(u16, bool)>,
    fuel: usize,
}

impl<'a> Tracer<'a> {
    pub fn new(code: &'a Code, source: Option<&'a SourceMap>) -> Self {
        let labelled = source.into_iter().flat_map(SourceMap::labels).map(|label| label.address).collect();
        Self { code, source, labelled, traces: Traces::default(), new_vectors: vec![RESET], open: vec![], fuel: FUEL }
    }

    /// Traces reset and `routines`, with all that they call and each vector that they set.
    pub fn trace(mut self, mut routines: impl Iterator<Item = u16>) -> Traces {
        loop {
            while let Some(vector) = self.new_vectors.pop() {
                if !self.traces.vectors.contains_key(&vector) {
                    let trace = self.follow(vector, Sketch::default());
                    self.traces.vectors.insert(vector, trace);
                }
            }
            match routines.next() {
                Some(routine) => self.trace_routine(routine),
                None => return self.traces,
            }
        }
    }

    /// A recursive routine is first taken never to return from itself, then to do what its other paths did.
    fn trace_routine(&mut self, entry: u16) {
        if self.traces.routines.contains_key(&entry) {
            self.open.iter_mut().for_each(|(routine, recurses)| *recurses |= *routine == entry);
            return;
        }
        self.traces.routines.insert(entry, Trace { has_gaps: true, ..Trace::default() });
        let mut sketch = Sketch::default();
        sketch.push(Side::Return, Width::Short, Source::Caller);
        self.open.push((entry, false));
        let mut trace = self.follow(entry, sketch.clone());
        if self.open.pop() == Some((entry, true)) {
            self.traces.routines.insert(entry, Trace { has_gaps: false, ..trace.clone() });
            self.open.push((entry, false));
            let (first, second) = (trace, self.follow(entry, sketch));
            self.open.pop();
            // A gap that remains is not of the recursion's making, so the effect that was assumed may be wrong.
            trace = if second.has_gaps { first } else { second };
        }
        self.traces.routines.insert(entry, trace);
    }

    fn follow(&mut self, entry: u16, sketch: Sketch) -> Trace {
        let mut trace = Trace::default();
        let mut arrivals: FxHashMap<u16, (u16, Exit)> = FxHashMap::default();
        // The first path to reach an address goes on from it, so the paths that can tell most come first.
        let mut waiting: BTreeMap<(bool, bool, u16, usize), Path> = BTreeMap::new();
        let mut onward = vec![Path { pc: entry, from: entry, sketch, is_counted: true, is_final: false }];
        loop {
            for (index, path) in onward.drain(..).enumerate() {
                waiting.insert((!path.is_counted, path.is_final, path.pc, 4 * (FUEL - self.fuel) + index), path);
            }
            let Some((_, path)) = waiting.pop_first() else { return trace };
            if let Some(&(from, first)) = arrivals.get(&path.pc) {
                trace.meetings.extend(meeting((from, first), (path.from, path.exit())));
                continue;
            }
            arrivals.insert(path.pc, (path.from, path.exit()));
            match self.step(path, &mut trace) {
                Ok(paths) => onward = paths,
                Err(Lost) => trace.has_gaps = true,
            }
        }
    }

    fn step(&mut self, mut path: Path, trace: &mut Trace) -> Onward {
        self.fuel = self.fuel.checked_sub(1).ok_or(Lost)?;
        let (code, pc) = (self.code, path.pc);
        if self.is_data(path.from, pc) {
            trace.into_data.push((path.from, pc));
            return Err(Lost);
        }
        let is_wild = path.sketch.stacks.iter().any(|stack| stack.len() > STACK_SIZE);
        if is_wild || code.volatile.contains(pc) || !code.evidence.known.contains(pc) || self.is_blank(path.from, pc) {
            return Err(Lost);
        }
        if self.labelled.contains(pc) {
            trace.visits.insert(pc);
        }

        let instr = code.instr(pc);
        let next = pc.wrapping_add(instr.size());
        trace.reach(&path, instr.side(), Traffic::of(code.isa, instr).needs[instr.side()]);
        let has_caller = path.sketch.stacks[Side::Return].iter().any(|slot| slot.source == Source::Caller);
        let operands = path.sketch.step(code.isa, pc, instr, code.literal(pc, instr));
        match (instr.op, &operands[..]) {
            (Op::Brk, _) => {
                trace.breaks.push(path.exit());
                return Ok(vec![]);
            }
            (op, _) if op.is_control() => {
                let target = code.target(pc, instr, &operands);
                if instr.is_return() && has_caller && self.is_bad_return(&path, target) {
                    trace.bad_returns.push((pc, path.sketch.depth(Side::Return)));
                    return Err(Lost);
                }
                return self.branch(path, instr, target, trace);
            }
            (Op::Deo, &[value, Source::Constant(port)]) => self.output(&mut path, instr, value, port as u8, trace)?,
            // A program that looks at a stack's depth has its own ideas about it.
            (Op::Dei, &[Source::Constant(port)]) if self.pointer(port as u8).is_some() => trace.lose_count(&mut path),
            _ => {}
        }
        Ok(vec![path.to(next)])
    }

    /// Whether a `JMP2r` that could have taken the return address takes bytes that are not meant for a jump.
    fn is_bad_return(&self, path: &Path, target: Source) -> bool {
        match target {
            Source::Caller | Source::Code { .. } | Source::Input(Side::Return, _) => false,
            Source::Constant(address) if address >= RESET => self.source.is_some() && !self.labelled.contains(address),
            _ => path.sketch.depth(Side::Return) != 0,
        }
    }

    fn branch(&mut self, path: Path, instr: Instr, target: Source, trace: &mut Trace) -> Onward {
        let next = path.pc.wrapping_add(instr.size());
        if instr.size() > 1 {
            self.traces.immediate_targets.extend(target.constant());
        }
        let is_lambda = self.source.and_then(|source| source.span_at(path.pc)).is_some_and(|word| word.text() == "{");
        if instr.op.is_call() && !is_lambda {
            return if instr.ret { Err(Lost) } else { self.call(path, target, next, trace) };
        }
        let mut targets = match target {
            Source::Caller if path.sketch.depth(Side::Return) == 0 => {
                trace.returns.push(path.exit());
                vec![]
            }
            Source::Flag => vec![next, next.wrapping_add(1)],
            _ => {
                trace.has_gaps |= target.constant().is_none();
                target.constant().into_iter().collect()
            }
        };
        targets.extend(matches!(instr.op, Op::Jci | Op::Jcn).then_some(next));
        Ok(targets.into_iter().map(|target| path.clone().to(target)).collect())
    }

    fn call(&mut self, mut path: Path, target: Source, next: u16, trace: &mut Trace) -> Onward {
        path.sketch.pop(Side::Return, Width::Short);
        let Some(routine) = target.constant() else {
            // What is called through a pointer may never come back, and then data may well follow the call.
            trace.lose_count(&mut path);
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

        let callee = &self.traces.routines[&routine];
        let (here, needs) = (path.exit(), callee.deepest[Side::Work].bytes);
        trace.reach(&path, Side::Work, needs);
        let room = MOST_BREAKS.saturating_sub(trace.breaks.len());
        trace.breaks.extend(callee.breaks.iter().take(room).map(|exit| Exit {
            pc: exit.pc,
            depths: Side::BOTH.map(|side| here.depths[side] + exit.depths[side]),
            is_counted: here.is_counted && exit.is_counted,
            is_final: here.is_final || exit.is_final,
        }));
        if callee.returns.is_empty() {
            return if callee.has_gaps { Err(Lost) } else { Ok(vec![]) };
        }
        path.is_final |= callee.returns.iter().all(|exit| exit.is_final);
        match callee.growth().filter(|growth| needs + growth.abs() <= STACK_SIZE as i32) {
            Some(growth) => {
                path.sketch.take(Side::Work, needs as usize, false);
                (0..needs + growth).for_each(|_| path.sketch.push(Side::Work, Width::Byte, Source::Computed));
            }
            None => trace.lose_count(&mut path),
        }
        Ok(vec![path.to(next)])
    }

    fn output(
        &mut self,
        path: &mut Path,
        instr: Instr,
        value: Source,
        port: u8,
        trace: &mut Trace,
    ) -> Result<(), Lost> {
        let last = if instr.short { self.code.isa.next_port(port) } else { port };
        path.is_final |= last == SYSTEM_STATE && value != Source::Constant(0);
        if let Some(vector) = value.constant().filter(|&to| to != 0 && instr.short && self.code.is_vector_port(port)) {
            self.new_vectors.push(vector);
            self.traces.error_handlers.extend((port == 0).then_some(vector));
        }
        match self.pointer(last).or(self.pointer(port)) {
            Some(Side::Return) => return Err(Lost),
            Some(Side::Work) => trace.lose_count(path),
            None => {}
        }
        Ok(())
    }

    /// The stack whose depth is at this port.
    fn pointer(&self, port: u8) -> Option<Side> {
        if let Read::Pointer(side) = ports::read(self.code.isa.dialect, port) { Some(side) } else { None }
    }

    /// Whether the source shows that what `from` leads to is not meant to run.
    fn is_data(&self, from: u16, pc: u16) -> bool {
        let Some(source) = self.source.filter(|_| !self.code.volatile.contains(pc)) else { return false };
        match source.content_at(pc) {
            Content::Instruction => false,
            Content::Text | Content::Address => true,
            // An opcode may be written in hex.
            Content::Number => self.labelled.contains(pc),
            // Where there is nothing there is a `BRK`, which suits a vector.
            Content::Nothing => self.falls(from, pc) && (self.labelled.contains(pc) || !self.open.is_empty()),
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

/// A path that ends the program need not tidy up.
fn meeting((from, first): (u16, Exit), (other, second): (u16, Exit)) -> Option<Meeting> {
    let is_known = |side| side == Side::Return || (first.is_counted && second.is_counted);
    let side = Side::BOTH.into_iter().find(|&side| is_known(side) && first.depths[side] != second.depths[side])?;
    let paths = [(from, first.depths[side]), (other, second.depths[side])];
    (!first.is_final && !second.is_final).then_some(Meeting { pc: first.pc, side, paths })
}
