//! What keeps a routine from the fastest code, and what its author can do about that.

use super::survey::Coverage;
use super::{Remark, Tier};
use crate::analysis::Job;
use crate::analysis::{Analysis, Obstacle, Sketch, Source, StackEffect};
use crate::asm::escape_controls;
use crate::ir::Names;
use uxnc_runtime::isa::{Op, Side};
use uxnc_runtime::ports::{self, Write};

const RECORD: &str = "record a run with `uxnc run --record-profile FILE`, and build with `--profile FILE`";
/// Of a longer list of places, only the start is shown.
const LONGEST_LIST: usize = 6;

pub struct Critic<'a> {
    pub job: Job<'a>,
    pub analysis: &'a Analysis,
    pub names: &'a Names<'a>,
    pub coverage: &'a Coverage,
}

impl Critic<'_> {
    /// `instrs` are the addresses of the routine's instructions.
    pub fn remarks(&self, entry: u16, tier: Tier, instrs: &[u16]) -> Vec<Remark> {
        let code = &self.analysis.code;
        let mut remarks: Vec<Remark> = self.of_tier(entry, tier).into_iter().chain(self.of_effect(entry)).collect();
        let mut add = |places: Vec<String>, fact: &str, advice| {
            let more = places.len().saturating_sub(LONGEST_LIST);
            let more = if more > 0 { format!(" and {more} more") } else { String::new() };
            let list = places[..places.len().min(LONGEST_LIST)].join(", ");
            remarks.extend((!places.is_empty()).then(|| Remark { fact: format!("{fact}: {list}{more}"), advice }));
        };
        let places =
            |test: &dyn Fn(u16) -> bool| instrs.iter().filter(|&&pc| test(pc)).map(|&pc| self.place(pc)).collect();

        let patched = instrs.iter().filter(|&&pc| code.has_volatile_operand(pc, code.instr(pc)));
        add(
            patched.map(|&pc| self.variable(pc.wrapping_add(1))).collect(),
            "patched operands, read as variables",
            None,
        );
        for (&pc, opcodes) in instrs.iter().filter_map(|pc| code.opcodes.get_key_value(pc)) {
            let opcodes: Vec<_> =
                opcodes.iter().map(|&byte| code.isa.spell(code.isa.decode(byte)).to_string()).collect();
            let fact = format!("patched opcode, interpreted unless it is {}", opcodes.join(" or "));
            add(vec![self.place(pc)], &fact, Some("if it takes other values, a `--profile` adds them"));
        }
        add(
            places(&|pc| code.targets.get(&pc).is_some_and(Vec::is_empty) && !code.instr(pc).is_return()),
            "jumps with no known target, looked up each time",
            Some(RECORD),
        );
        let (outside, whole_machine) = self.exits(instrs);
        add(outside, "jumps out of the ROM, to code that is interpreted", Some(RECORD));
        add(
            whole_machine,
            "System ports that only the interpreter writes",
            Some("keep writes to the stack pointers and the debug port out of hot loops"),
        );
        if tier != Tier::Interpreted && self.job.optimise {
            add(places(&|pc| !self.coverage.native.contains(pc)), "instructions left to the interpreter", Some(RECORD));
        }
        remarks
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
            StackEffect::Fixed(_) if self.job.exact_stacks => {
                let fact = "its values pass through memory, as popped bytes must be kept".to_owned();
                let advice = "leave out `--exact-stacks`, and write only zero to System/wst and System/rst";
                return Some(Remark { fact, advice: Some(advice) });
            }
            StackEffect::Fixed(_) | StackEffect::Pending => return None,
        };
        let (cause, advice) = match obstacle {
            Obstacle::Depths(Side::Work) => ("paths differ in the working stack's depth", BALANCE),
            Obstacle::Depths(Side::Return) => ("paths differ in the return stack's depth", BALANCE),
            Obstacle::StrayReturn => ("it does not simply return to its caller", "leave the return address alone"),
            Obstacle::UnknownJump => ("it jumps to an address that is not known", RECORD),
            Obstacle::UnknownCall => ("it calls code with no fixed effect", "see to that code first"),
            Obstacle::ReadsStackPointer => ("it reads a stack's depth", "keep a count in a variable instead"),
            Obstacle::TooLarge => ("it is very long, or has very many arguments", "split it, or pass an address"),
        };
        let fact = format!("its values pass through memory, as {cause}: {}", self.place(at));
        Some(Remark { fact, advice: Some(advice) })
    }

    /// The jumps to where no code is known, and the writes that need the whole machine.
    fn exits(&self, instrs: &[u16]) -> (Vec<String>, Vec<String>) {
        let code = &self.analysis.code;
        let (mut outside, mut whole_machine, mut sketch) = (Vec::new(), Vec::new(), Sketch::default());
        for &pc in instrs {
            let instr = code.instr(pc);
            let operands = sketch.step(code.isa, pc, instr, code.literal(pc, instr));
            if let (Op::Deo, &[_, Source::Constant(port)]) = (instr.op, &operands[..])
                && ports::write(code.isa.dialect, port as u8) == Write::Machine
            {
                whole_machine.push(self.place(pc));
            }
            if instr.op.is_control() {
                let target = code.target(pc, instr, &operands).constant().filter(|_| instr.op != Op::Brk);
                let is_unknown = |&to: &u16| !code.evidence.known.contains(to) && !self.coverage.moved.contains(to);
                outside.extend(target.filter(is_unknown).map(|_| self.place(pc)));
                sketch = Sketch::default();
            }
        }
        (outside, whole_machine)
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
