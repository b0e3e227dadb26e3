//! An idiom with a slip in it would still be compared, but would no longer be what it claims.

use crate::differential::devices::Mock;
use crate::differential::{assemble, oracle};
use uxnc_runtime::isa::Isa;
use uxnc_runtime::machine::{Machine, Outcome};

#[test]
fn everyday_programs_end_with_empty_stacks() {
    for seed in 0..1500 {
        let source = super::source(&mut fastrand::Rng::with_seed(seed), super::Habits::default());
        let rom = assemble(&source).unwrap_or_else(|faults| panic!("{faults:?}\n{source}"));
        let (mut machine, mut devices) = (Machine::new(Isa::CURRENT, &rom, None), Mock::new(Isa::CURRENT.dialect));
        machine.set_fuel(100 * oracle::MOST_INSTRUCTIONS);
        oracle::run_vectors_by(&mut machine, &mut devices, usize::MAX, |machine, devices, pc| {
            let outcome = machine.run(devices, pc);
            let pointers = machine.state.stacks.each_ref().map(|stack| stack.pointer());
            let is_sound = matches!(outcome, Outcome::Break { .. }) && pointers == [0, 0];
            assert!(is_sound, "seed {seed}: {outcome:?} with the pointers at {pointers:?}\n{source}");
            outcome
        });
    }
}
