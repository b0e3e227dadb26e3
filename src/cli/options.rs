//! The options that several commands share.

use super::report::Messages;
use super::usage;
use crate::api::choices::{DIALECTS, FORMATS, RUNTIMES, VARVARAS};
use crate::asm::{self, MessageFormat, Warning};
use crate::driver::aot::Build;
use crate::driver::process::Variables;
use crate::driver::{Reporter, Source};
use crate::{Compiler, Dialect, Error, Project, Runtime, Varvara};
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use uxnc_runtime::package::LARGEST_ZOOM;

/// A parser for an option that takes one of a few words.
pub fn one_of<T: Copy + Send + Sync>(choices: &'static [(&str, T)]) -> impl TypedValueParser<Value = T> {
    let choose = |word: String| choices.iter().find(|(name, _)| *name == word).map(|&(_, value)| value);
    PossibleValuesParser::new(choices.iter().map(|&(name, _)| name)).try_map(move |word| choose(word).ok_or("unknown"))
}

/// How to read a program.
#[derive(Args, Default)]
#[command(next_help_heading = "Source")]
pub struct SourceOptions {
    /// The language and machine of that date [default: current]
    #[arg(long, value_parser = one_of(DIALECTS))]
    dialect: Option<Dialect>,
    /// Also look for included files in this folder; repeatable
    #[arg(short = 'I', value_name = "DIR")]
    include_folders: Vec<PathBuf>,
    #[command(flatten)]
    pub messages: MessageOptions,
}

impl SourceOptions {
    /// The program that a command works on, which with no input is the project's, and how to report on it.
    pub fn open(&self, input: Option<&Path>) -> Result<(Source, &'static Messages), Error> {
        let (source, reporter) = self.open_untrusted(input)?;
        source.project.iter().try_for_each(Project::require_trust)?;
        Ok((source, reporter))
    }

    /// Does [`open`](Self::open) again, with the project file as it is now.
    pub fn reopen(&self, file: &Path, input: Option<&Path>) -> Result<(Source, &'static Messages), Error> {
        let project = Project::of_input(file, input)?;
        project.iter().try_for_each(Project::require_trust)?;
        // The threads of an earlier build may still report through the earlier one.
        let reporter = Box::leak(Box::new(self.messages.messages_for(project.as_ref())));
        Ok((self.source(input, project), reporter))
    }

    /// For a command that only reads source, which needs no trust. Any file in the project's folder is read as the
    /// project says.
    pub fn open_part(&self, input: Option<&Path>) -> Result<(Source, &'static Messages), Error> {
        let Some(input) = input else { return self.open_untrusted(None) };
        let project = Project::holding(input);
        let reporter = self.messages.messages_for(project.as_ref().ok().and_then(Option::as_ref)).install();
        Ok((Source { options: self.assembler_options(project?.as_ref()), ..self.at(input) }, reporter))
    }

    fn open_untrusted(&self, input: Option<&Path>) -> Result<(Source, &'static Messages), Error> {
        let project = Project::nearest().map_or(Ok(None), |file| Project::of_input(&file, input));
        let reporter = self.messages.messages_for(project.as_ref().ok().and_then(Option::as_ref)).install();
        Ok((self.source(input, project?), reporter))
    }

    fn source(&self, input: Option<&Path>, project: Option<Project>) -> Source {
        let path = input.or(project.as_ref().map(|project| &*project.main));
        let path = path.unwrap_or_else(|| usage::missing_input().exit()).to_owned();
        Source { path, options: self.assembler_options(project.as_ref()), project }
    }

    pub fn assembler_options(&self, project: Option<&Project>) -> asm::Options {
        let mut options = project.map_or_else(|| asm::Options::new(Default::default()), Project::assembler_options);
        options.dialect = self.dialect.map_or(options.dialect, Dialect::of_machine);
        options.include_folders.splice(..0, self.include_folders.iter().cloned());
        options
    }

    /// The program at `path`, whether or not it is a project's.
    pub fn at(&self, path: &Path) -> Source {
        Source { path: path.to_owned(), options: self.assembler_options(None), project: None }
    }
}

