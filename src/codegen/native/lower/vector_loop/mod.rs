//! Lowers a vector loop to SIMD instructions. The lanes are in the order of memory, whichever way the loop goes.

mod arithmetic;
mod outputs;
mod search;
mod streams;

use super::Lowering;
use crate::ir::{JAMMED_VECTORS, Lanewise, Output, Stream, VectorInst, VectorInstId, VectorLoop};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8X16, I16X8, I64};
use cranelift_codegen::ir::{Block, BlockArg, InstBuilder, Type, Value};
use rustc_hash::FxHashMap;
use uxnc_runtime::isa::Width;

/// A body with no more instructions than this is unrolled, or the loop's own test and jump would take most of the time.
const SHORT_BODY: usize = 6;
const UNROLL_FACTOR: usize = 4;

/// What is computed once, before the loop.
struct Invariants<'a> {
    vector_loop: &'a VectorLoop,
    ty: Type,
    /// For each instruction: the vector of a splat, the address of a stream, the amount of a shift, or the trip count
    /// of a total.
    fixed: Vec<Option<Value>>,
    /// The number of lanes, in each lane.
    stride: Value,
}

impl Invariants<'_> {
    /// How many elements the streams move in one vector iteration.
    fn step(&self) -> i32 {
        let lanes = self.vector_loop.lanes() as i32;
        if self.vector_loop.descends { -lanes } else { lanes }
    }

    /// How far ahead of the position a vector starts. If the loop descends, it starts with its last scalar iteration.
    fn lowest_element(&self) -> i32 {
        if self.vector_loop.descends { self.step() + 1 } else { 0 }
    }
}

/// What one vector iteration passes to the next.
#[derive(Clone)]
struct LoopState {
    /// How many elements the streams have moved, which is negative if they descend.
    position: Value,
    iteration_numbers: Value,
    /// What each output has come to so far.
    outputs: Vec<Value>,
}

/// The body, for one vector.
struct BodyCopy {
    position: Value,
    /// How many elements ahead of the position its lowest ones lie.
    ahead: i32,
    iteration_numbers: Value,
    /// What each instruction has given.
    vectors: FxHashMap<VectorInstId, Value>,
}

impl BodyCopy {
    fn of(&self, id: VectorInstId) -> Value {
        self.vectors[&id]
    }
}

