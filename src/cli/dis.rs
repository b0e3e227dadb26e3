//! `uxnc dis`

use super::Failed;
use super::options::SourceOptions;
use super::report::{STANDARD_OUTPUT, deliver};
use crate::error::quoted;
use crate::tools::dis;
use crate::{Artifact, Compiler, Error, input, output};
use clap::Args;
use std::path::{Path, PathBuf};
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
    let build = reporter.unless_failed(compiler.start(&program))?;
    let (text, warning) = dis::disassemble(reporter.unless_failed(build.job(None))?);
    let artifact = Artifact {
        bytes: text.into_bytes(),
        executable: false,
        symbols: None,
        inputs: program.files().map(PathBuf::from).chain(profiles.iter().cloned()).collect(),
        warnings: warning.into_iter().collect(),
    };
    reporter.warn(&artifact.warnings)?;
    reporter.unless_failed(spare_source(&artifact, output))?;
    reporter.unless_failed(deliver(&artifact, output))?;
    Ok(ExitCode::SUCCESS)
}

/// `uxnc dis game.rom -o game.tal` must not replace the source that the ROM was made from.
fn spare_source(artifact: &Artifact, path: &Path) -> Result<(), Error> {
    // The artifact itself refuses to replace an input, and says so.
    let replaces_source = output::is_existing("tal", path) && !output::is_stream(path) && !artifact.was_made_from(path);
    if replaces_source && !dis::is_listing(&input::read(path)?) {
        let name = quoted(path);
        return Err(Error::setting(format!(
            "the output {name} is a source file, and no listing\nname another with -o"
        )));
    }
    Ok(())
}
