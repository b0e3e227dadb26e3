//! `uxnc INPUT`

use super::Failed;
use super::options::{CompileOptions, SourceOptions, one_of};
use super::report::{STANDARD_OUTPUT, deliver};
use crate::error::quoted;
use crate::link::Target;
use crate::{Artifact, Compiler, Emit, Error, program};
use clap::Args;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

const STAGES: &[(&str, Emit)] = &[
    ("exe", Emit::Executable),
    ("rom", Emit::Rom),
    ("obj", Emit::Object),
    ("ir", Emit::Ir),
    ("clif", Emit::Clif),
    ("asm", Emit::Assembly),
];

#[derive(Args)]
#[group(skip)]
pub struct Arguments {
    /// Uxntal source or a ROM
    #[arg(required = true)]
    input: Option<PathBuf>,
    /// Where to write; a name ending in .rom only assembles [default: the input's name up to its first dot]
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
    /// Stop at this stage; listings go to standard output unless -o is given
    #[arg(long, value_name = "STAGE", value_parser = one_of(STAGES))]
    emit: Option<Emit>,
    /// Build for another system, such as aarch64-unknown-linux-gnu or x86_64-pc-windows-gnu
    #[arg(long, value_name = "TRIPLE")]
    target: Option<String>,
    #[command(flatten)]
    source: SourceOptions,
    #[command(flatten)]
    compile: CompileOptions,
}

pub fn execute(arguments: &Arguments) -> Result<ExitCode, Failed> {
    let Arguments { input, output, emit, target, source, compile } = arguments;
    let reporter = &source.reporter;
    let names_rom = output.as_deref().is_some_and(|path| has_extension(path, "rom"));
    let emit = emit.unwrap_or(if names_rom { Emit::Rom } else { Emit::Executable });

    let input = input.as_deref().expect("clap requires an input");
    let program = source.load(input)?;
    let compiler =
        target.iter().fold(compile.compiler(), Compiler::target).emit(emit).show_progress(reporter.is_for_people());
    let artifact = source.compile(&compiler, &program)?;
    let output = output.clone().map_or_else(|| default_output(input, emit, target.as_deref()), Ok);
    reporter.unless_failed(
        output.and_then(|path| spare_source(&artifact, &path).and_then(|()| deliver(&artifact, &path))),
    )?;
    Ok(ExitCode::SUCCESS)
}

/// No build makes source, so an output that is a source file is a slip, such as `uxnc game.rom -o game.tal`.
fn spare_source(artifact: &Artifact, output: &Path) -> Result<(), Error> {
    // The artifact itself refuses to replace an input, and says so.
    if has_extension(output, "tal") && output.is_file() && !artifact.was_made_from(output) {
        return Err(Error::setting(format!(
            "the output {} is a source file\nname another with -o; `uxnc dis` is what turns a ROM into source",
            quoted(output)
        )));
    }
    Ok(())
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|end| end.eq_ignore_ascii_case(extension))
}

fn default_output(input: &Path, emit: Emit, target: Option<&str>) -> Result<PathBuf, Error> {
    let suffix = match emit {
        Emit::Executable => Target::find(target)?.executable_suffix(),
        Emit::Rom => ".rom",
        Emit::Object => ".o",
        Emit::Ir | Emit::Clif | Emit::Assembly => return Ok(STANDARD_OUTPUT.into()),
    };
    let mut path = Path::new(".").join(program::name_of(input)).into_os_string();
    path.push(suffix);
    Ok(path.into())
}
