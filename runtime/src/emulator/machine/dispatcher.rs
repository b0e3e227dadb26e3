//! The dispatcher, which moves a vector between native code and the interpreter.

use super::bus::Devices;
use super::execute::address_on;
use super::hooks::{Inspector, OBSERVER_INTERVAL, PcObserver, Verdict};
use super::interpreter::interpret;
use super::link;
use super::outcome::{Outcome, Stop};
use super::pacing::Pacer;
use super::recorder::Recorder;
use super::tier_up::{Directive, TierUpPolicy};
use super::units::Native;
use crate::abi::buffers::INPUT_BATCH;
use crate::abi::{Reason, UNIT_TOPS};
use crate::definitions::jit::ProfileSample;
use crate::definitions::state::{BANK_SIZE, OwnedState, State};
use crate::isa::{Isa, RESET};
use crate::profile::Profile;
use alloc::boxed::Box;
use core::ops::Range;

/// What one return from native code adds to the dispatcher's clock. Without it the clock would stand still in a program
/// that interprets nothing, and retired units would never be scanned.
const EXIT_TICKS: u64 = 16;

pub struct Machine<'a> {
    pub state: OwnedState,
    pub inspector: Option<Box<dyn Inspector + 'a>>,
    pub pc_observer: Option<&'static dyn PcObserver>,
    isa: Isa,
    rom: &'a [u8],
    native: Option<Native<'a>>,
    pacer: Pacer,
    recorder: Option<Box<Recorder>>,
    policy: Option<TierUpPolicy<'a>>,
    /// The count of interpreted instructions at which the tier-up policy is next consulted.
    next_poll: u64,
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
    pub fn new(isa: Isa, rom: &'a [u8], mut native: Option<Native<'a>>) -> Self {
        let fixed_state = native.as_mut().and_then(|native| native.fixed_state.take());
        let mut state = fixed_state.map_or_else(OwnedState::on_heap, OwnedState::fixed);
        state.initialise();
        state.load(rom);
        if let Some(native) = &native {
            native.install(&mut state);
        }
        Self {
            state,
            inspector: None,
            pc_observer: None,
            isa,
            rom,
            native,
            pacer: Pacer::default(),
            recorder: None,
            policy: None,
            next_poll: u64::MAX,
            fuel: u64::MAX,
            interpreted: 0,
            exits: Default::default(),
        }
    }

    /// A machine that interprets everything and records a [`Profile`].
    pub fn recording(isa: Isa, rom: &'a [u8]) -> Self {
        Self { recorder: Some(Box::default()), ..Self::new(isa, rom, None) }
    }

    /// The same, but the profile also says which way the first so many branches went.
    pub(crate) fn recording_outcomes(isa: Isa, rom: &'a [u8], most: usize) -> Self {
        Self { recorder: Some(Box::new(Recorder::with_outcomes(most))), ..Self::new(isa, rom, None) }
    }

    /// Has the JIT compile whatever the machine interprets often. The machine must not be a recording one.
    pub fn tier_up_with(&mut self, policy: TierUpPolicy<'a>) {
        (self.policy, self.next_poll) = (Some(policy), self.interpreted);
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
        let may_have_shown_popped_bytes =
            loses_popped && self.state.stacks.iter().any(|stack| stack.has_exposed_popped());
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
        if let Some(pc_observer) = self.pc_observer {
            pc_observer.end_vector();
        }
        outcome
    }

    /// Runs the Console's vector for the first bytes of `input` in native code, without the dispatcher's work in between.
    /// Returns how many bytes it took and how the last run ended, or `None` if it could take none.
    ///
    /// It stops early when the program stops or changes the vector, and at anything that needs the dispatcher, such as a
    /// side exit or a write to code. It sets the ports as the current dialect does.
    pub fn run_input<D: Devices>(&mut self, devices: &mut D, vector: u16, input: &[u8]) -> Option<(usize, Outcome)> {
        let is_watched = self.inspector.is_some() || self.recorder.is_some() || !self.pacer.is_idle();
        let clock = self.clock();
        let (native, state) = (self.native.as_mut().filter(|_| !is_watched)?, &mut *self.state);
        native.start_vector();
        native.update(state, clock);
        native.centre_stacks(state);
        let (waiting, count) = (&mut state.link.input, input.len().min(INPUT_BATCH));
        waiting.bytes[..count].copy_from_slice(&input[..count]);
        (waiting.next, waiting.end, waiting.vector) = (0, count as u32, vector.into());
        if state.entries[usize::from(vector)] == 0 || !state.take_input(vector.into()) {
            state.link.input.end = 0;
            return None;
        }
        if let Some(pc_observer) = self.pc_observer {
            pc_observer.observe(state, vector);
        }
        // A small vector's unit takes the next byte by itself. This does it for any other.
        let repeat = |state: &mut State, status| {
            let is_centred = state.stacks.iter().all(|stack| UNIT_TOPS.contains(&stack.top));
            Reason::of(status) == Reason::Break && is_centred && !state.is_dirty() && state.take_input(vector.into())
        };
        // SAFETY: `Native::new` vouches for the code. Before each run no assumed byte has changed, and the stacks are centred.
        let status = unsafe { link::enter(&native.code, self.isa.dialect, state, devices, vector, repeat) };
        let (reason, pc, taken) = (Reason::of(status), status as u16, state.link.input.next);
        state.link.input.end = 0;
        self.exits[Reason::Break as usize - 1] += u64::from(taken - 1);
        self.exits[reason as usize - 1] += 1;
        // A side exit comes before its instruction has begun, so the vector can go on from there in the usual way.
        let outcome = if reason == Reason::Break { Outcome::Break { next: pc } } else { self.dispatch(devices, pc) };
        if let Some(pc_observer) = self.pc_observer {
            pc_observer.end_vector();
        }
        Some((taken as usize, outcome))
    }

    #[inline(never)]
    fn dispatch<D: Devices>(&mut self, devices: &mut D, mut pc: u16) -> Outcome {
        loop {
            // The web player has no JIT, and this test lets the optimiser leave the code for it out.
            if self.interpreted >= self.next_poll && !cfg!(target_family = "wasm") {
                self.tier_up();
            }
            if let Some(pc_observer) = self.pc_observer {
                pc_observer.observe(&self.state, pc);
            }
            let inspected = self.inspector.as_ref().map(|inspector| inspector.allowance()).filter(|&count| count > 0);
            let forced = inspected.or_else(|| self.pacer.instructions_to_interpret(&self.state, pc, self.interpreted));
            self.state.seeks_entries = forced.is_none();
            let mut allowance = forced.unwrap_or(u64::MAX);
            let clock = self.clock();
            if let (Some(native), None) = (&mut self.native, forced) {
                allowance = native.update(&mut self.state, clock);
                native.centre_stacks(&mut self.state);
                if self.state.entries[usize::from(pc)] != 0 {
                    // SAFETY: `Native::new` vouches for the code, `update` has just left only live units, and the
                    // stacks are centred.
                    let status = unsafe {
                        link::enter(&native.code, self.isa.dialect, &mut self.state, devices, pc, |_, _| false)
                    };
                    if let Some(inspector) = &mut self.inspector {
                        inspector.note_native_run();
                    }
                    let reason = Reason::of(status);
                    self.exits[reason as usize - 1] += 1;
                    let entry = core::mem::replace(&mut pc, status as u16);
                    // A loop that exits to have the ring rotated has run many iterations, which the pacer's samples
                    // would not show.
                    let needs_rotation = self.state.stacks.iter().any(|stack| !UNIT_TOPS.contains(&stack.top));
                    if matches!(reason, Reason::Resume | Reason::Interpret) && !needs_rotation {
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
            if self.pc_observer.is_some() {
                allowance = allowance.min(OBSERVER_INTERVAL);
            }
            allowance = allowance.min(self.next_poll - self.interpreted);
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

    /// The clock that times the waits of retired units.
    #[inline(always)]
    fn clock(&self) -> u64 {
        self.interpreted + EXIT_TICKS * self.exits.iter().sum::<u64>()
    }

    /// Installs any new code, and does what the tier-up policy asks. No native code is running, so the old code can be
    /// freed.
    #[cold]
    fn tier_up(&mut self) {
        let (now, clock) = (self.interpreted, self.clock());
        let Some(policy) = &mut self.policy else { return };
        if let Some(mut native) = policy.compiler.take() {
            native.retired = self.native.as_ref().map_or(0, |old| old.retired);
            native.take_over(&mut self.state, clock);
            (self.native, self.recorder, self.pacer) = (Some(native), None, Pacer::default());
            policy.start_over(now);
        }
        match policy.advance(now, self.native.is_some()) {
            Some(Directive::StartSample { until }) => {
                self.recorder = Some(Box::default());
                self.pacer.back_off(until);
            }
            Some(Directive::RequestCode) => {
                let recorder = self.recorder.take().unwrap_or_default();
                let profile = recorder.profile(self.isa.dialect, self.rom);
                policy.compiler.request_code(ProfileSample { memory: self.state.memory().into(), profile });
            }
            None => {}
        }
        self.next_poll = policy.next_poll(now);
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
