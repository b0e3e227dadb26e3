//! `uxnc explain`

use super::options::{CompileOptions, SourceOptions};
use super::report::print;
use crate::Error;
use crate::tools::explain;
use clap::Args;
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Args)]
#[group(skip)]
pub struct Arguments {
    /// Uxntal source or a ROM [default: the project's]
    input: Option<PathBuf>,
    /// Print the call graph for Graphviz instead
    #[arg(long)]
    dot: bool,
    #[command(flatten)]
    source: SourceOptions,
    #[command(flatten)]
    compile: CompileOptions,
}

pub fn execute(Arguments { input, dot, source, compile }: &Arguments) -> Result<ExitCode, Error> {
    let (source, reporter) = source.open(input.as_deref())?;
    let build = compile.compiler(&source).start(&source.load(reporter)?)?;
    let write = if *dot { explain::dot } else { explain::table };
    print(write(build.job()?, build.profiles.len()).as_bytes())?;
    Ok(ExitCode::SUCCESS)
}
