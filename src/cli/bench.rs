//! `uxnc bench INPUT [ARGS...]`

use super::options::{CompileOptions, ScenarioOptions, SourceOptions, TrainOptions};
use super::report::print;
use crate::driver::process::Invocation;
use crate::tools::bench;
use crate::{Error, Runtime};
use clap::Args;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

const EXAMPLES: &str = "\
Examples:
  uxnc bench primes.tal
  uxnc bench --frames 600 --replay play.txt game.tal
  uxnc bench --json filter.rom < input.txt";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Uxntal source or a ROM [default: the project's]
    input: Option<PathBuf>,
    /// The program's arguments
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    args: Vec<OsString>,
    /// How many times each engine is timed
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Print the results as a JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    source: SourceOptions,
    #[command(flatten)]
    compile: CompileOptions,
    #[command(flatten)]
    training: TrainOptions,
    #[command(flatten)]
    scenario: ScenarioOptions,
}

pub fn execute(arguments: &Arguments) -> Result<ExitCode, Error> {
    let Arguments { input, args, runs, json, source, compile, training, scenario } = arguments;
    let (source, reporter) = source.open(input.as_deref())?;
    let program = source.load(reporter)?;
    // Every run is headless, so SDL would be dead weight.
    let mut build = compile.compiler(&source).runtime(Runtime::Console).start(&program)?;
    training.train(&mut build, &source, scenario, reporter)?;
    let invocation = Invocation { arguments: args.clone(), variables: scenario.variables() };
    let results = bench::measure(&build, &invocation, *runs, reporter)?;
    print(if *json { results.json(&program) } else { results.to_string() }.as_bytes())?;
    Ok(ExitCode::SUCCESS)
}
