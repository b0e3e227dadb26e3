//! `uxnc trust`

use super::report::print;
use crate::{Error, Project};
use clap::Args;
use std::process::ExitCode;

#[derive(Args)]
#[group(skip)]
pub struct Arguments {
    /// Take it back
    #[arg(long)]
    revoke: bool,
}

pub fn execute(Arguments { revoke }: &Arguments) -> Result<ExitCode, Error> {
    let missing = || Error::setting("`uxnc trust` needs a project, and there is no uxnc.toml here or above");
    let file = Project::nearest().ok_or_else(missing)?;
    if *revoke {
        Project::distrust(file)?;
    } else {
        let lines = String::from_iter(Project::trust(file)?.iter().map(|privilege| format!("trusted: {privilege}\n")));
        print(if lines.is_empty() { b"this project needs no trust\n" } else { lines.as_bytes() })?;
    }
    Ok(ExitCode::SUCCESS)
}
