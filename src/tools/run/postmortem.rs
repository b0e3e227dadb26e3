//! What `uxnc run` says when a signal has cut off a busy vector.

use super::hang::{Backtrace, MachineCode, Note, Position};
use crate::codegen::native::Backend;
use crate::driver::jit::Worker;
use crate::driver::process::signals::OnSignal;
use std::fs;
use std::path::Path;
use std::sync::Arc;
use uxnc_runtime::isa::Isa;

/// Reports where the program was, from the file of its PC samples. It says nothing if the vector ended by itself.
pub fn reporting(worker: &Arc<Worker>, samples: &Path) -> OnSignal {
    let (worker, samples) = (worker.clone(), samples.to_owned());
    Box::new(move || {
        let program = &worker.build.program;
        if let Some(backtrace) = backtrace(&worker, &samples) {
            let (name, places) = (program.name.escape_debug(), backtrace.describe(&program.sources()));
            worker.reporter.say(&format!("{name}: interrupted in a busy vector\n{places}"));
        }
    })
}

fn backtrace(worker: &Worker, samples: &Path) -> Option<Backtrace> {
    let (build, note) = (&worker.build, Note::parse(&fs::read_to_string(samples).ok()?)?);
    match &note.position {
        Position::Exact(pc) => Some(note.at(*pc, Isa::new(build.program.dialect, false), build.program.rom())),
        // Compiling is repeatable, so the same job gives the same code again, this time with a listing.
        Position::Native(distances) => worker
            .with_job(note.code, |job| {
                let (image, listing) = (build.image(job).ok()?, build.generate(job, Backend::assembly).ok()?);
                let addresses = image.symbols.iter().map(|symbol| (&*symbol.name, symbol.offset)).collect();
                note.trace(distances, &MachineCode::new(&addresses, &listing)?, job)
            })
            .ok()?,
    }
}
