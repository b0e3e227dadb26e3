//! Lowers a vector loop to SIMD instructions. The lanes are in the order of memory, whichever way the loop goes.

use super::Lowering;
use crate::codegen::wasm::body::Local;
use crate::codegen::wasm::indices::in_state;
use crate::ir::{Lanewise, Output, Stream, VECTOR_BYTES, VectorInst, VectorLoop};
use uxnc_runtime::abi::offset;
use uxnc_runtime::isa::Width;
use wasm_encoder::Instruction::{self, *};
use wasm_encoder::{BlockType, ValType};

const SWAPPED_BYTES: [u8; VECTOR_BYTES] = [1, 0, 3, 2, 5, 4, 7, 6, 9, 8, 11, 10, 13, 12, 15, 14];

/// A stream's address counts from here. A descending search may load from under address zero, and WebAssembly would take
/// a negative address for a huge one.
const UNDER_MEMORY: i32 = offset::MEMORY - VECTOR_BYTES as i32;

/// The locals of one instruction.
#[derive(Clone, Copy)]
struct OpLocals {
    vector: Local,
    /// The address of a stream's current vector, the amount of a shift, or the trip count of a total.
    number: Local,
}

impl Lowering<'_> {
    pub(super) fn vector_loop(&mut self, vector_loop: &VectorLoop) {
        let held: Vec<OpLocals> = vector_loop.insts.iter().map(|&inst| self.prepare_inst(vector_loop, inst)).collect();
        if let Some(sought) = vector_loop.sought() {
            return self.vector_search(vector_loop, &held, held[sought].vector);
        }
        let outputs: Vec<Local> =
            vector_loop.outputs.iter().map(|&output| self.prepare_output(vector_loop, output)).collect();
        let [iterations, finished] = self.begin_loop(vector_loop);
        self.body.add([LocalGet(finished), I32Const(vector_loop.lanes() as i32), I32Add, LocalSet(finished)]);

        self.insts(vector_loop, &held);
        for (&so_far, &output) in outputs.iter().zip(&vector_loop.outputs) {
            self.update_output(vector_loop, output, so_far, finished, &held);
        }
        self.advance_all(vector_loop, &held);
        self.body.add([LocalGet(finished), LocalGet(iterations), I32LtU, BrIf(0), End]);

        for (index, &result) in vector_loop.results.iter().enumerate() {
            self.finish_output(vector_loop, index, &outputs);
            self.define(result);
        }
    }

    /// Opens the loop, and returns locals for its trip count and for how many iterations are done.
    fn begin_loop(&mut self, vector_loop: &VectorLoop) -> [Local; 2] {
        let [iterations, finished] = [(); 2].map(|()| self.body.new_local(ValType::I32));
        self.value(vector_loop.iterations);
        self.body.add([LocalSet(iterations), I32Const(0), LocalSet(finished), Loop(BlockType::Empty)]);
        [iterations, finished]
    }

    /// `finished` counts the present vector too.
    fn update_output(
        &mut self,
        vector_loop: &VectorLoop,
        output: Output,
        so_far: Local,
        finished: Local,
        held: &[OpLocals],
    ) {
        let given = held[output.inst()].vector;
        match output {
            Output::Last(_) | Output::First(_) => self.body.add([LocalGet(given)]),
            Output::Reduce(op, _) => self.body.add([LocalGet(given), LocalGet(so_far), lanewise(op, vector_loop.lane)]),
            Output::LastWhere(mask, _) => {
                self.body.add([LocalGet(given), LocalGet(so_far), LocalGet(held[mask].vector), V128Bitselect]);
            }
            Output::UpToLast(_) => {
                self.body.add([LocalGet(finished)]);
                self.clear_lanes(vector_loop, given, !vector_loop.descends);
                self.body.add([I32Sub, LocalGet(so_far), LocalGet(given), V128AnyTrue, Select]);
            }
        }
        self.body.add([LocalSet(so_far)]);
    }

    fn finish_output(&mut self, vector_loop: &VectorLoop, index: usize, outputs: &[Local]) {
        let (own, lane, last) = (outputs[index], vector_loop.lane, vector_loop.last_lane() as u8);
        match vector_loop.outputs[index] {
            Output::Last(_) | Output::First(_) => {}
            Output::Reduce(op, _) => self.reduce_in_every_lane(op, lane, own),
            Output::UpToLast(_) => return self.body.add([LocalGet(own)]),
            Output::LastWhere(mask, _) => {
                let count = outputs[vector_loop.count_of(mask).expect("a last write is counted")];
                self.body.add([LocalGet(count), I32Const(1), I32Sub, I32Const(vector_loop.lanes() as i32 - 1), I32And]);
                self.body.add([splat(lane), V128Const(i128::from_le_bytes(vector_loop.first_iterations()))]);
                self.body.add([lanewise(Lanewise::Eq, lane), LocalGet(own), V128And, LocalSet(own)]);
                self.reduce_in_every_lane(Lanewise::Or, lane, own);
            }
        }
        self.body.add([LocalGet(own), by_lane(lane, I8x16ExtractLaneU(last), I16x8ExtractLaneU(last))]);
    }

    /// Pushes how many lanes of a mask are clear before the first that is set, counting from its top or its bottom.
    fn clear_lanes(&mut self, vector_loop: &VectorLoop, mask: Local, from_top: bool) {
        self.body.add([LocalGet(mask), by_lane(vector_loop.lane, I8x16Bitmask, I16x8Bitmask)]);
        if from_top {
            self.body.add([I32Const(32 - vector_loop.lanes() as i32), I32Shl, I32Clz]);
        } else {
            self.body.add([I32Ctz]);
        }
    }

    /// Stops at the first vector in which `mask` has a lane set. The last vector may reach past the trip count and so out
    /// of bank 0, but other parts of the state lie on both sides of that.
    fn vector_search(&mut self, vector_loop: &VectorLoop, held: &[OpLocals], mask: Local) {
        let ([iterations, finished], lanes) = (self.begin_loop(vector_loop), vector_loop.lanes() as i32);
        self.insts(vector_loop, held);
        self.body.add([LocalGet(mask), V128AnyTrue, If(BlockType::Empty)]);
        self.clear_lanes(vector_loop, mask, vector_loop.descends);
        self.body.add([LocalGet(finished), I32Add, LocalSet(finished), Else]);
        self.advance_all(vector_loop, held);
        self.body.add([LocalGet(finished), I32Const(lanes), I32Add, LocalTee(finished)]);
        self.body.add([LocalGet(iterations), I32LtU, BrIf(1), End, End]);
        let both = [LocalGet(finished), LocalGet(iterations)];
        self.body.add(both.clone());
        self.body.add(both);
        self.body.add([I32LtU, Select]);
        self.define(vector_loop.results[0]);
    }

    fn insts(&mut self, vector_loop: &VectorLoop, held: &[OpLocals]) {
        for (id, &inst) in vector_loop.insts.iter().enumerate().filter(|&(id, _)| !vector_loop.is_inner(id)) {
            self.inst(vector_loop, inst, held[id], held);
        }
    }

    fn advance_all(&mut self, vector_loop: &VectorLoop, held: &[OpLocals]) {
        for (&inst, &own) in vector_loop.insts.iter().zip(held) {
            self.advance(vector_loop, inst, own);
        }
    }

    fn prepare_inst(&mut self, vector_loop: &VectorLoop, inst: VectorInst) -> OpLocals {
        let own = OpLocals { vector: self.body.new_local(ValType::V128), number: self.body.new_local(ValType::I32) };
        match inst {
            VectorInst::Splat(value) => {
                self.value(value);
                self.body.add([splat(vector_loop.lane), LocalSet(own.vector)]);
            }
            VectorInst::Iteration => {
                self.body.add([V128Const(i128::from_le_bytes(vector_loop.first_iterations())), LocalSet(own.vector)])
            }
            VectorInst::Load(stream) | VectorInst::Store(stream, _) => {
                let under_first =
                    if vector_loop.descends { (vector_loop.lanes() - 1) * usize::from(stream.stride) } else { 0 };
                self.value(stream.first);
                self.body.add([I32Const(VECTOR_BYTES as i32 - under_first as i32), I32Add, LocalSet(own.number)]);
            }
            VectorInst::Shl(_, number) | VectorInst::Shr(_, number) | VectorInst::Total(_, _, number) => {
                self.value(number);
                self.body.add([LocalSet(own.number)]);
            }
            VectorInst::Binary(..) | VectorInst::Blend(..) => {}
        }
        own
    }

    fn prepare_output(&mut self, vector_loop: &VectorLoop, output: Output) -> Local {
        let is_vector = !matches!(output, Output::UpToLast(_));
        let local = self.body.new_local(if is_vector { ValType::V128 } else { ValType::I32 });
        self.body.add([I32Const(output.start(vector_loop.lane).into())]);
        self.body.add(is_vector.then(|| splat(vector_loop.lane)));
        self.body.add([LocalSet(local)]);
        local
    }

    fn inst(&mut self, vector_loop: &VectorLoop, inst: VectorInst, own: OpLocals, held: &[OpLocals]) {
        let (lane, get) = (vector_loop.lane, |id: usize| LocalGet(held[id].vector));
        match inst {
            VectorInst::Splat(_) | VectorInst::Iteration => return,
            VectorInst::Store(stream, from) => return self.store_lanes(lane, stream, own.number, held[from].vector),
            VectorInst::Total(op, term, _) => return self.total(vector_loop, op, term, own, held),
            VectorInst::Load(stream) => self.load_lanes(lane, stream, own),
            VectorInst::Binary(Lanewise::Div, a, b) => self.divide_lanes(held[a].vector, held[b].vector),
            VectorInst::Binary(op, a, b) => self.body.add([get(a), get(b), lanewise(op, lane)]),
            VectorInst::Shl(a, _) => self.body.add([get(a), LocalGet(own.number), by_lane(lane, I8x16Shl, I16x8Shl)]),
            VectorInst::Shr(a, _) => self.body.add([get(a), LocalGet(own.number), by_lane(lane, I8x16ShrU, I16x8ShrU)]),
            VectorInst::Blend(mask, yes, no) => self.body.add([get(yes), get(no), get(mask), V128Bitselect]),
        }
        self.body.add([LocalSet(own.vector)]);
    }

    /// Divides each half of the shorts as four floats, which is exact, and clears the lanes whose divisor is zero.
    fn divide_lanes(&mut self, dividends: Local, divisors: Local) {
        for half in [I32x4ExtendLowI16x8U, I32x4ExtendHighI16x8U] {
            for shorts in [dividends, divisors] {
                self.body.add([LocalGet(shorts), half.clone(), F32x4ConvertI32x4S]);
            }
            self.body.add([F32x4Div, I32x4TruncSatF32x4S]);
        }
        self.body.add([I16x8NarrowI32x4U, LocalGet(divisors), V128Const(0), I16x8Eq, V128AndNot]);
    }

    /// Emits an inner loop, whose loads step copies of their addresses.
    fn total(&mut self, vector_loop: &VectorLoop, op: Lanewise, term: usize, own: OpLocals, held: &[OpLocals]) {
        let (inner, mut held, lane) = (vector_loop.inner_insts(term), held.to_vec(), vector_loop.lane);
        for &id in inner.iter().filter(|&&id| matches!(vector_loop.insts[id], VectorInst::Load(_))) {
            let address = self.body.new_local(ValType::I32);
            self.body.add([LocalGet(std::mem::replace(&mut held[id].number, address)), LocalSet(address)]);
        }
        let left = self.body.new_local(ValType::I32);
        self.body.add([I32Const(Output::Reduce(op, term).start(lane).into()), splat(lane), LocalSet(own.vector)]);
        self.body.add([LocalGet(own.number), LocalSet(left), Loop(BlockType::Empty)]);
        for id in inner {
            self.inst(vector_loop, vector_loop.insts[id], held[id], &held);
            if let VectorInst::Load(Stream { inner_step, .. }) = vector_loop.insts[id] {
                self.body.add([
                    LocalGet(held[id].number),
                    I32Const(inner_step.into()),
                    I32Add,
                    LocalSet(held[id].number),
                ]);
            }
        }
        self.body.add([LocalGet(own.vector), LocalGet(held[term].vector), lanewise(op, lane), LocalSet(own.vector)]);
        self.body.add([LocalGet(left), I32Const(1), I32Sub, LocalTee(left), BrIf(0), End]);
    }

    fn load_lanes(&mut self, lane: Width, stream: Stream, own: OpLocals) {
        let place = in_state(UNDER_MEMORY);
        if stream.stride == 0 {
            let load = if stream.width == Width::Short { I32Load16U(place) } else { I32Load8U(place) };
            self.body.add([LocalGet(own.number), load, splat(lane)]);
        } else if stream.is_contiguous() {
            self.body
                .add([LocalGet(own.number), if stream.width < lane { V128Load8x8U(place) } else { V128Load(place) }]);
        } else {
            for lane in 0..(VECTOR_BYTES / 2) as u8 {
                let memarg = in_state(UNDER_MEMORY + i32::from(lane) * i32::from(stream.stride));
                let load = V128Load16Lane { memarg, lane };
                self.body.add([LocalGet(own.number), LocalGet(own.vector), load, LocalSet(own.vector)]);
            }
            self.body.add([LocalGet(own.vector)]);
        }
        if stream.width == Width::Short {
            self.body.add([LocalTee(own.vector), LocalGet(own.vector), I8x16Shuffle(SWAPPED_BYTES)]);
        }
    }

    fn store_lanes(&mut self, lane: Width, stream: Stream, address: Local, vector: Local) {
        let memarg = in_state(UNDER_MEMORY);
        self.body.add([LocalGet(address), LocalGet(vector)]);
        if stream.width == Width::Short {
            self.body.add([LocalGet(vector), I8x16Shuffle(SWAPPED_BYTES), V128Store(memarg)]);
        } else if lane == Width::Short {
            self.body.add([LocalGet(vector), I8x16NarrowI16x8U, V128Store64Lane { memarg, lane: 0 }]);
        } else {
            self.body.add([V128Store(memarg)]);
        }
    }

    /// Advances an instruction's address or counter to the next vector iteration.
    fn advance(&mut self, vector_loop: &VectorLoop, inst: VectorInst, OpLocals { vector, number }: OpLocals) {
        let lanes = vector_loop.lanes() as i32;
        match inst {
            VectorInst::Iteration => {
                let add = lanewise(Lanewise::Add, vector_loop.lane);
                self.body.add([LocalGet(vector), I32Const(lanes), splat(vector_loop.lane), add, LocalSet(vector)]);
            }
            VectorInst::Load(stream) | VectorInst::Store(stream, _) => {
                let (size, onward) =
                    (lanes * i32::from(stream.stride), if vector_loop.descends { I32Sub } else { I32Add });
                self.body.add([LocalGet(number), I32Const(size), onward, LocalSet(number)]);
            }
            VectorInst::Splat(_)
            | VectorInst::Binary(..)
            | VectorInst::Shl(..)
            | VectorInst::Shr(..)
            | VectorInst::Blend(..)
            | VectorInst::Total(..) => {}
        }
    }

    /// A horizontal reduction: combines the vector with itself rotated by a half, a quarter and so on.
    fn reduce_in_every_lane(&mut self, op: Lanewise, lane: Width, vector: Local) {
        for distance in [8, 4, 2, 1].into_iter().filter(|&distance| distance >= lane.bytes()) {
            let rotated = I8x16Shuffle(std::array::from_fn(|index| (index + distance) as u8));
            self.body.add([LocalGet(vector), LocalGet(vector), LocalGet(vector), rotated, lanewise(op, lane)]);
            self.body.add([LocalSet(vector)]);
        }
    }
}

