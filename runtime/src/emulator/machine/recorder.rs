//! Builds a [`Profile`] while the interpreter runs.

use super::execute::Watcher;
use crate::abi::Spans;
use crate::definitions::stack::Stack;
use crate::definitions::state::BANK_SIZE;
use crate::isa::{Dialect, Instr, Op, Width};
use crate::profile::{Jump, PAGE_SIZE, Page, Profile, RomId};
use alloc::boxed::Box;
use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec;
use alloc::vec::Vec;
use core::ops::RangeInclusive;

/// How many opcodes of a page must differ at once for it to count as other code rather than patched code.
const NEW_CODE: usize = 6;
const MOST_REVISIONS: usize = 4;
/// A stack that underflows at all may go on to wrap, and one that gets deeper than this leaves home even in a routine.
const USUAL_DEPTHS: RangeInclusive<i64> = 0..=128;
const RECENT_JUMPS: usize = 1024;

pub(crate) struct Recorder {
    /// For each page, the code that has run in it. The current revision comes first.
    pages: Box<[Vec<Revision>; BANK_SIZE / PAGE_SIZE]>,
    vectors: BTreeSet<u16>,
    /// A direct-mapped cache in front of `jumps`.
    recent_jumps: Vec<Jump>,
    jumps: BTreeMap<(u16, u16), u64>,
    follows_call: Vec<bool>,
    stores: Vec<Stores>,
    scattered: Vec<bool>,
    stacks_strayed: bool,
}

/// One page while it holds one piece of code.
struct Revision {
    ordinal: usize,
    bytes: [u8; PAGE_SIZE],
    /// The bytes as they last ran, or `UNSEEN`.
    latest: [u16; PAGE_SIZE],
    counts: [u64; PAGE_SIZE],
    changed: [bool; PAGE_SIZE],
    variants: BTreeSet<(u8, u8)>,
}

const UNSEEN: u16 = 0x100;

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
            pages: Box::new(core::array::from_fn(|_| Vec::new())),
            vectors: BTreeSet::new(),
            recent_jumps: vec![Jump::default(); RECENT_JUMPS],
            jumps: BTreeMap::new(),
            follows_call: vec![false; BANK_SIZE],
            stores: vec![Stores::Nowhere; BANK_SIZE],
            scattered: vec![false; BANK_SIZE],
            stacks_strayed: false,
        }
    }
}

impl Recorder {
    pub fn vector(&mut self, address: u16) {
        self.vectors.insert(address);
    }

    /// Native code, whose jumps are not seen, has found no unit at `address`.
    pub fn miss(&mut self, address: u16) {
        if !self.follows_call[usize::from(address)] {
            self.vector(address);
        }
    }

    pub fn profile(&self, dialect: Dialect, rom: &[u8], stacks: &[Stack; 2]) -> Profile {
        let mut jumps = self.jumps.clone();
        for jump in self.recent_jumps.iter().filter(|jump| jump.count != 0) {
            *jumps.entry((jump.from, jump.to)).or_default() += jump.count;
        }
        let mut revisions: Vec<_> = (0..=u8::MAX)
            .zip(self.pages.iter())
            .flat_map(|(number, page)| page.iter().map(move |r| (number, r)))
            .collect();
        revisions.sort_unstable_by_key(|(number, revision)| (*number, revision.ordinal));
        let scattered = Spans::encode((0..=u16::MAX).filter(|&address| self.scattered[usize::from(address)]));
        Profile {
            rom: RomId::of(rom),
            dialect,
            stacks_strayed: self.stacks_strayed || stacks.iter().any(Stack::has_uncovered),
            pages: revisions.into_iter().map(|(number, revision)| revision.page(number)).collect(),
            vectors: self.vectors.iter().copied().collect(),
            jumps: jumps.into_iter().map(|((from, to), count)| Jump { from, to, count }).collect(),
            steady_stores: (0..=u16::MAX)
                .zip(&self.stores)
                .filter_map(
                    |(pc, stores)| if let Stores::Steady(address) = stores { Some((pc, *address)) } else { None },
                )
                .collect(),
            scattered_stores: Spans(&scattered).iter().map(|span| (span.start as u16, (span.end - 1) as u16)).collect(),
        }
    }

    /// Notes that the byte at `address` is running, and returns its page's revision.
    #[inline(always)]
    fn see(&mut self, memory: &[u8; BANK_SIZE], address: u16, is_opcode: bool) -> &mut Revision {
        let [number, index] = address.to_be_bytes().map(usize::from);
        let page = &mut self.pages[number];
        let now = &memory.as_chunks().0[number];
        if page.first().is_none_or(|current| current.latest[index] != u16::from(now[index])) {
            see_change(page, now, index, is_opcode);
        }
        &mut page[0]
    }

