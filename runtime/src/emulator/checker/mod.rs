//! The memory faults that `--checked` finds.
//!
//! Native code cannot tell which buffer a pointer belongs to, so the checks are made in the interpreter, just before
//! each instruction. That is slow, so the checker has an allowance of instructions, which each frame tops up. Once the
//! allowance is spent native code runs, and the checker sees only the instructions that native code leaves to the
//! interpreter.
//!
//! `origins` follows pointers from their labels, `transfers` works out what memory a device is given, and `finding`
//! words the result. The checker only reads the machine, so it cannot change what a program does.

mod finding;
mod origins;
mod pending;
mod transfers;

use super::faults;
use crate::definitions::checks::{Checks, Usage};
use crate::devices::console::{Console, Stream};
use crate::devices::system::list_stacks;
use crate::isa::{Isa, Op, RESET};
use crate::machine::{BANK_SIZE, Inspector, State, Verdict};
use crate::package::Package;
use alloc::string::ToString;
use alloc::vec;
use alloc::vec::Vec;
use finding::Finding;
use origins::Origins;
use pending::PendingInstr;

/// The allowance at the start, which is also the most that it can be.
const FULL_ALLOWANCE: u64 = 2_000_000;
/// What a frame or an input event adds. It must take well under a sixtieth of a second.
const RENEWAL: u64 = 150_000;

pub struct Checker<'a> {
    package: &'a Package<'a>,
    checks: &'a Checks<'a>,
    console: Console<'a>,
    /// One for each address of bank 0.
    bytes: Vec<ByteInfo>,
    origins: Origins<'a>,
    allowance: u64,
    /// Whether the next instruction starts a vector or follows native code, so that the checker has not seen the jump
    /// to it.
    is_entering: bool,
    has_run_natively: bool,
    has_stopped: bool,
}

#[derive(Clone, Copy)]
struct ByteInfo {
    usage: Usage,
    was_written: bool,
    /// Whether the instruction here has had its warning.
    was_reported: bool,
}

impl<'a> Checker<'a> {
    pub fn new(package: &'a Package<'a>, checks: &'a Checks<'a>, console: Console<'a>) -> Self {
        let mut bytes = vec![];
        for &(last, usage) in &checks.stretches {
            bytes.resize(usize::from(last) + 1, ByteInfo { usage, was_written: false, was_reported: false });
        }
        Self {
            package,
            checks,
            console,
            bytes,
            origins: Origins::new(checks, package.rom),
            allowance: FULL_ALLOWANCE,
            is_entering: true,
            has_run_natively: false,
            has_stopped: false,
        }
    }

