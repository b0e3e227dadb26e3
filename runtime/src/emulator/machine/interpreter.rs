//! The loops around [`Cpu::execute`]: for today's machine a [threaded](super::threaded) one, or in WebAssembly one
//! that [switches](super::switch); and a plain one for any other.

use super::bus::Devices;
use super::execute::{Cpu, Flow};
use super::outcome::Stop;
use super::recorder::Recorder;
use super::{switch, threaded};
use crate::definitions::state::State;
use crate::isa::Isa;

/// Runs from `pc`, one instruction for each unit of `fuel`, and leaves both where it stopped.
pub(super) fn interpret(
    isa: Isa,
    state: &mut State,
    devices: &mut dyn Devices,
    recorder: Option<&mut Recorder>,
    pc: &mut u16,
    fuel: &mut u64,
) -> Stop {
    match isa {
        Isa::CURRENT if !cfg!(target_family = "wasm") => threaded(state, devices, recorder, pc, fuel),
        Isa::CURRENT if recorder.is_none() => switched(state, devices, pc, fuel),
        _ => decoding(isa, state, devices, recorder, pc, fuel),
    }
}

/// The threaded interpreter, with the few instructions that it declines run by the plain one.
fn threaded(
    state: &mut State,
    devices: &mut dyn Devices,
    mut recorder: Option<&mut Recorder>,
    pc: &mut u16,
    fuel: &mut u64,
) -> Stop {
    loop {
        if let Some(stop) = threaded::run(state, devices, recorder.as_deref_mut(), pc, fuel) {
            return stop;
        }
        // None of those can end the vector.
        decoding(Isa::CURRENT, state, devices, None, pc, &mut 1);
        *fuel -= 1;
        if state.pauses_at(*pc) {
            return Stop::Paused;
        }
    }
}

/// The one copy of the loop that decodes each instruction.
#[inline(never)]
fn decoding(
    isa: Isa,
    state: &mut State,
    devices: &mut dyn Devices,
    recorder: Option<&mut Recorder>,
    pc: &mut u16,
    fuel: &mut u64,
) -> Stop {
    plain::<false>(isa, state, devices, recorder, pc, fuel)
}

/// A browser first runs WebAssembly from its baseline compiler, and switches to optimised code only at a new call. So
/// the loop is called anew for each short batch of instructions.
fn switched(state: &mut State, devices: &mut dyn Devices, pc: &mut u16, fuel: &mut u64) -> Stop {
    const BATCH: u64 = 10_000;

    #[inline(never)]
    fn run_batch(state: &mut State, devices: &mut dyn Devices, pc: &mut u16, fuel: &mut u64) -> Stop {
        // A local can stay in a register.
        let mut left = *fuel;
        let stop = plain::<true>(Isa::CURRENT, state, devices, None, pc, &mut left);
        *fuel = left;
        stop
    }

    loop {
        let length = BATCH.min(*fuel);
        let mut left = length;
        let stop = run_batch(state, devices, pc, &mut left);
        *fuel -= length - left;
        if stop != Stop::Paused || *fuel == 0 || state.pauses_at(*pc) {
            return stop;
        }
    }
}

