//! `uxnc run --web`

use super::request::Request;
use super::server::Server;
use crate::asm::canonical;
use crate::driver::Following;
use crate::driver::aot::assets;
use crate::link::web::page;
use crate::support::watched::Watched;
use crate::{Emit, Error};
use std::convert::Infallible;
use std::net::SocketAddr;
use std::path::Path;
use std::thread;

/// Serves the page until a signal ends uxnc. `announce` gets the address once there is something to see there.
/// With `following`, it builds the page again after every change.
pub fn serve(
    mut request: Request,
    port: Option<u16>,
    following: Option<&Following<Request>>,
    announce: impl FnOnce(SocketAddr) -> Result<(), Error>,
) -> Result<Infallible, Error> {
    let watches = following.is_some();
    let (server, reporter, mut watched) = (Server::start(port, watches)?, request.reporter, Watched::default());
    let mut build = |watched: &mut Watched| {
        following.iter().try_for_each(|following| following.update(&mut request, watched))?;
        build(&request, watched)
    };
    match build(&mut watched) {
        Ok(page) => server.publish(page),
        Err(error) if watches => {
            server.publish_error(&error);
            reporter.show(&error.diagnostics);
            reporter.status("waiting for a change");
        }
        Err(error) => return Err(error),
    }
    announce(server.address)?;
    reporter.status("open that address in a browser; Ctrl+C stops serving it");
    loop {
        if !watches {
            thread::park();
            continue;
        }
        watched.await_change(|_| {});
        reporter.status("rebuilding");
        match build(&mut watched) {
            Ok(page) => server.publish(page),
            Err(error) => {
                server.publish_error(&error);
                reporter.show(&error.diagnostics);
                reporter.status("the page stays as it is; waiting for a change");
            }
        }
    }
}

fn build(request: &Request, watched: &mut Watched) -> Result<String, Error> {
    let program = request.load_watching(watched)?;
    let mut compiler = request.compiler.clone().emit(Emit::Page);
    let mut words = Vec::new();
    for argument in request.invocation.arguments.iter().map(Path::new) {
        // A page reaches no real file, so one that an argument names is put inside it.
        if argument.is_file() {
            compiler = compiler.embed(argument);
            words.push(assets::embedded_name(argument)?);
        } else {
            words.push(assets::text(argument)?.into());
        }
    }
    let artifact = compiler.compile(&program)?;
    watched.add(&artifact.inputs);
    request.reporter.warn(&artifact.warnings)?;
    let source = canonical(&request.source.path);
    Ok(page::served(&String::from_utf8_lossy(artifact.bytes()), &words, &source.to_string_lossy()))
}
