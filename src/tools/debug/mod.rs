//! `uxnc debug`: a debugger that thinks in Uxn.
//!
//! The program is a real executable in a process of its own, with its window, sound, files and sandbox: the
//! `debuggee`. The debugger interprets a copy of its machine, one instruction at a time, and so finds where to stop.
//! The debuggee follows, and is told to catch up whenever the copy needs an answer from a device.
//!
//! Those answers and some snapshots are the `history`. Going back restores a snapshot and interprets forward from it
//! with no devices at all, while the debuggee waits in the present. So nothing can happen twice.
//!
//! The `timeline` joins these, `motion` moves along it, and `points` say where to stop. `symbols`, `place`, `condition`
//! and `view` turn names into bytes and back. `commands` serves the `prompt` and the console of the `dap` adapter.

mod calls;
mod commands;
mod condition;
pub mod dap;
mod debuggee;
mod history;
mod motion;
mod place;
mod points;
pub mod prompt;
mod symbols;
mod timeline;
mod view;

use crate::driver::process::Invocation;
use crate::{Artifact, Program};
use debuggee::{Debuggee, Forwarder};
use points::Points;
use std::path::PathBuf;
use std::process::ExitStatus;
use symbols::Symbols;
use timeline::Timeline;
use uxnc_runtime::machine::Fault;

/// By default, the error is a message for the user.
type Result<T, E = String> = std::result::Result<T, E>;

/// Asked now and then while the program runs: whether the user wants it stopped.
type Interrupt<'a> = &'a mut dyn FnMut() -> bool;

/// Why time could not go on.
pub enum Halt {
    /// The next instruction would fail.
    Fault(Fault),
    Interrupted,
    /// The status is missing if it was the debugger that ended the program.
    Ended(Option<ExitStatus>),
}

/// What to debug.
pub struct Target {
    pub program: Program,
    /// An executable of the program. It needs no native code.
    pub artifact: Artifact,
    pub invocation: Invocation,
    /// The file of the program's standard input.
    pub stdin: Option<PathBuf>,
    /// The most bytes of history to keep.
    pub history_size: usize,
}

struct Debugger {
    symbols: Symbols,
    points: Points,
    timeline: Timeline,
    target: Target,
    forwarder: Option<Forwarder>,
}

impl Debugger {
    /// Starts the program, and holds it before its first instruction. Without a forwarder it prints for itself.
    fn start(target: Target, forwarder: Option<Forwarder>) -> Result<Self> {
        let timeline = target.launch(forwarder)?;
        let symbols = Symbols::new(target.program.assembled.clone(), timeline.isa());
        Ok(Self { symbols, points: Points::default(), timeline, target, forwarder })
    }

    /// Starts afresh with the same breakpoints and watchpoints, unless nothing has run yet.
    fn restart(&mut self) -> Result<()> {
        if !self.timeline.is_fresh() {
            self.timeline.end();
            self.timeline = self.target.launch(self.forwarder)?;
        }
        Ok(())
    }
}

impl Target {
    fn launch(&self, forwarder: Option<Forwarder>) -> Result<Timeline> {
        let debuggee = Debuggee::launch(self, forwarder);
        let debuggee = debuggee.map_err(|error| error.to_string().trim_start_matches("error: ").to_owned())?;
        Timeline::new(debuggee, self.program.dialect, self.history_size)
    }
}
