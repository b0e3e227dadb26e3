//! Moves the constants of an address to its outermost addition.
//!
//! **Idea.** A field of a record in the zero page is `record + 4` as a byte, and an array's next element is at
//! `(i + 1) * 2`. With the constant outside, such addresses share one base. Load elimination then knows exactly which of
//! them overlap, and a back end keeps that base in one register and makes each constant a displacement.
//!
//! **Assumes** that `bound` has run, since a constant can leave a byte only if the byte does not wrap.
//!
//! **Guarantees** that every address has the value that it had, and bounds that are no wider.
//!
//! ```text
//! v1 = add v0, #04                       v1 = join #00, v0
//! v2 = join #00, v1          becomes     v2 = add v1, #0004
//! v3: byte = load memory[v2]             v3: byte = load memory[v2]
//! ```

use super::Facts;
use crate::ir::rules::Rule;
use crate::ir::{Binary, Def, Effect, End, Function, Place, Value, Values};

/// How many operations of an address are looked through.
const DEEPEST_ADDRESS: usize = 5;

pub fn run(function: &mut Function, _: &Facts) {
    for id in function.cfg().order {
        let (values, block) = (&mut function.values, &mut function.blocks[id]);
        for inst in &mut block.insts {
            if let Effect::Load { place: Place::Memory(address), .. }
            | Effect::Store { place: Place::Memory(address), .. } = &mut inst.effect
            {
                move_offset(values, address);
            }
        }
        if let End::Guard { address, .. } = &mut block.end {
            move_offset(values, address);
        }
    }
}

fn move_offset(values: &mut Values, address: &mut Value) {
    values.pc = values.origin(*address);
    let (base, offset) = split(values, *address, DEEPEST_ADDRESS);
    let moved = values.with(Binary::Add, base, offset);
    let is_as_narrow = values.bounds(*address).union(values.bounds(moved)) == values.bounds(*address);
    // If the sum may wrap, a back end must still compute it, and nothing is gained.
    if moved != *address && is_as_narrow && values.bounds(moved) != values.derive_bounds(values.ty(moved), Def::Opaque)
    {
        values.fired.note(Rule::MoveOffset);
        *address = moved;
    }
}

/// A short, as a short and a constant whose sum it is.
fn split(values: &mut Values, value: Value, depth: usize) -> (Value, u16) {
    let (Def::Binary(op, a, b), Some(depth)) = (values.def(value), depth.checked_sub(1)) else { return (value, 0) };
    match (op, values.as_constant(b)) {
        (Binary::Add, Some(constant)) => {
            let (base, offset) = split(values, a, depth);
            (base, offset.wrapping_add(constant))
        }
        (Binary::Add, None) => {
            let [(a, first), (b, second)] = [a, b].map(|term| split(values, term, depth));
            (values.binary(op, a, b), first.wrapping_add(second))
        }
        (Binary::Shl | Binary::Mul, Some(constant)) => {
            let (base, offset) = split(values, a, depth);
            let factor = if op == Binary::Shl { 1 << constant } else { constant };
            (values.with(op, base, constant), offset.wrapping_mul(factor))
        }
        (Binary::Join, _) if let Some((byte, offset)) = without_offset(values, b) => (values.join(a, byte), offset),
        _ => (value, 0),
    }
}

/// The other term and the constant, if a byte adds or subtracts one and does not wrap.
fn without_offset(values: &Values, byte: Value) -> Option<(Value, u16)> {
    if let Some((term, less)) = values.as_plain_subtraction(byte) {
        return Some((term, less.wrapping_neg()));
    }
    let Def::Binary(Binary::Add, term, constant) = values.def(byte) else { return None };
    Some((term, values.as_constant(constant).filter(|_| !values.may_wrap(Binary::Add, term, constant))?))
}
