//! `uxnc explain`

use super::Failed;
use super::options::{CompileOptions, SourceOptions};
use super::report::print;
use crate::tools::explain;
use clap::Args;
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Args)]
#[group(skip)]
pub struct Arguments {
    /// Uxntal source or a ROM
    input: PathBuf,
    /// Print the call graph for Graphviz instead
    #[arg(long)]
    dot: bool,
    #[command(flatten)]
    source: SourceOptions,
    #[command(flatten)]
    compile: CompileOptions,
}

pub fn execute(Arguments { input, dot, source, compile }: &Arguments) -> Result<ExitCode, Failed> {
    let program = source.load(input)?;
    let write = if *dot { explain::dot } else { explain::table };
    let text = compile.compiler().start(&program).and_then(|build| Ok(write(build.job(None)?, compile.profiles.len())));
    source.reporter.unless_failed(text.and_then(|text| print(text.as_bytes())))?;
    Ok(ExitCode::SUCCESS)
}
