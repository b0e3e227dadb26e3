//! `uxnc debug INPUT [ARGS...]`, and `uxnc debug --dap`

use super::options::{CompileOptions, ScenarioOptions, SourceOptions, given};
use super::report::Messages;
use crate::driver::process::{Invocation, interrupt};
use crate::driver::{Source, is_standard_stream};
use crate::tools::debug::{Target, dap, prompt};
use crate::{Error, ErrorKind, Program};
use clap::{Args, Parser};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

const EXAMPLES: &str = "\
Examples:
  uxnc debug game.tal
  uxnc debug --replay crash.txt --checked game.tal
  uxnc debug --stdin page.txt wc.rom < commands.txt

At the prompt, `help` lists the commands.";

#[derive(Args)]
#[command(after_help = EXAMPLES, override_usage = "uxnc debug [OPTIONS] [INPUT] [ARGS]...\n       uxnc debug --dap")]
pub struct Arguments {
    /// Uxntal source or a ROM; all that follows it goes to the program [default: the project's]
    #[arg(value_name = "INPUT", trailing_var_arg = true)]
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

pub fn execute(arguments: &Arguments) -> Result<ExitCode, Error> {
    let served = if arguments.dap {
        dap::serve(&build_for_editor)
    } else {
        let (source, reporter) = arguments.source()?;
        prompt::serve(arguments.target(&source, source.load(reporter)?)?, interrupt::catch())
    };
    served.map_err(|message| Error::new(ErrorKind::Io, message))?;
    Ok(ExitCode::SUCCESS)
}

fn build_for_editor(words: &[String]) -> Result<Target, String> {
    let Requested { arguments } = Requested::try_parse_from(words).map_err(|error| error.to_string())?;
    arguments
        .source()
        .and_then(|(source, _)| arguments.target(&source, source.read()?))
        .map_err(|error| error.to_string())
}

impl Arguments {
    fn source(&self) -> Result<(Source, &'static Messages), Error> {
        let (source, reporter) = self.source.open(self.words.first().map(Path::new))?;
        if is_standard_stream(&source.path) {
            return Err(Error::setting("the debugger needs a file: standard input is for its commands"));
        }
        Ok((source, reporter))
    }

    fn target(&self, source: &Source, program: Program) -> Result<Target, Error> {
        let mut variables = self.scenario.variables();
        variables.extend(given([("UXNC_RECORD", self.record.clone()), ("UXNC_ZOOM", self.zoom.clone())]));
        Ok(Target {
            artifact: self.compile.compiler(source).start(&program)?.interpreting_executable()?,
            program,
            invocation: Invocation { arguments: self.words.get(1..).unwrap_or_default().to_vec(), variables },
            stdin: self.stdin.clone(),
            history_size: usize::from(self.history).saturating_mul(1 << 20),
        })
    }
}
