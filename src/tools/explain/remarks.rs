//! What keeps a routine from the fastest code, and what its author can do about that.

use super::routines::Coverage;
use super::{Remark, Tier};
use crate::analysis::{AbstractStack, AddressSet, Analysis, Job, Obstacle, Origin, StackEffect, span};
use crate::asm::escape_controls;
use crate::ir::Names;
use uxnc_runtime::isa::{Op, Side};
use uxnc_runtime::ports::{self, Write};

const RECORD: &str = "record a run with `uxnc run --record-profile FILE`, and build with `--profile FILE`";
/// Of a longer list of places, only the start is shown.
const LONGEST_LIST: usize = 6;

/// Makes the remarks on the routines of one snapshot.
pub struct Critic<'a> {
    pub job: Job<'a>,
    pub analysis: &'a Analysis,
    pub names: &'a Names<'a>,
    pub coverage: &'a Coverage,
    /// Where each row of the report starts.
    pub starts: &'a AddressSet,
}

impl Critic<'_> {
    /// `instrs` are the addresses of the routine's instructions.
    pub fn remarks(&self, entry: u16, tier: Tier, instrs: &[u16]) -> Vec<Remark> {
        let mut remarks = Vec::new();
        remarks.extend(self.of_tier(entry, tier));
        remarks.extend(self.of_effect(entry));
        remarks.extend(self.of_patched_operands(instrs));
        remarks.extend(instrs.iter().filter_map(|&pc| self.of_patched_opcode(pc)));
        remarks.extend(instrs.iter().filter_map(|&pc| self.of_pointer(pc)));
        remarks.extend(self.of_unknown_jumps(instrs));
        remarks.extend(self.of_ways_to_the_interpreter(instrs));
        if tier != Tier::Interpreted && self.job.optimises() {
            let left_out = instrs.iter().copied().filter(|&pc| !self.coverage.native.contains(pc));
            remarks.extend(self.at_each(left_out, "instructions left to the interpreter", RECORD));
        }
        remarks
    }

    /// The routines that the instruction at `pc` may reach through a pointer, likeliest first.
    pub fn pointees(&self, pc: u16) -> impl Iterator<Item = u16> {
        let code = &self.analysis.code;
        let targets = code.targets.get(&pc).filter(|_| !code.instr(pc).is_return());
        targets.into_iter().flatten().copied().filter(|&target| self.starts.contains(target))
    }

    fn of_pointer(&self, pc: u16) -> Option<Remark> {
        let routines: Vec<String> = self.pointees(pc).map(|routine| self.routine(routine)).collect();
        let routines = list(&routines)?;
        let verb = if self.analysis.code.instr(pc).op.is_call() { "calls" } else { "jumps" };
        Some(Remark { fact: format!("{verb} through a pointer at {}, to {routines}", self.place(pc)), advice: None })
    }

    /// `at` is the callee, or if that is computed, the start of the run of instructions that ends in the call.
    fn of_unknown_call(&self, at: u16) -> Remark {
        const CALLEE_FIRST: &str = "see to that code first";
        let Analysis { code, effects } = self.analysis;
        let varies = |routine| effects.of(routine).is_some() && effects.contract(routine).is_none();
        let control = code.instrs.within(at..=u16::MAX).find(|&pc| code.instr(pc).op.is_control());
        let call = control.filter(|&pc| code.instr(pc).op.is_call() && code.targets.contains_key(&pc));
        let (cause, advice) = match call {
            Some(call) => match self.pointees(call).find(|&routine| varies(routine)) {
                Some(routine) => {
                    (format!("a pointer leads to {}, whose effect varies", self.routine(routine)), CALLEE_FIRST)
                }
                None if self.pointees(call).next().is_none() => {
                    ("it calls through an unknown pointer".to_owned(), RECORD)
                }
                None => (
                    "a call through a pointer has many targets".to_owned(),
                    "call the hottest of them by name, in a loop of its own",
                ),
            },
            None => (format!("it calls {}, whose effect varies", self.routine(at)), CALLEE_FIRST),
        };
        let place = self.place(call.unwrap_or(at));
        Remark { fact: format!("its values pass through memory, as {cause}: {place}"), advice: Some(advice) }
    }

    fn of_tier(&self, entry: u16, tier: Tier) -> Option<Remark> {
        let code = &self.analysis.code;
        let is_reached = code.vectors.contains(entry) || code.routines.contains(entry) || code.exposed.contains(entry);
        let (fact, advice) = match tier {
            Tier::Compiled | Tier::Inlined => return None,
            Tier::Interpreted if !code.instrs.contains(entry) => ("nothing was seen to lead here", RECORD),
            Tier::Interpreted => ("the program is too large to compile whole", RECORD),
            Tier::Plain if !self.job.optimise => ("optimisation is off", "build without `-O0` and `-g`"),
            Tier::Plain if is_reached => ("only cold code leads here, or the budget for optimising ran out", RECORD),
            Tier::Plain => ("no optimised code leads here, and it may be unused", RECORD),
        };
        Some(Remark { fact: fact.to_owned(), advice: Some(advice) })
    }

    fn of_effect(&self, entry: u16) -> Option<Remark> {
        const BALANCE: &str = "give every path the same effect; `uxnc check` shows where they differ";
        let (at, obstacle) = match *self.analysis.effects.of(entry)? {
            StackEffect::Variable(at, obstacle) => (at, obstacle),
            StackEffect::Trick => (entry, Obstacle::StrayReturn),
            StackEffect::Fixed(_) | StackEffect::Pending => return None,
        };
        let (cause, advice) = match obstacle {
            Obstacle::Depths(Side::Work) => ("paths differ in the working stack's depth", BALANCE),
            Obstacle::Depths(Side::Return) => ("paths differ in the return stack's depth", BALANCE),
            Obstacle::StrayReturn => ("it does not simply return to its caller", "leave the return address alone"),
            Obstacle::UnknownJump => ("it jumps to an address that is not known", RECORD),
            Obstacle::UnknownCall => return Some(self.of_unknown_call(at)),
            Obstacle::ReadsStackPointer => ("it reads a stack's depth", "keep a count in a variable instead"),
            Obstacle::TooLarge => ("it is very long, or has very many arguments", "split it, or pass an address"),
        };
        let fact = format!("its values pass through memory, as {cause}: {}", self.place(at));
        Some(Remark { fact, advice: Some(advice) })
    }

    fn of_patched_operands(&self, instrs: &[u16]) -> Option<Remark> {
        let code = &self.analysis.code;
        let evidence = &code.evidence;
        // The compiler also reads an operand as a variable if some number merely equals its address.
        let is_written = |address: u16| {
            let was_seen =
                [&code.stored, &evidence.changed, &evidence.scattered_stores].iter().any(|set| set.contains(address));
            was_seen || evidence.steady_stores.iter().any(|&(_, target)| target == address)
        };
        let is_patched = |&address: &u16| {
            code.volatile.contains(address) && (is_written(address) || self.names.label(address).is_some())
        };
        let operand = |&pc: &u16| span(pc, code.instr(pc).size()).skip(1).find(is_patched);
        let variables: Vec<String> = instrs.iter().filter_map(operand).map(|address| self.variable(address)).collect();
        Some(Remark { fact: format!("patched operands, read as variables: {}", list(&variables)?), advice: None })
    }

    fn of_patched_opcode(&self, pc: u16) -> Option<Remark> {
        let code = &self.analysis.code;
        let spell = |&opcode: &u8| code.isa.spell(code.isa.decode(opcode)).to_string();
        let opcodes: Vec<String> = code.opcodes.get(&pc)?.iter().map(spell).collect();
        let fact = format!("patched opcode, interpreted unless it is {}", opcodes.join(" or "));
        self.at_each([pc], &fact, "if it takes other values, a `--profile` adds them")
    }

    fn of_unknown_jumps(&self, instrs: &[u16]) -> Option<Remark> {
        let code = &self.analysis.code;
        let has_no_target = |pc: u16| code.targets.get(&pc).is_some_and(Vec::is_empty);
        let jumps = instrs.iter().copied().filter(|&pc| has_no_target(pc) && !code.instr(pc).is_return());
        self.at_each(jumps, "jumps with no known target, looked up each time", RECORD)
    }

    /// The jumps to where no code is known, and the writes that need the whole machine.
    fn of_ways_to_the_interpreter(&self, instrs: &[u16]) -> impl Iterator<Item = Remark> {
        let code = &self.analysis.code;
        let is_unknown = |to: u16| !code.evidence.known.contains(to) && !self.coverage.moved.contains(to);
        let (mut jumps, mut writes) = (Vec::new(), Vec::new());
        let mut stack = AbstractStack::default();
        for &pc in instrs {
            let instr = code.instr(pc);
            let operands = stack.step(code.isa, pc, instr, code.literal(pc, instr));
            if let (Op::Deo, &[_, Origin::Constant(port)]) = (instr.op, &operands[..])
                && ports::write(code.isa.dialect, port as u8) == Write::Machine
            {
                writes.push(pc);
            }
            if instr.op.is_control() {
                if instr.op != Op::Brk && code.target(pc, instr, &operands).constant().is_some_and(is_unknown) {
                    jumps.push(pc);
                }
                stack = AbstractStack::default();
            }
        }
        let jumps = self.at_each(jumps, "jumps out of the ROM, to code that is interpreted", RECORD);
        let advice = "keep writes to the stack pointers and the debug port out of hot loops";
        let writes = self.at_each(writes, "System ports that only the interpreter writes", advice);
        jumps.into_iter().chain(writes)
    }

    /// A remark that lists the addresses, if there are any.
    fn at_each(&self, addresses: impl IntoIterator<Item = u16>, fact: &str, advice: &'static str) -> Option<Remark> {
        let places: Vec<String> = addresses.into_iter().map(|address| self.place(address)).collect();
        Some(Remark { fact: format!("{fact}: {}", list(&places)?), advice: Some(advice) })
    }

    fn routine(&self, entry: u16) -> String {
        escape_controls(&self.names.routine(entry))
    }

    fn variable(&self, address: u16) -> String {
        self.names.label(address).map_or_else(|| self.place(address), escape_controls)
    }

    /// The source line, or else the address.
    fn place(&self, address: u16) -> String {
        match self.job.source.and_then(|source| source.span_at(address)).map(|word| word.outside_macros()) {
            Some(word) => escape_controls(&format!("{}:{}", word.path().display(), word.line())),
            None => format!("{address:04x}"),
        }
    }
}

/// Such as `a, b` or `a, b, c, d, e, f and 2 more`. `None` if there are no items.
fn list(items: &[String]) -> Option<String> {
    match items.len() {
        0 => None,
        1..=LONGEST_LIST => Some(items.join(", ")),
        count => Some(format!("{} and {} more", items[..LONGEST_LIST].join(", "), count - LONGEST_LIST)),
    }
}
