//! `uxnc completions SHELL`

use super::Failed;
use super::report::{Reporter, print};
use clap::Args;
use clap_complete::Shell;
use std::process::ExitCode;

#[derive(Args)]
#[command(after_help = "Example:\n  uxnc completions bash > ~/.local/share/bash-completion/completions/uxnc")]
pub struct Arguments {
    /// The shell to complete in
    shell: Shell,
}

pub fn execute(arguments: &Arguments) -> Result<ExitCode, Failed> {
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut super::definition(), "uxnc", &mut script);
    Reporter::default().unless_failed(print(&script))?;
    Ok(ExitCode::SUCCESS)
}
