//! `uxnc run --watch`

use super::Failed;
use super::launch::{Launched, Prepared};
use super::run::Arguments;
use super::watched::Watched;
use crate::Program;

/// Builds and runs the program after every change, until a signal ends uxnc.
pub fn for_ever(arguments: &Arguments) -> ! {
    let reporter = &arguments.source.reporter;
    let mut watched = Watched::default();
    watched.add(arguments.named_files());
    let mut current = None;
    loop {
        match rebuild(arguments, &mut watched, &mut current) {
            Ok(()) => {}
            Err(Failed) if current.is_some() => reporter.status("the last good build keeps running"),
            Err(Failed) => reporter.status("waiting for a change"),
        }
        watched.await_change(|| {
            if let Some(status) = current.as_mut().and_then(Launched::status) {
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

/// Puts a new build in the place of `current`: in the same window if it can, and otherwise in a new process.
fn rebuild(arguments: &Arguments, watched: &mut Watched, current: &mut Option<Launched>) -> Result<(), Failed> {
    let (reporter, program) = (&arguments.source.reporter, load(arguments, watched)?);
    let prepared = reporter.unless_failed(Prepared::new(arguments, &program))?;
    watched.add(prepared.workshop.build.inputs());
    // The new frame does not wait for the lint.
    let has_taken_over = current.as_mut().is_some_and(|current| current.hand_over(&prepared));
    arguments.show_lint(&program);
    if !has_taken_over {
        let executable = prepared.link(arguments)?;
        drop(current.take());
        *current = Some(reporter.unless_failed(prepared.launch(executable))?);
    }
    Ok(())
}
