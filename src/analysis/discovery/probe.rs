//! Heuristics that tell code from data.
//!
//! Every byte is an opcode, so any data decodes. But data soon runs into the middle of a known instruction, leaves the
//! ROM, or holds an instruction that nobody writes. And it seldom has the *signs* of code: a return, a literal that is
//! used at once as an address or port, or a jump to known code.
//!
//! ```text
//! a0 01 20 94 6c      ;0120 LDAk JMP2r    code: it has two signs
//! 3c 7e ff ff 7e      AND2 EOR2r SFT2kr   data: nobody writes the third
//! ```
//!
//! These read the snapshot and what has been found so far, and change nothing.

use crate::analysis::abstract_stack::{AbstractStack, Origin};
use crate::analysis::code::Code;
use crate::analysis::span;
use rustc_hash::FxHashSet;
use uxnc_runtime::isa::{Instr, Op, Side, Width};

/// Bytes that pass for code this long are code.
const CONVINCING_LENGTH: usize = 48;
/// This many printable bytes in a row are text.
const TEXT_LENGTH: u16 = 6;
/// The most bytes of arguments that a routine is seen to skip after its call.
const MOST_FIXED_ARGUMENTS: u16 = 15;

/// Whether the bytes from `start` decode to plausible instructions, with at least one sign of code.
pub fn looks_like_code(code: &Code, start: u16) -> bool {
    if code.instrs.contains(start) {
        // A number may equal an address inside known code by chance, so accept it only where a block or a run of code
        // starts.
        return code.leaders.contains(start) || !code.bytes.contains(start.wrapping_sub(1));
    }
    let is_text = span(start, TEXT_LENGTH).all(|at| (b' '..=b'~').contains(&code.evidence.byte(at)));
    if is_text || code.instr(start).op == Op::Brk {
        return false;
    }
    runs_like_code(code, start)
}

/// Follows every way from `start` until it joins known code or ends.
fn runs_like_code(code: &Code, start: u16) -> bool {
    let is_unclaimed = |at| code.evidence.known.contains(at) && !code.bytes.contains(at);
    let mut seen = FxHashSet::default();
    let mut waiting = vec![start];
    let mut has_sign = false;
    while let Some(mut pc) = waiting.pop() {
        let mut stack = AbstractStack::default();
        while !code.instrs.contains(pc) && seen.insert(pc) {
            if seen.len() > CONVINCING_LENGTH {
                return has_sign;
            }
            let instr = code.instr(pc);
            if !span(pc, instr.size()).all(is_unclaimed) || is_implausible(instr) {
                return false;
            }
            let operands = stack.step(code.isa, pc, instr, code.literal(pc, instr));
            let is_consumed_literal = instr.op == Op::Lit && code.consumed_bytes(pc, instr) != 0;
            has_sign |= is_consumed_literal || instr.is_return();
            if instr.op == Op::Brk {
                break;
            }
            if instr.op.is_control() {
                let target = code.target(pc, instr, &operands).constant();
                has_sign |= target.is_some_and(|target| code.leaders.contains(target));
                waiting.extend(target);
                if !may_go_on_after(code, instr, target) {
                    break;
                }
            }
            pc = pc.wrapping_add(instr.size());
        }
    }
    has_sign
}

/// Whether what follows this jump or call must be code if it is.
fn may_go_on_after(code: &Code, instr: Instr, target: Option<u16>) -> bool {
    if instr.op.is_call() {
        !target.is_some_and(|callee| takes_return_address(code, callee, instr))
    } else {
        matches!(instr.op, Op::Jci | Op::Jcn)
    }
}

/// Instructions that do nothing, or nothing that anyone wants.
fn is_implausible(instr: Instr) -> bool {
    match instr.op {
        Op::Pop | Op::Nip | Op::Dup => instr.keep && (instr.ret || instr.op == Op::Pop),
        // `JMP2r` and `JMP2kr` are the usual ways to return.
        Op::Jmp if instr.short => false,
        Op::Jmp | Op::Jcn | Op::Jsr => instr.ret && (instr.keep || !instr.short),
        Op::Sft | Op::Eor | Op::Div | Op::And | Op::Mul | Op::Str | Op::Ldr => instr.keep && instr.ret,
        _ => false,
    }
}

/// Whether the code at `target`, reached by `call`, has its return address off its stack before it first branches.
pub fn takes_return_address(code: &Code, target: u16, call: Instr) -> bool {
    if call.side() == Side::Return {
        return true;
    }
    let (stack, _) = first_block(code, target, Origin::Caller);
    !stack.holds_caller()
}

/// Where a call to `consumer` comes back, if that skips a fixed number of bytes after the call.
pub fn fixed_resumption(code: &Code, consumer: u16, after_call: u16) -> Option<u16> {
    let (mut stack, pc) = first_block(code, consumer, Origin::Constant(after_call));
    let instr = code.instr(pc);
    if instr.op != Op::Jmp || !instr.short {
        return None;
    }
    let target = stack.pop(instr.side(), Width::Short).constant()?;
    let skipped = target.wrapping_sub(after_call);
    (1..=MOST_FIXED_ARGUMENTS).contains(&skipped).then_some(target)
}

/// Follows a routine up to its first instruction of control, and returns the stacks and the address there.
fn first_block(code: &Code, routine: u16, return_address: Origin) -> (AbstractStack, u16) {
    let mut stack = AbstractStack::called_from(return_address);
    let mut pc = routine;
    for _ in 0..CONVINCING_LENGTH {
        let instr = code.instr(pc);
        if instr.op.is_control() {
            break;
        }
        stack.step(code.isa, pc, instr, code.literal(pc, instr));
        pc = pc.wrapping_add(instr.size());
    }
    (stack, pc)
}
