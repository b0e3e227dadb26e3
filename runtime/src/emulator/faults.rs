//! What each checked machine says and does when an instruction cannot be finished.

use crate::definitions::text::escape_controls;
use crate::devices::console::{Console, Stream};
use crate::devices::system::list_stacks;
use crate::isa::{Dialect, Isa, Op, Side};
use crate::machine::{Fault, FaultKind, State};
use crate::package::{Package, Sources};
use alloc::format;
use alloc::vec::Vec;
use core::fmt::{self, Display};

/// System/vector in 2023.
const ERROR_VECTOR: u8 = 0x00;

/// If the program handles its own errors, describes this one on the working stack and returns the handler.
pub fn enter_error_vector(isa: Isa, state: &mut State, fault: Fault) -> Option<u16> {
    let vector = Some(state.port_short(ERROR_VECTOR)).filter(|&vector| vector != 0 && isa.dialect == Dialect::Y2023)?;
    let [high, low] = address_in_2023(isa, fault).to_be_bytes();
    let stack = &mut state.stacks[Side::Work];
    stack.set_pointer(0);
    [high, low, fault.opcode, fault.kind as u8].into_iter().for_each(|byte| stack.push(byte));
    Some(vector)
}

pub fn report(console: Console, package: &Package, state: &State, fault: Fault) {
    let (isa, Fault { opcode, side, pc, .. }) = (package.isa, fault);
    let kind = match fault.kind {
        FaultKind::Underflow => "underflow",
        FaultKind::Overflow => "overflow",
        FaultKind::DivisionByZero => "division by zero",
    };
    let name = |side| ["Working-stack", "Return-stack"][side];
    let text = match isa.dialect {
        Dialect::Uxambly | Dialect::Y2021 => {
            let next = pc.wrapping_add(isa.decode(opcode).size());
            format!("Halted: {} {kind}#{opcode:04x}, at {next:#06x}\n", name(side))
        }
        Dialect::Y2023 => {
            // That machine named the stack by the opcode's mode bit, whichever was at fault.
            let (stack, address) = (name(Side::BOTH[usize::from(opcode & 0x40 != 0)]), address_in_2023(isa, fault));
            format!("{}{stack} {kind}, by {opcode:02x} at {address:#06x}.\n", list_stacks(state))
        }
        Dialect::Current => {
            let stack =
                if fault.kind == FaultKind::DivisionByZero { "" } else { ["working stack ", "return stack "][side] };
            console.report(format_args!("{stack}{kind} in {}", isa.spell(isa.decode(opcode))));
            format!("{}{}", backtrace(package, state, pc), list_stacks(state))
        }
    };
    console.print(Stream::Error, text.as_bytes());
}

/// By an accident of that machine, a one-byte literal is placed one byte late.
fn address_in_2023(isa: Isa, fault: Fault) -> u16 {
    let instr = isa.decode(fault.opcode);
    fault.pc.wrapping_add((instr.op == Op::Lit && !instr.short).into())
}

/// Where the fault is, and the calls that led there, innermost first.
pub fn backtrace(package: &Package, state: &State, pc: u16) -> impl Display {
    fmt::from_fn(move |f| {
        write!(f, "  at {}", location(&package.sources, pc))?;
        for (cycle, times) in cycles(&calls(package.isa, state)) {
            cycle.iter().try_for_each(|&site| write!(f, "  called from {}", location(&package.sources, site)))?;
            write!(f, "{}", repetition(cycle.len(), times))?;
        }
        Ok(())
    })
}

/// Cuts a chain of calls into stretches, each with how many times it comes in a row. Recursion makes them repeat.
pub fn cycles<T: PartialEq>(mut calls: &[T]) -> impl Iterator<Item = (&[T], usize)> {
    const LONGEST_CYCLE: usize = 8;
    core::iter::from_fn(move || {
        let times = |length| calls.chunks(length).take_while(|&other| other == &calls[..length]).count();
        let lengths = 1..=LONGEST_CYCLE.min(calls.len() / 2);
        let (length, times) =
            lengths.map(|length| (length, times(length))).find(|&(_, times)| times > 1).unwrap_or((1, 1));
        let cycle = calls.get(..length)?;
        calls = &calls[length * times..];
        Some((cycle, times))
    })
}

/// The line that follows a stretch of `length` calls, if it repeats.
pub fn repetition(length: usize, times: usize) -> impl Display {
    fmt::from_fn(move |f| match (length, times) {
        (_, 1) => Ok(()),
        (1, _) => writeln!(f, "  ... {times} times in all"),
        _ => writeln!(f, "  ... these {length} calls, {times} times in all"),
    })
}

/// An address with its label, if it has one.
pub(super) fn place(sources: &Sources, address: u16) -> impl Display {
    fmt::from_fn(move |f| {
        write!(f, "{address:04x}")?;
        sources.label(address).map_or(Ok(()), |label| write!(f, " in {}", escape_controls(label.name)))
    })
}

/// An address with its label, and its line of source below, as far as they are known.
pub fn location(sources: &Sources, address: u16) -> impl Display {
    fmt::from_fn(move |f| {
        write!(f, "{}", place(sources, address))?;
        if let Some((file, line)) = sources.line(address) {
            let text = line.text.trim().replace('\t', " ");
            write!(f, ", {}:{}\n    | {}", escape_controls(file), line.number, escape_controls(&text))?;
        }
        writeln!(f)
    })
}

/// The calls whose return addresses are on the return stack. Programs keep data there too, so a pair of bytes counts
/// only if it points just past a call.
pub fn calls(isa: Isa, state: &State) -> Vec<u16> {
    calls_among(isa, state.memory(), &state.stacks[Side::Return].bytes().collect::<Vec<_>>())
}

/// The same, from bank 0 and the return stack's bytes, deepest first.
pub fn calls_among(isa: Isa, memory: &[u8], bytes: &[u8]) -> Vec<u16> {
    let call_before = |next: u16| {
        [3, 1].into_iter().find_map(|size| {
            let address = next.wrapping_sub(size);
            let instr = isa.decode(memory[usize::from(address)]);
            (instr.op.is_call() && !instr.ret && instr.size() == size).then_some(address)
        })
    };
    let (mut rest, mut calls) = (bytes, Vec::new());
    while let Some((below, &pair)) = rest.split_last_chunk() {
        let call = call_before(u16::from_be_bytes(pair));
        rest = if call.is_some() { below } else { &rest[..rest.len() - 1] };
        calls.extend(call);
    }
    calls
}
