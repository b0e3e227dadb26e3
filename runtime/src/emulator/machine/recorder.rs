//! Builds a [`Profile`] while the interpreter runs.

use super::code_log::{CodeLog, table};
use super::execute::address_on;
use crate::abi::Spans;
use crate::definitions::state::{BANK_SIZE, State};
use crate::isa::{Dialect, Instr, Op, Width};
use crate::profile::{Jump, Outcome, Profile, RomId};
use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::vec::Vec;

const RECENT_JUMPS: usize = 1024;

pub(crate) struct Recorder {
    code: CodeLog,
    vectors: Box<[bool; BANK_SIZE]>,
    /// A direct-mapped cache in front of `jumps`.
    recent_jumps: [Jump; RECENT_JUMPS],
    jumps: BTreeMap<(u16, u16), u64>,
    follows_call: Box<[bool; BANK_SIZE]>,
    stores: Box<[Stores; BANK_SIZE]>,
    scattered: Box<[bool; BANK_SIZE]>,
    /// It is filled up to the capacity that it was made with.
    outcomes: Vec<Outcome>,
}

/// What an instruction is about to do that its bytes do not tell.
enum Effect {
    Plain,
    Store(u16),
    Jump(u16),
}

/// Where one store instruction has written.
#[derive(Clone, Copy, PartialEq)]
enum Stores {
    Nowhere,
    Steady(u16),
    Scattered,
}

impl Default for Recorder {
    fn default() -> Self {
        Self {
            code: CodeLog::default(),
            vectors: table(false),
            recent_jumps: [Jump::default(); RECENT_JUMPS],
            jumps: BTreeMap::new(),
            follows_call: table(false),
            stores: table(Stores::Nowhere),
            scattered: table(false),
            outcomes: Vec::new(),
        }
    }
}

impl Recorder {
    /// A recorder that also notes which way the first so many branches go.
    pub fn with_outcomes(most: usize) -> Self {
        Self { outcomes: Vec::with_capacity(most), ..Self::default() }
    }

    pub fn vector(&mut self, address: u16) {
        self.vectors[usize::from(address)] = true;
    }

    /// Records that native code found no unit at `address`. The recorder did not see the jump, so it counts the address
    /// as a vector.
    pub fn miss(&mut self, address: u16) {
        if !self.follows_call[usize::from(address)] {
            self.vector(address);
        }
    }

    pub fn profile(&self, dialect: Dialect, rom: &[u8]) -> Profile {
        let mut jumps = self.jumps.clone();
        for jump in self.recent_jumps.iter().filter(|jump| jump.count != 0) {
            *jumps.entry((jump.from, jump.to)).or_default() += jump.count;
        }
        let scattered = Spans::encode((0..=u16::MAX).filter(|&address| self.scattered[usize::from(address)]));
        Profile {
            rom: RomId::of(rom),
            dialect,
            pages: self.code.pages(),
            vectors: (0..=u16::MAX).filter(|&address| self.vectors[usize::from(address)]).collect(),
            jumps: jumps.into_iter().map(|((from, to), count)| Jump { from, to, count }).collect(),
            steady_stores: (0..=u16::MAX)
                .zip(self.stores.iter())
                .filter_map(
                    |(pc, stores)| if let Stores::Steady(address) = stores { Some((pc, *address)) } else { None },
                )
                .collect(),
            scattered_stores: Spans(&scattered).iter().map(|span| (span.start as u16, (span.end - 1) as u16)).collect(),
            outcomes: self.outcomes.clone(),
        }
    }

    /// Records an instruction that is about to run. `top` is that of its stack.
    #[inline(never)]
    pub fn observe(&mut self, state: &State, pc: u16, instr: Instr, top: i64) {
        self.code.learn(state.memory(), pc, instr.size());
        match self.effect(state, pc, instr, top) {
            Effect::Plain => {}
            Effect::Store(address) => self.prepare_for_store(pc, address, instr.width()),
            Effect::Jump(target) => self.prepare_for_jump(pc, target),
        }
        let is_known = self.observe_if_known(state, pc, instr, top);
        debug_assert!(is_known);
    }

