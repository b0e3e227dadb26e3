//! Legality: reads one iteration of a loop as a straight line of loads and stores, and tests the dependences between
//! them.

use super::Summarised;
use super::outer::InnerLoad;
use crate::ir::passes::Facts;
use crate::ir::passes::loops::scalar_evolution::{Recurrence, ScalarEvolution};
use crate::ir::passes::loops::trip_count::SafeTripCount;
use crate::ir::passes::loops::{Exit, InnerLoop};
use crate::ir::{Binary, Effect, End, Function, Inst, Place, Value, Values};
use uxnc_runtime::isa::Width;

/// Each pair of accesses may cost a test before the loop.
const MOST_ACCESSES: usize = 12;

pub struct Iteration {
    /// For how many iterations no exit is taken, other than `last_test`.
    pub length: SafeTripCount,
    /// For how long no address wraps or meets a guard.
    pub safe: SafeTripCount,
    /// An exit after which the iteration does nothing more, and for how many iterations it is not taken.
    pub last_test: Option<(Exit, SafeTripCount)>,
    /// The exits that no trip count can foretell, since they test what is loaded or computed. They make it a search.
    pub uncounted_exits: Vec<Exit>,
    /// Its loads and stores of memory, in order.
    pub accesses: Vec<Access>,
    /// The stores that go to the same variable or stack slot in every iteration. Only the last iteration need make
    /// them. The loads of the stacks' tops that they need are among them.
    pub fixed_stores: Vec<Inst>,
    pub descends: bool,
}

#[derive(Clone, Copy)]
pub struct Access {
    pub pc: u16,
    pub address: Recurrence,
    /// The result of a load, or what a store is given.
    pub value: Value,
    pub width: Width,
    pub is_store: bool,
    /// How many bytes it moves in each iteration, which is zero if it stays in one place.
    pub stride: u16,
    /// If it is a load in an inner loop, how many bytes it moves in each iteration of that.
    pub inner_step: Option<i16>,
    /// The lowest address that it reaches in one iteration, and how many bytes from there.
    extent: (Recurrence, Value),
}

impl Access {
    pub fn moves(&self) -> bool {
        self.stride != 0
    }
}

/// Whether accesses with these strides and widths are worth vectorising. A gather loads its lanes one by one, so it
/// pays only beside a contiguous access.
pub fn strides_pay(accesses: impl Iterator<Item = (u16, Width)>) -> bool {
    let (contiguous, gathers): (Vec<_>, Vec<_>) =
        accesses.filter(|&(stride, _)| stride != 0).partition(|&(stride, width)| usize::from(stride) == width.bytes());
    let can_gather = |&(stride, width): &(u16, Width)| width == Width::Short && stride > 2;
    !contiguous.is_empty() && gathers.len() <= contiguous.len() && gathers.iter().all(can_gather)
}

impl Iteration {
    /// Returns `None` unless each guard can be analysed, all moving accesses have one direction, and their
    /// [strides pay](strides_pay). A search may have no guard, and no moving access but contiguous loads.
    pub fn read(
        function: &mut Function,
        facts: &Facts,
        inner: &InnerLoop,
        evolution: &mut ScalarEvolution,
        summarised: &Summarised,
    ) -> Option<Self> {
        let (exits, guarded) = (inner.exits(function), facts.guarded_in(function));
        let Function { values, blocks, .. } = function;
        let (length, safe) = (SafeTripCount::new(values), SafeTripCount::new(values));
        let (uncounted_exits, accesses, fixed_stores) = Default::default();
        let mut iteration =
            Self { length, safe, last_test: None, uncounted_exits, accesses, fixed_stores, descends: false };
        for &condition in &summarised.conditions {
            iteration.safe.keep(values, evolution, condition, true)?;
        }
        for &load in &summarised.loads {
            iteration.add_inner_load(values, evolution, load)?;
        }
        let (mut id, mut has_guard) = (inner.header, false);
        loop {
            let block = &blocks[id];
            if !block.insts.is_empty() || !matches!(block.end, End::Jump(..)) {
                iteration.go_past_last_test(values);
            }
            for inst in &block.insts {
                iteration.add(values, evolution, inst)?;
            }
            id = match block.end {
                End::Jump(next, _) if next == inner.header => break,
                End::Jump(next, ref args) if args.is_empty() => next,
                End::Guard { address, width, clear, .. } => {
                    let address = iteration.safe.follow(values, evolution, address)?;
                    iteration.safe.keep_clear(values, address, width, &guarded);
                    has_guard = true;
                    clear
                }
                End::Branch { yes, no, .. } => {
                    let (&exit, mut safe) = (exits.iter().find(|exit| exit.block == id)?, SafeTripCount::new(values));
                    match safe.keep(values, evolution, exit.condition, exit.stays_if) {
                        Some(_) => iteration.last_test = Some((exit, safe)),
                        None => iteration.uncounted_exits.push(exit),
                    }
                    if exit.stays_if { yes } else { no }
                }
                _ => return None,
            };
            if !inner.contains(id) {
                return None;
            }
        }

        // A flattened loop stores to its variables last, so nothing else that stays in one place may be one of them.
        let mut fixed_addresses = iteration.fixed_stores.iter().filter_map(|store| store.effect.memory_access());
        if !summarised.kept.is_empty() && fixed_addresses.any(|(address, _)| values.as_constant(address).is_none()) {
            return None;
        }
        let moving = || iteration.accesses.iter().filter(|each| each.moves());
        let descends = moving().any(|each| each.address.descends(values));
        let has_one_direction = moving().all(|each| each.address.descends(values) == descends);
        let pays = if iteration.is_search() {
            !has_guard && moving().all(|each| !each.is_store && usize::from(each.stride) == each.width.bytes())
        } else {
            strides_pay(moving().map(|each| (each.stride, each.width)))
        };
        iteration.descends = descends;
        (has_one_direction && pays && iteration.accesses.len() <= MOST_ACCESSES).then_some(iteration)
    }

