//! Runs a program at every stage of the compiler, so that a failure names the first step that went wrong.

use super::evaluated::Guards;
use super::oracle::Expected;
use super::{Processors, aarch64, evaluated, native, wasm};
use crate::analysis::{Job, Plan};
use crate::ir::{Module, PASSES, RuleCounts};
use std::panic::{AssertUnwindSafe, catch_unwind};
use uxnc_runtime::machine::{Machine, Stats};

/// What the stages did, for a program on which they all agree.
pub struct Agreement {
    /// Of the machine code's run.
    pub stats: Stats,
    pub rules: RuleCounts,
    /// Whether each of [`PASSES`] changed anything.
    pub passes: [bool; PASSES.len()],
}

/// `tamper` may damage the plan before it is translated.
pub fn compare(
    job: Job,
    processors: Processors,
    expected: &Expected,
    tamper: impl FnOnce(&mut Plan),
) -> Result<Agreement, String> {
    let (analyses, mut plan) = step("the analysis", || Ok(job.plan()))?;
    tamper(&mut plan);
    let mut module = step("translation", || {
        let module = Module::translate(&job, &analyses, &plan);
        evaluate(&module, job, expected).map(|()| module)
    })?;

    let mut passes = [false; PASSES.len()];
    for (index, pass) in PASSES.iter().enumerate() {
        let before = module.rule_counts();
        step(&format!("pass {index}, {}", pass.name), || {
            module.apply(pass);
            passes[index] = module.rule_counts() != before;
            // Most passes leave most programs alone. One that changed something unnoted would still show in the end.
            if passes[index] || index + 1 == PASSES.len() { evaluate(&module, job, expected) } else { Ok(()) }
        })?;
    }

    let compare = |machine: &mut Machine| expected.compare(machine, job.keeps_popped_bytes());
    step("a pass that counts on a guard's being clear", || {
        evaluated::run(&module, job.rom, Guards::Spurious, compare)
    })?;
    let stats = step("the native back end", || native::run(&module, job.rom, processors.host, compare))?;
    if processors.aarch64 {
        step("the native back end for aarch64", || aarch64::run(&module, job.rom, compare))?;
    }
    step("the WebAssembly back end", || wasm::run(&module, job.rom, compare))?;
    Ok(Agreement { stats, rules: module.rule_counts(), passes })
}

/// Checks that a build which loses popped bytes either does what is expected or says that it may not have, and returns
/// whether it did differ. Such a run may never end, so it is only evaluated.
pub fn owns_up(job: Job, expected: &Expected) -> Result<bool, String> {
    let (module, mut has_said_so) = (step("the compiler", || Ok(Module::build(job)))?, false);
    let result = evaluated::run(&module, job.rom, Guards::True, |machine| {
        let result = expected.compare(machine, false);
        has_said_so = machine.stats().may_have_shown_popped_bytes;
        result
    });
    match result {
        Err(difference) if !has_said_so => Err(format!("a popped byte showed unannounced: {difference}")),
        result => Ok(result.is_err()),
    }
}

fn evaluate(module: &Module, job: Job, expected: &Expected) -> Result<(), String> {
    module.verify()?;
    evaluated::run(module, job.rom, Guards::True, |machine| expected.compare(machine, job.keeps_popped_bytes()))
}

/// Blames a step for its error or its panic.
fn step<T>(name: &str, work: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    let result = catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err("it panicked".to_owned()));
    result.map_err(|fault| format!("{name} is at fault: {fault}"))
}
