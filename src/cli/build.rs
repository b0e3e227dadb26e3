//! `uxnc INPUT`

use super::options::{CompileOptions, ScenarioOptions, SourceOptions, one_of};
use super::report::{STANDARD_OUTPUT, deliver, is_standard_input};
use super::train::TrainOptions;
use super::{Failed, depfile};
use crate::artifact::is_compiled_program;
use crate::error::quoted;
use crate::link::Target;
use crate::output::is_existing;
use crate::{Artifact, Compiler, Emit, Error, asm, input, program};
use clap::Args;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

const WINDOWS: &str = "x86_64-pc-windows-gnu";

const STAGES: &[(&str, Emit)] = &[
    ("exe", Emit::Executable),
    ("html", Emit::Page),
    ("mjs", Emit::Module),
    ("rom", Emit::Rom),
    ("obj", Emit::Object),
    ("ir", Emit::Ir),
    ("clif", Emit::Clif),
    ("asm", Emit::Assembly),
];

#[derive(Args)]
#[group(skip)]
#[command(mut_group("ScenarioOptions", |group| group.requires("train")))]
pub struct Arguments {
    /// Uxntal source or a ROM; - is standard input
    #[arg(required = true)]
    input: Option<PathBuf>,
    /// Only assemble, to this file
    #[arg(value_name = "OUTPUT.rom")]
    rom: Option<PathBuf>,
    /// Where to write; NAME.exe is for Windows, NAME.html a web page, NAME.mjs an ES module, NAME.o an object file, and NAME.rom only assembles [default: the input's name up to its first dot]
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
    /// Stop at this stage; listings go to standard output unless -o is given
    #[arg(long, value_name = "STAGE", value_parser = one_of(STAGES))]
    emit: Option<Emit>,
    /// Build for another system, such as aarch64-unknown-linux-gnu or x86_64-pc-windows-gnu
    #[arg(long, value_name = "TRIPLE")]
    target: Option<String>,
    /// Also write the files that the build read, as a rule for make
    #[arg(long, value_name = "FILE")]
    depfile: Option<PathBuf>,
    #[command(flatten)]
    source: SourceOptions,
    #[command(flatten)]
    compile: CompileOptions,
    #[command(flatten)]
    training: TrainOptions,
    #[command(flatten)]
    scenario: ScenarioOptions,
}

impl Arguments {
    /// The word after the input, unless it is clearly the ROM to assemble to. `uxnc *.rom` must not overwrite one.
    pub fn extra_word(&self) -> Option<&Path> {
        let (input, rom) = self.input.as_deref().zip(self.rom.as_deref())?;
        let is_source = asm::is_named_as_source(input) || is_standard_input(input);
        let is_output = is_source && has_extension(rom, "rom") && self.output.is_none() && self.emit.is_none();
        (!is_output).then_some(rom)
    }
}

pub fn execute(arguments: &Arguments) -> Result<ExitCode, Failed> {
    let Arguments { input, rom, output, emit, target, depfile, source, compile, training, scenario } = arguments;
    let output = output.as_ref().or(rom.as_ref());
    let reporter = &source.reporter;
    let emit = match (emit, output) {
        (Some(emit), _) => *emit,
        // Writing over source has an error of its own.
        (None, Some(path)) if is_existing("tal", path) => Emit::Executable,
        (None, Some(path)) => reporter.unless_failed(Emit::for_output(path))?,
        (None, None) => Emit::Executable,
    };

    let is_for_windows = emit == Emit::Executable && output.is_some_and(|path| has_extension(path, "exe"));
    let target = target.as_deref().or((is_for_windows && !cfg!(windows)).then_some(WINDOWS));

    let input = input.as_deref().expect("clap requires an input");
    let program = source.load(input)?;
    let compiler = target
        .into_iter()
        .fold(compile.compiler(), Compiler::target)
        .emit(emit)
        .show_progress(reporter.is_for_people());
    let mut build = reporter.unless_failed(compiler.start(&program))?;
    reporter.unless_failed(training.teach(&mut build, scenario, reporter))?;
    let mut artifact = reporter.unless_failed(build.finish())?;
    reporter.warn(&artifact.warnings)?;
    artifact.inputs.extend(scenario.replay.clone());
    let output = match output {
        Some(path) => path.clone(),
        None => {
            let path = reporter.unless_failed(default_output(input, emit, target))?;
            reporter.unless_failed(spare_foreign_file(&artifact, emit, &path))?;
            path
        }
    };
    // The rule comes first: should the output then fail, make finds that out of date.
    if let Some(path) = depfile {
        reporter.unless_failed(save_rule(&artifact, &output, path))?;
    }
    reporter.unless_failed(save(&artifact, &output))?;
    Ok(ExitCode::SUCCESS)
}

