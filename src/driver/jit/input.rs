//! What the JIT compiles: the memory of a running program, and the profiles that it has sent.
//!
//! Memory as it was last seen takes the place of the ROM. So code that was loaded or generated is analysed like any
//! other, with its tables, and even where it has not run yet. Units check that memory matches them before they run.

use crate::analysis::{self, Job, span};
use uxnc_runtime::definitions::jit::ProfileSample;
use uxnc_runtime::isa::RESET;
use uxnc_runtime::machine::BANK_SIZE;
use uxnc_runtime::profile::{PAGE_SIZE, Page, Profile};

/// Older profiles are dropped: they say little about the code that runs now, and each slows the analysis.
const MOST_PROFILES: usize = 32;

#[derive(Clone, Default)]
pub struct Input {
    /// Memory from the reset vector on.
    pub rom: Vec<u8>,
    /// The latest first, since where code has replaced code the analysis keeps only the first few versions.
    pub profiles: Vec<Profile>,
}

impl Input {
    pub fn add(&mut self, ProfileSample { memory, profile }: ProfileSample) {
        self.rom = rom_of(&memory);
        self.profiles.insert(0, profile);
        self.profiles.truncate(MOST_PROFILES);
    }

    /// Forgets the runs whose code is mostly not in `memory`, as when a loader has since been given another program.
    pub fn keep_what_fits(&mut self, memory: &[u8]) {
        self.profiles.retain(|profile| still_holds(memory, &profile.pages));
    }

    /// A copy of this input for the cache, with none of the program's data, which may be its user's secrets.
    ///
    /// Memory is put back to the job's ROM, except for the instructions that were loaded or generated and have run.
    /// The other bytes that differ are marked as changing, so that code reads them and assumes nothing of them.
    pub fn without_data(&self, Job { isa, rom: original, .. }: Job) -> Self {
        let (memory, original) = (memory_of(&self.rom), memory_of(original));
        let variables = &analysis::analyse(isa, &self.rom, &[], &self.profiles)[0].code.volatile;
        let mut profiles = self.profiles.clone();
        for profile in &mut profiles {
            profile.pages.retain(|page| still_holds(&memory, std::slice::from_ref(page)));
        }

        let mut kept = original.clone();
        for (address, opcode) in profiles.iter().flat_map(|profile| &profile.pages).flat_map(opcodes_run) {
            if memory[usize::from(address)] == opcode && original[usize::from(address)] != opcode {
                for address in span(address, isa.decode(opcode).size()).filter(|&byte| !variables.contains(byte)) {
                    kept[usize::from(address)] = memory[usize::from(address)];
                }
            }
        }

        let kept_page = |number: u8| kept[usize::from(number) * PAGE_SIZE..][..PAGE_SIZE].to_vec();
        for page in profiles.iter_mut().flat_map(|profile| &mut profile.pages) {
            let mut bytes = kept_page(page.number);
            for (address, opcode) in opcodes_run(page) {
                bytes[usize::from(address) % PAGE_SIZE] = opcode;
            }
            page.bytes = bytes;
        }
        let erased_in = |number: u8| {
            let is_erased = |&index: &u8| {
                let address = usize::from(u16::from_be_bytes([number, index]));
                kept[address] != memory[address]
            };
            Page {
                number,
                bytes: kept_page(number),
                changed: (0..=u8::MAX).filter(is_erased).collect(),
                ..Page::default()
            }
        };
        // No code ran in this profile, so it is forgotten as soon as the real memory is known again.
        let pages = (0..=u8::MAX).map(erased_in).filter(|page| !page.changed.is_empty()).collect();
        profiles.push(Profile { pages, ..Profile::default() });
        Self { rom: rom_of(&kept), profiles }
    }

    /// `job`, with this in place of its ROM and its profiles.
    ///
    /// Popped bytes are kept, as the interpreter keeps them. Otherwise a result could depend on when the code arrives.
    pub fn job<'a>(&'a self, job: Job<'a>) -> Job<'a> {
        Job { rom: &self.rom, profiles: &self.profiles, exact_stacks: true, ..job }
    }
}

/// The address and the opcode of each instruction that ran in the page.
fn opcodes_run(page: &Page) -> impl Iterator<Item = (u16, u8)> {
    page.counts.iter().map(|&(index, _)| (u16::from_be_bytes([page.number, index]), page.bytes[usize::from(index)]))
}

/// Whether some code ran in the pages, and nearly all of it is still in `memory`.
fn still_holds(memory: &[u8], pages: &[Page]) -> bool {
    let ran = || pages.iter().flat_map(opcodes_run);
    let still_there = ran().filter(|&(address, opcode)| memory.get(usize::from(address)) == Some(&opcode)).count();
    still_there > 0 && 8 * still_there >= 7 * ran().count()
}

/// Bank 0, with the ROM loaded.
fn memory_of(rom: &[u8]) -> Vec<u8> {
    let mut memory = [&[0; RESET as usize], rom].concat();
    memory.resize(BANK_SIZE, 0);
    memory
}

/// The ROM that would load as this memory, the zero page aside.
fn rom_of(memory: &[u8]) -> Vec<u8> {
    let rom = memory.get(RESET.into()..).unwrap_or_default();
    rom[..rom.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)].to_vec()
}