    /// The fast path of [`Self::observe`], which makes no call. It records an instruction that behaves as it has
    /// before, and returns false for any other.
    #[inline(always)]
    pub fn observe_if_known(&mut self, state: &State, pc: u16, instr: Instr, top: i64) -> bool {
        if !self.code.knows(state.memory(), pc, instr.size()) {
            return false;
        }
        match self.effect(state, pc, instr, top) {
            Effect::Plain => {}
            Effect::Store(address) => match self.stores[usize::from(pc)] {
                Stores::Steady(first) if first == address => {}
                Stores::Scattered => self.scatter(address, instr.width()),
                Stores::Steady(_) | Stores::Nowhere => return false,
            },
            Effect::Jump(target) => match self.recent_jump(pc, target) {
                recent if (recent.from, recent.to) == (pc, target) => recent.count += 1,
                _ => return false,
            },
        }
        if instr.op.is_call() {
            self.follows_call[usize::from(pc.wrapping_add(instr.size()))] = true;
        }
        if self.outcomes.len() < self.outcomes.capacity()
            && let Some(depth) = depth_of_condition(instr)
        {
            self.outcomes.push(Outcome { pc, is_taken: state.stacks[instr.side()].at(top + depth) != 0 });
        }
        self.code.count(pc);
        true
    }

    #[inline(always)]
    fn effect(&self, state: &State, pc: u16, instr: Instr, top: i64) -> Effect {
        let stack = &state.stacks[instr.side()];
        match instr.op {
            Op::Stz | Op::Str | Op::Sta => Effect::Store(address_on(stack, top, pc, instr)),
            Op::Jci | Op::Jmi | Op::Jsi => {
                let operand = [1, 2].map(|offset| pc.wrapping_add(offset));
                let is_patched = operand.iter().any(|&address| self.code.is_variable(address));
                if !is_patched || (instr.op == Op::Jci && stack.at(top) == 0) {
                    return Effect::Plain;
                }
                let distance = u16::from_be_bytes(operand.map(|address| state.memory()[usize::from(address)]));
                Effect::Jump(pc.wrapping_add(instr.size()).wrapping_add(distance))
            }
            Op::Jcn if stack.at(top + instr.width().bytes() as i64) == 0 => Effect::Plain,
            Op::Jmp | Op::Jcn | Op::Jsr => {
                let target = address_on(stack, top, pc, instr);
                if instr.is_return() && self.follows_call[usize::from(target)] {
                    Effect::Plain
                } else {
                    Effect::Jump(target)
                }
            }
            _ => Effect::Plain,
        }
    }

    fn prepare_for_store(&mut self, pc: u16, address: u16, width: Width) {
        self.stores[usize::from(pc)] = match self.stores[usize::from(pc)] {
            Stores::Nowhere => Stores::Steady(address),
            Stores::Steady(first) if first != address => {
                self.scatter(first, width);
                Stores::Scattered
            }
            as_before => as_before,
        };
    }

    #[inline(always)]
    fn scatter(&mut self, address: u16, width: Width) {
        self.scattered[usize::from(address)] = true;
        self.scattered[usize::from(address.wrapping_add(width as u16))] = true;
    }

    fn prepare_for_jump(&mut self, from: u16, to: u16) {
        let old = core::mem::replace(self.recent_jump(from, to), Jump { from, to, count: 0 });
        if old.count != 0 {
            *self.jumps.entry((old.from, old.to)).or_default() += old.count;
        }
    }

    #[inline(always)]
    fn recent_jump(&mut self, from: u16, to: u16) -> &mut Jump {
        &mut self.recent_jumps[(usize::from(from) * 31 + usize::from(to)) % RECENT_JUMPS]
    }
}

/// If an instruction is a branch: how many bytes lie above the one that decides it.
#[inline(always)]
fn depth_of_condition(instr: Instr) -> Option<i64> {
    match instr.op {
        Op::Jci => Some(0),
        Op::Jcn => Some(instr.width().bytes() as i64),
        Op::Jmp if !instr.short => Some(0),
        _ => None,
    }
}