pub fn save(artifact: &Artifact, output: &Path) -> Result<(), Error> {
    spare_source(artifact, output)?;
    deliver(artifact, output)
}

fn save_rule(artifact: &Artifact, output: &Path, path: &Path) -> Result<(), Error> {
    let is_output = [output.to_owned(), asm::symbol_file_path(output)].iter().any(|written| {
        let full = |path: &Path| asm::canonical(&Path::new(".").join(path));
        full(written) == full(path)
    });
    let is_source = has_extension(path, "tal") || is_existing("tal", path);
    if is_output || is_source || is_existing("rom", path) || artifact.was_made_from(path) {
        return Err(Error::setting(format!("--depfile needs a file of its own, which {} is not", quoted(path))));
    }
    depfile::write(path, output, artifact)
}

/// No build makes source, so an output that is a source file is a slip, such as `uxnc game.rom -o game.tal`.
fn spare_source(artifact: &Artifact, output: &Path) -> Result<(), Error> {
    // The artifact itself refuses to replace an input, and says so.
    if is_existing("tal", output) && !artifact.was_made_from(output) {
        return Err(Error::setting(format!(
            "the output {} is a source file\nname another with -o; `uxnc dis` is what turns a ROM into source",
            quoted(output)
        )));
    }
    Ok(())
}

/// The user has not named a default output, so it replaces only the result of an earlier build.
fn spare_foreign_file(artifact: &Artifact, emit: Emit, output: &Path) -> Result<(), Error> {
    let exists = |path: &Path| path.symlink_metadata().is_ok();
    let holds =
        |is_ours: &dyn Fn(&[u8]) -> bool| output.is_file() && input::read(output).is_ok_and(|old| is_ours(&old));
    let symbols = asm::symbol_file_path(output);
    let foreign = if output == Path::new(STANDARD_OUTPUT) || artifact.was_made_from(output) {
        None
    } else if emit != Emit::Rom {
        (exists(output) && !holds(&is_compiled_program)).then_some(output)
    } else if asm::is_symbol_file(&symbols) {
        // A ROM has no mark of its maker. The symbol file beside it shows that it was assembled here.
        None
    } else if exists(output) && !holds(&|old| old == artifact.bytes()) {
        Some(output)
    } else {
        exists(&symbols).then_some(&*symbols)
    };
    let Some(path) = foreign.map(quoted) else { return Ok(()) };
    Err(Error::setting(format!(
        "{path} is in the way, and uxnc did not build it\nname another output with -o, or name this one to replace it"
    )))
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|end| end.eq_ignore_ascii_case(extension))
}

fn default_output(input: &Path, emit: Emit, target: Option<&str>) -> Result<PathBuf, Error> {
    let suffix = match emit {
        Emit::Executable => Target::find(target)?.executable_suffix(),
        Emit::Page => ".html",
        Emit::Module => ".mjs",
        Emit::Rom => ".rom",
        Emit::Object => ".o",
        Emit::Ir | Emit::Clif | Emit::Assembly => return Ok(STANDARD_OUTPUT.into()),
    };
    if is_standard_input(input) {
        return Err(Error::setting("standard input has no name to give the output\nname it with -o"));
    }
    let mut path = Path::new(".").join(program::name_of(input)).into_os_string();
    path.push(suffix);
    Ok(path.into())
}