    pub fn is_search(&self) -> bool {
        !self.uncounted_exits.is_empty()
    }

    /// Lowers the safe trip count so that doing each access for `lanes` iterations at once breaks no dependence.
    pub fn keep_independent(&self, values: &mut Values, safe: &mut SafeTripCount, lanes: u16) {
        for (index, earlier) in self.accesses.iter().enumerate() {
            for later in self.accesses[index + 1..].iter().filter(|later| earlier.is_store || later.is_store) {
                let are_fixed_stores = [earlier, later].iter().all(|each| each.is_store && !each.moves());
                let shape = |each: &Access| (each.width, each.stride, each.inner_step);
                if earlier.moves() && shape(earlier) == shape(later) {
                    let is_safe = self.is_not_just_ahead(values, later, earlier, lanes);
                    safe.require(values, is_safe);
                } else if !are_fixed_stores {
                    safe.keep_disjoint(values, earlier.extent, later.extent);
                }
            }
        }
    }

    /// A flag: whether the dependence distance is safe. If `later` is less than one vector ahead of `earlier`, the
    /// scalar loop reaches those bytes with `later` first, but the vector loop would reach them with `earlier` first.
    fn is_not_just_ahead(&self, values: &mut Values, later: &Access, earlier: &Access, lanes: u16) -> Value {
        let (front, back) = if self.descends { (earlier, later) } else { (later, earlier) };
        let lead = values.difference(front.address.start, back.address.start);
        let lead_less_one = values.with(Binary::Sub, lead, 1);
        let least = values.short(lanes * later.width.bytes() as u16 - 1);
        values.at_most(least, lead_less_one)
    }

    /// Treats the last test like any other exit, which the vector loop must stop before.
    pub fn go_past_last_test(&mut self, values: &mut Values) {
        if let Some((_, until_exit)) = self.last_test.take() {
            self.length = until_exit.within(values, &self.length);
        }
    }

    fn add(&mut self, values: &mut Values, evolution: &mut ScalarEvolution, inst: &Inst) -> Option<()> {
        let (address, value, is_store) = match inst.effect {
            Effect::Load { result, place: Place::Memory(address) } => (address, result, false),
            Effect::Store { place: Place::Memory(address), value } => (address, value, true),
            Effect::Store { place: Place::Ring { .. }, .. } | Effect::Load { place: Place::Top(_), .. } => {
                self.fixed_stores.push(inst.clone());
                return Some(());
            }
            _ => return None,
        };
        let (address, width) = (self.safe.follow(values, evolution, address)?, values.ty(value).width());
        let stride = address.stride(values);
        let (stride, size) = (values.as_constant(stride)?, values.short(width.bytes() as u16));
        if is_store && stride != 0 && usize::from(stride) != width.bytes() {
            return None;
        } else if stride != 0 {
            self.safe.keep_in_memory(values, address, size);
        } else if is_store {
            self.fixed_stores.push(inst.clone());
        }
        let extent = (address, size);
        self.accesses.push(Access { pc: inst.pc, address, value, width, is_store, stride, inner_step: None, extent });
        Some(())
    }

    /// It counts as an access of all that lies between its first and last elements.
    fn add_inner_load(&mut self, values: &mut Values, evolution: &mut ScalarEvolution, load: InnerLoad) -> Option<()> {
        let InnerLoad { pc, result, first, step, last } = load;
        self.add(values, evolution, &Inst { pc, effect: Effect::Load { result, place: Place::Memory(first) } })?;
        let last = evolution.is_invariant(values, last).then(|| evolution.before_loop(values, last))?;
        let (access, size) = (self.accesses.last_mut()?, values.size(result));
        if access.moves() && access.stride != size {
            return None;
        }
        let most = values.short((u16::MAX - size).checked_div(step.unsigned_abs()).unwrap_or(u16::MAX));
        let fits = values.at_most(last, most);
        let distance = values.with(Binary::Mul, last, step.unsigned_abs());
        let start = access.address.start;
        let start = if step < 0 { values.binary(Binary::Sub, start, distance) } else { start };
        access.inner_step = Some(step);
        access.extent = (Recurrence { start, ..access.address }, values.with(Binary::Add, distance, size));
        self.safe.require(values, fits);
        self.safe.keep_in_memory(values, access.extent.0, access.extent.1);
        Some(())
    }
}
