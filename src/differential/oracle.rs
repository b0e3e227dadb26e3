//! What a program should do, found by interpreting it one instruction at a time.

use super::devices::Mock;
use crate::analysis::Traffic;
use uxnc_runtime::isa::{Isa, Op, RESET, Side};
use uxnc_runtime::machine::{Machine, Outcome, Stack};

pub const MOST_INSTRUCTIONS: u64 = 60_000;

pub enum Verdict {
    Ends(Box<Expected>),
    Endless,
    /// Its result depends on a byte that native code need not keep.
    ReadsPoppedByte,
}

pub struct Expected {
    pub instructions: u64,
    isa: Isa,
    outcomes: Vec<Outcome>,
    traffic: Vec<(u8, u64)>,
    memory: Vec<u8>,
    ports: [u8; 256],
    registers: [i32; 3],
    stacks: [Stack; 2],
    popped: Popped,
}

/// Runs reset and then the vectors that the devices choose, up to `most` in all, for as long as each ends at a `BRK`.
pub fn run_vectors(
    machine: &mut Machine,
    devices: &mut Mock,
    most: usize,
    mut run: impl FnMut(&mut Machine, &mut Mock, u16) -> Outcome,
) -> Vec<Outcome> {
    let mut outcomes = vec![run(machine, devices, RESET)];
    while let Some(&Outcome::Break { next }) = outcomes.last()
        && outcomes.len() < most
        && let Some(vector) = devices.next_vector(&mut machine.state, outcomes.len(), next)
    {
        outcomes.push(run(machine, devices, vector));
    }
    outcomes
}

/// Runs as many vectors as end within [`MOST_INSTRUCTIONS`].
pub fn run(isa: Isa, rom: &[u8], exact_stacks: bool) -> Verdict {
    let (mut machine, mut devices) = (Machine::new(isa, rom, None), Mock::new(isa.dialect));
    machine.set_fuel(MOST_INSTRUCTIONS);
    let outcomes = run_vectors(&mut machine, &mut devices, usize::MAX, |machine, devices, pc| machine.run(devices, pc));
    match outcomes.iter().filter(|outcome| matches!(outcome, Outcome::Break { .. } | Outcome::Fault(_))).count() {
        0 => Verdict::Endless,
        vectors => step_through(isa, rom, exact_stacks, vectors),
    }
}

fn step_through(isa: Isa, rom: &[u8], exact_stacks: bool, vectors: usize) -> Verdict {
    let (mut machine, mut devices) = (Machine::new(isa, rom, None), Mock::new(isa.dialect));
    let (mut popped, mut reads_popped_byte) = (Popped([[false; 256]; 2]), false);
    let outcomes = run_vectors(&mut machine, &mut devices, vectors, |machine, devices, mut pc| {
        loop {
            let before = popped.0;
            reads_popped_byte |= !exact_stacks && !popped.step(machine, pc);
            machine.set_fuel(1);
            match machine.run(devices, pc) {
                Outcome::OutOfFuel { next } => pc = next,
                outcome @ Outcome::Fault(_) => {
                    popped.0 = before;
                    return outcome;
                }
                outcome => return outcome,
            }
        }
    });
    if reads_popped_byte {
        return Verdict::ReadsPoppedByte;
    }
    let state = &machine.state;
    Verdict::Ends(Box::new(Expected {
        instructions: machine.stats().interpreted,
        isa,
        outcomes,
        traffic: devices.traffic,
        memory: state.memory().to_vec(),
        ports: state.ports,
        registers: state.registers,
        stacks: state.stacks.clone(),
        popped,
    }))
}

impl Expected {
    /// Runs a fresh machine, and names the first thing that it does differently.
    pub fn compare(&self, machine: &mut Machine) -> Result<(), String> {
        let mut devices = Mock::new(self.isa.dialect);
        machine.set_fuel(MOST_INSTRUCTIONS);
        let outcomes =
            run_vectors(machine, &mut devices, self.outcomes.len(), |machine, devices, pc| machine.run(devices, pc));
        same("the vectors' ends", &outcomes, &self.outcomes)?;
        same("device traffic", &devices.traffic, &self.traffic)?;
        same("memory", machine.state.memory(), &self.memory)?;
        same("the ports", &machine.state.ports, &self.ports)?;
        same("the Screen's registers", &machine.state.registers, &self.registers)?;
        for side in Side::BOTH {
            let slots = |stack: &Stack| {
                let slots =
                    (0..=u8::MAX).map(|slot| (!self.popped.0[side][usize::from(slot)]).then(|| stack.slot(slot)));
                slots.chain([Some(stack.pointer())]).collect::<Vec<_>>()
            };
            same(
                &format!("the {side:?} stack (then its pointer)"),
                &slots(&machine.state.stacks[side]),
                &slots(&self.stacks[side]),
            )?;
        }
        Ok(())
    }
}

fn same<T: PartialEq + std::fmt::Debug>(what: &str, seen: &[T], expected: &[T]) -> Result<(), String> {
    if seen == expected {
        return Ok(());
    }
    let index = seen.iter().zip(expected).take_while(|(a, b)| a == b).count();
    Err(format!("{what} at {index:#x}: {:x?} natively, {:x?} interpreted", seen.get(index), expected.get(index)))
}

/// The slots that hold a popped byte, or a copy of one.
struct Popped([[bool; 256]; 2]);

impl Popped {
    /// Follows the instruction that is about to run, and returns false if it would compute with a popped byte.
    fn step(&mut self, machine: &Machine, pc: u16) -> bool {
        let (isa, state) = (machine.isa(), &machine.state);
        let instr = isa.decode(state.memory()[usize::from(pc)]);
        let (side, traffic) = (instr.side(), Traffic::of(isa, instr));
        let pointers = state.stacks.each_ref().map(|stack| i32::from(stack.pointer()));
        let slot = |side: Side, offset: i32| usize::from((pointers[side] + offset) as u8);
        let faults = |side: Side| pointers[side] < traffic.needs[side] || pointers[side] + traffic.growth[side] > 255;
        if (isa.checked && Side::BOTH.into_iter().any(faults)) || (pc == 0 && isa.stops_at_zero()) {
            return true;
        }
        let operands: Vec<bool> = (-traffic.needs[side]..0).map(|offset| self.0[side][slot(side, offset)]).collect();
        let size = instr.width().bytes();
        let mut results: Vec<bool> = match instr.op.shuffle() {
            Some(order) => order.iter().flat_map(|&operand| &operands[operand * size..][..size]).copied().collect(),
            None if instr.op == Op::Sth => operands,
            None if operands.contains(&true) => return false,
            None => Vec::new(),
        };
        for side in Side::BOTH {
            let start = if instr.keep { 0 } else { -traffic.needs[side] };
            (start..0).for_each(|offset| self.0[side][slot(side, offset)] = true);
            for offset in (start..traffic.growth[side]).rev() {
                self.0[side][slot(side, offset)] = results.pop().unwrap_or(false);
            }
        }
        true
    }
}
