//! The `uxnc` command: a file for each subcommand, over the library.

mod bench;
mod build;
mod completions;
pub mod cpu_time;
mod manual;
mod options;
mod process;
mod report;
mod run;
mod watch;

use clap::{CommandFactory, Parser, Subcommand};
use std::process::ExitCode;

const EXAMPLES: &str = "\
Examples:
  uxnc game.tal                                  Build the executable `game`
  uxnc game.tal -o game.rom                      Only assemble
  uxnc run --watch game.tal                      Run it, and again after each change
  uxnc bench primes.rom                          Time native code against the interpreter
  uxnc game.tal --target x86_64-pc-windows-gnu   Build `game.exe`";

/// Compiles Uxntal source and Uxn ROMs to native executables
#[derive(Parser)]
#[command(name = "uxnc", version, after_help = EXAMPLES, max_term_width = 120)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true, arg_required_else_help = true)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    build: build::Arguments,
}

#[derive(Subcommand)]
enum Command {
    /// Build a program and run it
    Run(run::Arguments),
    /// Time a program's native code against the interpreter
    Bench(bench::Arguments),
    /// Print a shell's completions for uxnc
    Completions(completions::Arguments),
    /// Print the manual page, in roff
    Manual,
}

/// A command failed, and has said why.
struct Failed;

/// Runs the command that the process's arguments give.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    process::handle_signals();
    let outcome = match arguments.command {
        None => build::execute(&arguments.build),
        Some(Command::Run(arguments)) => run::execute(&arguments),
        Some(Command::Bench(arguments)) => bench::execute(&arguments),
        Some(Command::Completions(arguments)) => completions::execute(&arguments),
        Some(Command::Manual) => manual::execute(),
    };
    outcome.unwrap_or(ExitCode::FAILURE)
}

/// The whole command line, from which completions and the manual page are made.
fn definition() -> clap::Command {
    Arguments::command()
}
