//! The loops around [`Cpu::execute`]: a threaded one for today's machine, and a plain one for any other.

use super::bus::Devices;
use super::execute::{Cpu, Flow, Watcher};
use super::outcome::Fault;
use super::switch;
use crate::definitions::state::State;
use crate::isa::Isa;

/// Why the interpreter stopped.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stop {
    Break,
    Fault(Fault),
    /// Its fuel ran out, or a jump landed where there is native code.
    Paused,
}

/// Runs from `pc`, one instruction for each unit of `fuel`, and leaves both where it stopped.
pub(super) fn interpret<W: Watcher>(
    isa: Isa,
    state: &mut State,
    devices: &mut dyn Devices,
    watcher: &mut W,
    pc: &mut u16,
    fuel: &mut u64,
) -> Stop {
    // A second fast loop, for the recorder, would be a fifth of a console program.
    let has_fast_loop = const { size_of::<W>() == 0 || !cfg!(feature = "small") };
    if isa == Isa::CURRENT && has_fast_loop {
        if cfg!(target_family = "wasm") {
            return plain::<W, true>(Isa::CURRENT, state, devices, watcher, pc, fuel);
        }
        return threaded(state, &mut Thread { devices, watcher, pc, unspent: 0, stop: None }, fuel);
    }
    plain::<W, false>(isa, state, devices, watcher, pc, fuel)
}

/// A loop that decodes each instruction, or with `SWITCHES` jumps straight to its code.
#[inline(always)]
fn plain<W: Watcher, const SWITCHES: bool>(
    isa: Isa,
    state: &mut State,
    devices: &mut dyn Devices,
    watcher: &mut W,
    pc: &mut u16,
    fuel: &mut u64,
) -> Stop {
    let tops = [state.stacks[0].top, state.stacks[1].top];
    let mut cpu = Cpu { isa, state, devices, watcher, pc: *pc, tops };
    let stop = loop {
        if cpu.pc == 0 && isa.stops_at_zero() {
            break Stop::Break;
        }
        if *fuel == 0 {
            break Stop::Paused;
        }
        *fuel -= 1;
        let opcode = cpu.state.memory()[usize::from(cpu.pc)];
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

/// Each opcode's function ends by calling the next one's, which the optimiser makes a jump. Rust does not promise
/// that, so a chain of calls is kept short enough to fit the stack either way.
const CHAIN_LENGTH: u64 = if cfg!(debug_assertions) { 128 } else { 1024 };

/// What a chain needs too seldom to deserve a register.
struct Thread<'a, W> {
    devices: &'a mut dyn Devices,
    watcher: &'a mut W,
    pc: &'a mut u16,
    unspent: u64,
    stop: Option<Stop>,
}

type Step<W> = fn(&mut State, u16, i64, i64, u64, &mut Thread<W>);

fn threaded<W: Watcher>(state: &mut State, thread: &mut Thread<W>, fuel: &mut u64) -> Stop {
    while *fuel != 0 {
        let length = CHAIN_LENGTH.min(*fuel);
        dispatch(state, *thread.pc, state.stacks[0].top, state.stacks[1].top, length, thread);
        *fuel -= length - thread.unspent;
        if let Some(stop) = thread.stop {
            return stop;
        }
    }
    Stop::Paused
}

macro_rules! steps {
    ($($row:literal)*) => { [$(steps!(@row $row; 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)),*] };
    (@row $row:literal; $($column:literal)*) => { [$(step::<W, { $row * 16 + $column }> as Step<W>),*] };
}

#[inline(always)]
fn dispatch<W: Watcher>(state: &mut State, pc: u16, work: i64, ret: i64, fuel: u64, thread: &mut Thread<W>) {
    let steps: &[[Step<W>; 16]; 16] = &const { steps!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15) };
    steps.as_flattened()[usize::from(state.memory()[usize::from(pc)])](state, pc, work, ret, fuel, thread)
}

fn step<W: Watcher, const OPCODE: u8>(
    state: &mut State,
    pc: u16,
    work: i64,
    ret: i64,
    fuel: u64,
    thread: &mut Thread<W>,
) {
    let (devices, watcher) = (&mut *thread.devices, &mut *thread.watcher);
    let mut cpu = Cpu { isa: Isa::CURRENT, state, devices, watcher, pc, tops: [work, ret] };
    let flow = cpu.execute(const { Isa::CURRENT.decode(OPCODE) });
    let (pc, [work, ret], fuel) = (cpu.pc, cpu.tops, fuel - 1);
    match flow {
        Ok(Flow::Break) | Err(_) => thread.stop = Some(Stop::Break),
        Ok(Flow::Jumped) if state.pauses_at(pc) => thread.stop = Some(Stop::Paused),
        Ok(_) if fuel == 0 => {}
        Ok(_) => return dispatch(state, pc, work, ret, fuel, thread),
    }
    end_chain(state, pc, work, ret, fuel, thread)
}

#[cold]
#[inline(never)]
fn end_chain<W>(state: &mut State, pc: u16, work: i64, ret: i64, fuel: u64, thread: &mut Thread<W>) {
    (state.stacks[0].top, state.stacks[1].top) = (work, ret);
    (*thread.pc, thread.unspent) = (pc, fuel);
}
