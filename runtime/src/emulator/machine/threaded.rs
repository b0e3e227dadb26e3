//! The fast interpreter: a function for each opcode, which ends by jumping to that of the next.
//!
//! Such a *chain* of tail calls keeps the machine in its arguments, and so in registers. It ends before anything rare,
//! which [`run`] then handles. A recording machine dispatches through a second table, whose functions each record an
//! instruction and then jump to the function that executes it. So recording costs other runs nothing, and a game
//! carries only one copy of each opcode.
//!
//! A taken branch costs the processor more than all the rest of an opcode does. So the usual path of each function has
//! none but its last jump, and whatever is rare is a jump to a shared function.

use super::bus::Devices;
use super::execute::{Cpu, Flow};
use super::outcome::Stop;
use super::recorder::Recorder;
use crate::definitions::state::{BANK_SIZE, State};
use crate::isa::{Instr, Isa, Op};
use core::hint::{assert_unchecked, cold_path};
use core::ops::{Range, RangeInclusive};

/// With a top in this range no instruction can wrap round the end of its ring, so its indices need no mask. Both tops
/// are in it whenever an opcode's function starts. So a function tests only the end that it moves a top towards.
const UNMASKED_TOPS: RangeInclusive<i64> = 8..=248;

/// Rust does not guarantee tail calls, so a chain is kept short enough to fit on the stack without them.
const CHAIN_LENGTH: u64 = if cfg!(debug_assertions) { 128 } else { 4096 };

const JCI: u8 = 0x20;
const RETURN_MODE: u8 = 0x40;
const KEEP_MODE: u8 = 0x80;

/// What a chain needs too seldom to deserve a register.
struct Context<'a> {
    table: &'static DispatchTable,
    /// All ones if the machine seeks entries, and otherwise zero. It makes [`State::pauses_at`] a single branch.
    entry_mask: i32,
    /// What a comparison runs without dispatching: [`JCI`], or no opcode at all if each instruction must be recorded.
    fused_opcode: u32,
    devices: &'a mut dyn Devices,
    recorder: Option<&'a mut Recorder>,
    pc: &'a mut u16,
    unspent: u64,
    stop: Option<Stop>,
    has_declined: bool,
    /// The argument of [`note_written_code`], for which there is no register.
    written: Range<usize>,
}

/// `(state, pc, top of the working stack, top of the return stack, fuel, context)`
///
/// Only the low 16 bits of `pc` count. To cut off the others at each step would make the next step wait.
type OpcodeFn = fn(&mut State, u32, i64, i64, u64, &mut Context);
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

/// Runs from `pc`, one instruction for each unit of `fuel`. Returns `None` before an instruction that it
/// declines, such as one that [wraps](Flow::Declined). That one has been recorded, but has used no fuel.
pub(super) fn run<'a>(
    state: &mut State,
    devices: &'a mut dyn Devices,
    recorder: Option<&'a mut Recorder>,
    pc: &'a mut u16,
    fuel: &mut u64,
) -> Option<Stop> {
    let (table, fused_opcode) = if recorder.is_some() { (&RECORDING, u32::MAX) } else { (&EXECUTING, JCI.into()) };
    let entry_mask = -i32::from(state.seeks_entries);
    let context = &mut Context {
        table,
        entry_mask,
        fused_opcode,
        devices,
        recorder,
        pc,
        unspent: 0,
        stop: None,
        has_declined: false,
        written: 0..0,
    };
    while *fuel != 0 {
        for stack in state.stacks.iter_mut().filter(|stack| !UNMASKED_TOPS.contains(&stack.top)) {
            stack.recentre();
        }
        let (pc, length) = (*context.pc, CHAIN_LENGTH.min(*fuel));
        if let Some(recorder) = &mut context.recorder {
            let instr = Isa::CURRENT.decode(opcode_at(state, pc));
            recorder.observe(state, pc, instr, state.stacks[instr.side()].top);
        }
        function_at(&EXECUTING, state, pc)(state, pc.into(), state.stacks[0].top, state.stacks[1].top, length, context);
        *fuel -= length - context.unspent;
        if context.stop.is_some() || context.has_declined {
            return context.stop;
        }
    }
    Some(Stop::Paused)
}

