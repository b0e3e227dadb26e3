//! A sweep, as a loop of vector instructions. The lanes are in the order of memory, whichever way the sweep goes.

use super::Lowering;
use crate::codegen::wasm::body::Local;
use crate::codegen::wasm::indices::in_state;
use crate::ir::{Lanewise, Output, Step, Stream, Sweep};
use uxnc_runtime::abi::offset;
use uxnc_runtime::isa::Width;
use wasm_encoder::Instruction::{self, *};
use wasm_encoder::{BlockType, ValType};

const SWAPPED_BYTES: [u8; 16] = [1, 0, 3, 2, 5, 4, 7, 6, 9, 8, 11, 10, 13, 12, 15, 14];

/// The locals of one step.
#[derive(Clone, Copy)]
struct Held {
    vector: Local,
    /// The lowest address of a stream's present round, or the amount of a shift.
    number: Local,
}

impl Lowering<'_> {
    pub(super) fn sweep(&mut self, sweep: &Sweep) {
        let held: Vec<Held> = sweep.steps.iter().map(|&step| self.prepare_step(sweep, step)).collect();
        let outputs: Vec<Local> = sweep.outputs.iter().map(|&output| self.prepare_output(sweep, output)).collect();
        let turns_left = self.body.new_local(ValType::I32);
        self.value(sweep.turns);
        self.body.add([LocalSet(turns_left), Loop(BlockType::Empty)]);

        for (id, &step) in sweep.steps.iter().enumerate() {
            self.step(sweep, step, held[id], &held);
        }
        for (&so_far, &output) in outputs.iter().zip(&sweep.outputs) {
            self.body.add([LocalGet(held[output.step()].vector)]);
            if let Output::Total(op, _) = output {
                self.body.add([LocalGet(so_far), lanewise(op, sweep.lane)]);
            }
            self.body.add([LocalSet(so_far)]);
        }
        for (&step, &own) in sweep.steps.iter().zip(&held) {
            self.advance(sweep, step, own);
        }
        self.body.add([
            LocalGet(turns_left),
            I32Const(sweep.lanes() as i32),
            I32Sub,
            LocalTee(turns_left),
            BrIf(0),
            End,
        ]);

        for ((&result, &output), &vector) in sweep.results.iter().zip(&sweep.outputs).zip(&outputs) {
            if let Output::Total(op, _) = output {
                self.total_in_every_lane(op, sweep.lane, vector);
            }
            let last = sweep.last_lane() as u8;
            self.body.add([LocalGet(vector), by_lane(sweep.lane, I8x16ExtractLaneU(last), I16x8ExtractLaneU(last))]);
            self.define(result);
        }
    }

    fn prepare_step(&mut self, sweep: &Sweep, step: Step) -> Held {
        let own = Held { vector: self.body.new_local(ValType::V128), number: self.body.new_local(ValType::I32) };
        match step {
            Step::Spread(value) => {
                self.value(value);
                self.body.add([splat(sweep.lane), LocalSet(own.vector)]);
            }
            Step::Turn => self.body.add([V128Const(i128::from_le_bytes(sweep.first_turns())), LocalSet(own.vector)]),
            Step::Load(stream) | Step::Store(stream, _) => {
                let under_first = if sweep.descends { (sweep.lanes() - 1) * stream.width.bytes() } else { 0 };
                self.value(stream.first);
                self.body.add([I32Const(under_first as i32), I32Sub, LocalSet(own.number)]);
            }
            Step::Shl(_, amount) | Step::Shr(_, amount) => {
                self.value(amount);
                self.body.add([LocalSet(own.number)]);
            }
            Step::Binary(..) | Step::Blend(..) => {}
        }
        own
    }

    fn prepare_output(&mut self, sweep: &Sweep, output: Output) -> Local {
        let local = self.body.new_local(ValType::V128);
        self.body.add([I32Const(output.start(sweep.lane).into()), splat(sweep.lane), LocalSet(local)]);
        local
    }

    fn step(&mut self, sweep: &Sweep, step: Step, own: Held, held: &[Held]) {
        let (lane, get) = (sweep.lane, |id: usize| LocalGet(held[id].vector));
        match step {
            Step::Spread(_) | Step::Turn => return,
            Step::Store(stream, from) => return self.store_lanes(lane, stream, own.number, held[from].vector),
            Step::Load(stream) => self.load_lanes(lane, stream, own),
            Step::Binary(op, a, b) => self.body.add([get(a), get(b), lanewise(op, lane)]),
            Step::Shl(a, _) => self.body.add([get(a), LocalGet(own.number), by_lane(lane, I8x16Shl, I16x8Shl)]),
            Step::Shr(a, _) => self.body.add([get(a), LocalGet(own.number), by_lane(lane, I8x16ShrU, I16x8ShrU)]),
            Step::Blend(mask, yes, no) => self.body.add([get(yes), get(no), get(mask), V128Bitselect]),
        }
        self.body.add([LocalSet(own.vector)]);
    }

    fn load_lanes(&mut self, lane: Width, stream: Stream, own: Held) {
        let place = in_state(offset::MEMORY);
        self.body.add([LocalGet(own.number), if stream.width < lane { V128Load8x8U(place) } else { V128Load(place) }]);
        if stream.width == Width::Short {
            self.body.add([LocalTee(own.vector), LocalGet(own.vector), I8x16Shuffle(SWAPPED_BYTES)]);
        }
    }

    fn store_lanes(&mut self, lane: Width, stream: Stream, address: Local, vector: Local) {
        let memarg = in_state(offset::MEMORY);
        self.body.add([LocalGet(address), LocalGet(vector)]);
        if stream.width == Width::Short {
            self.body.add([LocalGet(vector), I8x16Shuffle(SWAPPED_BYTES), V128Store(memarg)]);
        } else if lane == Width::Short {
            self.body.add([LocalGet(vector), I8x16NarrowI16x8U, V128Store64Lane { memarg, lane: 0 }]);
        } else {
            self.body.add([V128Store(memarg)]);
        }
    }

    /// Moves a step on to the next round.
    fn advance(&mut self, sweep: &Sweep, step: Step, Held { vector, number }: Held) {
        let lanes = sweep.lanes() as i32;
        match step {
            Step::Turn => {
                let add = lanewise(Lanewise::Add, sweep.lane);
                self.body.add([LocalGet(vector), I32Const(lanes), splat(sweep.lane), add, LocalSet(vector)]);
            }
            Step::Load(stream) | Step::Store(stream, _) => {
                let (size, onward) =
                    (lanes * stream.width.bytes() as i32, if sweep.descends { I32Sub } else { I32Add });
                self.body.add([LocalGet(number), I32Const(size), onward, LocalSet(number)]);
            }
            Step::Spread(_) | Step::Binary(..) | Step::Shl(..) | Step::Shr(..) | Step::Blend(..) => {}
        }
    }

    /// Combines the vector with itself turned by a half, a quarter and so on.
    fn total_in_every_lane(&mut self, op: Lanewise, lane: Width, vector: Local) {
        for distance in [8, 4, 2, 1].into_iter().filter(|&distance| distance >= lane.bytes()) {
            let turned = I8x16Shuffle(std::array::from_fn(|index| (index + distance) as u8));
            self.body.add([LocalGet(vector), LocalGet(vector), LocalGet(vector), turned, lanewise(op, lane)]);
            self.body.add([LocalSet(vector)]);
        }
    }
}

fn lanewise(op: Lanewise, lane: Width) -> Instruction<'static> {
    match op {
        Lanewise::Add => by_lane(lane, I8x16Add, I16x8Add),
        Lanewise::Sub => by_lane(lane, I8x16Sub, I16x8Sub),
        Lanewise::Mul => I16x8Mul,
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
