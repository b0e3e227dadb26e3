//! `uxnc INPUT`

use super::options::{CompileOptions, ScenarioOptions, SourceOptions, TrainOptions, WindowOptions, one_of};
use super::report::deliver;
use crate::api::choices::STAGES;
use crate::driver::aot::depfile;
use crate::driver::aot::destination::Destination;
use crate::driver::{Reporter, is_standard_stream};
use crate::support::input::has_extension;
use crate::{Compiler, Emit, Error, asm};
use clap::Args;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

#[derive(Args)]
#[group(skip)]
#[command(mut_group("ScenarioOptions", |group| group.requires("train")))]
pub struct Arguments {
    /// Uxntal source or a ROM; - is standard input [default: the project's]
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
    window: WindowOptions,
    #[command(flatten)]
    training: TrainOptions,
    #[command(flatten)]
    scenario: ScenarioOptions,
}

impl Arguments {
    /// The word after the input, unless it is clearly the ROM to assemble to. `uxnc *.rom` must not overwrite one.
    pub fn extra_word(&self) -> Option<&Path> {
        let (input, rom) = self.input.as_deref().zip(self.rom.as_deref())?;
        let is_source = asm::is_named_as_source(input) || is_standard_stream(input);
        let is_output = is_source && has_extension(rom, "rom") && self.output.is_none() && self.emit.is_none();
        (!is_output).then_some(rom)
    }
}

pub fn execute(arguments: &Arguments) -> Result<ExitCode, Error> {
    let Arguments { input, rom, output, emit, target, depfile, source, compile, window, training, scenario } =
        arguments;
    let (source, reporter) = source.open(input.as_deref())?;
    let program = source.load(reporter)?;

    // An output on the command line is another one than the project's, and its own name says what it is.
    let (output, project) = (output.as_deref().or(rom.as_deref()), source.project.as_ref());
    let is_chosen = output.is_some() || emit.is_some() || target.is_some();
    let usual = project.filter(|_| !is_chosen).map(|project| project.output.clone()).unwrap_or_default();
    let named_after = project.map_or(&*source.path, |project| project.name.as_ref());
    let (output, target) = (output.or(usual.path.as_deref()), target.as_deref().or(usual.target.as_deref()));
    let destination = Destination::new(named_after, output, emit.or(usual.emit), target)?;

    let depfile = depfile.as_ref().or(usual.depfile.as_ref());
    let mut compiler = destination.target.into_iter().fold(window.over(compile.compiler(&source)), Compiler::target);
    let listing = matches!(destination.emit, Emit::Ir | Emit::Clif | Emit::Assembly).then_some(&destination.path);
    compiler.by_products.extend(depfile.into_iter().chain(listing).cloned());
    let mut build = compiler.emit(destination.emit).show_progress(reporter.is_for_people()).start(&program)?;
    training.train(&mut build, &source, scenario, reporter)?;
    let mut artifact = build.finish()?;
    reporter.warn(&artifact.warnings)?;
    artifact.inputs.extend(scenario.replay.clone());

    destination.refuse_overwriting(&artifact)?;
    // The rule comes first: should the output then fail, make finds that out of date.
    if let Some(path) = depfile {
        depfile::write(path, &destination.path, &artifact)?;
    }
    deliver(&artifact, &destination.path)?;
    Ok(ExitCode::SUCCESS)
}
