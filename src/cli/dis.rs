//! `uxnc dis`

use super::Failed;
use super::options::SourceOptions;
use super::report::{STANDARD_OUTPUT, deliver};
use crate::tools::dis;
use crate::{Artifact, Compiler};
use clap::Args;
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Args)]
#[group(skip)]
pub struct Arguments {
    /// A ROM, whose labels come from the .sym file beside it, or Uxntal source
    input: PathBuf,
    /// Where to write
    #[arg(short, long, value_name = "PATH", default_value = STANDARD_OUTPUT)]
    output: PathBuf,
    /// Also take for code what a recorded run saw; repeatable
    #[arg(long = "profile", value_name = "FILE")]
    profiles: Vec<PathBuf>,
    #[command(flatten)]
    source: SourceOptions,
}

pub fn execute(Arguments { input, output, profiles, source }: &Arguments) -> Result<ExitCode, Failed> {
    let (program, reporter) = (source.load(input)?, &source.reporter);
    let compiler = profiles.iter().fold(Compiler::new(), Compiler::profile);
    let (text, warning) = reporter.unless_failed(compiler.inspect(&program, dis::disassemble))?;
    let artifact = Artifact {
        bytes: text.into_bytes(),
        executable: false,
        symbols: None,
        inputs: program.files().map(PathBuf::from).chain(profiles.iter().cloned()).collect(),
        warnings: warning.into_iter().collect(),
    };
    reporter.warn(&artifact.warnings)?;
    reporter.unless_failed(deliver(&artifact, output))?;
    Ok(ExitCode::SUCCESS)
}
