//! `uxnc check`

use super::options::SourceOptions;
use crate::Error;
use crate::driver::Reporter;
use crate::tools::check;
use clap::Args;
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Args)]
#[group(skip)]
pub struct Arguments {
    /// Uxntal source or a ROM
    input: PathBuf,
    #[command(flatten)]
    source: SourceOptions,
}

pub fn execute(Arguments { input, source }: &Arguments) -> Result<ExitCode, Error> {
    let reporter = source.messages.reporter();
    let program = check::load_whole_program(&source.at(input), reporter)?;
    let mut warnings = program.assembled.warnings.clone();
    warnings.extend(check::warnings(program.dialect, &program.assembled));
    reporter.warn(&warnings)?;
    Ok(ExitCode::SUCCESS)
}
