//! The code that has run, page by page, and how often each instruction has.
//!
//! Nearly every instruction is as it was when it last ran, so the test for that is one comparison for each byte, in a
//! flat table. All else is left to [`CodeLog::learn`].

use crate::definitions::state::BANK_SIZE;
use crate::profile::{PAGE_SIZE, Page};
use alloc::boxed::Box;

use alloc::vec;
use alloc::vec::Vec;

/// How many opcodes of a page must differ at once for it to count as other code rather than patched code.
const NEW_CODE: usize = 6;
const MOST_REVISIONS: usize = 4;

/// What is known of a byte: `UNSEEN`, or `SEEN` plus its value when it last ran, or `VARIABLE`.
type Mark = u16;
const UNSEEN: Mark = 0;
const SEEN: Mark = 0x100;
/// An operand that has run with several values. Which it has now is of no interest.
const VARIABLE: Mark = 0x200;

pub(super) struct CodeLog {
    /// Those of each page's current revision.
    marks: Box<[Mark; BANK_SIZE]>,
    counts: Box<[u64; BANK_SIZE]>,
    /// The current revision of each page comes first.
    pages: Box<[Vec<Revision>; BANK_SIZE / PAGE_SIZE]>,
}

/// One version of a page: the period during which it holds one piece of code.
struct Revision {
    ordinal: usize,
    bytes: [u8; PAGE_SIZE],
    changed: [bool; PAGE_SIZE],
    /// Sorted. A `BTreeSet` would add 3 KB to every program.
    variants: Vec<(u8, u8)>,
    /// These are kept here only while another revision is the current one.
    marks: [Mark; PAGE_SIZE],
    counts: [u64; PAGE_SIZE],
}

impl Default for CodeLog {
    fn default() -> Self {
        Self { marks: table(UNSEEN), counts: table(0), pages: Box::new(core::array::from_fn(|_| Vec::new())) }
    }
}

/// An entry for each address. It is too large to be made on the stack.
pub(super) fn table<T: Clone>(entry: T) -> Box<[T; BANK_SIZE]> {
    vec![entry; BANK_SIZE].try_into().unwrap_or_else(|_| unreachable!("it has that size"))
}

impl CodeLog {
    /// Whether the instruction at `pc`, which has `size` bytes, can run with nothing more to note than its count.
    #[inline(always)]
    pub fn knows(&self, memory: &[u8; BANK_SIZE], pc: u16, size: u16) -> bool {
        let knows_operand = |offset| {
            let address = usize::from(pc.wrapping_add(offset));
            self.marks[address] == seen(memory[address]) || self.marks[address] == VARIABLE
        };
        self.marks[usize::from(pc)] == seen(memory[usize::from(pc)]) && (1..size).all(knows_operand)
    }

    /// Records an instruction that is about to run, so that it is [known](Self::knows) from now on.
    pub fn learn(&mut self, memory: &[u8; BANK_SIZE], pc: u16, size: u16) {
        for offset in 0..size {
            self.see(memory, pc.wrapping_add(offset), offset == 0);
        }
    }

    #[inline(always)]
    pub fn count(&mut self, pc: u16) {
        self.counts[usize::from(pc)] += 1;
    }

    #[inline(always)]
    pub fn is_variable(&self, address: u16) -> bool {
        self.marks[usize::from(address)] == VARIABLE
    }

    /// In the order of their addresses, and then of when they first ran.
    pub fn pages(&self) -> Vec<Page> {
        let mut pages = Vec::new();
        for (number, revisions) in (0..=u8::MAX).zip(self.pages.iter()) {
            for ordinal in 0..revisions.len() {
                let Some(place) = revisions.iter().position(|revision| revision.ordinal == ordinal) else { continue };
                let current_counts = &self.counts.as_chunks().0[usize::from(number)];
                pages.push(
                    revisions[place].page(number, if place == 0 { current_counts } else { &revisions[place].counts }),
                );
            }
        }
        pages
    }

    fn see(&mut self, memory: &[u8; BANK_SIZE], address: u16, is_opcode: bool) {
        let [number, index] = address.to_be_bytes().map(usize::from);
        let now = &memory.as_chunks().0[number];
        let marks = &mut self.marks.as_chunks_mut().0[number];
        let counts = &mut self.counts.as_chunks_mut().0[number];
        let revisions = &mut self.pages[number];
        if marks[index] == seen(now[index]) || (marks[index] == VARIABLE && !is_opcode) {
            return;
        }
        if revisions.is_empty() {
            revisions.push(Revision::new(0, now));
        } else if is_opcode && is_replaced(marks, counts, now) {
            (revisions[0].marks, revisions[0].counts) = (*marks, *counts);
            select_revision(revisions, now);
            (*marks, *counts) = (revisions[0].marks, revisions[0].counts);
        }

        let current = &mut revisions[0];
        if current.bytes[index] != now[index] {
            if marks[index] == UNSEEN {
                // More code has arrived since the page first ran.
                for unseen in (0..PAGE_SIZE).filter(|&index| marks[index] == UNSEEN) {
                    current.bytes[unseen] = now[unseen];
                }
            } else if is_opcode {
                let variant = (index as u8, now[index]);
                if let Err(place) = current.variants.binary_search(&variant) {
                    current.variants.insert(place, variant);
                }
            } else {
                current.changed[index] = true;
            }
        }
        marks[index] = if current.changed[index] && !is_opcode { VARIABLE } else { seen(now[index]) };
    }
}

#[inline(always)]
fn seen(byte: u8) -> Mark {
    SEEN | Mark::from(byte)
}

fn is_replaced(marks: &[Mark; PAGE_SIZE], counts: &[u64; PAGE_SIZE], now: &[u8; PAGE_SIZE]) -> bool {
    (0..PAGE_SIZE).filter(|&index| counts[index] != 0 && marks[index] != seen(now[index])).count() >= NEW_CODE
}

/// Makes current the revision that holds this code. If none does, it starts a new one, up to a limit.
fn select_revision(revisions: &mut Vec<Revision>, now: &[u8; PAGE_SIZE]) {
    match revisions.iter().position(|revision| !is_replaced(&revision.marks, &revision.counts, now)) {
        Some(known) => revisions.swap(0, known),
        None if revisions.len() < MOST_REVISIONS => revisions.insert(0, Revision::new(revisions.len(), now)),
        None => {}
    }
}

impl Revision {
    fn new(ordinal: usize, bytes: &[u8; PAGE_SIZE]) -> Self {
        let (marks, counts, changed) = ([UNSEEN; PAGE_SIZE], [0; PAGE_SIZE], [false; PAGE_SIZE]);
        Self { ordinal, bytes: *bytes, changed, variants: Vec::new(), marks, counts }
    }

    fn page(&self, number: u8, counts: &[u64; PAGE_SIZE]) -> Page {
        Page {
            number,
            bytes: self.bytes.to_vec(),
            counts: (0..=u8::MAX).zip(counts.iter().copied()).filter(|&(_, count)| count != 0).collect(),
            changed: (0..=u8::MAX).filter(|&index| self.changed[usize::from(index)]).collect(),
            variants: self.variants.clone(),
        }
    }
}
