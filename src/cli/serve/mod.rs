//! `uxnc run --web`

mod server;

use super::run::Arguments;
use super::watched::Watched;
use super::{Failed, watch};
use crate::link::web::page;
use crate::{Emit, Error, input};
use clap::Args;
use server::Server;
use std::path::Path;
use std::process::ExitCode;
use std::thread;

#[derive(Args)]
#[command(next_help_heading = "In a browser")]
pub struct WebOptions {
    /// Serve the program as a web page, to this machine only
    #[arg(long, conflicts_with_all = ["ScenarioOptions", "Settings"])]
    pub web: bool,
    /// The port for --web; 0 takes any that is free [default: 8064, if that is]
    #[arg(long, value_name = "N", requires = "web")]
    port: Option<u16>,
}

/// Serves the page until a signal ends uxnc.
pub fn execute(arguments: &Arguments) -> Result<ExitCode, Failed> {
    let reporter = &arguments.source.reporter;
    let server = reporter.unless_failed(Server::start(arguments.web.port, arguments.watch))?;
    let mut watched = Watched::default();
    watched.add(arguments.named_files());
    match build(arguments, &mut watched) {
        Ok(page) => server.publish(page),
        Err(Failed) if arguments.watch => reporter.status("waiting for a change"),
        Err(Failed) => return Err(Failed),
    }
    // This is the command's result, so it is printed whatever the format of messages.
    reporter.unless_failed(super::report::print(format!("http://{}/\n", server.address).as_bytes()))?;
    reporter.status("open that address in a browser; Ctrl+C stops serving it");
    loop {
        if !arguments.watch {
            thread::park();
            continue;
        }
        watched.await_change(|| {});
        reporter.status("rebuilding");
        match build(arguments, &mut watched) {
            Ok(page) => server.publish(page),
            Err(Failed) => reporter.status("the page stays as it is; waiting for a change"),
        }
    }
}

fn build(arguments: &Arguments, watched: &mut Watched) -> Result<String, Failed> {
    let source = &arguments.source;
    let program = watch::load(arguments, watched)?;
    let mut compiler = arguments.compile.compiler().emit(Emit::Page).show_progress(source.reporter.is_for_people());
    let mut words = Vec::new();
    for argument in arguments.program_arguments().iter().map(Path::new) {
        // A page reaches no real file, so one that an argument names is put inside it.
        let word: Result<String, Error> = if argument.is_file() {
            compiler = compiler.embed(argument);
            input::embedded_name(argument)
        } else {
            input::text(argument).map(String::from)
        };
        words.push(source.reporter.unless_failed(word)?);
    }
    let artifact = source.compile(&compiler, &program)?;
    watched.add(&artifact.inputs);
    Ok(page::with_arguments(&String::from_utf8_lossy(artifact.bytes()), &words))
}
