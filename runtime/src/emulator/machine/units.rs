//! Which compiled units are live, and the entry table and guard map that follow from that.
//!
//! A unit is retired as soon as a byte that it assumed changes. Scans bring back those whose bytes match again, or
//! for the first time. Each retirement doubles a unit's wait, until the wait is long beside the work of waking and
//! retiring it. So a program that keeps rewriting itself pays little for either, and an overlay is soon back.

use crate::abi::{Spans, UnitTable};
use crate::definitions::state::{ASSUMED, BANK_SIZE, PINNED, State};
use crate::image::Code;
use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

const PAGE_SIZE: usize = 64;
/// The shortest wait for a scan, in ticks of the dispatcher's clock, which are about one interpreted instruction.
const SHORTEST_WAIT: u64 = 256;
/// The longest that a unit rests, and how much longer for each byte that it assumed.
const LONGEST_WAIT: u64 = 2048;
const LONGEST_WAIT_PER_BYTE: u64 = 64;
/// How many stores in one vector may leave native code for nothing before the units in their way are retired.
const TOLERATED_HITS: u32 = 4096;

/// Compiled code, ready to run.
pub struct Native<'a> {
    pub(super) code: Code<'a>,
    table: UnitTable<'a>,
    lives: Vec<Life>,
    dormant: Vec<usize>,
    /// The units that depend on each page of memory. Most runs never need it, so it is built on first use.
    pages: Vec<Vec<u32>>,
    scan_wait: u64,
    next_scan: u64,
    hits: u32,
    /// Whether both stacks are at home, so that units which lose popped bytes may run.
    is_home: bool,
    /// For each address with such a unit, its entry for the other value of `is_home`. It is worked out on first use,
    /// and makes going to and fro cheap.
    other_entries: Option<Vec<(u16, i32)>>,
    pub(super) retired: u64,
    /// What holds the code in memory, unless it is part of the executable.
    _owner: Option<Box<dyn Send>>,
}

#[derive(Clone, Copy, Default)]
struct Life {
    live: bool,
    retirements: u8,
    rests_until: u64,
}

impl<'a> Native<'a> {
    /// Returns `None` if the unit table is damaged.
    ///
    /// # Safety
    /// `code` must be what uxnc generated, and be able to run for `'a`. The machine that runs it must have the ISA that
    /// it was compiled for. One that starts with it must have the same ROM.
    pub unsafe fn new(code: Code<'a>) -> Option<Self> {
        let table = UnitTable::decode(code.table).filter(|table| 4 * table.units.len() == code.entries.len())?;
        let lives = table.units.iter().map(|unit| Life { live: unit.starts_live, ..Life::default() }).collect();
        let dormant = (0..table.units.len()).filter(|&index| !table.units[index].starts_live).collect();
        let (scan_wait, next_scan) = (SHORTEST_WAIT, SHORTEST_WAIT);
        Some(Self {
            code,
            table,
            lives,
            dormant,
            pages: Vec::new(),
            scan_wait,
            next_scan,
            hits: 0,
            is_home: true,
            other_entries: None,
            retired: 0,
            _owner: None,
        })
    }

    /// Keeps `owner` for as long as the code may run.
    pub fn owning(self, owner: Box<dyn Send>) -> Self {
        Self { _owner: Some(owner), ..self }
    }

    /// The address of the miss function, from which all generated code lies at fixed distances.
    pub fn miss_address(&self) -> usize {
        self.code.miss
    }

    /// Installs the units that match the ROM, which must have just been loaded.
    pub(super) fn install(&self, state: &mut State) {
        for (index, unit) in self.table.units.iter().enumerate().filter(|(_, unit)| unit.starts_live) {
            state.entries[usize::from(unit.entry)] = self.distance(index);
        }
        mark(state, self.table.assumed_at_start, self.table.pinned_at_start, 0..BANK_SIZE);
    }

    /// Installs the units that match memory, whatever it holds by now, in the place of all others.
    pub(super) fn take_over(&mut self, state: &mut State, clock: u64) {
        state.entries.fill(0);
        state.guards[..BANK_SIZE].fill(0);
        self.lives.fill(Life::default());
        self.dormant = (0..self.lives.len()).collect();
        self.scan(state, clock);
    }

    pub(super) fn start_vector(&mut self) {
        self.hits = 0;
    }

    /// Makes the units agree with memory, and returns how long that may be left unless assumed bytes are written.
    #[inline]
    pub(super) fn update(&mut self, state: &mut State, clock: u64) -> u64 {
        if state.is_disturbed() {
            let range = state.take_disturbed();
            self.review(state, range, clock, false);
        }
        if self.dormant.is_empty() {
            return u64::MAX;
        }
        if clock >= self.next_scan {
            self.scan(state, clock);
        }
        self.next_scan - clock
    }

    /// Turns the rings to where units need them, and lets only those run that are right for stacks which lie there.
    #[inline]
    pub(super) fn centre_stacks(&mut self, state: &mut State) {
        for stack in &mut state.stacks {
            stack.recentre();
        }
        if state.stacks.iter().all(|stack| stack.is_home()) != self.is_home {
            self.swap_entries(state);
        }
    }

    pub(super) fn loses_popped_bytes(&self) -> bool {
        self.table.units.iter().any(|unit| !unit.keeps_popped)
    }

    /// Native code has left rather than store to `range`. Its guards may be stale, or the store may change nothing.
    pub(super) fn guard_hit(&mut self, state: &mut State, range: Range<usize>, clock: u64) {
        self.hits = self.hits.saturating_add(1);
        self.review(state, range, clock, self.hits > TOLERATED_HITS);
    }

