//! What a program should do, found by interpreting it.

use super::devices::Mock;
use uxnc_runtime::devices::console::{self, Kind};
use uxnc_runtime::isa::{Dialect, Isa, RESET, Side};
use uxnc_runtime::machine::{Machine, Outcome, Stack};
use uxnc_runtime::ports::SYSTEM_STATE;

pub const MOST_INSTRUCTIONS: u64 = 60_000;

pub struct Expected {
    pub instructions: u64,
    isa: Isa,
    rom: Vec<u8>,
    outcomes: Vec<Outcome>,
    traffic: Vec<(u8, u64)>,
    memory: Vec<u8>,
    ports: [u8; 256],
    registers: [i32; 3],
    stacks: [Stack; 2],
}

/// Runs reset and then the vectors that the devices choose, up to `most` in all, for as long as each ends at a `BRK`.
pub fn run_vectors(machine: &mut Machine, devices: &mut Mock, most: usize) -> Vec<Outcome> {
    let outcomes = run_vectors_by(machine, devices, most, run_with_more_input);
    devices.finish(&machine.state);
    outcomes
}

/// Runs a vector. If it is the Console's, a few more bytes follow, in the way that a session gives them.
fn run_with_more_input(machine: &mut Machine, devices: &mut Mock, vector: u16) -> Outcome {
    let mut outcome = machine.run(devices, vector);
    let mut input: &[u8] = if machine.isa().dialect == Dialect::Current && vector != 0 { b"k\n\0" } else { b"" };
    while let (Outcome::Break { .. }, Some(&byte)) = (outcome, input.first())
        && devices.console_vector == vector
        && machine.state.ports[usize::from(SYSTEM_STATE)] == 0
    {
        let taken;
        (taken, outcome) = machine.run_input(devices, vector, input).unwrap_or_else(|| {
            console::receive(Dialect::Current, &mut machine.state, Kind::Input, byte);
            (1, machine.run(devices, vector))
        });
        input = &input[taken..];
    }
    outcome
}

/// The same, with each vector run by `run`.
pub fn run_vectors_by(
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

/// What the vectors do that end within [`MOST_INSTRUCTIONS`], unless not even the first does.
pub fn run(isa: Isa, rom: &[u8]) -> Option<Expected> {
    let all = interpret(isa, rom, usize::MAX);
    match all.outcomes[..] {
        [Outcome::OutOfFuel { .. }] => None,
        [.., Outcome::OutOfFuel { .. }] => Some(interpret(isa, rom, all.outcomes.len() - 1)),
        _ => Some(all),
    }
}

fn interpret(isa: Isa, rom: &[u8], vectors: usize) -> Expected {
    let (mut machine, mut devices) = (Machine::new(isa, rom, None), Mock::for_program(isa.dialect, rom));
    machine.set_fuel(MOST_INSTRUCTIONS);
    let outcomes = run_vectors(&mut machine, &mut devices, vectors);
    let state = &machine.state;
    Expected {
        instructions: machine.stats().interpreted,
        isa,
        rom: rom.into(),
        outcomes,
        traffic: devices.traffic,
        memory: state.memory().to_vec(),
        ports: state.ports,
        registers: state.registers,
        stacks: state.stacks.clone(),
    }
}

impl Expected {
    /// Whether the program may come upon a byte that optimised code need not have kept.
    pub fn uncovers_popped_bytes(&self) -> bool {
        self.stacks.iter().any(Stack::has_exposed_popped)
    }

    /// Runs a fresh machine, and names the first thing that it does differently. With `exact_stacks`, what is left in
    /// the popped slots counts too.
    pub fn compare(&self, machine: &mut Machine, exact_stacks: bool) -> Result<(), String> {
        let mut devices = Mock::for_program(self.isa.dialect, &self.rom);
        machine.set_fuel(MOST_INSTRUCTIONS);
        let outcomes = run_vectors(machine, &mut devices, self.outcomes.len());
        same("the vectors' ends", &outcomes, &self.outcomes)?;
        same("device traffic", &devices.traffic, &self.traffic)?;
        same("memory", machine.state.memory(), &self.memory)?;
        same("the ports", &machine.state.ports, &self.ports)?;
        same("the Screen's registers", &machine.state.registers, &self.registers)?;
        for side in Side::BOTH {
            let (seen, expected) = (&machine.state.stacks[side], &self.stacks[side]);
            same(&format!("the {side:?} stack's depth"), &[seen.depth()], &[expected.depth()])?;
            // A program can take the slots just under an empty stack without uncovering anything.
            let count = if exact_stacks { 256 } else { (expected.depth() + 64).clamp(0, 256) };
            let from_top = |stack: &Stack| Vec::from_iter((1..=count).map(|n| stack.slot((stack.depth() - n) as u8)));
            same(&format!("the {side:?} stack, from its top"), &from_top(seen), &from_top(expected))?;
        }
        Ok(())
    }
}

fn same<T: PartialEq + std::fmt::Debug>(what: &str, seen: &[T], expected: &[T]) -> Result<(), String> {
    if seen == expected {
        return Ok(());
    }
    let index = seen.iter().zip(expected).take_while(|(a, b)| a == b).count();
    Err(format!("{what} at {index:#x}: {:x?} compiled, {:x?} interpreted", seen.get(index), expected.get(index)))
}
