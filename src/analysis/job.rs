//! What there is to compile, and the plan for it.

use super::{AddressSet, Analysis, Code, Plan};
use crate::asm::{SourceMap, Span, is_lambda_label};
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
    /// False only if the author has promised that the program reads no popped byte.
    pub exact_stacks: bool,
    /// Whether to leave out the functions that start where no profile has seen code run.
    pub only_what_ran: bool,
    /// `-g`
    pub debug_info: bool,
}

impl Job<'_> {
    /// Analyses each snapshot, and chooses what to compile of them.
    pub fn plan(&self) -> (Vec<Analysis>, Plan) {
        let mut analyses = super::analyse(self.isa, self.rom, self.labels, self.profiles);
        if self.debug_info {
            self.prepare_for_debugger(&mut analyses[0].code);
        }
        if self.only_what_ran {
            for evidence in analyses.iter_mut().map(|analysis| &mut analysis.code.evidence) {
                evidence.own = evidence.counts.keys().copied().filter(|&pc| evidence.own.contains(pc)).collect();
            }
        }
        let plan = Plan::new(&analyses, self.optimises());
        (analyses, plan)
    }

    /// Whether all code stores the bytes that it pops. Fragments always do.
    pub fn keeps_popped_bytes(&self) -> bool {
        self.exact_stacks || !self.optimises()
    }

    /// A debugger's backtrace needs a native frame for each call.
    pub fn optimises(&self) -> bool {
        self.optimise && !self.debug_info
    }

    /// Where the author would say that a routine starts: at what is called, and at code with an `@` label.
    pub fn routine_starts(&self, code: &Code) -> AddressSet {
        let is_head = |name: &str| !name.contains('/') && !is_lambda_label(name);
        let heads: Vec<u16> = match self.source {
            Some(source) => source.heads().map(|head| head.address).collect(),
            None => self.labels.iter().filter(|(_, name)| is_head(name)).map(|label| label.0).collect(),
        };
        let heads = heads.into_iter().filter(|&address| code.instrs.contains(address));
        heads.chain(code.vectors.iter()).chain(code.routines.iter()).collect()
    }

    /// Gives each routine fragments of its own, and each line a stop.
    fn prepare_for_debugger(&self, code: &mut Code) {
        let starts = self.routine_starts(code);
        code.entries.add_all(&starts);
        code.leaders.add_all(&starts);
        let Some(source) = self.source else { return };
        let mut last_line = None;
        // A patched opcode is compiled once for each value, and a debugger would stop at only one of those.
        for pc in code.instrs.iter().filter(|&pc| !code.volatile.contains(pc)) {
            let line = source.span_at(pc).map(Span::outside_macros).map(|word| (word.path(), word.line()));
            if line.is_some() && (line != last_line || starts.contains(pc)) {
                code.stops.insert(pc);
            }
            last_line = line;
        }
    }
}
