//! Merges locals that are never needed at the same time.
//!
//! An engine's first tier gives each local a slot in the frame, and copies them all wherever paths join. Few locals
//! also mean short, repeated indices, which compress well.

use super::body::{Local, WasmBody};
use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};
use std::ops::Range;
use wasm_encoder::Instruction::{End, LocalGet, LocalSet, LocalTee, Loop};

/// The live range of each local that is used, as positions in the body.
///
/// Branches go forward except to a `loop`. So a local is live from its first use to its last, and on to the end of any
/// loop that it is live into. A loop-carried local is always set before its loop.
pub fn lifetimes(body: &WasmBody) -> Vec<Option<Range<usize>>> {
    let ends = ends(body);
    let mut lifetimes: Vec<Option<Range<usize>>> = vec![None; body.locals.len()];
    lifetimes[..body.param_count].fill(Some(0..0));
    // Outermost first.
    let mut open_loops: Vec<Range<usize>> = Vec::new();
    for (position, op) in body.ops.iter().enumerate() {
        open_loops.pop_if(|innermost| innermost.end == position);
        if let Loop(_) = op.instruction {
            open_loops.push(position..ends[position]);
        }
        if let LocalGet(local) | LocalSet(local) | LocalTee(local) = op.instruction {
            let lifetime = lifetimes[local as usize].get_or_insert(position..position);
            let carried_into = open_loops.iter().find(|each| each.start >= lifetime.start);
            lifetime.end = carried_into.map_or(position, |each| each.end) + 1;
        }
    }
    lifetimes
}

/// For each instruction that opens a construct, the position of its `end`.
fn ends(body: &WasmBody) -> Vec<usize> {
    let (mut ends, mut open) = (vec![0; body.ops.len()], Vec::new());
    for (position, op) in body.ops.iter().enumerate() {
        if op.opens() {
            open.push(position);
        } else if let End = op.instruction
            && let Some(start) = open.pop()
        {
            ends[start] = position;
        }
    }
    ends
}

pub fn share(body: &mut WasmBody) {
    let lifetimes = lifetimes(body);
    let mut types = body.locals[..body.param_count].to_vec();
    let mut renamed: Vec<Option<Local>> = vec![None; body.locals.len()];
    let end_of = |local: usize| lifetimes[local].as_ref().map_or(0, |lifetime| lifetime.end);
    // Linear scan: the new locals that are in use, ordered by when they come free, and those that are free.
    let mut taken = BinaryHeap::new();
    let mut free = BTreeSet::new();
    for (param, name) in renamed[..body.param_count].iter_mut().enumerate() {
        *name = Some(param as Local);
        taken.push(Reverse((end_of(param), param as Local)));
    }

    for (position, op) in body.ops.iter_mut().enumerate() {
        let (LocalGet(local) | LocalSet(local) | LocalTee(local)) = &mut op.instruction else { continue };
        let old = *local as usize;
        *local = *renamed[old].get_or_insert_with(|| {
            while let Some(&Reverse((end, new))) = taken.peek()
                && end <= position
            {
                taken.pop();
                free.insert(new);
            }
            let reused = free.iter().copied().find(|&new| types[new as usize] == body.locals[old]);
            let new = reused.unwrap_or_else(|| {
                types.push(body.locals[old]);
                types.len() as Local - 1
            });
            free.remove(&new);
            taken.push(Reverse((end_of(old), new)));
            new
        });
    }
    body.locals = types;
}
