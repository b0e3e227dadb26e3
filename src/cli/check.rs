//! `uxnc check`

use super::Failed;
use super::options::SourceOptions;
use crate::Program;
use crate::tools::lint;
use clap::Args;
use std::path::PathBuf;
use std::process::ExitCode;
use uxnc_runtime::isa::Isa;

#[derive(Args)]
#[group(skip)]
pub struct Arguments {
    /// Uxntal source or a ROM
    input: PathBuf,
    #[command(flatten)]
    source: SourceOptions,
}

pub fn execute(Arguments { input, source }: &Arguments) -> Result<ExitCode, Failed> {
    let program = source.reporter.unless_failed(Program::load(input, source.dialect))?;
    let mut warnings = program.assembled.warnings.clone();
    warnings.extend(lint::check(Isa::new(program.dialect, false), &program.assembled));
    source.reporter.warn(&warnings)?;
    Ok(ExitCode::SUCCESS)
}