    fn scatter(&mut self, address: u16, width: Width) {
        self.scattered[usize::from(address)] = true;
        self.scattered[usize::from(address.wrapping_add(width as u16))] = true;
    }
}

#[inline(never)]
fn see_change(page: &mut Vec<Revision>, now: &[u8; PAGE_SIZE], index: usize, is_opcode: bool) {
    if page.first().is_none_or(|current| is_opcode && current.is_replaced_by(now)) {
        let known = page.iter().position(|revision| !revision.is_replaced_by(now));
        if known.is_none() && page.len() < MOST_REVISIONS {
            page.insert(0, Revision::new(page.len(), now));
        }
        page.swap(0, known.unwrap_or(0));
    }
    let current = &mut page[0];
    if current.latest[index] == UNSEEN {
        if current.bytes[index] != now[index] {
            // More code has arrived since the page first ran.
            (0..PAGE_SIZE).filter(|&i| current.latest[i] == UNSEEN).for_each(|i| current.bytes[i] = now[i]);
        }
    } else if !is_opcode {
        current.changed[index] |= current.bytes[index] != now[index];
    } else if current.bytes[index] != now[index] {
        current.variants.insert((index as u8, now[index]));
    }
    current.latest[index] = now[index].into();
}

impl Revision {
    fn new(ordinal: usize, bytes: &[u8; PAGE_SIZE]) -> Self {
        let (latest, counts, changed) = ([UNSEEN; PAGE_SIZE], [0; PAGE_SIZE], [false; PAGE_SIZE]);
        Self { ordinal, bytes: *bytes, latest, counts, changed, variants: BTreeSet::new() }
    }

    fn is_replaced_by(&self, now: &[u8; PAGE_SIZE]) -> bool {
        (0..PAGE_SIZE).filter(|&i| self.counts[i] != 0 && self.latest[i] != u16::from(now[i])).count() >= NEW_CODE
    }

    fn page(&self, number: u8) -> Page {
        Page {
            number,
            bytes: self.bytes.to_vec(),
            counts: (0..=u8::MAX).zip(self.counts).filter(|&(_, count)| count != 0).collect(),
            changed: (0..=u8::MAX).filter(|&index| self.changed[usize::from(index)]).collect(),
            variants: self.variants.iter().copied().collect(),
        }
    }
}

impl Watcher for Recorder {
    #[inline(always)]
    fn instruction(&mut self, memory: &[u8; BANK_SIZE], pc: u16, instr: Instr) {
        self.see(memory, pc, true).counts[usize::from(pc & 0xff)] += 1;
        for offset in 1..instr.size() {
            self.see(memory, pc.wrapping_add(offset), false);
        }
    }

    #[inline(always)]
    fn depth(&mut self, depth: i64) {
        self.stacks_strayed |= !USUAL_DEPTHS.contains(&depth);
    }

    fn store(&mut self, pc: u16, address: u16, width: Width) {
        match self.stores[usize::from(pc)] {
            Stores::Nowhere => self.stores[usize::from(pc)] = Stores::Steady(address),
            Stores::Steady(first) if first == address => {}
            Stores::Steady(first) => {
                self.stores[usize::from(pc)] = Stores::Scattered;
                self.scatter(first, width);
                self.scatter(address, width);
            }
            Stores::Scattered => self.scatter(address, width),
        }
    }

    #[inline(always)]
    fn jump(&mut self, pc: u16, instr: Instr, target: u16) {
        if instr.op.is_call() {
            self.follows_call[usize::from(pc.wrapping_add(instr.size()))] = true;
        }
        let is_fixed = matches!(instr.op, Op::Jci | Op::Jmi | Op::Jsi) && !self.has_patched_operand(pc);
        if !(is_fixed || (instr.is_return() && self.follows_call[usize::from(target)])) {
            self.count_jump(pc, target);
        }
    }
}

impl Recorder {
    #[inline(always)]
    fn has_patched_operand(&self, pc: u16) -> bool {
        let [number, index] = pc.wrapping_add(2).to_be_bytes().map(usize::from);
        self.pages[number].first().is_some_and(|page| page.changed[index] || page.changed[index.saturating_sub(1)])
    }

    fn count_jump(&mut self, from: u16, to: u16) {
        let slot = &mut self.recent_jumps[(usize::from(from) * 31 + usize::from(to)) % RECENT_JUMPS];
        if (slot.from, slot.to) != (from, to) {
            let old = core::mem::replace(slot, Jump { from, to, count: 0 });
            if old.count != 0 {
                *self.jumps.entry((old.from, old.to)).or_default() += old.count;
            }
        }
        slot.count += 1;
    }
}
