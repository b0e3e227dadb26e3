//! `uxnc run`: once, again after each change (`watch`), or as a page (`web`).

mod animation;
mod hang;
mod launch;
mod postmortem;
mod request;
mod server;
mod watch;
mod web;

pub use animation::save as save_animation;
pub use request::Request;
pub use watch::watch;
pub use web::serve;

use crate::Error;
use launch::Prepared;
use std::process::ExitStatus;
use std::sync::mpsc;

/// Builds the program and runs it to its end.
pub fn run(request: &Request) -> Result<ExitStatus, Error> {
    let program = request.source.load(request.reporter)?;
    request.show_checks(&program);
    let prepared = Prepared::new(request, &program)?;
    let executable = prepared.link(request)?;
    let worker = prepared.worker.clone();
    let mut launched = prepared.launch(executable, mpsc::channel().0)?;
    request.reporter.show(&worker.build.files_out_of_reach());
    launched.wait()
}
