//! `uxnc test`: runs the tests in the folder `tests` beside a program, each on a fresh machine.
//!
//! `routines` runs the tests of a `.tal` file, and `replays` a `.replay` file, whose pictures `screens` compares. Both
//! use the `machine` that checks a run. A long replay runs as native code, in a `worker` process. `report` words each
//! `outcome`, and `coverage` finds what no test reached.

mod coverage;
mod machine;
mod outcome;
mod replays;
mod report;
mod routines;
mod screens;
mod worker;

pub use worker::serve as serve_as_worker;

use crate::api::error::quoted;
use crate::asm::MessageFormat;
use crate::driver::{Following, Reporter, Source};
use crate::support::input::has_extension;
use crate::support::watched::Watched;
use crate::{Compiler, Error, Program, Project};
use coverage::Coverage;
use outcome::Outcome;
use report::Report;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{fs, io};

pub struct Request {
    pub source: Source,
    pub compiler: Compiler,
    /// Only the tests whose name holds this text run.
    pub filter: String,
    /// Whether to write the expected screens and output, rather than compare with them.
    pub updates: bool,
    /// Where to write the coverage, if that is wanted.
    pub lcov: Option<PathBuf>,
    /// The most instructions of one routine test, or of one vector of a replay.
    pub limit: u64,
    /// Whether a memory fault fails a test.
    pub checks_memory: bool,
    /// The arguments with which another uxnc gets the same request.
    pub worker_arguments: Vec<OsString>,
    pub format: MessageFormat,
    pub reporter: &'static dyn Reporter,
    /// Writes a part of the report.
    pub print: fn(&str) -> Result<(), Error>,
}

/// Returns whether every test passed.
pub fn run(request: &Request) -> Result<bool, Error> {
    run_watching(request, &mut Watched::default())
}

/// Runs the tests after every change, until a signal ends uxnc.
pub fn watch(following: &Following<Request>, mut request: Request) -> ! {
    let mut watched = Watched::default();
    loop {
        if let Err(error) =
            following.update(&mut request, &mut watched).and_then(|()| run_watching(&request, &mut watched))
        {
            request.reporter.show(&error.diagnostics);
        }
        request.reporter.status("waiting for a change");
        watched.await_change(|_| {});
    }
}

fn run_watching(request: &Request, watched: &mut Watched) -> Result<bool, Error> {
    let folder =
        request.source.project.as_ref().map_or(request.source.path.with_file_name("tests"), Project::tests_folder);
    watched.add(request.compiler.embedded.iter().chain([&folder]));
    let program = request.source.load_watching(watched, request.reporter)?;
    let inputs = request.compiler.start(&program)?.inputs();
    let files = files_in(&folder)?;
    watched.add(inputs.iter().chain(&files));

    let (mut report, mut coverage) = (Report::new(request), Coverage::default());
    for path in &files {
        for outcome in run_file(request, &program, path, watched)? {
            coverage.add(&outcome.counts);
            // What a test has saved is no reason to run it again.
            watched.accept(outcome.updated.iter().chain([&folder]));
            report.add(outcome)?;
        }
    }
    if report.is_empty() {
        return Err(no_tests(request, &folder));
    }
    let has_passed = report.finish()?;
    if let Some(path) = &request.lcov {
        let files = coverage.of(&program)?;
        coverage::write_lcov(&files, path, &inputs)?;
        watched.accept([&folder]);
        (request.print)(&report::coverage(&files, path, request.format))?;
    }
    Ok(has_passed)
}

fn run_file(request: &Request, program: &Program, path: &Path, watched: &mut Watched) -> Result<Vec<Outcome>, Error> {
    if has_extension(path, "tal") {
        routines::run(request, program, path, watched)
    } else if has_extension(path, "replay") && outcome::name_of(path).contains(&request.filter) {
        Ok(vec![worker::run_replay(request, program, path)?])
    } else {
        Ok(Vec::new())
    }
}

/// Sorted by name. Editors keep their own files under hidden names.
fn files_in(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let entries = match fs::read_dir(folder) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        listing => listing.and_then(Iterator::collect::<io::Result<Vec<_>>>).map_err(Error::io("read", folder))?,
    };
    let shown = entries.iter().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    let mut files: Vec<PathBuf> = shown.map(fs::DirEntry::path).filter(|path| path.is_file()).collect();
    files.sort();
    Ok(files)
}

fn no_tests(request: &Request, folder: &Path) -> Error {
    let folder = quoted(folder);
    Error::setting(match request.filter.as_str() {
        "" => format!(
            "there are no tests in {folder}\n\
             put a routine such as `@test-sum ( -- 03 ) #01 #02 ADD JMP2r` in a `.tal` file there, or a recording in a \
             `.replay` file"
        ),
        filter => format!("no test in {folder} has {} in its name", quoted(filter)),
    })
}
