//! Looks at the return stack every few hundred instructions, and counts the instructions and drawing of each frame.
//!
//! It stops the machine by giving it little fuel, so the interpreter runs at full speed in between. At the start of a run
//! it looks at every instruction, so the figures of a short run are exact.

use crate::Instance;
use crate::analysis::AddressSet;
use rustc_hash::FxHashMap;
use serde::Serialize;
use std::cmp::Reverse;
use std::mem;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use uxnc_runtime::devices::{Varvara, screen};
use uxnc_runtime::emulator::faults;
use uxnc_runtime::emulator::session::{DebugStub, ShowScreen};
use uxnc_runtime::isa::Dialect;
use uxnc_runtime::machine::{Devices, Machine, Outcome, State};
use uxnc_runtime::ports::{self, Action};

/// The mean distance between samples is this share of the instructions so far, up to a limit.
const SAMPLES_PER_RUN: u64 = 8192;
const LONGEST_MEAN_INTERVAL: u64 = 400;
/// So many of the worst frames keep their own samples.
const WORST_FRAMES: usize = 5;

/// The vector, the address of each call under way from the outermost on, and the instruction that is about to run.
pub type Stack = Vec<u16>;

#[derive(Default)]
pub struct Samples {
    /// How many instructions each stack stands for.
    pub stacks: FxHashMap<Stack, u64>,
    pub vectors: AddressSet,
    pub frames: Vec<Frame>,
    /// The number of each, worst first, with the address and the weight of each sample in it.
    pub worst_frames: Vec<(usize, Vec<(u16, u64)>)>,
    /// The frame under way, and its samples.
    frame: Frame,
    frame_samples: Vec<(u16, u64)>,
    until_next_sample: u64,
}

/// The work of the input, screen and audio vectors in one frame.
#[derive(Clone, Default, Serialize)]
pub struct Frame {
    pub instructions: u64,
    /// Tiles of 8 by 8 pixels.
    pub sprites: u64,
    pub pixels: u64,
    pub fills: u64,
    pub native_seconds: Option<f64>,
}

/// The session owns one handle, and its driver another.
#[derive(Clone, Default)]
pub struct Sampler(Arc<Mutex<Samples>>);

impl Sampler {
    pub fn attach(instance: &mut Instance) -> Self {
        let sampler = Self::default();
        instance.session.debug_stub = Some(Box::new(sampler.clone()));
        sampler
    }

    /// What has run so far belongs to no frame.
    pub fn end_reset(&self) {
        let samples = &mut *self.samples();
        (samples.frame, samples.frame_samples) = Default::default();
    }

    pub fn end_frame(&self) {
        let Samples { frames, worst_frames, frame, frame_samples, .. } = &mut *self.samples();
        worst_frames.push((frames.len(), mem::take(frame_samples)));
        frames.push(mem::take(frame));
        worst_frames.sort_by_key(|&(number, _)| Reverse(frames[number].instructions));
        worst_frames.truncate(WORST_FRAMES);
    }

    pub fn finish(self) -> Samples {
        mem::take(&mut self.samples())
    }

    fn samples(&self) -> MutexGuard<'_, Samples> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl DebugStub for Sampler {
    fn run(&mut self, machine: &mut Machine, devices: &mut Varvara, vector: u16) -> Outcome {
        let (samples, mut pc) = (&mut *self.samples(), vector);
        samples.vectors.insert(vector);
        loop {
            if samples.until_next_sample == 0 {
                samples.take_sample(machine, vector, pc);
            }
            let (before, dialect) = (machine.stats().interpreted, machine.isa().dialect);
            machine.set_fuel(samples.until_next_sample);
            let outcome = machine.run(&mut Counting { devices, dialect, frame: &mut samples.frame }, pc);
            let count = machine.stats().interpreted - before;
            samples.until_next_sample -= count;
            samples.frame.instructions += count;
            match outcome {
                Outcome::OutOfFuel { next } => pc = next,
                _ => return outcome,
            }
        }
    }

    fn show_on(&mut self, _: ShowScreen) {}
}

impl Samples {
    fn take_sample(&mut self, machine: &Machine, vector: u16, pc: u16) {
        let so_far = machine.stats().interpreted;
        let mean = (so_far / SAMPLES_PER_RUN).clamp(1, LONGEST_MEAN_INTERVAL);
        // An even interval could keep step with a loop. A hash varies it, and keeps the run repeatable.
        let interval = 1 + (so_far.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) % (2 * mean - 1);
        self.until_next_sample = interval;

        let mut stack = vec![vector];
        // Recursion would make a new stack of nearly every sample, so each call counts only where it first comes.
        for site in faults::calls(machine.isa(), &machine.state).into_iter().rev() {
            if !stack[1..].contains(&site) {
                stack.push(site);
            }
        }
        stack.push(pc);
        *self.stacks.entry(stack).or_default() += interval;
        self.frame_samples.push((pc, interval));
    }
}

/// Counts what is drawn.
struct Counting<'a, 'v> {
    devices: &'a mut Varvara<'v>,
    dialect: Dialect,
    frame: &'a mut Frame,
}

impl Devices for Counting<'_, '_> {
    fn read(&mut self, state: &mut State, port: u8) -> u8 {
        self.devices.read(state, port)
    }

    fn write(&mut self, state: &mut State, port: u8) {
        match ports::action(self.dialect, port) {
            Some(Action::Pixel) if screen::is_fill(state.ports[usize::from(port)]) => self.frame.fills += 1,
            Some(Action::Pixel) => self.frame.pixels += 1,
            Some(Action::Sprite) => self.frame.sprites += screen::tile_count(state) as u64,
            // The machines of 2021 draw one thing at a time, and all count as sprites.
            Some(Action::OldDrawing) => self.frame.sprites += 1,
            _ => {}
        }
        self.devices.write(state, port);
    }
}
