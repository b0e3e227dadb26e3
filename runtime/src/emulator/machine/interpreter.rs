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
        Isa::CURRENT if !cfg!(target_family = "wasm") => threaded::run(state, devices, recorder, pc, fuel),
        Isa::CURRENT if recorder.is_none() => switched(state, devices, pc, fuel),
        _ => plain::<false>(isa, state, devices, recorder, pc, fuel),
    }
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
    let mut cpu = Cpu { isa, state, devices, pc: *pc, tops, cannot_wrap: false };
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
            Ok(Flow::Next | Flow::Jumped) => {}
            Ok(Flow::Break) => break Stop::Break,
            Err(fault) => break Stop::Fault(fault),
        }
    };
    cpu.save_tops();
    *pc = cpu.pc;
    stop
}
