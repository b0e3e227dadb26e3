//! `uxnc lsp`

use super::options::SourceOptions;
use crate::tools::lsp;
use crate::{Error, ErrorKind};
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

pub fn execute(Arguments { source, .. }: &Arguments) -> Result<ExitCode, Error> {
    let served = lsp::serve(source.assembler_options(None), source.messages.reporter().allowed.clone());
    let served = served.map_err(|error| Error::new(ErrorKind::Io, format!("cannot write to the editor: {error}")))?;
    Ok(if served { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
