//! Lowers a vector loop to SIMD instructions. The lanes are in the order of memory, whichever way the loop goes.

use super::Lowering;
use crate::ir::{Lanewise, Output, VectorInst, VectorLoop};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64X2, I8X16, I16X8, I64, I64X2};
use cranelift_codegen::ir::{BlockArg, Endianness, InstBuilder, MemFlagsData, Type, Value};
use uxnc_runtime::abi::offset;
use uxnc_runtime::isa::Width;

/// A body with no more instructions than this is unrolled, or the loop's own test and jump would take most of the time.
const SHORT_BODY: usize = 6;
const UNROLL_FACTOR: usize = 4;

/// What is computed once, before the loop.
struct Invariants<'a> {
    vector_loop: &'a VectorLoop,
    ty: Type,
    /// For each instruction: the vector of a splat, the address of a stream, or the amount of a shift.
    fixed: Vec<Option<Value>>,
    /// The number of lanes, in each lane.
    stride: Value,
}

/// What one vector iteration passes to the next.
#[derive(Clone)]
struct LoopState {
    /// How many elements the streams have moved, which is negative if they descend.
    position: Value,
    iteration_numbers: Value,
    /// A vector for each output.
    outputs: Vec<Value>,
}

impl Lowering<'_> {
    pub(super) fn vector_loop(&mut self, vector_loop: &VectorLoop) {
        let ty = if vector_loop.lane == Width::Byte { I8X16 } else { I16X8 };
        let fixed = vector_loop.insts.iter().map(|&inst| self.fixed_part(inst, ty)).collect();
        let invariants =
            Invariants { vector_loop, ty, fixed, stride: self.splat_constant(ty, vector_loop.lanes() as u16) };
        let mut carried = LoopState {
            position: self.builder.ins().iconst(I64, 0),
            iteration_numbers: self.vector_constant(ty, &vector_loop.first_iterations()),
            outputs: vector_loop
                .outputs
                .iter()
                .map(|output| self.splat_constant(ty, output.start(vector_loop.lane)))
                .collect(),
        };

        let iterations = self.wide(vector_loop.iterations);
        if vector_loop.insts.len() <= SHORT_BODY && !vector_loop.insts.iter().any(|inst| inst.is_gather()) {
            let most = self.builder.ins().band_imm_s(iterations, -((UNROLL_FACTOR * vector_loop.lanes()) as i64));
            carried = self.emit_loop(&invariants, carried, most, UNROLL_FACTOR);
        }
        carried = self.emit_loop(&invariants, carried, iterations, 1);

        for ((&result, &output), &vector) in vector_loop.results.iter().zip(&vector_loop.outputs).zip(&carried.outputs)
        {
            let scalar = match output {
                Output::Last(_) => self.builder.ins().extractlane(vector, vector_loop.last_lane() as u8),
                Output::Reduce(op, _) => self.reduce(op, vector, ty),
            };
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
            VectorInst::Shl(_, amount) | VectorInst::Shr(_, amount) => self.wide(amount),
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
            let args: Vec<BlockArg> =
                carried.parts(invariants.vector_loop).map(|part| BlockArg::Value(*part)).collect();
            this.builder.ins().brif(is_done, done, &args, body, &args);
        };
        test(self, &mut carried);
        for (block, receiver) in [(body, &mut carried), (done, &mut after)] {
            for part in receiver.parts(invariants.vector_loop) {
                *part = self.builder.append_block_param(block, self.builder.func.dfg.value_type(*part));
            }
        }

        self.builder.switch_to_block(body);
        let lanes = invariants.vector_loop.lanes() as i32;
        let step = if invariants.vector_loop.descends { -lanes } else { lanes };
        // In a descending loop, the lowest element of a vector is that of its last scalar iteration.
        let lowest = if invariants.vector_loop.descends { 1 - lanes } else { 0 };
        for copy in 0..together as i32 {
            self.emit_body(invariants, &mut carried, copy * step + lowest);
        }
        carried.position = self.builder.ins().iadd_imm_s(carried.position, i64::from(step) * together as i64);
        test(self, &mut carried);
        self.builder.switch_to_block(done);
        after
    }

    /// Emits the body once, for the vectors whose lowest elements lie `ahead` of the position.
    fn emit_body(&mut self, invariants: &Invariants, carried: &mut LoopState, ahead: i32) {
        let Invariants { vector_loop, ty, .. } = *invariants;
        let mut vectors: Vec<Value> = Vec::new();
        for (&inst, &fixed) in vector_loop.insts.iter().zip(&invariants.fixed) {
            let fixed = || fixed.expect("such an instruction has a fixed part");
            vectors.push(match inst {
                VectorInst::Splat(_) => fixed(),
                VectorInst::Iteration => carried.iteration_numbers,
                VectorInst::Load(stream) if inst.is_gather() => {
                    self.gather(fixed(), stream.stride, carried.position, ahead)
                }
                VectorInst::Load(stream) => {
                    let place = self.elements(fixed(), stream.width, carried.position, ahead);
                    self.load_lanes(ty, stream.width, place)
                }
                VectorInst::Store(stream, from) => {
                    let place = self.elements(fixed(), stream.width, carried.position, ahead);
                    self.store_lanes(vectors[from], stream.width, place);
                    vectors[from]
                }
                VectorInst::Binary(op, a, b) => self.lanewise(op, vectors[a], vectors[b]),
                VectorInst::Shl(a, _) => self.builder.ins().ishl(vectors[a], fixed()),
                VectorInst::Shr(a, _) => self.builder.ins().ushr(vectors[a], fixed()),
                VectorInst::Blend(mask, yes, no) => {
                    self.builder.ins().bitselect(vectors[mask], vectors[yes], vectors[no])
                }
            });
        }
        for (so_far, &output) in carried.outputs.iter_mut().zip(&vector_loop.outputs) {
            *so_far = match output {
                Output::Last(inst) => vectors[inst],
                Output::Reduce(op, inst) => self.lanewise(op, *so_far, vectors[inst]),
            };
        }
        carried.iteration_numbers = self.builder.ins().iadd(carried.iteration_numbers, invariants.stride);
    }

    /// The base and displacement of one vector of a stream.
    fn elements(&mut self, first: Value, width: Width, position: Value, ahead: i32) -> (Value, i32) {
        let moved = if width == Width::Byte { position } else { self.builder.ins().ishl_imm_u(position, 1) };
        (self.builder.ins().iadd(first, moved), offset::MEMORY + ahead * width.bytes() as i32)
    }

    /// Loads a vector of shorts that lie `stride` bytes apart, a lane at a time.
    fn gather(&mut self, first: Value, stride: u16, position: Value, ahead: i32) -> Value {
        let moved = self.builder.ins().imul_imm_u(position, i64::from(stride));
        let base = self.builder.ins().iadd(first, moved);
        let mut vector = self.splat_constant(I16X8, 0);
        for lane in 0..I16X8.lane_count() as u8 {
            let displacement = offset::MEMORY + (ahead + i32::from(lane)) * i32::from(stride);
            let element = self.builder.ins().load(I16X8.lane_type(), self.flags, base, displacement);
            vector = self.builder.ins().insertlane(vector, element, lane);
        }
        self.swap_bytes(vector)
    }

    fn load_lanes(&mut self, ty: Type, width: Width, (base, displacement): (Value, i32)) -> Value {
        if ty == I16X8 && width == Width::Byte {
            return self.builder.ins().uload8x8(self.flags, base, displacement);
        }
        let loaded = self.builder.ins().load(ty, self.flags, base, displacement);
        if width == Width::Short { self.swap_bytes(loaded) } else { loaded }
    }

    fn store_lanes(&mut self, vector: Value, width: Width, (base, displacement): (Value, i32)) {
        let stored = if width == Width::Short {
            self.swap_bytes(vector)
        } else if self.builder.func.dfg.value_type(vector) == I16X8 {
            let bytes = self.builder.ins().unarrow(vector, vector);
            // As a float, half a vector goes straight to memory.
            let halves = self.recast(F64X2, bytes);
            self.builder.ins().extractlane(halves, 0)
        } else {
            vector
        };
        self.builder.ins().store(self.flags, stored, base, displacement);
    }

    /// Uses shifts, since the baseline of x86 has no byte shuffle.
    fn swap_bytes(&mut self, shorts: Value) -> Value {
        let (up, down) = (self.builder.ins().ishl_imm_u(shorts, 8), self.builder.ins().ushr_imm_u(shorts, 8));
        self.builder.ins().bor(up, down)
    }

    fn lanewise(&mut self, op: Lanewise, a: Value, b: Value) -> Value {
        let ins = self.builder.ins();
        match op {
            Lanewise::Add => ins.iadd(a, b),
            Lanewise::Sub => ins.isub(a, b),
            Lanewise::Mul => ins.imul(a, b),
            Lanewise::And => ins.band(a, b),
            Lanewise::Or => ins.bor(a, b),
            Lanewise::Xor => ins.bxor(a, b),
            Lanewise::Min => ins.umin(a, b),
            Lanewise::Max => ins.umax(a, b),
            Lanewise::Eq => ins.icmp(IntCC::Equal, a, b),
            Lanewise::Less => ins.icmp(IntCC::UnsignedLessThan, a, b),
            Lanewise::SignedLess => ins.icmp(IntCC::SignedLessThan, a, b),
        }
    }

    /// A horizontal reduction: combines the second half of the vector with the first, and so on down to one lane.
    fn reduce(&mut self, op: Lanewise, mut vector: Value, ty: Type) -> Value {
        let bytes = self.recast(I8X16, vector);
        let second_half_first: Vec<u8> = (8..16).chain(0..8).collect();
        let order = self.builder.func.dfg.immediates.push(second_half_first.into());
        let swapped = self.builder.ins().shuffle(bytes, bytes, order);
        let swapped = self.recast(ty, swapped);
        vector = self.lanewise(op, vector, swapped);
        for bits in [32, 16, 8].into_iter().filter(|&bits| bits >= ty.lane_bits()) {
            let halves = self.recast(I64X2, vector);
            let shifted = self.builder.ins().ushr_imm_u(halves, i64::from(bits));
            let shifted = self.recast(ty, shifted);
            vector = self.lanewise(op, vector, shifted);
        }
        self.builder.ins().extractlane(vector, 0)
    }

    fn recast(&mut self, ty: Type, vector: Value) -> Value {
        self.builder.ins().bitcast(ty, MemFlagsData::new().with_endianness(Endianness::Little), vector)
    }

    fn splat_constant(&mut self, ty: Type, constant: u16) -> Value {
        let lane = &constant.to_le_bytes()[..ty.lane_type().bytes() as usize];
        self.vector_constant(ty, &lane.repeat(ty.lane_count() as usize))
    }

    fn vector_constant(&mut self, ty: Type, bytes: &[u8]) -> Value {
        let constant = self.builder.func.dfg.constants.insert(bytes.into());
        self.builder.ins().vconst(ty, constant)
    }
}

impl LoopState {
    /// The parts that this loop uses, which become block parameters.
    fn parts(&mut self, vector_loop: &VectorLoop) -> impl Iterator<Item = &mut Value> {
        let iteration_numbers =
            vector_loop.insts.contains(&VectorInst::Iteration).then_some(&mut self.iteration_numbers);
        [&mut self.position].into_iter().chain(iteration_numbers).chain(&mut self.outputs)
    }
}
