//! `uxnc INPUT`

use super::options::{CompileOptions, ScenarioOptions, SourceOptions, TrainOptions, one_of};
use super::report::deliver;
use crate::driver::aot::depfile;
use crate::driver::aot::destination::Destination;
use crate::driver::{Reporter, is_standard_stream};
use crate::support::input::has_extension;
use crate::{Compiler, Emit, Error, asm};
use clap::Args;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

const STAGES: &[(&str, Emit)] = &[
    ("exe", Emit::Executable),
    ("html", Emit::Page),
    ("mjs", Emit::Module),
    ("rom", Emit::Rom),
    ("obj", Emit::Object),
    ("lib", Emit::Library),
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
        let is_source = asm::is_named_as_source(input) || is_standard_stream(input);
        let is_output = is_source && has_extension(rom, "rom") && self.output.is_none() && self.emit.is_none();
        (!is_output).then_some(rom)
    }
}

pub fn execute(arguments: &Arguments) -> Result<ExitCode, Error> {
    let Arguments { input, rom, output, emit, target, depfile, source, compile, training, scenario } = arguments;
    let (reporter, input) = (source.messages.reporter(), input.as_deref().expect("clap requires an input"));
    let program = source.at(input).load(reporter)?;
    let destination = Destination::new(input, output.as_deref().or(rom.as_deref()), *emit, target.as_deref())?;

    let compiler = destination.target.into_iter().fold(compile.compiler(), Compiler::target);
    let listing = matches!(destination.emit, Emit::Ir | Emit::Clif | Emit::Assembly).then_some(&destination.path);
    let compiler = Compiler { by_products: depfile.iter().chain(listing).cloned().collect(), ..compiler };
    let mut build = compiler.emit(destination.emit).show_progress(reporter.is_for_people()).start(&program)?;
    training.train(&mut build, scenario, reporter)?;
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
