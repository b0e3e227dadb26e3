//! A sweep, as a loop of vector instructions. The lanes are in the order of memory, whichever way the sweep goes.

use super::Lowering;
use crate::ir::{Lanewise, Output, Step, Sweep};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64X2, I8X16, I16X8, I64, I64X2};
use cranelift_codegen::ir::{BlockArg, Endianness, InstBuilder, MemFlagsData, Type, Value};
use uxnc_runtime::abi::offset;
use uxnc_runtime::isa::Width;

/// A sweep with no more steps than this would spend its time on its own loop, so that does several rounds at a time.
const SHORT_SWEEP: usize = 6;
const ROUNDS_TOGETHER: usize = 4;

/// What a sweep's loop needs that does not change in it.
struct Setting<'a> {
    sweep: &'a Sweep,
    ty: Type,
    /// For each step, its vector if it is spread, the address of its stream, or the amount that it shifts by.
    fixed: Vec<Option<Value>>,
    /// The number of lanes, in each lane.
    stride: Value,
}

/// What one round hands to the next.
#[derive(Clone)]
struct Carried {
    /// How many elements the streams have moved, which is negative if they descend.
    position: Value,
    turn_numbers: Value,
    /// A vector for each output.
    outputs: Vec<Value>,
}

impl Lowering<'_> {
    pub(super) fn sweep(&mut self, sweep: &Sweep) {
        let ty = if sweep.lane == Width::Byte { I8X16 } else { I16X8 };
        let fixed = sweep.steps.iter().map(|&step| self.fixed_part(step, ty)).collect();
        let setting = Setting { sweep, ty, fixed, stride: self.spread_constant(ty, sweep.lanes() as u16) };
        let mut carried = Carried {
            position: self.builder.ins().iconst(I64, 0),
            turn_numbers: self.vector_constant(ty, &sweep.first_turns()),
            outputs: sweep.outputs.iter().map(|output| self.spread_constant(ty, output.start(sweep.lane))).collect(),
        };

        let turns = self.wide(sweep.turns);
        if sweep.steps.len() <= SHORT_SWEEP {
            let most = self.builder.ins().band_imm_s(turns, -((ROUNDS_TOGETHER * sweep.lanes()) as i64));
            carried = self.rounds(&setting, carried, most, ROUNDS_TOGETHER);
        }
        carried = self.rounds(&setting, carried, turns, 1);

        for ((&result, &output), &vector) in sweep.results.iter().zip(&sweep.outputs).zip(&carried.outputs) {
            let scalar = match output {
                Output::Last(_) => self.builder.ins().extractlane(vector, sweep.last_lane() as u8),
                Output::Total(op, _) => self.total(op, vector, ty),
            };
            self.bind(result, scalar);
        }
    }

    fn fixed_part(&mut self, step: Step, ty: Type) -> Option<Value> {
        Some(match step {
            Step::Spread(value) if let Some(constant) = self.function.values.as_constant(value) => {
                self.spread_constant(ty, constant)
            }
            Step::Spread(value) => {
                let wide = self.wide(value);
                let lane = self.builder.ins().ireduce(ty.lane_type(), wide);
                self.builder.ins().splat(ty, lane)
            }
            Step::Load(stream) | Step::Store(stream, _) => {
                let (state, first) = (self.state(), self.wide(stream.first));
                self.builder.ins().iadd(state, first)
            }
            Step::Shl(_, amount) | Step::Shr(_, amount) => self.wide(amount),
            Step::Turn | Step::Binary(..) | Step::Blend(..) => return None,
        })
    }

    /// A loop that goes on until so many turns are done in all, which may be so already.
    fn rounds(&mut self, setting: &Setting, mut carried: Carried, turns: Value, together: usize) -> Carried {
        let end = if setting.sweep.descends { self.builder.ins().ineg(turns) } else { turns };
        let [body, done] = [(); 2].map(|()| self.new_block(false));
        let mut after = carried.clone();
        let test = |this: &mut Self, carried: &mut Carried| {
            let is_done = this.builder.ins().icmp(IntCC::Equal, carried.position, end);
            let args: Vec<BlockArg> = carried.parts(setting.sweep).map(|part| BlockArg::Value(*part)).collect();
            this.builder.ins().brif(is_done, done, &args, body, &args);
        };
        test(self, &mut carried);
        for (block, receiver) in [(body, &mut carried), (done, &mut after)] {
            for part in receiver.parts(setting.sweep) {
                *part = self.builder.append_block_param(block, self.builder.func.dfg.value_type(*part));
            }
        }

        self.builder.switch_to_block(body);
        let lanes = setting.sweep.lanes() as i32;
        let pace = if setting.sweep.descends { -lanes } else { lanes };
        // Going down, the lowest element of a round is that of its last turn.
        let lowest = if setting.sweep.descends { 1 - lanes } else { 0 };
        for round in 0..together as i32 {
            self.round(setting, &mut carried, round * pace + lowest);
        }
        carried.position = self.builder.ins().iadd_imm_s(carried.position, i64::from(pace) * together as i64);
        test(self, &mut carried);
        self.builder.switch_to_block(done);
        after
    }

    /// Does the round whose lowest elements are `ahead` of the position.
    fn round(&mut self, setting: &Setting, carried: &mut Carried, ahead: i32) {
        let Setting { sweep, ty, .. } = *setting;
        let mut vectors: Vec<Value> = Vec::new();
        for (&step, &fixed) in sweep.steps.iter().zip(&setting.fixed) {
            let fixed = || fixed.expect("such a step has a fixed part");
            vectors.push(match step {
                Step::Spread(_) => fixed(),
                Step::Turn => carried.turn_numbers,
                Step::Load(stream) => {
                    let place = self.elements(fixed(), stream.width, carried.position, ahead);
                    self.load_lanes(ty, stream.width, place)
                }
                Step::Store(stream, from) => {
                    let place = self.elements(fixed(), stream.width, carried.position, ahead);
                    self.store_lanes(vectors[from], stream.width, place);
                    vectors[from]
                }
                Step::Binary(op, a, b) => self.lanewise(op, vectors[a], vectors[b]),
                Step::Shl(a, _) => self.builder.ins().ishl(vectors[a], fixed()),
                Step::Shr(a, _) => self.builder.ins().ushr(vectors[a], fixed()),
                Step::Blend(mask, yes, no) => self.builder.ins().bitselect(vectors[mask], vectors[yes], vectors[no]),
            });
        }
        for (so_far, &output) in carried.outputs.iter_mut().zip(&sweep.outputs) {
            *so_far = match output {
                Output::Last(step) => vectors[step],
                Output::Total(op, step) => self.lanewise(op, *so_far, vectors[step]),
            };
        }
        carried.turn_numbers = self.builder.ins().iadd(carried.turn_numbers, setting.stride);
    }

    /// The base and displacement of a round's elements.
    fn elements(&mut self, first: Value, width: Width, position: Value, ahead: i32) -> (Value, i32) {
        let moved = if width == Width::Byte { position } else { self.builder.ins().ishl_imm_u(position, 1) };
        (self.builder.ins().iadd(first, moved), offset::MEMORY + ahead * width.bytes() as i32)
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

    /// By shifts, since the baseline of x86 has no shuffle of bytes.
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

    /// Folds the second half of the vector onto the first, and so on down to one lane.
    fn total(&mut self, op: Lanewise, mut vector: Value, ty: Type) -> Value {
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

    fn spread_constant(&mut self, ty: Type, constant: u16) -> Value {
        let lane = &constant.to_le_bytes()[..ty.lane_type().bytes() as usize];
        self.vector_constant(ty, &lane.repeat(ty.lane_count() as usize))
    }

    fn vector_constant(&mut self, ty: Type, bytes: &[u8]) -> Value {
        let constant = self.builder.func.dfg.constants.insert(bytes.into());
        self.builder.ins().vconst(ty, constant)
    }
}

impl Carried {
    /// Those that the sweep has a use for.
    fn parts(&mut self, sweep: &Sweep) -> impl Iterator<Item = &mut Value> {
        let turn_numbers = sweep.steps.contains(&Step::Turn).then_some(&mut self.turn_numbers);
        [&mut self.position].into_iter().chain(turn_numbers).chain(&mut self.outputs)
    }
}
