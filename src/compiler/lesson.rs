//! What `uxnc run` has learned of a running program, to compile it from.
//!
//! Memory as it was last seen takes the place of the ROM. So code that was loaded or generated is analysed like any
//! other, with its tables, and even where it has not run yet. Units check that memory matches them before they run.

use crate::analysis::Job;
use uxnc_runtime::definitions::supply::Study;
use uxnc_runtime::isa::RESET;
use uxnc_runtime::profile::{PAGE_SIZE, Profile};

/// Each tells of less than the one before it, and all take time to read.
const MOST_PROFILES: usize = 32;

#[derive(Clone, Default)]
pub struct Lesson {
    /// Memory from the reset vector on.
    pub rom: Vec<u8>,
    /// The latest first, since where code has replaced code the analysis keeps only the first few versions.
    pub profiles: Vec<Profile>,
}

impl Lesson {
    pub fn add(&mut self, Study { memory, profile }: Study) {
        self.rom = memory.get(RESET.into()..).unwrap_or_default().to_vec();
        self.rom.truncate(self.rom.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1));
        self.profiles.insert(0, profile);
        self.profiles.truncate(MOST_PROFILES);
    }

    /// Forgets the runs whose code is mostly not in `memory`, as when a loader has since been given another program.
    pub fn keep_what_fits(&mut self, memory: &[u8]) {
        self.profiles.retain(|profile| {
            let (mut ran, mut still_there) = (0, 0);
            for page in &profile.pages {
                for index in page.counts.iter().map(|&(index, _)| usize::from(index)) {
                    let address = usize::from(page.number) * PAGE_SIZE + index;
                    ran += 1;
                    still_there += usize::from(memory.get(address) == page.bytes.get(index));
                }
            }
            8 * still_there >= 7 * ran
        });
    }

    /// `job`, with what was learned in place of its ROM and its profiles.
    ///
    /// Popped bytes are kept, as the interpreter keeps them. Otherwise a result could depend on when the code arrives.
    pub fn job<'a>(&'a self, job: Job<'a>) -> Job<'a> {
        Job { rom: &self.rom, profiles: &self.profiles, exact_stacks: true, ..job }
    }
}
