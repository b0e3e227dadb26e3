//! `uxnc completions SHELL`

use super::report::print;
use crate::Error;
use clap::Args;
use clap_complete::Shell;
use std::process::ExitCode;

#[derive(Args)]
#[command(after_help = "Example:\n  uxnc completions bash > ~/.local/share/bash-completion/completions/uxnc")]
pub struct Arguments {
    /// The shell to complete in
    shell: Shell,
}

pub fn execute(arguments: &Arguments) -> Result<ExitCode, Error> {
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut super::definition(), "uxnc", &mut script);
    print(&script)?;
    Ok(ExitCode::SUCCESS)
}
