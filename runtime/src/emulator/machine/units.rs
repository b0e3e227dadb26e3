//! Which compiled units are live, and the entry table and guard map that follow from that.
//!
//! A unit is retired as soon as a byte that it assumed changes. Periodic scans wake the dormant units whose bytes match
//! memory. Each retirement doubles the time that a unit must wait before it can wake, up to a limit that is long
//! compared with the cost of waking and retiring it. So a program that keeps rewriting itself spends little time on
//! either, while code that is swapped out and back in soon runs natively again.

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
/// The longest that a retired unit waits, and how much longer for each byte that it assumed.
const LONGEST_WAIT: u64 = 2048;
const LONGEST_WAIT_PER_BYTE: u64 = 64;
/// How many stores in one vector may hit a guard without changing any code, before the units that own the guards are
/// retired anyway.
const TOLERATED_HITS: u32 = 4096;

/// Compiled code, ready to run.
pub struct Native<'a> {
    pub(super) code: Code<'a>,
    table: UnitTable<'a>,
    statuses: Vec<UnitStatus>,
    dormant: Vec<usize>,
    /// The units that depend on each page of memory. Most runs never need it, so it is built on first use.
    pages: Vec<Vec<u32>>,
    scan_wait: u64,
    next_scan: u64,
    hits: u32,
    /// Whether both stacks have their default origin, so that units which lose popped bytes may run.
    has_default_origin: bool,
    /// For each address with such a unit, the entry that it has when `has_default_origin` is the opposite. It is worked
    /// out on first use, and makes switching cheap.
    other_entries: Option<Vec<(u16, i32)>>,
    pub(super) retired: u64,
    /// The zeroed state that the machine must use, if the code has its address built in, as WebAssembly does.
    pub(crate) fixed_state: Option<&'static mut State>,
    /// What holds the code in memory, unless it is part of the executable.
    _owner: Option<Box<dyn Send>>,
}

#[derive(Clone, Copy, Default)]
struct UnitStatus {
    live: bool,
    retirements: u8,
    earliest_wake: u64,
}

impl<'a> Native<'a> {
    /// Returns `None` if the unit table is damaged.
    ///
    /// # Safety
    /// `code` must be what uxnc generated, and be able to run for `'a`. The machine that runs it must have the ISA that
    /// it was compiled for. One that starts with it must have the same ROM.
    pub unsafe fn new(code: Code<'a>) -> Option<Self> {
        let table = UnitTable::decode(code.table).filter(|table| 4 * table.units.len() == code.entries.len())?;
        let statuses =
            table.units.iter().map(|unit| UnitStatus { live: unit.starts_live, ..UnitStatus::default() }).collect();
        let dormant = (0..table.units.len()).filter(|&index| !table.units[index].starts_live).collect();
        let (scan_wait, next_scan) = (SHORTEST_WAIT, SHORTEST_WAIT);
        Some(Self {
            code,
            table,
            statuses,
            dormant,
            pages: Vec::new(),
            scan_wait,
            next_scan,
            hits: 0,
            has_default_origin: true,
            other_entries: None,
            retired: 0,
            fixed_state: None,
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

    /// Replaces all installed units with those of this code that match memory as it is now.
    pub(super) fn take_over(&mut self, state: &mut State, clock: u64) {
        state.entries.fill(0);
        state.guards[..BANK_SIZE].fill(0);
        self.statuses.fill(UnitStatus::default());
        self.dormant = (0..self.statuses.len()).collect();
        self.scan(state, clock);
    }

    pub(super) fn start_vector(&mut self) {
        self.hits = 0;
    }

    /// Retires and wakes units to match memory. Returns the number of ticks until that is due again, provided that no
    /// assumed byte is written.
    #[inline]
    pub(super) fn update(&mut self, state: &mut State, clock: u64) -> u64 {
        if state.is_dirty() {
            let range = state.take_dirty();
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

    /// Rotates the rings to where units need them, and disables the units that lose popped bytes if a stack lacks its
    /// default origin.
    #[inline]
    pub(super) fn centre_stacks(&mut self, state: &mut State) {
        for stack in &mut state.stacks {
            stack.recentre();
        }
        if state.stacks.iter().all(|stack| stack.has_default_origin()) != self.has_default_origin {
            self.swap_entries(state);
        }
    }

    pub(super) fn loses_popped_bytes(&self) -> bool {
        self.table.units.iter().any(|unit| !unit.keeps_popped)
    }

    /// Handles a side exit at a store to `range`. The guards there may be stale, or the store may change nothing.
    pub(super) fn guard_hit(&mut self, state: &mut State, range: Range<usize>, clock: u64) {
        self.hits = self.hits.saturating_add(1);
        self.review(state, range, clock, self.hits > TOLERATED_HITS);
    }

    /// Retires the units whose bytes in `range` have changed, or with `evict` all that depend on it, and leaves only
    /// the guards that the others need.
    fn review(&mut self, state: &mut State, range: Range<usize>, clock: u64, evict: bool) {
        state.guards[range.clone()].fill(0);
        for index in self.units_near(range.clone()) {
            if !self.statuses[index].live {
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
        let status = &mut self.statuses[index];
        status.live = false;
        status.earliest_wake = clock + (SHORTEST_WAIT << status.retirements).min(longest_wait);
        status.retirements = (status.retirements + 1).min(24);
        self.scan_wait = SHORTEST_WAIT;
        self.next_scan = self.next_scan.max(clock).min(status.earliest_wake).max(clock + self.scan_cost());
        self.dormant.push(index);
        self.retired += 1;
        self.choose_entry(state, index);
    }

    fn scan(&mut self, state: &mut State, clock: u64) {
        let mut dormant = core::mem::take(&mut self.dormant);
        dormant.retain(|&index| {
            let wakes = self.statuses[index].earliest_wake <= clock && self.matches(state, index, 0..BANK_SIZE);
            if wakes {
                self.statuses[index].live = true;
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

    /// Updates the entry at a unit's address, after the unit has been woken or retired.
    fn choose_entry(&mut self, state: &mut State, index: usize) {
        let address = self.table.units[index].entry;
        state.entries[usize::from(address)] = self.best_entry(address);
        self.other_entries = None;
    }

    /// Switches the entry table when the stacks lose their default origin, or regain it.
    #[cold]
    fn swap_entries(&mut self, state: &mut State) {
        self.has_default_origin = !self.has_default_origin;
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
        let candidates =
            units.partition_point(|unit| unit.entry < address)..units.partition_point(|unit| unit.entry <= address);
        let may_run = |&candidate: &usize| {
            self.statuses[candidate].live && (self.has_default_origin || units[candidate].keeps_popped)
        };
        candidates.rev().find(may_run).map_or(0, |best| self.distance(best))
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
            state.set_guards(span, bit);
        }
    }
}