fn lanewise(op: Lanewise, lane: Width) -> Instruction<'static> {
    match op {
        Lanewise::Add => by_lane(lane, I8x16Add, I16x8Add),
        Lanewise::Sub => by_lane(lane, I8x16Sub, I16x8Sub),
        Lanewise::Mul => I16x8Mul,
        Lanewise::Div => unreachable!("it takes several instructions"),
        Lanewise::And => V128And,
        Lanewise::Or => V128Or,
        Lanewise::Xor => V128Xor,
        Lanewise::Min => by_lane(lane, I8x16MinU, I16x8MinU),
        Lanewise::Max => by_lane(lane, I8x16MaxU, I16x8MaxU),
        Lanewise::Eq => by_lane(lane, I8x16Eq, I16x8Eq),
        Lanewise::Less => by_lane(lane, I8x16LtU, I16x8LtU),
        Lanewise::SignedLess => by_lane(lane, I8x16LtS, I16x8LtS),
    }
}

fn splat(lane: Width) -> Instruction<'static> {
    by_lane(lane, I8x16Splat, I16x8Splat)
}

fn by_lane(lane: Width, bytes: Instruction<'static>, shorts: Instruction<'static>) -> Instruction<'static> {
    if lane == Width::Byte { bytes } else { shorts }
}
