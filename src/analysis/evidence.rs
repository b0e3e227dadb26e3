//! What memory holds and what recorded runs did there, before anything is decoded.
//!
//! A program may copy or load code, so that one address holds different code at different times. A profile keeps each
//! page of memory as it was when code ran in it. Here those pages are sorted into *snapshots*, each one state of all
//! memory, which the rest of the analysis then takes one at a time as if it were a ROM.
//!
//! ```text
//! pages that ran:   01 as in the ROM,   80 with one overlay,   80 with another
//! snapshots:        the ROM,            the ROM and the first, the ROM and the second
//! ```
//!
//! It assumes nothing of a profile, which may be stale or forged. It guarantees that the first snapshot is the ROM.

use super::prediction::{self, BranchStats};
use super::{AddressSet, span};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use uxnc_runtime::isa::{Isa, RESET};
use uxnc_runtime::machine::BANK_SIZE;
use uxnc_runtime::profile::{PAGE_SIZE, Page, Profile};

/// Each snapshot is compiled separately, so their number is bounded.
const MOST_SNAPSHOTS: usize = 5;
/// A page in which more opcodes than this differ holds other code, rather than the same code patched.
const MOST_PATCHED_OPCODES: usize = 8;
/// Counts stop here, so that later steps can add and scale them freely.
const HIGHEST_COUNT: u64 = 1 << 40;

/// One snapshot.
#[derive(Clone, Default)]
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
    /// How each branch went in the rehearsal.
    pub branches: FxHashMap<u16, BranchStats>,
    /// The vectors that ran.
    pub vectors: BTreeSet<u16>,
    /// Stores that wrote a single address, and that address.
    pub steady_stores: BTreeSet<(u16, u16)>,
    /// What the other stores wrote.
    pub scattered_stores: AddressSet,
}

/// Makes the snapshots. The ROM comes first, and pages where different code ran are laid over it in further ones.
pub fn gather(isa: Isa, rom: &[u8], profiles: &[Profile]) -> Vec<Evidence> {
    let mut base = Evidence::of_rom(rom);
    for profile in profiles {
        base.add_events(profile);
    }
    let mut foreign_pages = Vec::new();
    for page in profiles.iter().flat_map(|profile| &profile.pages) {
        // The ROM's last page may also hold code that was put just after its end, however little.
        let in_rom = base.known_part(isa, page);
        let is_roms = base.holds(&in_rom);
        if is_roms {
            base.add_runs(isa, &in_rom);
        }
        if !is_roms || in_rom.counts.len() < page.counts.len() {
            foreign_pages.push(page);
        }
    }

    let mut snapshots = vec![base];
    for page in foreign_pages {
        if let Some(snapshot) = snapshot_for(page, &mut snapshots) {
            if !snapshot.owns(page) {
                snapshot.lay_over(page);
            }
            snapshot.add_runs(isa, page);
        }
    }
    snapshots
}

/// The first snapshot after the ROM's that holds the page or has room for it, or else a new one if there may be more.
fn snapshot_for<'a>(page: &Page, snapshots: &'a mut Vec<Evidence>) -> Option<&'a mut Evidence> {
    let fits = |snapshot: &Evidence| !snapshot.owns(page) || snapshot.holds(page);
    if let Some(index) = (1..snapshots.len()).find(|&index| fits(&snapshots[index])) {
        return Some(&mut snapshots[index]);
    }
    if snapshots.len() == MOST_SNAPSHOTS {
        return None;
    }
    snapshots.push(Evidence { own: AddressSet::default(), ..snapshots[0].clone() });
    snapshots.last_mut()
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
        for (slot, &byte) in memory[usize::from(RESET)..].iter_mut().zip(rom) {
            *slot = byte;
        }
        // Some assemblers trim the zeros of a last BRK or operand.
        let known: AddressSet = (RESET..=u16::MAX).take(rom.len() + 3).collect();
        Self { memory, own: known.clone(), known, ..Self::default() }
    }

    /// Takes in what the profile says of jumps, vectors and stores, which holds for every snapshot.
    fn add_events(&mut self, profile: &Profile) {
        for jump in &profile.jumps {
            let count = self.jumps.entry(jump.from).or_default().entry(jump.to).or_default();
            *count = count.saturating_add(jump.count);
        }
        self.branches.extend(prediction::simulate(&profile.outcomes));
        self.vectors.extend(&profile.vectors);
        self.steady_stores.extend(&profile.steady_stores);
        self.scattered_stores.insert_ranges(profile.scattered_stores.clone());
    }

    /// Whether some page has been laid over this one's addresses.
    fn owns(&self, page: &Page) -> bool {
        self.own.contains(address(page, 0))
    }

    /// The page without the instructions that lie where nothing is known.
    fn known_part(&self, isa: Isa, page: &Page) -> Page {
        let is_known = |index: u8| {
            let size = isa.decode(page.bytes[usize::from(index)]).size();
            span(address(page, index), size).all(|address| self.known.contains(address))
        };
        let mut part = page.clone();
        part.counts.retain(|&(index, _)| is_known(index));
        part.variants.retain(|&(index, _)| is_known(index));
        part
    }

    /// Whether the code that ran in `page` is this memory's, give or take a few patched opcodes.
    fn holds(&self, page: &Page) -> bool {
        let differs = |index: u8| self.byte(address(page, index)) != page.bytes[usize::from(index)];
        let differing = page.counts.iter().filter(|&&(index, _)| differs(index)).count();
        let is_a_quarter_at_most = differing * 4 <= page.counts.len();
        differing <= MOST_PATCHED_OPCODES && is_a_quarter_at_most
    }

    /// Puts the page's bytes into memory, and forgets what ran there before.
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

    /// Takes in how often each instruction of the page ran, and each byte that ran with another value than is here.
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
            *total = total.saturating_add(count).min(HIGHEST_COUNT);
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
