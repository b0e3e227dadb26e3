//! The dispatcher, which moves a vector between native code and the interpreter.

use super::bus::Devices;
use super::execute::address_on;
use super::hooks::{Inspector, LOOKOUT_INTERVAL, Lookout, Verdict};
use super::interpreter::interpret;
use super::learner::{Learner, Step};
use super::link;
use super::outcome::{Outcome, Stop};
use super::pacing::Pacer;
use super::recorder::Recorder;
use super::units::Native;
use crate::abi::{Reason, UNIT_TOPS};
use crate::definitions::state::{BANK_SIZE, State};
use crate::definitions::supply::Study;
use crate::isa::{Isa, RESET};
use crate::profile::Profile;
use alloc::boxed::Box;
use core::ops::Range;

/// What one return from native code adds to the dispatcher's clock, so that retired units are also looked at in
/// programs that interpret nothing.
const EXIT_TICKS: u64 = 16;

pub struct Machine<'a> {
    pub state: Box<State>,
    pub inspector: Option<Box<dyn Inspector + 'a>>,
    pub lookout: Option<&'static dyn Lookout>,
    isa: Isa,
    rom: &'a [u8],
    native: Option<Native<'a>>,
    pacer: Pacer,
    recorder: Option<Box<Recorder>>,
    learner: Option<Learner<'a>>,
    /// How many instructions will have been interpreted when the learner is next due.
    next_look: u64,
    fuel: u64,
    interpreted: u64,
    exits: [u64; Reason::ALL.len()],
}

/// How the work so far was divided.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stats {
    /// Instructions that the interpreter ran, `BRK` included.
    pub interpreted: u64,
    /// Returns from native code, in the order of [`Reason::ALL`].
    pub exits: [u64; Reason::ALL.len()],
    /// Times that a unit was retired.
    pub retired: u64,
    /// Whether the program may have seen a popped byte that native code did not keep.
    pub may_have_shown_popped_bytes: bool,
}

impl<'a> Machine<'a> {
    /// A machine with `rom` loaded. Without native code it interprets everything.
    pub fn new(isa: Isa, rom: &'a [u8], native: Option<Native<'a>>) -> Self {
        let mut state = State::new();
        state.load(rom);
        if let Some(native) = &native {
            native.install(&mut state);
        }
        Self {
            state,
            inspector: None,
            lookout: None,
            isa,
            rom,
            native,
            pacer: Pacer::default(),
            recorder: None,
            learner: None,
            next_look: u64::MAX,
            fuel: u64::MAX,
            interpreted: 0,
            exits: Default::default(),
        }
    }

    /// A machine that interprets everything and records a [`Profile`].
    pub fn recording(isa: Isa, rom: &'a [u8]) -> Self {
        Self { recorder: Some(Box::default()), ..Self::new(isa, rom, None) }
    }

    /// From now on, has code compiled for whatever the machine interprets much. It must not be a recording one.
    pub fn learn_with(&mut self, learner: Learner<'a>) {
        (self.learner, self.next_look) = (Some(learner), self.interpreted);
    }

    pub fn isa(&self) -> Isa {
        self.isa
    }

    /// Limits how many more instructions may be interpreted.
    pub fn set_fuel(&mut self, fuel: u64) {
        self.fuel = fuel;
    }

    pub fn stats(&self) -> Stats {
        let retired = self.native.as_ref().map_or(0, |native| native.retired);
        let loses_popped = self.native.as_ref().is_some_and(Native::loses_popped_bytes);
        let may_have_shown_popped_bytes = loses_popped && self.state.stacks.iter().any(|stack| stack.has_uncovered());
        Stats { interpreted: self.interpreted, exits: self.exits, retired, may_have_shown_popped_bytes }
    }

    /// What a [recording](Self::recording) machine has seen so far.
    pub fn profile(&self) -> Option<Profile> {
        self.recorder.as_ref().map(|recorder| recorder.profile(self.isa.dialect, self.rom))
    }

    /// Clears bank 0, the stacks, the ports and the registers, and reloads the ROM.
    pub fn restart(&mut self, keep_zero_page: bool) {
        let start = if keep_zero_page { RESET.into() } else { 0 };
        self.state.banks_mut(start..BANK_SIZE).fill(0);
        self.state.load(self.rom);
        for stack in &mut self.state.stacks {
            stack.clear();
        }
        (self.state.ports, self.state.registers) = ([0; 256], [0; 3]);
    }

    /// Runs one vector to its end.
    pub fn run<D: Devices>(&mut self, devices: &mut D, vector: u16) -> Outcome {
        if let Some(recorder) = &mut self.recorder {
            recorder.vector(vector);
        }
        if let Some(native) = &mut self.native {
            native.start_vector();
        }
        let outcome = self.dispatch(devices, vector);
        if let Some(lookout) = self.lookout {
            lookout.end_vector();
        }
        outcome
    }

