//! What there is to compile, and the plan for it.

use super::debug;
use crate::analysis::{self, AddressSet, Analysis, Code, Plan};
use crate::asm::SourceMap;
use uxnc_runtime::isa::Isa;
use uxnc_runtime::profile::Profile;

/// A ROM to compile, and all that may help.
#[derive(Clone, Copy, Default)]
pub struct Job<'a> {
    pub isa: Isa,
    pub rom: &'a [u8],
    /// Addresses and their labels.
    pub labels: &'a [(u16, String)],
    pub source: Option<&'a SourceMap>,
    /// Recorded runs, the rehearsal among them.
    pub profiles: &'a [Profile],
    /// `-O2` rather than `-O0`.
    pub optimise: bool,
    pub exact_stacks: bool,
    /// `-g`
    pub debug_info: bool,
}

impl Job<'_> {
    /// With the settings that follow from the others and from the ROM.
    pub fn settled(mut self) -> Self {
        self.exact_stacks |= analysis::needs_exact_stacks(self.isa, self.rom);
        // A backtrace needs a native frame for each call.
        self.optimise &= !self.debug_info;
        self
    }

    /// The job must be [settled](Self::settled).
    pub fn plan(&self) -> (Vec<Analysis>, Plan) {
        let mut analyses = analysis::analyse(self.isa, self.rom, self.labels, self.profiles);
        if self.debug_info {
            debug::prepare(self, &mut analyses[0].code);
        }
        // A routine never touches the rings, so it cannot leave popped bytes in them.
        let plan = Plan::new(&analyses, self.optimise, !self.exact_stacks);
        (analyses, plan)
    }

    /// Where the author would say that a routine starts: at what is called, and at code with an `@` label.
    pub fn routine_starts(&self, code: &Code) -> AddressSet {
        let heads: Vec<u16> = match self.source {
            Some(source) => source.heads().map(|head| head.address).collect(),
            None => self.labels.iter().filter(|(_, name)| !name.contains(['/', 'λ'])).map(|label| label.0).collect(),
        };
        let heads = heads.into_iter().filter(|&address| code.instrs.contains(address));
        heads.chain(code.vectors.iter()).chain(code.routines.iter()).collect()
    }
}
