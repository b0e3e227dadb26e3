//! Holds the interpreter against raven's, an independent CPU.

use super::{generate, oracle};
use raven_uxn::backend::Interpreter;
use raven_uxn::{EmptyDevice, Uxn, UxnMem};
use uxnc_runtime::isa::{Isa, Op, RESET};
use uxnc_runtime::machine::{Devices, Machine, Outcome, State};

const SEEDS: u64 = 4000;

/// Every port is plain storage, as with raven's empty device.
struct Storage;

impl Devices for Storage {
    fn read(&mut self, state: &mut State, port: u8) -> u8 {
        state.ports[usize::from(port)]
    }

    fn write(&mut self, _: &mut State, _: u8) {}
}

/// Runs reset and marks the opcodes that ran, unless it never ends or does one of two things: read a stack pointer,
/// which raven leaves to its devices, or use a short at zero-page `ff`, which raven does not wrap.
fn run<'a>(rom: &'a [u8], ran: &mut [bool; 256]) -> Option<(Machine<'a>, u16)> {
    let (mut machine, mut pc, mut seen) = (Machine::new(Isa::CURRENT, rom, None), RESET, *ran);
    for _ in 0..oracle::MOST_INSTRUCTIONS {
        let opcode = machine.state.memory()[usize::from(pc)];
        let instr = Isa::CURRENT.decode(opcode);
        let stack = &machine.state.stacks[instr.side()];
        let operand = stack.slot(stack.pointer().wrapping_sub(1));
        let ends_zero_page = matches!(instr.op, Op::Ldz | Op::Stz) && instr.short && operand == 0xff;
        if ends_zero_page || (instr.op == Op::Dei && (3..=5).contains(&operand)) {
            return None;
        }
        seen[usize::from(opcode)] = true;
        machine.set_fuel(1);
        match machine.run(&mut Storage, pc) {
            Outcome::OutOfFuel { next } => pc = next,
            Outcome::Break { next } => {
                *ran = seen;
                return Some((machine, next));
            }
            Outcome::Fault(fault) => unreachable!("{fault:?} on a machine with no checks"),
        }
    }
    None
}

#[test]
fn the_interpreter_agrees_with_raven() {
    let mut ran = [false; 256];
    for seed in 0..SEEDS {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let rom =
            if seed % 4 == 0 { generate::well_formed(rng, Isa::CURRENT) } else { generate::raw(rng, Isa::CURRENT) };
        let Some((ours, next)) = run(&rom, &mut ran) else { continue };

        let mut memory = Box::new(UxnMem::new());
        let mut theirs = Uxn::<Interpreter>::new(&mut memory);
        assert!(theirs.reset(&rom).is_empty());
        assert_eq!(theirs.run(&mut EmptyDevice, RESET), next, "the end of seed {seed}");
        let agrees = |address: u16| theirs.ram_read_byte(address) == ours.state.memory()[usize::from(address)];
        assert!((0..=u16::MAX).all(agrees), "the memory of seed {seed}");
        for (ours, theirs) in ours.state.stacks.iter().zip([theirs.stack(), theirs.ret()]) {
            let bytes: Vec<u8> = (0..theirs.len()).rev().map(|depth| theirs.peek_byte_at(depth)).collect();
            assert_eq!(ours.bytes().collect::<Vec<_>>(), bytes, "a stack of seed {seed}");
        }
    }
    assert_eq!(ran, [true; 256], "some opcode was never compared");
}
