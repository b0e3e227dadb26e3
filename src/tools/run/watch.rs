//! `uxnc run --watch`

use super::launch::{Launched, Prepared};
use super::request::Request;
use crate::Error;
use crate::support::watched::Watched;

/// Builds and runs the program after every change, until a signal ends uxnc.
pub fn watch(request: &Request) -> ! {
    let (reporter, mut watched, mut current) = (request.reporter, Watched::default(), None);
    loop {
        if let Err(error) = rebuild(request, &mut watched, &mut current) {
            reporter.show(&error.diagnostics);
            reporter.status(if current.is_some() {
                "the last good build keeps running"
            } else {
                "waiting for a change"
            });
        }
        watched.await_change(|| {
            if let Some(status) = current.as_mut().and_then(|launched| launched.running.status()) {
                current = None;
                reporter.status(&format!("the program ended ({status}); waiting for a change"));
            }
        });
        reporter.status("rebuilding");
    }
}

/// Puts a new build in the place of `current`: in the same window if it can, and otherwise in a new process.
fn rebuild(request: &Request, watched: &mut Watched, current: &mut Option<Launched>) -> Result<(), Error> {
    let program = request.load_watching(watched)?;
    let prepared = Prepared::new(request, &program)?;
    watched.add(prepared.worker.build.inputs());
    // The new frame does not wait for the checks.
    let has_taken_over = current.as_mut().is_some_and(|current| current.hand_over(&prepared));
    request.show_checks(&program);
    if !has_taken_over {
        let executable = prepared.link(request)?;
        drop(current.take());
        *current = Some(prepared.launch(executable)?);
    }
    Ok(())
}
