//! `uxnc lsp`

use super::Failed;
use super::options::SourceOptions;
use crate::error::{Error, ErrorKind};
use crate::tools::lsp;
use clap::Args;
use std::process::ExitCode;

#[derive(Args)]
#[group(skip)]
pub struct Arguments {
    /// Some editors pass this; there is no other way to talk
    #[arg(long, hide = true)]
    stdio: bool,
    #[command(flatten)]
    source: SourceOptions,
}

pub fn execute(Arguments { source, .. }: &Arguments) -> Result<ExitCode, Failed> {
    let served = lsp::serve(source.assembler_options());
    let served = served.map_err(|error| Error::new(ErrorKind::Io, format!("cannot write to the editor: {error}")));
    if source.reporter.unless_failed(served)? { Ok(ExitCode::SUCCESS) } else { Err(Failed) }
}
