//! `uxnc new NAME`

use super::options::MessageOptions;
use crate::Error;
use crate::api::error::quoted;
use crate::driver::Reporter;
use crate::tools::new;
use clap::Args;
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Args)]
#[group(skip)]
pub struct Arguments {
    /// The folder to make, which the project is named after
    name: PathBuf,
}

pub fn execute(Arguments { name }: &Arguments) -> Result<ExitCode, Error> {
    new::create(name)?;
    let advice = "in that folder, `uxnc run` plays the game, and `uxnc ship` packs it for upload";
    MessageOptions::default().reporter().status(&format!("made {}; {advice}", quoted(name)));
    Ok(ExitCode::SUCCESS)
}