#[inline(never)]
fn execute<const OPCODE: u8>(state: &mut State, pc: u32, work: i64, ret: i64, fuel: u64, context: &mut Context) {
    // SAFETY: `run` starts a chain with both tops in the range, and `go_on` ends it if either has left.
    unsafe { assert_unchecked(UNMASKED_TOPS.contains(&work) && UNMASKED_TOPS.contains(&ret)) };
    let (instr, jci) = const { (Isa::CURRENT.decode(OPCODE), Isa::CURRENT.decode(JCI)) };
    if !instr.op.is_comparison() || instr.ret {
        return execute_and_go_on(instr, state, pc, [work, ret], fuel, context);
    }
    // A comparison is nearly always followed by a JCI. Running both here saves a jump.
    let at = usize::from(pc as u16);
    if fuel == 1 || at + usize::from(instr.size() + jci.size()) > BANK_SIZE {
        cold_path();
        return decline(state, pc, work, ret, fuel, context);
    }
    let mut cpu = Cpu::on_fast_path(state, context.devices, pc as u16, [work, ret]);
    // It can only go on to the next instruction.
    let _ = cpu.execute(instr);
    let (next, [work, ret]) = (at + 1, cpu.tops);
    if u32::from(state.memory()[next]) != context.fused_opcode {
        cold_path();
        return go_on(state, next as u32, work, ret, fuel, context);
    }
    execute_and_go_on(jci, state, next as u32, [work, ret], fuel - 1, context)
}

#[inline(always)]
fn execute_and_go_on(instr: Instr, state: &mut State, pc: u32, before: [i64; 2], fuel: u64, context: &mut Context) {
    let mut cpu = Cpu::on_fast_path(state, context.devices, pc as u16, before);
    let flow = cpu.execute(instr);
    let (next, target, [work, ret]) = (pc + u32::from(instr.size()), u32::from(cpu.pc), cpu.tops);
    match flow {
        Ok(Flow::Next) => go_on(state, next, work, ret, fuel, context),
        Ok(Flow::Jumped) if state.entries[target as usize] & context.entry_mask != 0 => {
            pause(state, target, work, ret, fuel, context)
        }
        Ok(Flow::Jumped) => go_on(state, target, work, ret, fuel, context),
        Ok(Flow::WroteCode(address)) => {
            context.written = usize::from(address)..usize::from(address) + instr.width().bytes();
            note_written_code(state, next, work, ret, fuel, context)
        }
        Ok(Flow::Declined) => decline(state, pc, before[0], before[1], fuel, context),
        Ok(Flow::Break) | Err(_) => {
            context.stop = Some(Stop::Break);
            end_chain(state, next, work, ret, fuel - 1, context)
        }
    }
}

/// Counts the instruction that has just run, and jumps to the function for the one at `pc`.
#[inline(always)]
fn go_on(state: &mut State, pc: u32, work: i64, ret: i64, fuel: u64, context: &mut Context) {
    let fuel = fuel - 1;
    // With one test for both, the optimiser computes flags instead of branching.
    if fuel == 0 {
        cold_path();
        return end_chain(state, pc, work, ret, fuel, context);
    }
    if !UNMASKED_TOPS.contains(&work) || !UNMASKED_TOPS.contains(&ret) {
        cold_path();
        return end_chain(state, pc, work, ret, fuel, context);
    }
    function_at(context.table, state, pc as u16)(state, pc, work, ret, fuel, context)
}

fn record<const LIKE: u8>(state: &mut State, pc: u32, work: i64, ret: i64, fuel: u64, context: &mut Context) {
    let (instr, tops) = (const { Isa::CURRENT.decode(LIKE) }, [work, ret]);
    if let Some(recorder) = &mut context.recorder
        && recorder.observe_if_known(state, pc as u16, instr, tops[instr.side()])
    {
        let function = if is_common(LIKE) { execute::<LIKE> } else { function_at(&EXECUTING, state, pc as u16) };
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
fn function_at(table: &DispatchTable, state: &State, pc: u16) -> OpcodeFn {
    table.as_flattened()[usize::from(opcode_at(state, pc))]
}

#[inline(always)]
fn opcode_at(state: &State, pc: u16) -> u8 {
    state.memory()[usize::from(pc)]
}

/// Ends the chain after a jump that has landed where there is native code.
#[cold]
#[inline(never)]
fn pause(state: &mut State, pc: u32, work: i64, ret: i64, fuel: u64, context: &mut Context) {
    context.stop = Some(Stop::Paused);
    end_chain(state, pc, work, ret, fuel - 1, context)
}

#[cold]
#[inline(never)]
fn note_written_code(state: &mut State, pc: u32, work: i64, ret: i64, fuel: u64, context: &mut Context) {
    state.mark_dirty(context.written.clone());
    go_on(state, pc, work, ret, fuel, context)
}

#[cold]
#[inline(never)]
fn decline(state: &mut State, pc: u32, work: i64, ret: i64, fuel: u64, context: &mut Context) {
    context.has_declined = true;
    end_chain(state, pc, work, ret, fuel, context)
}

#[cold]
#[inline(never)]
fn end_chain(state: &mut State, pc: u32, work: i64, ret: i64, fuel: u64, context: &mut Context) {
    (state.stacks[0].top, state.stacks[1].top) = (work, ret);
    (*context.pc, context.unspent) = (pc as u16, fuel);
}