    #[inline(always)]
    fn dispatch<D: Devices>(&mut self, devices: &mut D, mut pc: u16) -> Outcome {
        loop {
            // A page has no compiler to learn from, and is smaller without the means.
            if self.interpreted >= self.next_look && !cfg!(target_family = "wasm") {
                self.learn();
            }
            if let Some(lookout) = self.lookout {
                lookout.pass(&self.state, pc);
            }
            let inspected = self.inspector.as_ref().map(|inspector| inspector.allowance()).filter(|&count| count > 0);
            let detour = inspected.or_else(|| self.pacer.detour(&self.state, pc, self.interpreted));
            self.state.seeks_entries = detour.is_none();
            let mut allowance = detour.unwrap_or(u64::MAX);
            let clock = self.clock();
            if let (Some(native), None) = (&mut self.native, detour) {
                allowance = native.update(&mut self.state, clock);
                native.centre_stacks(&mut self.state);
                if self.state.entries[usize::from(pc)] != 0 {
                    // SAFETY: `Native::new` vouches for the code, `update` has just left only live units, and the
                    // stacks are centred.
                    let status = unsafe { link::enter(&native.code, self.isa.dialect, &mut self.state, devices, pc) };
                    if let Some(inspector) = &mut self.inspector {
                        inspector.lose_track();
                    }
                    let reason = Reason::of(status);
                    self.exits[reason as usize - 1] += 1;
                    let entry = core::mem::replace(&mut pc, status as u16);
                    // A loop that leaves for a turn of the ring has gone round many times, which no sample would show.
                    let needs_turn = self.state.stacks.iter().any(|stack| !UNIT_TOPS.contains(&stack.top));
                    if matches!(reason, Reason::Resume | Reason::Interpret) && !needs_turn {
                        self.pacer.note_exit(entry, pc);
                    }
                    match reason {
                        Reason::Resume => {
                            if let (Some(recorder), 0) = (&mut self.recorder, self.state.entries[usize::from(pc)]) {
                                recorder.miss(pc);
                            }
                            continue;
                        }
                        Reason::Break => return Outcome::Break { next: pc },
                        Reason::Interpret => {}
                        Reason::Guard => {
                            let range = store_range(self.isa, &self.state, pc);
                            native.guard_hit(&mut self.state, range, clock);
                        }
                    }
                    allowance = 1;
                }
            }
            if self.lookout.is_some() {
                allowance = allowance.min(LOOKOUT_INTERVAL);
            }
            allowance = allowance.min(self.next_look - self.interpreted);
            let stop = match self.inspector {
                None => self.interpret(self.isa, devices, &mut pc, allowance),
                Some(_) => self.interpret_inspected(devices, &mut pc, allowance),
            };
            match stop {
                Stop::Break => return Outcome::Break { next: pc },
                Stop::Fault(fault) => return Outcome::Fault(fault),
                Stop::Paused if self.fuel == 0 => return Outcome::OutOfFuel { next: pc },
                Stop::Paused => {}
            }
        }
    }

    /// The time by which units rest.
    #[inline(always)]
    fn clock(&self) -> u64 {
        self.interpreted + EXIT_TICKS * self.exits.iter().sum::<u64>()
    }

    /// Takes up any new code, and does what the learner asks. No native code is running, so the old can go.
    #[cold]
    fn learn(&mut self) {
        let (now, clock) = (self.interpreted, self.clock());
        let Some(learner) = &mut self.learner else { return };
        if let Some(mut native) = learner.supplier.take() {
            native.retired = self.native.as_ref().map_or(0, |old| old.retired);
            native.take_over(&mut self.state, clock);
            (self.native, self.recorder, self.pacer) = (Some(native), None, Pacer::default());
            learner.start_over(now);
        }
        match learner.advance(now, self.native.is_some()) {
            Some(Step::Study { until }) => {
                self.recorder = Some(Box::default());
                self.pacer.rest(until);
            }
            Some(Step::Order) => {
                let recorder = self.recorder.take().unwrap_or_default();
                let profile = recorder.profile(self.isa.dialect, self.rom);
                learner.supplier.order(Study { memory: self.state.memory().into(), profile });
            }
            None => {}
        }
        self.next_look = learner.next_look(now);
    }

    /// The same as [`Self::interpret`], an instruction at a time.
    #[inline(never)]
    fn interpret_inspected(&mut self, devices: &mut dyn Devices, pc: &mut u16, allowance: u64) -> Stop {
        for _ in 0..allowance.min(self.fuel) {
            let isa = match self.inspector.as_mut().map(|inspector| inspector.inspect(&self.state, *pc)) {
                Some(Verdict::Safe) => Isa::CURRENT,
                Some(Verdict::MayFault) | None => self.isa,
                Some(Verdict::Stop) => return Stop::Break,
            };
            let stop = self.interpret(isa, devices, pc, 1);
            if stop != Stop::Paused || self.state.pauses_at(*pc) {
                return stop;
            }
        }
        Stop::Paused
    }

    fn interpret(&mut self, isa: Isa, devices: &mut dyn Devices, pc: &mut u16, allowance: u64) -> Stop {
        let allowance = allowance.min(self.fuel);
        let mut left = allowance;
        let stop = interpret(isa, &mut self.state, devices, self.recorder.as_deref_mut(), pc, &mut left);
        self.interpreted += allowance - left;
        self.fuel -= allowance - left;
        stop
    }
}

/// The addresses that the store at `pc` is about to write, short of any that wrap.
fn store_range(isa: Isa, state: &State, pc: u16) -> Range<usize> {
    let instr = isa.decode(state.memory()[usize::from(pc)]);
    let stack = &state.stacks[instr.side()];
    let start = usize::from(address_on(stack, stack.top, pc, instr));
    start..BANK_SIZE.min(start + instr.width().bytes())
}
