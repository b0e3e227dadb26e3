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

pub fn execute(Arguments { input, dot, source, compile }: &Arguments) -> Result<ExitCode, Error> {
    let program = source.at(input).load(source.messages.reporter())?;
    let write = if *dot { explain::dot } else { explain::table };
    print(write(compile.compiler().start(&program)?.job()?, compile.profiles.len()).as_bytes())?;
    Ok(ExitCode::SUCCESS)
}
