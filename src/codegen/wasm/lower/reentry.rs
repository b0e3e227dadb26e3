//! On-stack replacement by hand: lets an engine swap in faster code for a function that is still running.
//!
//! Engines first compile a function quickly, and optimise it once it is hot. But only later calls get the optimised
//! code, and a whole program may be one call. So an outermost loop that may be long counts its iterations. At a limit
//! it saves its locals in globals and tail-calls its own function, which fetches them and branches straight back to the
//! loop. The limit doubles each time, so in the whole life of a program a loop does this at most 32 times.

use super::Lowering;
use crate::codegen::wasm::body::{Local, Op, WasmBody};
use crate::codegen::wasm::indices::{self, Globals, RESUMING};
use crate::codegen::wasm::locals::lifetimes;
use crate::ir::{BlockId, FunctionId};
use std::cmp::Reverse;
use wasm_encoder::BlockType::Empty;
use wasm_encoder::Instruction::*;
use wasm_encoder::ValType;

pub struct Reentry {
    function: FunctionId,
    globals: Globals,
    iterations: Local,
    /// For each long loop, the positions where code to fetch and save its locals goes, once it is known which are live.
    gaps: Vec<Gaps>,
}

struct Gaps {
    fetch: usize,
    save: usize,
}

impl Reentry {
    pub fn new(function: FunctionId, globals: Globals, body: &mut WasmBody) -> Self {
        Self { function, globals, iterations: body.new_local(ValType::I32), gaps: Vec::new() }
    }
}

impl Lowering<'_> {
    /// At the start of the function: if a long loop is being re-entered, fetches its locals and branches to it.
    pub(super) fn resume_long_loop(&mut self) {
        let headers = &self.flow.long_loops;
        if headers.is_empty() {
            return;
        }
        self.body.add([I32Const(0), LocalSet(self.reentry.iterations), GlobalGet(RESUMING)]);
        self.rarely(|this| {
            for (number, &header) in (1..).zip(headers) {
                this.body.add([GlobalGet(RESUMING), I32Const(number), I32Eq]);
                this.open(If(Empty), None);
                this.reentry.gaps.push(Gaps { fetch: this.body.ops.len(), save: 0 });
                this.body.add([I32Const(0), GlobalSet(RESUMING), Br(this.label(header))]);
                this.close();
            }
        });
    }

    /// At the header of a long loop: counts the iteration, and at the limit saves the locals and re-enters.
    pub(super) fn count_iteration(&mut self, header: BlockId) {
        let Some(index) = self.flow.long_loops.iter().position(|&long| long == header) else { return };
        let (iterations, limit) = (self.reentry.iterations, self.reentry.globals.limit(index));
        self.body.add([LocalGet(iterations), I32Const(1), I32Add, LocalTee(iterations), GlobalGet(limit), I32GtU]);
        self.open(If(Empty), Some(false));
        self.body.add([GlobalGet(limit), I32Const(1), I32Shl, I32Const(1), I32Or, GlobalSet(limit)]);
        self.reentry.gaps[index].save = self.body.ops.len();
        self.body.add([I32Const(index as i32 + 1), GlobalSet(RESUMING)]);
        self.body.add(vec![I32Const(0); self.body.param_count]);
        self.body.add([ReturnCall(indices::function(self.reentry.function))]);
        self.close();
    }

    /// Fills the gaps, and returns the most locals that any loop saves.
    pub(super) fn finish_reentry(&mut self) -> usize {
        let Reentry { globals, iterations, ref gaps, .. } = self.reentry;
        if gaps.is_empty() {
            return 0;
        }
        let lifetimes = lifetimes(&self.body);
        let (mut fillings, mut most) = (Vec::new(), 0);
        for gap in gaps {
            let is_needed = |&local: &Local| {
                let is_alive = lifetimes[local as usize].as_ref().is_some_and(|life| life.contains(&gap.save));
                // A vector local is live only inside one vector loop, and so never here.
                is_alive && local != iterations && self.body.locals[local as usize] == ValType::I32
            };
            let (mut fetches, mut saves) = (Vec::new(), Vec::new());
            for (index, local) in (0..lifetimes.len() as Local).filter(is_needed).enumerate() {
                fetches.extend([GlobalGet(globals.saved(index)), LocalSet(local)]);
                saves.extend([LocalGet(local), GlobalSet(globals.saved(index))]);
                most = most.max(index + 1);
            }
            fillings.extend([(gap.fetch, fetches), (gap.save, saves)]);
        }
        fillings.sort_by_key(|&(position, _)| Reverse(position));
        for (position, instructions) in fillings {
            let ops = instructions.into_iter().map(|instruction| Op { instruction, is_likely: None });
            self.body.ops.splice(position..position, ops);
        }
        most
    }
}
