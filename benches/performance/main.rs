//! `make bench`: measures the figures of `docs/performance.md`, and prints them as Markdown.
//!
//! An argument `NAME=COMMAND` is a peer, which is run as `COMMAND ROM`. Any other picks one of the [`TABLES`], or else a
//! program, by its name.

mod chart;
mod commands;
#[path = "../../src/support/cpu_time.rs"]
mod cpu_time;
mod engine;
mod programs;
mod report;
mod timing;

use engine::Engine;
use std::env;
use std::error::Error;

type Result<T> = std::result::Result<T, Box<dyn Error>>;
/// Measures, and returns the Markdown.
type Table = fn(&Request) -> Result<String>;

const TABLES: [(&str, Table); 8] = [
    ("suite", programs::suite),
    ("devices", programs::devices),
    ("screen", programs::screen),
    ("options", programs::options),
    ("module", programs::module),
    ("module-start", commands::module_start),
    ("run", commands::run),
    ("tools", commands::tools),
];

/// How many of the first tables have a row for each program. The rest have commands of their own.
const TABLES_OF_PROGRAMS: usize = 5;

/// What the arguments ask of each table.
struct Request {
    /// The names of the programs to time, or none for all of them.
    programs: Vec<String>,
    peers: Vec<Engine>,
}

fn main() -> Result<()> {
    // `cargo test --all-targets` runs this too, but without `--bench`.
    let (flags, arguments): (Vec<_>, Vec<_>) = env::args().skip(1).partition(|argument| argument == "--bench");
    if flags.is_empty() {
        return Ok(());
    }
    let (mut tables, mut request) = (Vec::new(), Request { programs: Vec::new(), peers: Vec::new() });
    for argument in arguments {
        if let Some((name, command)) = argument.split_once('=') {
            request.peers.push(Engine::peer(name, command));
        } else if let Some(&table) = TABLES.iter().find(|(name, _)| *name == argument) {
            tables.push(table);
        } else if programs::exists(&argument) {
            request.programs.push(argument);
        } else {
            let names = TABLES.map(|(name, _)| name).join(", ");
            return Err(format!("{argument} is no program, no NAME=COMMAND, and none of the tables: {names}").into());
        }
    }
    if tables.is_empty() {
        tables = TABLES[..if request.programs.is_empty() { TABLES.len() } else { TABLES_OF_PROGRAMS }].into();
    }

    println!("{}", report::machine());
    for (name, table) in tables {
        let text = table(&request)?;
        if !text.is_empty() {
            println!("## {name}\n\n{}\n", text.trim_end());
        }
    }
    Ok(())
}