/// A loop that decodes each instruction, or with `SWITCHES` jumps straight to its code.
#[inline(always)]
fn plain<const SWITCHES: bool>(
    isa: Isa,
    state: &mut State,
    devices: &mut dyn Devices,
    mut recorder: Option<&mut Recorder>,
    pc: &mut u16,
    fuel: &mut u64,
) -> Stop {
    let tops = [state.stacks[0].top, state.stacks[1].top];
    let mut cpu = Cpu { isa, state, devices, pc: *pc, tops, is_on_fast_path: false };
    let stop = loop {
        if cpu.pc == 0 && isa.stops_at_zero() {
            break Stop::Break;
        }
        if *fuel == 0 {
            break Stop::Paused;
        }
        *fuel -= 1;
        let opcode = cpu.state.memory()[usize::from(cpu.pc)];
        if let Some(recorder) = &mut recorder {
            let instr = isa.decode(opcode);
            recorder.observe(cpu.state, cpu.pc, instr, cpu.tops[instr.side()]);
        }
        let flow = if SWITCHES { switch::execute(&mut cpu, opcode) } else { cpu.execute(isa.decode(opcode)) };
        match flow {
            Ok(Flow::Jumped) if cpu.state.pauses_at(cpu.pc) => break Stop::Paused,
            Ok(Flow::Break) => break Stop::Break,
            Ok(_) => {}
            Err(fault) => break Stop::Fault(fault),
        }
    };
    cpu.save_tops();
    *pc = cpu.pc;
    stop
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::definitions::state::{ASSUMED, BANK_SIZE, OwnedState};
    use crate::isa::Dialect;
    use fastrand::Rng;

    struct NoDevices;

    impl Devices for NoDevices {
        fn read(&mut self, _: &mut State, port: u8) -> u8 {
            port
        }

        fn write(&mut self, _: &mut State, _: u8) {}
    }

    /// Random code, rich in comparisons before a `JCI` and in addresses that wrap. Every eighth byte is assumed.
    fn random_state(rng: &mut Rng) -> OwnedState {
        const COMMON: [u8; 12] = [0x08, 0x20, 0xaa, 0x20, 0xa0, 0xff, 0xff, 0x34, 0x35, 0x30, 0x31, 0x0c];
        let mut state = OwnedState::on_heap();
        state.initialise();
        let mut byte = || if rng.bool() { rng.u8(1..) } else { COMMON[rng.usize(..COMMON.len())] };
        state.banks[..BANK_SIZE].fill_with(&mut byte);
        state.stacks.iter_mut().for_each(|stack| stack.ring.fill_with(&mut byte));
        state.guards.iter_mut().step_by(8).for_each(|guard| *guard |= ASSUMED);
        state
    }

    #[test]
    fn the_fast_path_does_what_the_plain_loop_does() {
        for seed in 0..60 {
            let mut rng = Rng::with_seed(seed);
            let [mut fast, mut slow] = [(); 2].map(|()| random_state(&mut rng.clone()));
            let mut recorders = [(); 2].map(|()| (seed % 2 == 0).then(Recorder::default));
            for _ in 0..300 {
                let start = if rng.bool() { rng.u16(..) } else { rng.u16(0xfff8..) };
                let ([mut pc, mut slow_pc], [mut fuel, mut slow_fuel]) = ([start; 2], [rng.u64(1..200); 2]);
                let before = *slow.memory();
                let [recorder, slow_recorder] = recorders.each_mut().map(Option::as_mut);
                let stop = threaded(&mut fast, &mut NoDevices, recorder, &mut pc, &mut fuel);
                let slow_stop =
                    decoding(Isa::CURRENT, &mut slow, &mut NoDevices, slow_recorder, &mut slow_pc, &mut slow_fuel);

                assert!(stop == slow_stop && (pc, fuel) == (slow_pc, slow_fuel), "seed {seed}");
                assert!(fast.banks[..BANK_SIZE + 2] == slow.banks[..BANK_SIZE + 2], "seed {seed}");
                for (stack, expected) in fast.stacks.iter().zip(&slow.stacks) {
                    let has_same_slots = (0..=u8::MAX).all(|slot| stack.slot(slot) == expected.slot(slot));
                    assert!(stack.depth() == expected.depth() && has_same_slots, "seed {seed}");
                }
                let dirty = fast.take_dirty();
                let mut changed = (0..BANK_SIZE).step_by(8).filter(|&at| before[at] != fast.memory()[at]);
                assert!(changed.all(|at| dirty.contains(&at)), "seed {seed}");
            }
            let [profile, expected] = recorders.map(|recorder| Some(recorder?.profile(Dialect::Current, &[]).encode()));
            assert!(profile == expected, "seed {seed}");
        }
    }
}