/// How to report.
#[derive(Args, Default)]
pub struct MessageOptions {
    /// How errors and warnings are written [default: human]
    #[arg(long, value_name = "FORMAT", value_parser = one_of(FORMATS))]
    message_format: Option<MessageFormat>,
    /// Fail if there is any warning
    #[arg(long)]
    deny_warnings: bool,
    /// Leave out the warnings of this name, such as unused-label; repeatable
    #[arg(short = 'A', long, value_name = "NAME", value_parser = one_of(Warning::NAMES), hide_possible_values = true)]
    allow: Vec<Warning>,
}

impl MessageOptions {
    /// A command calls this first, so that its error is reported in the format too.
    pub fn reporter(&self) -> &'static Messages {
        self.messages_for(None).install()
    }

    fn messages_for(&self, project: Option<&Project>) -> Messages {
        let own = project.map(|project| project.messages.clone()).unwrap_or_default();
        let format = self.message_format.or(own.format).unwrap_or(Messages::HUMAN);
        let denies_warnings = self.deny_warnings || own.denies_warnings;
        // This is the one list of allowed warnings. Whatever shows a warning gets it from here.
        let allowed = [&*self.allow, &own.allowed].concat();
        Messages { format, denies_warnings, allowed, ..Messages::default() }
    }
}

/// How to compile it.
#[derive(Args)]
#[command(next_help_heading = "Compiling")]
pub struct CompileOptions {
    /// -O0 neither inlines routines nor passes values between them in registers [default: 2]
    #[arg(short = 'O', value_name = "LEVEL", value_parser = ["0", "2"])]
    level: Option<String>,
    /// Keep popped stack bytes, as the reference does; this is the default
    #[arg(long, overrides_with = "no_exact_stacks")]
    exact_stacks: bool,
    /// Promise that the program never reads a popped byte, which lets it run faster
    #[arg(long, overrides_with = "exact_stacks")]
    no_exact_stacks: bool,
    /// Stop at stack underflow, overflow and division by zero, and warn of memory faults, naming the source line
    #[arg(long)]
    checked: bool,
    /// As --checked, but check every instruction, and stop at a memory fault too
    #[arg(long)]
    strict: bool,
    /// The version of the devices, in place of the one that the ROM names; UXNC_VARVARA overrides it
    #[arg(long, value_name = "VERSION", value_parser = one_of(VARVARAS))]
    varvara: Option<Varvara>,
    /// Compile with what a recorded run saw; repeatable
    #[arg(long = "profile", value_name = "FILE")]
    profiles: Vec<PathBuf>,
    /// Find code by analysis only, without a short run at build time
    #[arg(long)]
    no_rehearsal: bool,
    /// Use the instructions of this processor, or `native`, rather than the baseline's
    #[arg(long, value_name = "NAME")]
    cpu: Option<String>,
    /// Let a debugger follow the source line by line; implies -O0
    #[arg(short = 'g')]
    debug_info: bool,

    /// `console` leaves SDL out; `auto` does when the ROM shows no need of a window or sound [default: auto]
    #[arg(long, value_parser = one_of(RUNTIMES), help_heading = "Linking")]
    runtime: Option<Runtime>,
    /// The C compiler to link with
    #[arg(long, value_name = "CMD", help_heading = "Linking")]
    linker: Option<String>,
    /// Link with a runtime that this uxnc built earlier
    #[arg(long, value_name = "FILE", help_heading = "Linking")]
    runtime_lib: Option<PathBuf>,

    /// Give the program this argument whenever it is started with none; repeatable
    #[arg(long = "arg", value_name = "TEXT", allow_hyphen_values = true, help_heading = "Files")]
    default_arguments: Vec<String>,
    /// Put a file or folder into the executable; repeatable
    #[arg(long = "embed", value_name = "PATH", help_heading = "Files")]
    embedded: Vec<PathBuf>,
    /// Make the program work in the folder of this name among its user's data
    #[arg(long, value_name = "NAME", help_heading = "Files")]
    save_dir: Option<String>,
    /// Let the program reach this folder too; repeatable
    #[arg(long = "allow-path", value_name = "DIR", help_heading = "Files")]
    allowed_paths: Vec<PathBuf>,
    /// Let the program reach every file
    #[arg(long, help_heading = "Files")]
    no_sandbox: bool,

    /// The title of the window or page, in place of the ROM's
    #[arg(long, value_name = "TEXT", help_heading = "The window")]
    title: Option<String>,
    /// A PNG file, in place of the ROM's icon
    #[arg(long, value_name = "FILE", help_heading = "The window")]
    icon: Option<PathBuf>,
}

