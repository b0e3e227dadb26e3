//! `uxnc dis`

use super::options::SourceOptions;
use super::report::deliver;
use crate::driver::Reporter;
use crate::tools::dis;
use crate::{Compiler, Error};
use clap::Args;
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Args)]
#[group(skip)]
pub struct Arguments {
    /// A ROM, whose labels come from the .sym file beside it, or Uxntal source [default: the project's]
    input: Option<PathBuf>,
    /// Where to write
    #[arg(short, long, value_name = "PATH", default_value = "-")]
    output: PathBuf,
    /// Also take for code what a recorded run saw; repeatable
    #[arg(long = "profile", value_name = "FILE")]
    profiles: Vec<PathBuf>,
    #[command(flatten)]
    source: SourceOptions,
}

pub fn execute(Arguments { input, output, profiles, source }: &Arguments) -> Result<ExitCode, Error> {
    let (source, reporter) = source.open(input.as_deref())?;
    let program = source.load(reporter)?;
    let artifact = dis::disassemble(&profiles.iter().fold(source.compiler(), Compiler::profile).start(&program)?)?;
    reporter.warn(&artifact.warnings)?;
    dis::refuse_overwriting_source(&artifact, output)?;
    deliver(&artifact, output)?;
    Ok(ExitCode::SUCCESS)
}
