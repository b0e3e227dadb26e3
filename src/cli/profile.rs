//! `uxnc profile INPUT [ARGS...]`

use super::options::{CompileOptions, ScenarioOptions, SourceOptions};
use super::report::print;
use crate::Error;
use crate::driver::process::Invocation;
use crate::tools::profile::{self, Request};
use clap::Args;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

const EXAMPLES: &str = "\
Without --replay or --frames, you run the program by hand first. No run changes a file.

Examples:
  uxnc profile game.tal -o report.html
  uxnc profile game.tal --replay tests/boss.replay --budget 30000
  uxnc profile --json wc.tal -- -l < book.txt";

#[derive(Args)]
#[group(skip)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Uxntal source or a ROM [default: the project's]
    input: Option<PathBuf>,
    /// The program's arguments; put -- before any that look like options
    #[arg(value_name = "ARGS")]
    arguments: Vec<OsString>,
    /// Also write a report: NAME.html is a page, NAME.json the figures, and NAME.folded the stacks for other viewers
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
    /// Print the figures as JSON
    #[arg(long)]
    json: bool,
    /// Fail if a frame takes more instructions than this
    #[arg(long, value_name = "N")]
    budget: Option<u64>,
    /// Also time the run as native code, which otherwise only a long run is
    #[arg(long)]
    native: bool,
    /// Save the recording for --profile
    #[arg(long, value_name = "FILE")]
    record_profile: Option<PathBuf>,
    /// Keep the input of a run by hand, as a replay file
    #[arg(long, value_name = "FILE", conflicts_with_all = ["replay", "frames"])]
    record: Option<PathBuf>,
    #[command(flatten)]
    source: SourceOptions,
    #[command(flatten)]
    compile: CompileOptions,
    #[command(flatten)]
    scenario: ScenarioOptions,
}

pub fn execute(arguments: &Arguments) -> Result<ExitCode, Error> {
    let Arguments { input, arguments, output, json, budget, native, record_profile, record, source, compile, scenario } =
        arguments;
    let (source, reporter) = source.open(input.as_deref())?;
    let figures = profile::run(&Request {
        build: compile.compiler(&source).start(&source.load(reporter)?)?,
        invocation: Invocation { arguments: arguments.clone(), variables: scenario.variables() },
        budget: *budget,
        times_native_code: *native,
        report: output.as_deref(),
        profile: record_profile.as_deref(),
        replay: record.as_deref(),
        reporter,
    })?;
    print(if *json { profile::json(&figures) } else { profile::summary(&figures) }.as_bytes())?;
    match (budget, figures.worst_frames.first()) {
        (Some(_), _) if figures.frames.is_empty() => {
            Err(Error::setting("--budget is for frames, and this run had none"))
        }
        (Some(budget), Some(worst)) if figures.frames_over_budget > 0 => Err(Error::setting(format!(
            "frame {} takes {} instructions, and the budget is {budget}",
            worst.frame, worst.instructions
        ))),
        _ => Ok(ExitCode::SUCCESS),
    }
}