impl Lowering<'_> {
    pub(super) fn vector_loop(&mut self, vector_loop: &VectorLoop) {
        let ty = if vector_loop.lane == Width::Byte { I8X16 } else { I16X8 };
        let fixed: Vec<_> = vector_loop.insts.iter().map(|&inst| self.fixed_part(inst, ty)).collect();
        // A fill swaps its short once, before the loop.
        for &inst in &vector_loop.insts {
            if let VectorInst::Store(Stream { width: Width::Short, .. }, from) = inst
                && let (VectorInst::Splat(_), Some(splat)) = (vector_loop.insts[from], fixed[from])
            {
                self.swap_bytes(splat);
            }
        }
        let invariants =
            Invariants { vector_loop, ty, fixed, stride: self.splat_constant(ty, vector_loop.lanes() as u16) };
        let mut carried = LoopState {
            position: self.builder.ins().iconst(I64, 0),
            iteration_numbers: self.vector_constant(ty, &vector_loop.first_iterations()),
            outputs: Vec::new(),
        };
        if let Some(sought) = vector_loop.sought() {
            let first = self.vector_search(&invariants, carried, sought);
            return self.bind(vector_loop.results[0], first);
        }
        let starts = vector_loop.outputs.iter().map(|&output| self.start_output(&invariants, output));
        carried.outputs = starts.collect();

        let iterations = self.wide(vector_loop.iterations);
        let is_short = vector_loop.insts.len() <= SHORT_BODY && !vector_loop.insts.iter().any(|inst| inst.is_gather());
        let together = if vector_loop.has_total() { Some(JAMMED_VECTORS) } else { is_short.then_some(UNROLL_FACTOR) };
        if let Some(together) = together {
            let most = self.builder.ins().band_imm_s(iterations, -((together * vector_loop.lanes()) as i64));
            carried = self.emit_loop(&invariants, carried, most, together);
        }
        carried = self.emit_loop(&invariants, carried, iterations, 1);

        for (index, &result) in vector_loop.results.iter().enumerate() {
            let scalar = self.finish_output(&invariants, index, &carried.outputs);
            self.bind(result, scalar);
        }
    }

    fn fixed_part(&mut self, inst: VectorInst, ty: Type) -> Option<Value> {
        Some(match inst {
            VectorInst::Splat(value) if let Some(constant) = self.function.values.as_constant(value) => {
                self.splat_constant(ty, constant)
            }
            VectorInst::Splat(value) => {
                let wide = self.wide(value);
                let lane = self.builder.ins().ireduce(ty.lane_type(), wide);
                self.builder.ins().splat(ty, lane)
            }
            VectorInst::Load(stream) | VectorInst::Store(stream, _) => {
                let (state, first) = (self.state(), self.wide(stream.first));
                self.builder.ins().iadd(state, first)
            }
            VectorInst::Shl(_, number) | VectorInst::Shr(_, number) | VectorInst::Total(_, _, number) => {
                self.wide(number)
            }
            VectorInst::Iteration | VectorInst::Binary(..) | VectorInst::Blend(..) => return None,
        })
    }

    /// Emits a loop, unrolled `together` times, that runs until `iterations` scalar iterations are done in all. It may
    /// run zero times.
    fn emit_loop(
        &mut self,
        invariants: &Invariants,
        mut carried: LoopState,
        iterations: Value,
        together: usize,
    ) -> LoopState {
        let end = if invariants.vector_loop.descends { self.builder.ins().ineg(iterations) } else { iterations };
        let [body, done] = [(); 2].map(|()| self.new_block(false));
        let mut after = carried.clone();
        let test = |this: &mut Self, carried: &mut LoopState| {
            let is_done = this.builder.ins().icmp(IntCC::Equal, carried.position, end);
            let args = carried.arguments(invariants.vector_loop);
            this.builder.ins().brif(is_done, done, &args, body, &args);
        };
        test(self, &mut carried);
        self.receive(body, &mut carried, invariants.vector_loop);
        self.receive(done, &mut after, invariants.vector_loop);

        self.builder.switch_to_block(body);
        let step = invariants.step();
        let aheads: Vec<i32> = (0..together as i32).map(|copy| copy * step + invariants.lowest_element()).collect();
        for jammed in aheads.chunks(if invariants.vector_loop.has_total() { together } else { 1 }) {
            for copy in self.emit_body(invariants, &mut carried, jammed) {
                for (so_far, &output) in carried.outputs.iter_mut().zip(&invariants.vector_loop.outputs) {
                    *so_far = self.update_output(invariants, output, *so_far, &copy);
                }
            }
        }
        carried.position = self.builder.ins().iadd_imm_s(carried.position, i64::from(step) * together as i64);
        test(self, &mut carried);
        self.builder.switch_to_block(done);
        after
    }

    /// Makes a loop's state the parameters of a block.
    fn receive(&mut self, block: Block, state: &mut LoopState, vector_loop: &VectorLoop) {
        for part in state.parts(vector_loop) {
            *part = self.builder.append_block_param(block, self.builder.func.dfg.value_type(*part));
        }
    }

    /// Emits the body for each vector whose lowest elements lie one of `aheads` ahead of the position.
    fn emit_body(&mut self, invariants: &Invariants, carried: &mut LoopState, aheads: &[i32]) -> Vec<BodyCopy> {
        let vector_loop = invariants.vector_loop;
        let mut copies = Vec::new();
        for &ahead in aheads {
            let LoopState { position, iteration_numbers, .. } = *carried;
            copies.push(BodyCopy { position, ahead, iteration_numbers, vectors: FxHashMap::default() });
            carried.iteration_numbers = self.builder.ins().iadd(iteration_numbers, invariants.stride);
        }
        for id in (0..vector_loop.insts.len()).filter(|&id| !vector_loop.is_inner(id)) {
            self.emit_inst(invariants, id, invariants.fixed[id], &mut copies);
        }
        copies
    }

    fn emit_inst(&mut self, invariants: &Invariants, id: VectorInstId, fixed: Option<Value>, copies: &mut [BodyCopy]) {
        let (inst, ty) = (invariants.vector_loop.insts[id], invariants.ty);
        let fixed = || fixed.expect("such an instruction has a fixed part");
        let shared = match inst {
            VectorInst::Total(op, term, _) => return self.total(invariants, id, (op, term), fixed(), copies),
            VectorInst::Load(stream) if stream.stride == 0 => Some(self.load_to_all_lanes(ty, stream.width, fixed())),
            _ => None,
        };
        for copy in copies {
            let BodyCopy { position, ahead, .. } = *copy;
            let vector = match inst {
                _ if let Some(shared) = shared => shared,
                VectorInst::Splat(_) => fixed(),
                VectorInst::Iteration => copy.iteration_numbers,
                VectorInst::Load(stream) if inst.is_gather() => self.gather(fixed(), stream.stride, position, ahead),
                VectorInst::Load(stream) => {
                    let place = self.elements(fixed(), stream.width, position, ahead);
                    self.load_lanes(ty, stream.width, place)
                }
                VectorInst::Store(stream, from) => {
                    let place = self.elements(fixed(), stream.width, position, ahead);
                    self.store_lanes(copy.of(from), stream.width, place);
                    copy.of(from)
                }
                VectorInst::Binary(op, a, b) => self.lanewise(op, copy.of(a), copy.of(b)),
                VectorInst::Shl(a, _) => self.builder.ins().ishl(copy.of(a), fixed()),
                VectorInst::Shr(a, _) => self.builder.ins().ushr(copy.of(a), fixed()),
                VectorInst::Blend(mask, yes, no) => {
                    self.builder.ins().bitselect(copy.of(mask), copy.of(yes), copy.of(no))
                }
                VectorInst::Total(..) => unreachable!("it is done for all copies at once"),
            };
            copy.vectors.insert(id, vector);
        }
    }

    /// Emits an inner loop, which keeps a total for each copy of the body.
    fn total(
        &mut self,
        invariants: &Invariants,
        id: VectorInstId,
        (op, term): (Lanewise, VectorInstId),
        iterations: Value,
        copies: &mut [BodyCopy],
    ) {
        let Invariants { vector_loop, ty, .. } = *invariants;
        let [body, done] = [(); 2].map(|()| self.new_block(false));
        let identity = self.splat_constant(ty, Output::Reduce(op, term).start(vector_loop.lane));
        // Each parameter of the inner loop comes with its first value and, in the end, its next.
        let (mut firsts, mut nexts, mut addresses) = (vec![iterations], Vec::new(), FxHashMap::default());
        let left = self.builder.append_block_param(body, I64);
        let inner = vector_loop.inner_insts(term);
        for &load in inner.iter().filter(|&&id| matches!(vector_loop.insts[id], VectorInst::Load(_))) {
            firsts.extend(invariants.fixed[load]);
            addresses.insert(load, self.builder.append_block_param(body, I64));
        }
        let totals: Vec<Value> = copies.iter().map(|_| self.builder.append_block_param(body, ty)).collect();
        firsts.extend(totals.iter().map(|_| identity));
        self.builder.ins().jump(body, &Vec::from_iter(firsts.into_iter().map(BlockArg::Value)));

        self.builder.switch_to_block(body);
        for &id in &inner {
            self.emit_inst(invariants, id, addresses.get(&id).copied().or(invariants.fixed[id]), copies);
            if let VectorInst::Load(stream) = vector_loop.insts[id] {
                nexts.push(self.builder.ins().iadd_imm_s(addresses[&id], i64::from(stream.inner_step)));
            }
        }
        for (copy, so_far) in copies.iter_mut().zip(totals) {
            let total = self.lanewise(op, so_far, copy.of(term));
            copy.vectors.insert(id, total);
            nexts.push(total);
        }
        let left = self.builder.ins().iadd_imm_s(left, -1);
        self.builder.ins().brif(
            left,
            body,
            &Vec::from_iter([left].into_iter().chain(nexts).map(BlockArg::Value)),
            done,
            &[],
        );
        self.builder.switch_to_block(done);
    }
}

impl LoopState {
    fn arguments(&mut self, vector_loop: &VectorLoop) -> Vec<BlockArg> {
        self.parts(vector_loop).map(|part| BlockArg::Value(*part)).collect()
    }

    /// The parts that this loop uses, which become block parameters.
    fn parts(&mut self, vector_loop: &VectorLoop) -> impl Iterator<Item = &mut Value> {
        let iteration_numbers =
            vector_loop.insts.contains(&VectorInst::Iteration).then_some(&mut self.iteration_numbers);
        [&mut self.position].into_iter().chain(iteration_numbers).chain(&mut self.outputs)
    }
}
