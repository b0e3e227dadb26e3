//! What memory holds and what recorded runs did there, before anything is decoded.

use super::{AddressSet, span};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use uxnc_runtime::isa::{Isa, RESET};
use uxnc_runtime::machine::BANK_SIZE;
use uxnc_runtime::profile::{PAGE_SIZE, Page, Profile};

/// Each snapshot is compiled separately, so their number is bounded.
const MOST_SNAPSHOTS: usize = 5;

#[derive(Clone)]
pub struct Evidence {
    pub memory: Vec<u8>,
    /// The addresses whose bytes come from the ROM or from a run.
    pub known: AddressSet,
    /// The addresses that this snapshot is for: the ROM, or the pages where other code ran.
    pub own: AddressSet,
    /// How often each instruction ran.
    pub counts: FxHashMap<u16, u64>,
    /// Bytes of code that ran with another value.
    pub changed: AddressSet,
    /// The other opcodes that ran at an address.
    pub variants: BTreeMap<u16, BTreeSet<u8>>,
    /// How often each computed jump went to each target.
    pub jumps: BTreeMap<u16, BTreeMap<u16, u64>>,
    pub vectors: BTreeSet<u16>,
    /// Stores that wrote a single address, and that address.
    pub steady_stores: BTreeSet<(u16, u16)>,
    /// What the other stores wrote.
    pub scattered_stores: AddressSet,
}

/// The ROM comes first. Pages where quite other code ran are laid over it in further snapshots.
pub fn gather(isa: Isa, rom: &[u8], profiles: &[Profile]) -> Vec<Evidence> {
    let mut base = Evidence::of_rom(rom);
    profiles.iter().for_each(|profile| base.add_events(profile));
    let pages = profiles.iter().flat_map(|profile| &profile.pages);
    let (native, foreign): (Vec<_>, Vec<_>) = pages.partition(|page| base.holds(page));
    native.into_iter().for_each(|page| base.add_runs(isa, page));

    let mut snapshots = vec![base];
    for page in foreign {
        let first = address(page, 0);
        let fits = |snapshot: &Evidence| !snapshot.own.contains(first) || snapshot.holds(page);
        let index = (1..snapshots.len()).find(|&index| fits(&snapshots[index])).unwrap_or(snapshots.len());
        if index == MOST_SNAPSHOTS {
            continue;
        }
        if index == snapshots.len() {
            snapshots.push(Evidence { own: AddressSet::default(), ..snapshots[0].clone() });
        }
        if !snapshots[index].own.contains(first) {
            snapshots[index].lay_over(page);
        }
        snapshots[index].add_runs(isa, page);
    }
    snapshots
}

impl Evidence {
    pub fn count(&self, address: u16) -> u64 {
        self.counts.get(&address).copied().unwrap_or(0)
    }

    pub fn byte(&self, address: u16) -> u8 {
        self.memory[usize::from(address)]
    }

    pub fn short(&self, address: u16) -> u16 {
        u16::from_be_bytes([self.byte(address), self.byte(address.wrapping_add(1))])
    }

    fn of_rom(rom: &[u8]) -> Self {
        let mut memory = vec![0; BANK_SIZE];
        memory[usize::from(RESET)..].iter_mut().zip(rom).for_each(|(slot, &byte)| *slot = byte);
        // Some assemblers trim the zeros of a last BRK or operand.
        let known: AddressSet = (RESET..=u16::MAX).take(rom.len() + 3).collect();
        Self {
            memory,
            own: known.clone(),
            known,
            counts: FxHashMap::default(),
            changed: AddressSet::default(),
            variants: BTreeMap::new(),
            jumps: BTreeMap::new(),
            vectors: BTreeSet::new(),
            steady_stores: BTreeSet::new(),
            scattered_stores: AddressSet::default(),
        }
    }

    fn add_events(&mut self, profile: &Profile) {
        for jump in &profile.jumps {
            let count = self.jumps.entry(jump.from).or_default().entry(jump.to).or_default();
            *count = count.saturating_add(jump.count);
        }
        self.vectors.extend(&profile.vectors);
        self.steady_stores.extend(&profile.steady_stores);
        // Ranges that overlap are visited once, however many a profile lists.
        let mut ranges = profile.scattered_stores.clone();
        ranges.sort_unstable();
        let mut covered = 0;
        for (first, last) in ranges {
            self.scattered_stores.extend(first.max(covered)..=last);
            covered = covered.max(last);
        }
    }

    /// Whether the code that ran in `page` is this memory's, give or take a few patched opcodes.
    fn holds(&self, page: &Page) -> bool {
        let differs = |&&(index, _): &&(u8, u64)| {
            !self.known.contains(address(page, index))
                || self.byte(address(page, index)) != page.bytes[usize::from(index)]
        };
        let differing = page.counts.iter().filter(differs).count();
        differing <= 8 && differing * 4 <= page.counts.len()
    }

    fn lay_over(&mut self, page: &Page) {
        for (address, &byte) in span(address(page, 0), PAGE_SIZE as u16).zip(&page.bytes) {
            self.memory[usize::from(address)] = byte;
            self.known.insert(address);
            self.own.insert(address);
            self.counts.remove(&address);
            self.changed.remove(address);
            self.variants.remove(&address);
        }
    }

    fn add_runs(&mut self, isa: Isa, page: &Page) {
        let first_opcodes = page.counts.iter().map(|&(index, _)| (index, page.bytes[usize::from(index)]));
        for (index, opcode) in first_opcodes.chain(page.variants.iter().copied()) {
            if opcode != self.byte(address(page, index)) {
                self.changed.insert(address(page, index));
                self.variants.entry(address(page, index)).or_default().insert(opcode);
            }
        }
        self.changed.extend(page.changed.iter().map(|&index| address(page, index)));
        for &(index, count) in &page.counts {
            let total = self.counts.entry(address(page, index)).or_default();
            // The bound lets later passes add and scale counts freely.
            *total = total.saturating_add(count).min(1 << 40);
            let size = isa.decode(page.bytes[usize::from(index)]).size();
            for operand in (index..=u8::MAX).take(size.into()).skip(1) {
                if page.bytes[usize::from(operand)] != self.byte(address(page, operand)) {
                    self.changed.insert(address(page, operand));
                }
            }
        }
    }
}

fn address(page: &Page, index: u8) -> u16 {
    u16::from_be_bytes([page.number, index])
}