    fn check(&mut self, state: &State, pending: &PendingInstr) -> Option<Finding<'a>> {
        match pending.instr.op {
            Op::Stz | Op::Str | Op::Sta => self.check_store(state, pending),
            Op::Dei | Op::Deo => self.check_device(state, pending),
            Op::Jmp | Op::Jcn | Op::Jsr | Op::Jci | Op::Jmi | Op::Jsi => {
                let finding = self.check_target(state, pending.target(state)?)?;
                // If data is being run, that has been reported already, so its own jumps are not.
                (self.intact_usage(state, pending.pc) != Some(Usage::Data)).then_some(finding)
            }
            _ => None,
        }
    }

    fn check_store(&mut self, state: &State, pending: &PendingInstr) -> Option<Finding<'a>> {
        let mut finding = None;
        for address in pending.addresses() {
            let overrun = self.origins.overrun(pending, address).map(|buffer| Finding::Overrun { buffer, address });
            let is_code = self.intact_usage(state, address) == Some(Usage::Code);
            finding = finding.or(overrun).or(is_code.then_some(Finding::StoreIntoCode(address)));
            self.bytes[usize::from(address)].was_written = true;
        }
        finding
    }

    fn check_device(&mut self, state: &State, pending: &PendingInstr) -> Option<Finding<'a>> {
        if !transfers::port_exists(pending.port()) {
            return Some(Finding::NoSuchPort(pending.port()));
        }
        let mut finding = None;
        for transfer in transfers::of(state, pending).into_iter().flatten() {
            if transfer.writes && transfer.bank == 0 {
                let end = BANK_SIZE.min(transfer.address + transfer.length);
                for info in &mut self.bytes[transfer.address..end] {
                    info.was_written = true;
                }
            }
            finding = finding.or(transfer.is_past_memory().then_some(Finding::PastMemory(transfer)));
        }
        finding
    }

    fn check_target(&self, state: &State, target: u16) -> Option<Finding<'a>> {
        match self.intact_usage(state, target) {
            _ if target == 0 => Some(Finding::JumpToZero),
            // A program may be written wholly in hex.
            _ if target == RESET => None,
            Some(Usage::Data) => Some(Finding::JumpIntoData(target)),
            Some(Usage::Blank) => Some(Finding::JumpIntoBlank(target)),
            _ => None,
        }
    }

    /// What the source put at an address. `None` if the program has overwritten it, as it may do with code that it
    /// generates.
    fn intact_usage(&self, state: &State, address: u16) -> Option<Usage> {
        let info = self.bytes[usize::from(address)];
        let loaded = address.checked_sub(RESET).and_then(|offset| self.package.rom.get(usize::from(offset)));
        // The checker does not see the stores of native code, so it compares the byte too.
        let is_intact = !info.was_written && state.memory()[usize::from(address)] == loaded.copied().unwrap_or(0);
        is_intact.then_some(info.usage)
    }

    /// `culprit` names what did it, such as an opcode.
    #[cold]
    fn report(&mut self, state: &State, pc: u16, culprit: &dyn core::fmt::Display, finding: Finding) {
        if core::mem::replace(&mut self.bytes[usize::from(pc)].was_reported, true) {
            return;
        }
        self.has_stopped = self.checks.is_strict;
        let severity = if self.has_stopped { "" } else { "warning: " };
        self.console.report(format_args!("{severity}{culprit} {}", finding.describe(&self.package.sources)));
        let mut text = faults::backtrace(self.package, state, pc).to_string();
        if self.has_stopped {
            text += &list_stacks(state);
        }
        self.console.print(Stream::Error, text.as_bytes());
    }
}

impl Inspector for Checker<'_> {
    fn allowance(&self) -> u64 {
        if self.checks.is_strict { u64::MAX } else { self.allowance }
    }

    fn renew_allowance(&mut self) {
        self.allowance = FULL_ALLOWANCE.min(self.allowance + RENEWAL);
    }

    fn inspect(&mut self, state: &State, pc: u16) -> Verdict {
        self.allowance = self.allowance.saturating_sub(1);
        if core::mem::take(&mut self.is_entering)
            && let Some(finding) = self.check_target(state, pc)
        {
            self.report(state, pc, &"the program", finding);
        }
        // With too few operands there is nothing to check, and the machine reports the underflow.
        let pending = PendingInstr::at(state, pc);
        if let Some(pending) = &pending {
            if let Some(finding) = self.check(state, pending) {
                self.report(state, pc, &Isa::CURRENT.spell(pending.instr), finding);
            }
            self.origins.follow(state, pending);
            self.is_entering = pending.instr.op == Op::Brk;
        }
        match pending {
            _ if self.has_stopped => Verdict::Stop,
            Some(pending) if !pending.may_fault(state) => Verdict::Safe,
            _ => Verdict::MayFault,
        }
    }

    fn note_native_run(&mut self) {
        self.origins.forget_stacks();
        self.is_entering = true;
        let is_watched = self.console.flushes_lines;
        if !core::mem::replace(&mut self.has_run_natively, true) && is_watched {
            self.console.report(format_args!(
                "note: to keep up speed, long computations are not checked for memory faults; --strict checks them"
            ));
        }
    }

    fn has_stopped(&self) -> bool {
        self.has_stopped
    }
}
