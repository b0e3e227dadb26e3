//! The CPU: the interpreter, and the dispatcher that moves between that and native code.

mod bus;
mod code_log;
mod dispatcher;
mod execute;
mod hooks;
mod interpreter;
mod link;
mod outcome;
mod pacing;
mod recorder;
mod switch;
mod threaded;
mod tier_up;
mod units;

pub use crate::definitions::stack::Stack;
pub use crate::definitions::state::{BANK_COUNT, BANK_SIZE, State};
pub use bus::Devices;
pub use dispatcher::{Machine, Stats};
pub use execute::arithmetic;
pub use hooks::{Inspector, PcObserver, Verdict};
pub use outcome::{Fault, FaultKind, Outcome};
pub use tier_up::{JitCompiler, Thresholds, TierUpPolicy};
pub use units::Native;
