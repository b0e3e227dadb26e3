//! The `uxnc` command. It only parses arguments and prints: each file here calls the driver or a tool.

mod bench;
mod build;
mod check;
mod completions;
mod debug;
mod dis;
mod explain;
mod fmt;
mod lsp;
mod manual;
mod new;
mod options;
mod profile;
mod report;
mod run;
mod ship;
mod stand_in;
mod test;
mod trust;
mod usage;

pub use crate::support::memory::Allocator;

use crate::driver::process::signals;
use crate::support::memory;
use crate::{Error, Project};
use clap::{CommandFactory, Parser, Subcommand};
use stand_in::Tool;
use std::env;
use std::ffi::OsString;
use std::process::ExitCode;

const EXAMPLES: &str = "\
Examples:
  uxnc new gems                                  Make a project, with a small game in it
  uxnc ship                                      In a project: make an archive for each system
  uxnc game.tal                                  Build the executable `game`
  uxnc game.tal game.rom                         Only assemble
  uxnc run --watch game.tal                      Run it, and again after each change
  uxnc test game.tal                             Run the tests beside it
  uxnc profile -o report.html game.tal           Play it, and see where the work goes
  uxnc check game.tal                            Look for leaks and wrong stack comments
  uxnc explain game.tal                          Show what becomes of each routine
  uxnc dis game.rom                              Turn a ROM back into source
  uxnc fmt game.tal                              Lay its source out
  uxnc debug game.tal                            Step through it, forward and backward
  uxnc bench primes.rom                          Time native code against the interpreter
  uxnc game.tal -o game.exe                      Build it for Windows";

/// Compiles Uxntal source and Uxn ROMs to native executables
#[derive(Parser)]
#[command(name = "uxnc", version, after_help = EXAMPLES, max_term_width = 120)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true, arg_required_else_help = Project::nearest().is_none())]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    build: build::Arguments,
}

#[derive(Subcommand)]
enum Command {
    /// Make a folder with a small game, its tests and its project file
    New(new::Arguments),
    /// Check that a project plays the same anywhere, and write an archive for each target in dist/
    Ship(ship::Arguments),
    /// Let a project do what its file asks beyond its own folder, such as run a linker
    Trust(trust::Arguments),
    /// Build a program and run it
    Run(run::Arguments),
    /// Run the tests in the folder `tests` beside a program
    Test(test::Arguments),
    /// Show where a run's work goes, by routine, line and frame
    Profile(profile::Arguments),
    /// Run a program under a debugger that can also step backward
    Debug(debug::Arguments),
    /// Time a program's native code against the interpreter
    Bench(bench::Arguments),
    /// Look for faults in a program's use of its stacks, without building it
    Check(check::Arguments),
    /// Show how each routine is compiled, and what holds it back
    Explain(explain::Arguments),
    /// Print a ROM as Uxntal that assembles to the same bytes
    Dis(dis::Arguments),
    /// Lay source files out in the style of Uxn's own programs
    Fmt(fmt::Arguments),
    /// Serve an editor, in the Language Server Protocol
    Lsp(lsp::Arguments),
    /// Print a shell's completions for uxnc
    Completions(completions::Arguments),
    /// Print the manual page, in roff
    Manual,
}

/// Runs the command that the process's arguments give.
pub fn main() -> ExitCode {
    let line: Vec<_> = env::args_os().collect();
    memory::fit_limit();
    signals::handle();
    let outcome = match line.first().and_then(|program| Tool::called_as(program)) {
        Some(tool) => tool.execute(&line[1..]),
        None => execute(line),
    };
    outcome.unwrap_or_else(|error| {
        report::show_error(&error);
        ExitCode::FAILURE
    })
}

/// `line` starts with the name of uxnc.
fn execute(line: Vec<OsString>) -> Result<ExitCode, Error> {
    // Clap quotes arguments as they are, so a complaint is made about a copy that is safe to show.
    let shown: Vec<OsString> = line.iter().map(|word| usage::safe_to_show(word)).collect();
    let words = shown.get(1..).unwrap_or_default();
    let arguments = Arguments::try_parse_from(&line).unwrap_or_else(|error| {
        let error = Arguments::try_parse_from(&shown).err().unwrap_or(error);
        usage::clarify(error, words).exit()
    });
    if let Some(extra) = arguments.build.extra_word() {
        usage::unexpected(&usage::safe_to_show(extra.as_os_str()).to_string_lossy(), words).exit();
    }
    match arguments.command {
        None => build::execute(&arguments.build),
        Some(Command::New(arguments)) => new::execute(&arguments),
        Some(Command::Ship(arguments)) => ship::execute(&arguments),
        Some(Command::Trust(arguments)) => trust::execute(&arguments),
        Some(Command::Run(arguments)) => run::execute(&arguments),
        Some(Command::Test(arguments)) => test::execute(&arguments),
        Some(Command::Profile(arguments)) => profile::execute(&arguments),
        Some(Command::Debug(arguments)) => debug::execute(&arguments),
        Some(Command::Bench(arguments)) => bench::execute(&arguments),
        Some(Command::Check(arguments)) => check::execute(&arguments),
        Some(Command::Explain(arguments)) => explain::execute(&arguments),
        Some(Command::Dis(arguments)) => dis::execute(&arguments),
        Some(Command::Fmt(arguments)) => fmt::execute(&arguments),
        Some(Command::Lsp(arguments)) => lsp::execute(&arguments),
        Some(Command::Completions(arguments)) => completions::execute(&arguments),
        Some(Command::Manual) => manual::execute(),
    }
}

/// The whole command line, from which completions and the manual page are made.
fn definition() -> clap::Command {
    Arguments::command()
}
