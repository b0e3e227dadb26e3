//! `uxnc debug INPUT [ARGS...]`, and `uxnc debug --dap`

use super::options::{CompileOptions, ScenarioOptions, SourceOptions, Variable};
use super::process::{Executable, Running};
use super::report::is_standard_input;
use super::{Failed, interrupt};
use crate::error::{Error, ErrorKind};
use crate::tools::debug::{Launcher, Process, Target, dap, prompt};
use crate::{Artifact, Program};
use clap::{Args, Parser};
use std::ffi::OsString;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitCode, Stdio};

const EXAMPLES: &str = "\
Examples:
  uxnc debug game.tal
  uxnc debug --replay crash.txt --checked game.tal
  uxnc debug --stdin page.txt wc.rom < commands.txt

At the prompt, `help` lists the commands.";

#[derive(Args)]
#[command(after_help = EXAMPLES, override_usage = "uxnc debug [OPTIONS] <INPUT> [ARGS]...\n       uxnc debug --dap")]
pub struct Arguments {
    /// Uxntal source or a ROM; all that follows it goes to the program
    #[arg(value_name = "INPUT", required_unless_present = "dap", trailing_var_arg = true)]
    words: Vec<OsString>,
    /// Serve an editor, in the Debug Adapter Protocol; the editor names the program and the options
    #[arg(long, exclusive = true)]
    dap: bool,
    /// The program's standard input, which is otherwise empty
    #[arg(long, value_name = "FILE")]
    stdin: Option<PathBuf>,
    /// The most memory to spend on stepping backward, in MiB
    #[arg(long, value_name = "SIZE", default_value_t = 64)]
    history: u16,
    #[command(flatten)]
    source: SourceOptions,
    #[command(flatten)]
    compile: CompileOptions,
    #[command(flatten)]
    scenario: ScenarioOptions,
    /// Write input events to a replay file [UXNC_RECORD]
    #[arg(long, value_name = "FILE", help_heading = "Running")]
    record: Option<OsString>,
    /// Start the window at this zoom [UXNC_ZOOM]
    #[arg(long, value_name = "N", help_heading = "Running")]
    zoom: Option<OsString>,
}

/// The command line that an editor's request amounts to.
#[derive(Parser)]
#[command(name = "uxnc debug", no_binary_name = true)]
struct Requested {
    #[command(flatten)]
    arguments: Arguments,
}

pub fn execute(arguments: &Arguments) -> Result<ExitCode, Failed> {
    let served = if arguments.dap {
        dap::serve(&build_for_editor)
    } else {
        let program = arguments.source.load(arguments.source.reporter.unless_failed(arguments.input())?)?;
        let target = arguments.source.reporter.unless_failed(arguments.target(program))?;
        prompt::serve(target, interrupt::catch())
    };
    arguments.source.reporter.unless_failed(served.map_err(|message| Error::new(ErrorKind::Io, message)))?;
    Ok(ExitCode::SUCCESS)
}

fn build_for_editor(words: &[String]) -> Result<Target, String> {
    let Requested { arguments } = Requested::try_parse_from(words).map_err(|error| error.to_string())?;
    let program = arguments.input().and_then(|input| arguments.source.read(input));
    program.and_then(|program| arguments.target(program)).map_err(|error| error.to_string())
}

impl Arguments {
    fn input(&self) -> Result<&Path, Error> {
        let input = self.words.first().map(Path::new).filter(|input| !is_standard_input(input));
        input.ok_or_else(|| Error::setting("the debugger needs a file: standard input is for its commands"))
    }

    fn target(&self, program: Program) -> Result<Target, Error> {
        let build = self.compile.compiler().start(&program)?;
        let artifact = build.executable(&build.image_without_code()?)?;
        let mut variables = self.scenario.variables().to_vec();
        variables.extend([("UXNC_RECORD", self.record.clone()), ("UXNC_ZOOM", self.zoom.clone())]);
        let (arguments, stdin) = (self.words[1..].to_vec(), self.stdin.clone());
        Ok(Target {
            program: program.assembled.clone(),
            dialect: program.dialect,
            history_size: usize::from(self.history).saturating_mul(1 << 20),
            launcher: Box::new(Built { program, artifact, arguments, variables, stdin }),
        })
    }
}

struct Built {
    program: Program,
    artifact: Artifact,
    arguments: Vec<OsString>,
    variables: Vec<Variable>,
    stdin: Option<PathBuf>,
}

struct Started {
    running: Running,
    /// Its folder goes once it has ended.
    _executable: Executable,
}

impl Built {
    fn start(&self, prepare: &dyn Fn(&mut Command)) -> Result<Started, Error> {
        let stdin = self.stdin.as_ref().map(|path| File::open(path).map_err(Error::io("read", path))).transpose()?;
        let mut executable = Executable::new(&self.program, &self.artifact, &self.arguments)?;
        executable.set(self.variables.clone());
        // Both would take each pause for the start of a vector.
        executable.command.env_remove("UXNC_PROFILE").env_remove("UXNC_TRACE");
        executable.command.stdin(stdin.map_or_else(Stdio::null, Stdio::from));
        prepare(&mut executable.command);
        Ok(Started { running: executable.start()?, _executable: executable })
    }
}

impl Launcher for Built {
    fn launch(&self, prepare: &dyn Fn(&mut Command)) -> Result<Box<dyn Process>, String> {
        match self.start(prepare) {
            Ok(started) => Ok(Box::new(started)),
            Err(error) => Err(error.to_string().trim_start_matches("error: ").to_owned()),
        }
    }
}

impl Process for Started {
    fn child(&mut self) -> &mut Child {
        &mut self.running.child
    }
}
