//! The fast interpreter: a function for each opcode, which ends by jumping to that of the next.
//!
//! Such a *chain* of tail calls keeps the machine in its arguments, and so in registers. It ends before anything rare,
//! which [`run`] then handles. A recording machine dispatches through a second table, whose functions each record an
//! instruction and then jump to the function that executes it. So recording costs other runs nothing, and a game
//! carries only one copy of each opcode.

use super::bus::Devices;
use super::execute::{Cpu, Flow};
use super::outcome::Stop;
use super::recorder::Recorder;
use crate::definitions::state::State;
use crate::isa::{Instr, Isa, Op, Side};
use core::ops::RangeInclusive;

/// With a top in this range no instruction can wrap round the end of its ring. One test of the range saves a mask for
/// each byte.
const UNMASKED_TOPS: RangeInclusive<i64> = 8..=248;

/// Rust does not guarantee tail calls, so a chain is kept short enough to fit on the stack without them.
const CHAIN_LENGTH: u64 = if cfg!(debug_assertions) { 128 } else { 4096 };

const RETURN_MODE: u8 = 0x40;
const KEEP_MODE: u8 = 0x80;

/// What a chain needs too seldom to deserve a register.
struct Context<'a> {
    table: &'static DispatchTable,
    devices: &'a mut dyn Devices,
    recorder: Option<&'a mut Recorder>,
    pc: &'a mut u16,
    unspent: u64,
    stop: Option<Stop>,
}

/// `(state, pc, top of the working stack, top of the return stack, fuel, context)`
type OpcodeFn = fn(&mut State, u16, i64, i64, u64, &mut Context);
/// By the high and the low digit of the opcode.
type DispatchTable = [[OpcodeFn; 16]; 16];

macro_rules! table {
    ($function:ident, $like:path) => { table!(@rows $function, $like; 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15) };
    (@rows $function:ident, $like:path; $($row:literal)*) => {
        [$(table!(@row $function, $like, $row; 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)),*]
    };
    (@row $function:ident, $like:path, $row:literal; $($column:literal)*) => {
        [$($function::<{ $like($row * 16 + $column) }> as OpcodeFn),*]
    };
}

static EXECUTING: DispatchTable = table!(execute, core::convert::identity);
static RECORDING: DispatchTable = table!(record, recorded_like);

pub(super) fn run<'a>(
    state: &mut State,
    devices: &'a mut dyn Devices,
    recorder: Option<&'a mut Recorder>,
    pc: &'a mut u16,
    fuel: &mut u64,
) -> Stop {
    let table = if recorder.is_some() { &RECORDING } else { &EXECUTING };
    let context = &mut Context { table, devices, recorder, pc, unspent: 0, stop: None };
    while *fuel != 0 {
        for stack in state.stacks.iter_mut().filter(|stack| !UNMASKED_TOPS.contains(&stack.top)) {
            stack.recentre();
        }
        let (pc, length) = (*context.pc, CHAIN_LENGTH.min(*fuel));
        if let Some(recorder) = &mut context.recorder {
            let instr = Isa::CURRENT.decode(opcode_at(state, pc));
            recorder.observe(state, pc, instr, state.stacks[instr.side()].top);
        }
        function_at(&EXECUTING, state, pc)(state, pc, state.stacks[0].top, state.stacks[1].top, length, context);
        *fuel -= length - context.unspent;
        if let Some(stop) = context.stop {
            return stop;
        }
    }
    Stop::Paused
}

#[inline(never)]
fn execute<const OPCODE: u8>(state: &mut State, pc: u16, work: i64, ret: i64, fuel: u64, context: &mut Context) {
    let instr = const { Isa::CURRENT.decode(OPCODE) };
    if !cannot_wrap(instr, [work, ret]) {
        return end_chain(state, pc, work, ret, fuel, context);
    }
    let mut cpu = Cpu { isa: Isa::CURRENT, state, devices: context.devices, pc, tops: [work, ret], cannot_wrap: true };
    let flow = cpu.execute(instr);
    let (pc, [work, ret], fuel) = (cpu.pc, cpu.tops, fuel - 1);
    match flow {
        Ok(Flow::Break) | Err(_) => context.stop = Some(Stop::Break),
        Ok(Flow::Jumped) if state.pauses_at(pc) => context.stop = Some(Stop::Paused),
        Ok(_) if fuel == 0 => {}
        Ok(_) => return function_at(context.table, state, pc)(state, pc, work, ret, fuel, context),
    }
    end_chain(state, pc, work, ret, fuel, context)
}

fn record<const LIKE: u8>(state: &mut State, pc: u16, work: i64, ret: i64, fuel: u64, context: &mut Context) {
    let (instr, tops) = (const { Isa::CURRENT.decode(LIKE) }, [work, ret]);
    // The range is tested first, because an instruction that has been counted must then run.
    if let Some(recorder) = &mut context.recorder
        && cannot_wrap(instr, tops)
        && recorder.observe_if_known(state, pc, instr, tops[instr.side()])
    {
        let function = if is_common(LIKE) { execute::<LIKE> } else { function_at(&EXECUTING, state, pc) };
        return function(state, pc, work, ret, fuel, context);
    }
    end_chain(state, pc, work, ret, fuel, context)
}

/// Maps all the opcodes that the recorder treats alike to one of them, so that they share a function.
const fn recorded_like(opcode: u8) -> u8 {
    const INC: u8 = 0x01;
    match Isa::CURRENT.decode(opcode).op {
        _ if is_common(opcode) => opcode,
        Op::Jcn | Op::Jsr | Op::Sth | Op::Stz | Op::Str | Op::Sta => opcode | KEEP_MODE,
        _ => INC | KEEP_MODE | opcode & RETURN_MODE,
    }
}

/// A common opcode has a recording function of its own, which jumps to its code directly and not through the table.
const fn is_common(opcode: u8) -> bool {
    let op = Isa::CURRENT.decode(opcode).op;
    opcode & (RETURN_MODE | KEEP_MODE) == 0 || matches!(op, Op::Lit | Op::Jci | Op::Jmi | Op::Jsi | Op::Jmp)
}

#[inline(always)]
fn cannot_wrap(instr: Instr, tops: [i64; 2]) -> bool {
    let uses_own = !matches!(instr.op, Op::Brk | Op::Jmi | Op::Jsi);
    let uses_other = instr.op == Op::Sth || instr.op.is_call();
    let is_in_range = |side: Side| UNMASKED_TOPS.contains(&tops[side]);
    (!uses_own || is_in_range(instr.side())) && (!uses_other || is_in_range(instr.side().other()))
}

#[inline(always)]
fn function_at(table: &DispatchTable, state: &State, pc: u16) -> OpcodeFn {
    table.as_flattened()[usize::from(opcode_at(state, pc))]
}

#[inline(always)]
fn opcode_at(state: &State, pc: u16) -> u8 {
    state.memory()[usize::from(pc)]
}

#[cold]
#[inline(never)]
fn end_chain(state: &mut State, pc: u16, work: i64, ret: i64, fuel: u64, context: &mut Context) {
    (state.stacks[0].top, state.stacks[1].top) = (work, ret);
    (*context.pc, context.unspent) = (pc, fuel);
}
