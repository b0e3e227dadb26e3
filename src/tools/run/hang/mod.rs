//! Where a vector was when a signal cut it off, for `uxnc run`.
//!
//! The runtime leaves a [`Note`]. If the interpreter wrote it, it has the address and the whole return stack. If native
//! code was running, it has only places in the machine code: `frames` turns those into functions and instructions,
//! and `inlined` finds the calls within each function, which left no trace as they ran.

mod frames;
mod inlined;

use crate::analysis::{Job, Role};
use crate::ir::Names;
use inlined::{Caller, Chains};
use uxnc_runtime::emulator::faults::{calls_among, cycles, location, repetition};
use uxnc_runtime::isa::Isa;
use uxnc_runtime::machine::BANK_SIZE;
use uxnc_runtime::package::Sources;

pub use frames::MachineCode;

/// What the runtime saw. Its `pc_sampler` module gives the format.
pub struct Note {
    pub position: Position,
    /// The serial number of the last code that the program took up.
    pub code: Option<u32>,
    return_stack: Vec<u8>,
}

pub enum Position {
    Exact(u16),
    /// The processor's position, and then words of the native stack, as distances from the miss function.
    Native(Vec<i64>),
}

/// An instruction, and the calls that led to it, innermost first.
pub struct Backtrace {
    pc: u16,
    callers: Vec<Caller>,
}

impl Note {
    /// The last note, which is the best. `None` if there is none, or the vector ended after all.
    pub fn parse(notes: &str) -> Option<Self> {
        let (position, return_stack) = notes.lines().rfind(|line| !line.starts_with("code "))?.split_once(" ;")?;
        let position = match position.split_once(' ')? {
            ("exact", pc) => Position::Exact(pc.parse().ok()?),
            ("native", distances) => Position::Native(numbers(distances)?),
            _ => return None,
        };
        let code = notes.lines().rev().find_map(|line| line.strip_prefix("code ")?.parse().ok());
        Some(Self { position, code, return_stack: numbers(return_stack)? })
    }

    /// The backtrace of an exact note.
    pub fn at(&self, pc: u16, isa: Isa, rom: &[u8]) -> Backtrace {
        Backtrace { pc, callers: self.stacked_calls(isa, rom).into_iter().map(|site| vec![site]).collect() }
    }

    /// The backtrace of a native note. `None` if it shows no place in the program's own code.
    pub fn trace(&self, distances: &[i64], code: &MachineCode, job: Job) -> Option<Backtrace> {
        let (analyses, plan) = job.plan();
        let names = Names::new(job.labels);
        let frames = code.frames(distances);
        let pc = frames.first()?.pc;

        let (mut callers, mut stacked) = (Vec::new(), self.stacked_calls(job.isa, job.rom));
        let mut callee = None;
        for frame in frames {
            let task = plan.tasks.iter().find(|task| names.function(task) == frame.function)?;
            let chains = Chains::new(&task.graph, &analyses[task.snapshot].code);
            callers.extend(callee.map_or_else(|| chains.to_instruction(pc), |callee| chains.to_call_of(callee)));
            callee = Some(task.entry);
            if task.role == Role::Optimised {
                chains.drop_own_calls(&mut stacked);
            }
        }
        callers.extend(stacked.into_iter().map(|site| vec![site]));
        Some(Backtrace { pc, callers })
    }

    /// Of native code, these are the calls that were made before its innermost unit was entered.
    fn stacked_calls(&self, isa: Isa, rom: &[u8]) -> Vec<u16> {
        let mut memory = [&[0; 0x100], rom].concat();
        memory.resize(BANK_SIZE, 0);
        calls_among(isa, &memory, &self.return_stack)
    }
}

impl Backtrace {
    pub fn describe(&self, sources: &Sources) -> String {
        let mut text = format!("  at {}", location(sources, self.pc));
        for (cycle, times) in cycles(&self.callers) {
            for (index, &site) in cycle.iter().flat_map(|sites| sites.iter().enumerate()) {
                text += &format!("  {} from {}", if index == 0 { "called" } else { "or" }, location(sources, site));
            }
            text += &repetition(cycle.len(), times).to_string();
        }
        text
    }
}

fn numbers<T: std::str::FromStr>(text: &str) -> Option<Vec<T>> {
    text.split_whitespace().map(|word| word.parse().ok()).collect()
}
