//! `uxnc run --watch`

use super::Failed;
use super::process::{Executable, Running};
use super::run::Arguments;
use super::watched::Watched;
use crate::Program;

/// Builds and runs the program after every change, until a signal ends uxnc.
pub fn for_ever(arguments: &Arguments) -> ! {
    let reporter = &arguments.source.reporter;
    let mut watched = Watched::default();
    watched.add(arguments.named_files());
    // The executable stays on the disk for as long as it runs.
    let mut current: Option<(Running, Executable)> = None;
    loop {
        match build(arguments, &mut watched) {
            Ok(mut executable) => {
                drop(current.take());
                current = reporter.unless_failed(executable.start()).ok().map(|running| (running, executable));
            }
            Err(Failed) if current.is_some() => reporter.status("the last good build keeps running"),
            Err(Failed) => reporter.status("waiting for a change"),
        }
        watched.await_change(|| {
            if let Some(status) = current.as_mut().and_then(|(running, _)| running.status()) {
                current = None;
                reporter.status(&format!("the program ended ({status}); waiting for a change"));
            }
        });
        reporter.status("rebuilding");
    }
}

/// Loads the program, and watches whatever that read, even if it fails.
pub(super) fn load(arguments: &Arguments, watched: &mut Watched) -> Result<Program, Failed> {
    let loaded = arguments.source.read(arguments.input());
    match &loaded {
        Ok(program) => watched.add(program.files()),
        Err(error) => watched.add(error.files()),
    }
    arguments.source.report_loading(loaded)
}

fn build(arguments: &Arguments, watched: &mut Watched) -> Result<Executable, Failed> {
    let (source, program) = (&arguments.source, load(arguments, watched)?);
    arguments.show_lint(&program);
    let artifact = source.compile(&arguments.compile.compiler().advise_author(), &program)?;
    watched.add(&artifact.inputs);
    source.reporter.unless_failed(arguments.prepare(&program, &artifact))
}
