//! `uxnc test`

use super::options::{CompileOptions, SourceOptions};
use super::report::{Messages, print_styled};
use crate::Error;
use crate::asm::Warning;
use crate::driver::{Following, Source, is_standard_stream};
use crate::tools::test::{self, Request};
use clap::Args;
use std::env;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

const EXAMPLES: &str = "\
The tests lie in the folder `tests` beside the project file, or else beside INPUT:
  NAME.tal       Routines such as `@test-sum ( -- 46 ) #12 #34 sum JMP2r`
  NAME.replay    A recording, perhaps with lines such as `90 expect score 000a` and `90 expect screen`

Examples:
  uxnc test game.tal
  uxnc test game.tal --filter score --watch
  uxnc test game.tal --update";

#[derive(Args)]
#[group(skip)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Uxntal source, or for replays alone a ROM [default: the project's]
    input: Option<PathBuf>,
    /// Run only the tests whose name holds this text
    #[arg(long, value_name = "TEXT")]
    filter: Option<String>,
    /// Save the screens and the output of each replay as the expected ones
    #[arg(long)]
    update: bool,
    /// Run the tests again when the program or a test changes
    #[arg(short, long)]
    watch: bool,
    /// List the routines and lines that no test reached, and write lcov [default: lcov.info]
    #[arg(long, value_name = "FILE", num_args = 0..=1, require_equals = true, default_missing_value = "lcov.info")]
    coverage: Option<PathBuf>,
    /// The most instructions of one routine test, or of one vector of a replay
    #[arg(long, value_name = "N", default_value_t = 20_000_000)]
    limit: u64,
    #[command(flatten)]
    source: SourceOptions,
    #[command(flatten)]
    compile: CompileOptions,
}

pub fn execute(arguments: &Arguments) -> Result<ExitCode, Error> {
    let Arguments { input, filter, update, watch, coverage, limit, source, compile } = arguments;
    let request_for = |(source, reporter): (Source, &'static Messages)| Request {
        compiler: compile.compiler(&source),
        source,
        filter: filter.clone().unwrap_or_default(),
        updates: *update,
        lcov: coverage.clone(),
        limit: *limit,
        checks_memory: !reporter.allowed.contains(&Warning::MemoryFault),
        worker_arguments: env::args_os().skip(1).collect(),
        format: reporter.format,
        reporter,
        print: print_styled,
    };
    let request = request_for(source.open(input.as_deref())?);
    if is_standard_stream(&request.source.path) {
        return Err(Error::setting("tests lie beside a file, so the program cannot be standard input"));
    }
    if let Some(served) = test::serve_as_worker(&request) {
        return served.map(|()| ExitCode::SUCCESS);
    }
    if *watch {
        let reread = &|file: &Path| source.reopen(file, input.as_deref()).map(request_for);
        test::watch(&Following { project_file: request.source.project_file(), reread }, request);
    }
    Ok(if test::run(&request)? { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
