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
    /// Uxntal source or a ROM [default: the project's]
    input: Option<PathBuf>,
    #[command(flatten)]
    source: SourceOptions,
}

pub fn execute(Arguments { input, source }: &Arguments) -> Result<ExitCode, Error> {
    let (source, reporter) = source.open_part(input.as_deref())?;
    let program = check::load_whole_program(&source, reporter)?;
    let mut warnings = program.assembled.warnings.clone();
    warnings.extend(check::warnings(program.dialect, &program.assembled));
    reporter.warn(&warnings)?;
    Ok(ExitCode::SUCCESS)
}