impl CompileOptions {
    /// The settings of the source's project, if it has one, with these options over them. Lists are joined, except for the arguments.
    pub fn compiler(&self, source: &Source) -> Compiler {
        let mut compiler = source.compiler();
        compiler.no_optimise = self.level.as_ref().map_or(compiler.no_optimise, |level| level == "0");
        compiler.no_exact_stacks = self.no_exact_stacks || (compiler.no_exact_stacks && !self.exact_stacks);
        compiler.checked |= self.checked;
        compiler.strict |= self.strict;
        compiler.no_rehearsal |= self.no_rehearsal;
        compiler.debug_info |= self.debug_info;
        compiler.no_sandbox |= self.no_sandbox;
        if !self.default_arguments.is_empty() {
            compiler.arguments = self.default_arguments.clone();
        }
        compiler = self.runtime.into_iter().fold(compiler, Compiler::runtime);
        compiler = self.title.iter().fold(compiler, Compiler::title);
        compiler = self.icon.iter().fold(compiler, Compiler::icon);
        compiler = self.profiles.iter().fold(compiler, Compiler::profile);
        compiler = self.embedded.iter().fold(compiler, Compiler::embed);
        compiler = self.allowed_paths.iter().fold(compiler, Compiler::allow_path);
        compiler = self.save_dir.iter().fold(compiler, Compiler::save_dir);
        compiler = self.varvara.into_iter().fold(compiler, Compiler::varvara);
        compiler = self.cpu.iter().fold(compiler, Compiler::cpu);
        compiler = self.linker.iter().fold(compiler, Compiler::linker);
        self.runtime_lib.iter().fold(compiler, Compiler::runtime_library)
    }
}

/// How a built program's window starts. The commands that run a program set variables instead.
#[derive(Args)]
#[command(next_help_heading = "The window")]
pub struct WindowOptions {
    /// Start at this zoom, rather than at one that suits the desktop
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=i64::from(LARGEST_ZOOM)))]
    zoom: Option<u8>,
    /// Start in full screen
    #[arg(long)]
    fullscreen: bool,
}

impl WindowOptions {
    pub fn over(&self, compiler: Compiler) -> Compiler {
        Compiler { zoom: self.zoom.or(compiler.zoom), fullscreen: self.fullscreen || compiler.fullscreen, ..compiler }
    }
}

/// What a run depends on. The runtime checks the values.
#[derive(Args)]
#[command(next_help_heading = "Running")]
pub struct ScenarioOptions {
    /// Run headless for this many frames, as fast as possible [UXNC_FRAMES]
    #[arg(long, value_name = "N")]
    frames: Option<u32>,
    /// Read input events from a replay file [UXNC_REPLAY]
    #[arg(long, value_name = "FILE")]
    pub replay: Option<PathBuf>,
    /// The local time at start, such as 2026-03-14T15:09:26 [UXNC_CLOCK]
    #[arg(long, value_name = "TIME")]
    clock: Option<String>,
}

impl ScenarioOptions {
    pub fn variables(&self) -> Variables {
        given([
            ("UXNC_FRAMES", self.frames.map(|frames| frames.to_string().into())),
            ("UXNC_REPLAY", self.replay.clone().map(Into::into)),
            ("UXNC_CLOCK", self.clock.clone().map(Into::into)),
        ])
    }
}

/// The variables whose options were given.
pub fn given(options: impl IntoIterator<Item = (&'static str, Option<OsString>)>) -> Variables {
    options.into_iter().filter_map(|(variable, value)| Some((variable, value?))).collect()
}

#[derive(Args)]
pub struct TrainOptions {
    /// Run the program with these arguments, changing no file, and compile with what it saw; repeatable
    #[arg(long, value_name = "ARGS", allow_hyphen_values = true, help_heading = "Compiling")]
    train: Vec<String>,
}

impl TrainOptions {
    /// `--train` takes the place of the project's `train`.
    pub fn train(
        &self,
        build: &mut Build,
        source: &Source,
        scenario: &ScenarioOptions,
        reporter: &dyn Reporter,
    ) -> Result<(), Error> {
        match &source.project {
            Some(project) if self.train.is_empty() => {
                build.train_as(&project.training, &scenario.variables(), reporter)
            }
            _ => self.train.iter().try_for_each(|line| build.train(line, &scenario.variables(), reporter)),
        }
    }
}
