//! Tests of the IR by itself. `tests/differential/` tests it on whole programs.

mod bounds;
mod files;
mod folding;
mod round_trip;
mod units;
mod verifier;

use super::Module;
use crate::analysis::Job;
use crate::asm;
use std::path::{Path, PathBuf};
use uxnc_runtime::isa::{Dialect, Isa};

/// Boundary values for arithmetic, masks and signs. Cut to a byte, they serve for bytes too.
const EDGES: [u16; 18] =
    [0, 1, 2, 3, 4, 7, 8, 0x0f, 0x10, 0x7f, 0x80, 0xfe, 0xff, 0x100, 0x7fff, 0x8000, 0xff00, 0xffff];

/// A short that is an edge as often as not.
fn sample(rng: &mut fastrand::Rng) -> u16 {
    if rng.bool() { EDGES[rng.usize(..EDGES.len())] } else { rng.u16(..) }
}

/// The files of one kind in a folder of the project, in order.
fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let entries = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder).read_dir().unwrap();
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|own| own == extension));
    paths.sort();
    assert!(!paths.is_empty(), "{folder} has no .{extension} file");
    paths
}

/// Hands `look` a source file's module as it is translated, with no rehearsal.
fn with_translated<T>(path: &Path, look: impl FnOnce(Module) -> T) -> T {
    let program = asm::load(path, Dialect::Current).unwrap_or_else(|faults| panic!("{faults:?}"));
    let job = Job {
        isa: Isa::CURRENT,
        rom: &program.rom,
        labels: &program.labels,
        optimise: true,
        exact_stacks: true,
        ..Job::default()
    };
    let (analyses, plan) = job.plan();
    look(Module::translate(&job, &analyses, &plan))
}
