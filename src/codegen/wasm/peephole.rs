//! Removes the redundant instructions that `lower` emits because it works in one pass.

use super::body::{Op, WasmBody};
use wasm_encoder::Instruction::{Br, BrIf, Drop, End, If, LocalGet, LocalSet, LocalTee, Loop};

pub fn run(body: &mut WasmBody) {
    keep_values_on_the_stack(body);
    drop_unread_locals(body);
    shorten_branches(body);
}

/// `local.set a, local.get a` is `local.tee a`.
fn keep_values_on_the_stack(body: &mut WasmBody) {
    body.ops.dedup_by(|next, last| match (&last.instruction, &next.instruction) {
        (&LocalSet(written), &LocalGet(read)) if written == read => {
            last.instruction = LocalTee(written);
            true
        }
        _ => false,
    });
}

fn drop_unread_locals(body: &mut WasmBody) {
    let mut is_read = vec![false; body.locals.len()];
    for op in &body.ops {
        if let LocalGet(local) = op.instruction {
            is_read[local as usize] = true;
        }
    }
    body.ops.retain_mut(|op| match op.instruction {
        LocalTee(local) => is_read[local as usize],
        LocalSet(local) if !is_read[local as usize] => {
            op.instruction = Drop;
            true
        }
        _ => true,
    });
}

/// `if, br, end` is `br_if`, and a `br` to the `end` that comes next is nothing.
fn shorten_branches(body: &mut WasmBody) {
    let mut kept: Vec<Op> = Vec::with_capacity(body.ops.len());
    let mut is_loop = Vec::new();
    for op in std::mem::take(&mut body.ops) {
        if op.opens() {
            is_loop.push(matches!(op.instruction, Loop(_)));
        } else if let End = op.instruction {
            let ends_loop = is_loop.pop() == Some(true);
            match &mut kept[..] {
                [.., Op { instruction: Br(0), .. }] if !ends_loop => drop(kept.pop()),
                [.., Op { instruction: test @ If(_), .. }, Op { instruction: Br(depth), .. }] => {
                    *test = BrIf(*depth - 1);
                    kept.pop();
                    continue;
                }
                _ => {}
            }
        }
        kept.push(op);
    }
    body.ops = kept;
}