    /// Retires the units whose bytes in `range` have changed, or with `evict` all that depend on it, and leaves only
    /// the guards that the others need.
    fn review(&mut self, state: &mut State, range: Range<usize>, clock: u64, evict: bool) {
        state.guards[range.clone()].fill(0);
        for index in self.units_near(range.clone()) {
            if !self.lives[index].live {
                continue;
            }
            let (assumed, pinned) = (self.table.units[index].assumed, self.table.units[index].pinned);
            let depends = || assumed.clipped(range.clone()).chain(pinned.clipped(range.clone())).next().is_some();
            if (evict && depends()) || !self.matches(state, index, range.clone()) {
                self.retire(state, index, clock);
            } else {
                mark(state, assumed, pinned, range.clone());
            }
        }
    }

    fn retire(&mut self, state: &mut State, index: usize, clock: u64) {
        let size: usize = self.table.units[index].assumed.iter().map(|span| span.len()).sum();
        let longest_wait = LONGEST_WAIT + LONGEST_WAIT_PER_BYTE * size as u64;
        let life = &mut self.lives[index];
        life.live = false;
        life.rests_until = clock + (SHORTEST_WAIT << life.retirements).min(longest_wait);
        life.retirements = (life.retirements + 1).min(24);
        self.scan_wait = SHORTEST_WAIT;
        self.next_scan = self.next_scan.max(clock).min(life.rests_until).max(clock + self.scan_cost());
        self.dormant.push(index);
        self.retired += 1;
        self.choose_entry(state, index);
    }

    fn scan(&mut self, state: &mut State, clock: u64) {
        let mut dormant = core::mem::take(&mut self.dormant);
        dormant.retain(|&index| {
            let wakes = self.lives[index].rests_until <= clock && self.matches(state, index, 0..BANK_SIZE);
            if wakes {
                self.lives[index].live = true;
                self.choose_entry(state, index);
                mark(state, self.table.units[index].assumed, self.table.units[index].pinned, 0..BANK_SIZE);
            }
            !wakes
        });
        self.dormant = dormant;
        self.scan_wait = (self.scan_wait * 2).clamp(self.scan_cost(), self.scan_cost() * 16 + 0x10000);
        self.next_scan = clock + self.scan_wait;
    }

    /// A bound on the time that a scan takes, in clock ticks.
    fn scan_cost(&self) -> u64 {
        32 * (self.dormant.len() as u64 + 1)
    }

    fn matches(&self, state: &State, index: usize, within: Range<usize>) -> bool {
        let unit = &self.table.units[index];
        let snapshot = &self.table.snapshots[usize::from(unit.snapshot)];
        let start = usize::from(snapshot.start);
        unit.assumed
            .clipped(within)
            .all(|span| snapshot.bytes[span.start - start..span.end - start] == state.banks[span])
    }

    /// Brings the entry at a unit's address up to date, now that it has come to life or been retired.
    fn choose_entry(&mut self, state: &mut State, index: usize) {
        let address = self.table.units[index].entry;
        state.entries[usize::from(address)] = self.best_entry(address);
        self.other_entries = None;
    }

    /// The stacks have left home, or come back.
    #[cold]
    fn swap_entries(&mut self, state: &mut State) {
        self.is_home = !self.is_home;
        let mut entries = self.other_entries.take().unwrap_or_else(|| {
            let losing = self.table.units.iter().filter(|unit| !unit.keeps_popped);
            let mut entries: Vec<_> = losing.map(|unit| (unit.entry, self.best_entry(unit.entry))).collect();
            entries.dedup();
            entries
        });
        for (address, entry) in &mut entries {
            core::mem::swap(entry, &mut state.entries[usize::from(*address)]);
        }
        self.other_entries = Some(entries);
    }

    /// The entry for the last unit at an address that may run now. The table is sorted by address.
    fn best_entry(&self, address: u16) -> i32 {
        let units = &self.table.units;
        let rivals =
            units.partition_point(|unit| unit.entry < address)..units.partition_point(|unit| unit.entry <= address);
        let may_run = |&rival: &usize| self.lives[rival].live && (self.is_home || units[rival].keeps_popped);
        rivals.rev().find(may_run).map_or(0, |best| self.distance(best))
    }

    fn distance(&self, index: usize) -> i32 {
        let (entries, _) = self.code.entries.as_chunks();
        i32::from_le_bytes(entries[index])
    }

    fn units_near(&mut self, range: Range<usize>) -> Vec<usize> {
        let pages_of = |range: Range<usize>| range.start / PAGE_SIZE..range.end.div_ceil(PAGE_SIZE);
        if self.pages.is_empty() {
            self.pages = vec![Vec::new(); BANK_SIZE / PAGE_SIZE];
            for (index, unit) in (0..).zip(&self.table.units) {
                for page in unit.assumed.iter().chain(unit.pinned.iter()).flat_map(pages_of) {
                    if self.pages[page].last() != Some(&index) {
                        self.pages[page].push(index);
                    }
                }
            }
        }
        let mut units: Vec<_> = self.pages[pages_of(range)].iter().flatten().map(|&index| index as usize).collect();
        units.sort_unstable();
        units.dedup();
        units
    }
}

fn mark(state: &mut State, assumed: Spans, pinned: Spans, within: Range<usize>) {
    for (spans, bit) in [(assumed, ASSUMED), (pinned, PINNED)] {
        for span in spans.clipped(within.clone()) {
            state.guards[span].iter_mut().for_each(|guard| *guard |= bit);
        }
    }
}
