//! `uxnc ship`

use super::options::{CompileOptions, SourceOptions, WindowOptions, one_of};
use super::report::print;
use crate::api::choices::{PLATFORMS, Platform};
use crate::tools::ship::{self, Shipment};
use crate::{Error, Project};
use clap::Args;
use std::process::ExitCode;

#[derive(Args)]
#[group(skip)]
pub struct Arguments {
    /// Ship to these only [default: the project's `targets`]
    #[arg(value_name = "TARGET", value_parser = one_of(PLATFORMS))]
    targets: Vec<Platform>,
    #[command(flatten)]
    source: SourceOptions,
    #[command(flatten)]
    compile: CompileOptions,
    #[command(flatten)]
    window: WindowOptions,
}

pub fn execute(Arguments { targets, source, compile, window }: &Arguments) -> Result<ExitCode, Error> {
    if Project::nearest().is_none() {
        source.messages.reporter();
        return Err(Error::setting(
            "`uxnc ship` needs a project, and there is no uxnc.toml here or above\n\
             `uxnc new NAME` makes one; for a program that you have, write a uxnc.toml with two lines:\n\
             name = \"gems\"\n\
             main = \"gems.tal\"",
        ));
    }
    let (source, reporter) = source.open(None)?;
    let project = source.project.as_ref().expect("a source that no input names is a project's");
    let compiler = window.over(compile.compiler(&source)).show_progress(reporter.is_for_people());
    let Shipment { files, is_whole } = ship::ship(project, &source.load(reporter)?, compiler, targets, reporter)?;

    let width = files.iter().map(|(path, _)| path.to_string_lossy().chars().count()).max().unwrap_or_default();
    let rows = files.iter().map(|(path, size)| format!("{:width$}  {:>5} KB\n", path.display(), size.div_ceil(1000)));
    print(rows.collect::<String>().as_bytes())?;
    Ok(if is_whole { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
