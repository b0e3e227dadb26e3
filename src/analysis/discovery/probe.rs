//! Judgements about bytes that may or may not be code.

use crate::analysis::code::Code;
use crate::analysis::sketch::{Sketch, Source};
use crate::analysis::span;
use rustc_hash::FxHashSet;
use uxnc_runtime::isa::{Instr, Op, Side, Width};

/// Bytes that pass for code this long are code.
const CONVINCING_LENGTH: usize = 48;
/// This many printable bytes in a row are text.
const TEXT_LENGTH: u16 = 6;

/// Whether running from `start` meets nothing that a program would not hold, and something that data would not.
pub fn looks_like_code(code: &Code, start: u16) -> bool {
    if code.instrs.contains(start) {
        // A number may equal an address in the midst of known code by chance; a named place rarely lies there.
        return code.leaders.contains(start) || !code.bytes.contains(start.wrapping_sub(1));
    }
    let is_text = span(start, TEXT_LENGTH).all(|at| (b' '..=b'~').contains(&code.evidence.byte(at)));
    if is_text || code.instr(start).op == Op::Brk {
        return false;
    }
    let mut seen = FxHashSet::default();
    let mut work = vec![start];
    let mut has_sign = false;
    while let Some(mut pc) = work.pop() {
        let mut sketch = Sketch::default();
        while !code.instrs.contains(pc) && seen.insert(pc) {
            if seen.len() > CONVINCING_LENGTH {
                return has_sign;
            }
            let instr = code.instr(pc);
            let is_free = |at| code.evidence.known.contains(at) && !code.bytes.contains(at);
            if !span(pc, instr.size()).all(is_free) || is_absurd(instr) {
                return false;
            }
            let next = pc.wrapping_add(instr.size());
            let operands = sketch.step(code.isa, pc, instr, code.literal(pc, instr));
            has_sign |= instr.is_return() || (instr.op == Op::Lit && code.spent_bytes(pc, instr) != 0);
            if instr.op.is_control() {
                let target = code.target(pc, instr, &operands).constant().filter(|_| instr.op != Op::Brk);
                has_sign |= target.is_some_and(|target| code.leaders.contains(target));
                work.extend(target);
                let returns = instr.op.is_call() && !target.is_some_and(|to| takes_return_address(code, to, instr));
                if !(returns || matches!(instr.op, Op::Jci | Op::Jcn)) {
                    break;
                }
            }
            pc = next;
        }
    }
    has_sign
}

/// Instructions that do nothing, or nothing that anyone wants.
fn is_absurd(instr: Instr) -> bool {
    match instr.op {
        Op::Pop | Op::Nip | Op::Dup => instr.keep && (instr.ret || instr.op == Op::Pop),
        Op::Jmp | Op::Jcn | Op::Jsr => {
            instr.ret && (instr.keep || !instr.short) && !(instr.op == Op::Jmp && instr.short)
        }
        Op::Sft | Op::Eor | Op::Div | Op::And | Op::Mul | Op::Str | Op::Ldr => instr.keep && instr.ret,
        _ => false,
    }
}

/// Whether the code at `target`, reached by `call`, has its return address off its stack before it first branches.
pub fn takes_return_address(code: &Code, target: u16, call: Instr) -> bool {
    if call.side() == Side::Return {
        return true;
    }
    let (sketch, ..) = first_block(code, target, Source::Caller);
    !sketch.stacks[Side::Return].iter().any(|slot| slot.source == Source::Caller)
}

/// Where a call to `taker` comes back, if that skips a fixed number of bytes after the call.
pub fn fixed_resumption(code: &Code, taker: u16, after_call: u16) -> Option<u16> {
    let (mut sketch, pc) = first_block(code, taker, Source::Constant(after_call));
    let instr = Some(code.instr(pc)).filter(|instr| instr.op == Op::Jmp && instr.short)?;
    sketch
        .pop(instr.side(), Width::Short)
        .constant()
        .filter(|target| (1..16).contains(&target.wrapping_sub(after_call)))
}

/// Follows a routine up to its first instruction of control, and returns the stacks and the address there.
fn first_block(code: &Code, routine: u16, return_address: Source) -> (Sketch, u16) {
    let mut sketch = Sketch::default();
    sketch.push(Side::Return, Width::Short, return_address);
    let mut pc = routine;
    for _ in 0..CONVINCING_LENGTH {
        let instr = code.instr(pc);
        if instr.op.is_control() {
            break;
        }
        sketch.step(code.isa, pc, instr, code.literal(pc, instr));
        pc = pc.wrapping_add(instr.size());
    }
    (sketch, pc)
}
