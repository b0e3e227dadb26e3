//! The fast interpreter: a function for each opcode, which ends by jumping to that of the next.
//!
//! Such a *chain* keeps the machine in its arguments, and so in registers. It ends before anything rare, which [`run`]
//! then sees to. To record, it goes by a second table, whose functions each look at an instruction and then jump
//! to its own. So recording costs other runs nothing, and a game carries only one copy of each opcode.

use super::bus::Devices;
use super::execute::{Cpu, Flow};
use super::outcome::Stop;
use super::recorder::Recorder;
use crate::definitions::state::State;
use crate::isa::{Instr, Isa, Op, Side};
use core::ops::RangeInclusive;

/// Where a top must be for no instruction to reach round the end of its ring. One test of that saves a mask for each
/// byte.
const ROOMY_TOPS: RangeInclusive<i64> = 8..=248;

/// Rust does not promise to make a jump of a call, so a chain is kept short enough to fit the stack either way.
const CHAIN_LENGTH: u64 = if cfg!(debug_assertions) { 128 } else { 4096 };

const RETURN_MODE: u8 = 0x40;
const KEEP_MODE: u8 = 0x80;

/// What a chain needs too seldom to deserve a register.
struct Thread<'a> {
    steps: &'static Steps,
    devices: &'a mut dyn Devices,
    recorder: Option<&'a mut Recorder>,
    pc: &'a mut u16,
    unspent: u64,
    stop: Option<Stop>,
}

/// `(state, pc, top of the working stack, top of the return stack, fuel, thread)`
type Step = fn(&mut State, u16, i64, i64, u64, &mut Thread);
/// By the high and the low digit of the opcode.
type Steps = [[Step; 16]; 16];

macro_rules! steps {
    ($step:ident, $like:path) => { steps!(@rows $step, $like; 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15) };
    (@rows $step:ident, $like:path; $($row:literal)*) => {
        [$(steps!(@row $step, $like, $row; 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)),*]
    };
    (@row $step:ident, $like:path, $row:literal; $($column:literal)*) => {
        [$($step::<{ $like($row * 16 + $column) }> as Step),*]
    };
}

static EXECUTING: Steps = steps!(execute, core::convert::identity);
static RECORDING: Steps = steps!(record, recorded_like);

pub(super) fn run<'a>(
    state: &mut State,
    devices: &'a mut dyn Devices,
    recorder: Option<&'a mut Recorder>,
    pc: &'a mut u16,
    fuel: &mut u64,
) -> Stop {
    let steps = if recorder.is_some() { &RECORDING } else { &EXECUTING };
    let thread = &mut Thread { steps, devices, recorder, pc, unspent: 0, stop: None };
    while *fuel != 0 {
        for stack in state.stacks.iter_mut().filter(|stack| !ROOMY_TOPS.contains(&stack.top)) {
            stack.recentre();
        }
        let (pc, length) = (*thread.pc, CHAIN_LENGTH.min(*fuel));
        if let Some(recorder) = &mut thread.recorder {
            let instr = Isa::CURRENT.decode(opcode_at(state, pc));
            recorder.observe(state, pc, instr, state.stacks[instr.side()].top);
        }
        step_at(&EXECUTING, state, pc)(state, pc, state.stacks[0].top, state.stacks[1].top, length, thread);
        *fuel -= length - thread.unspent;
        if let Some(stop) = thread.stop {
            return stop;
        }
    }
    Stop::Paused
}

#[inline(never)]
fn execute<const OPCODE: u8>(state: &mut State, pc: u16, work: i64, ret: i64, fuel: u64, thread: &mut Thread) {
    let instr = const { Isa::CURRENT.decode(OPCODE) };
    if !has_room(instr, [work, ret]) {
        return end_chain(state, pc, work, ret, fuel, thread);
    }
    let mut cpu = Cpu { isa: Isa::CURRENT, state, devices: thread.devices, pc, tops: [work, ret], has_room: true };
    let flow = cpu.execute(instr);
    let (pc, [work, ret], fuel) = (cpu.pc, cpu.tops, fuel - 1);
    match flow {
        Ok(Flow::Break) | Err(_) => thread.stop = Some(Stop::Break),
        Ok(Flow::Jumped) if state.pauses_at(pc) => thread.stop = Some(Stop::Paused),
        Ok(_) if fuel == 0 => {}
        Ok(_) => return step_at(thread.steps, state, pc)(state, pc, work, ret, fuel, thread),
    }
    end_chain(state, pc, work, ret, fuel, thread)
}

fn record<const LIKE: u8>(state: &mut State, pc: u16, work: i64, ret: i64, fuel: u64, thread: &mut Thread) {
    let (instr, tops) = (const { Isa::CURRENT.decode(LIKE) }, [work, ret]);
    // An instruction that has been counted must go on to run.
    if let Some(recorder) = &mut thread.recorder
        && has_room(instr, tops)
        && recorder.observe_if_familiar(state, pc, instr, tops[instr.side()])
    {
        let step = if is_common(LIKE) { execute::<LIKE> } else { step_at(&EXECUTING, state, pc) };
        return step(state, pc, work, ret, fuel, thread);
    }
    end_chain(state, pc, work, ret, fuel, thread)
}

/// One opcode for all that a recorder treats alike.
const fn recorded_like(opcode: u8) -> u8 {
    const INC: u8 = 0x01;
    match Isa::CURRENT.decode(opcode).op {
        _ if is_common(opcode) => opcode,
        Op::Jcn | Op::Jsr | Op::Sth | Op::Stz | Op::Str | Op::Sta => opcode | KEEP_MODE,
        _ => INC | KEEP_MODE | opcode & RETURN_MODE,
    }
}

/// Such an opcode is recorded by a function of its own, which need not look up where to go on.
const fn is_common(opcode: u8) -> bool {
    let op = Isa::CURRENT.decode(opcode).op;
    opcode & (RETURN_MODE | KEEP_MODE) == 0 || matches!(op, Op::Lit | Op::Jci | Op::Jmi | Op::Jsi | Op::Jmp)
}

#[inline(always)]
fn has_room(instr: Instr, tops: [i64; 2]) -> bool {
    let uses_own = !matches!(instr.op, Op::Brk | Op::Jmi | Op::Jsi);
    let uses_other = instr.op == Op::Sth || instr.op.is_call();
    let is_roomy = |side: Side| ROOMY_TOPS.contains(&tops[side]);
    (!uses_own || is_roomy(instr.side())) && (!uses_other || is_roomy(instr.side().other()))
}

#[inline(always)]
fn step_at(steps: &Steps, state: &State, pc: u16) -> Step {
    steps.as_flattened()[usize::from(opcode_at(state, pc))]
}

#[inline(always)]
fn opcode_at(state: &State, pc: u16) -> u8 {
    state.memory()[usize::from(pc)]
}

#[cold]
#[inline(never)]
fn end_chain(state: &mut State, pc: u16, work: i64, ret: i64, fuel: u64, thread: &mut Thread) {
    (state.stacks[0].top, state.stacks[1].top) = (work, ret);
    (*thread.pc, thread.unspent) = (pc, fuel);
}
