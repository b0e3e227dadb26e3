//! What `uxnc run` is asked to run, and how.

use crate::driver::process::Invocation;
use crate::driver::{Reporter, Source};
use crate::support::watched::Watched;
use crate::tools::check;
use crate::{Compiler, Error, Program};

pub struct Request {
    pub source: Source,
    pub compiler: Compiler,
    pub invocation: Invocation,
    pub reporter: &'static dyn Reporter,
}

impl Request {
    /// Shows the warnings of `uxnc check`, but only for source, since whoever runs a ROM can seldom mend it. They never
    /// stop the run, because `--deny-warnings` applies only to the build.
    pub(super) fn show_checks(&self, program: &Program) {
        if program.assembled.source_map.is_some() {
            self.reporter.show(&check::warnings(program.dialect, &program.assembled));
        }
    }

    /// Loads the program, and watches all that the options name and all that was read, even if that fails.
    pub(super) fn load_watching(&self, watched: &mut Watched) -> Result<Program, Error> {
        let Compiler { embedded, profiles, icon, .. } = &self.compiler;
        watched.add(embedded.iter().chain(profiles).chain(icon));
        self.source.load_watching(watched, self.reporter)
    }
}
