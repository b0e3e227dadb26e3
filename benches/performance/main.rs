//! `make bench`: times each of `roms/bench/*.tal` beside its C twin, the interpreter and any peers.
//!
//! An argument `NAME=COMMAND` is a peer, which is run as `COMMAND ROM`. Any other picks a program by its name. Figures
//! are ratios of processor time within this one run. The report goes to standard output, and a run of the whole suite
//! also draws [`CHART`].

mod chart;
#[path = "../../src/support/cpu_time.rs"]
mod cpu_time;
mod report;

use std::error::Error;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};
use uxnc::{Compiler, Dialect, Emit, Program};

const SUITE: &str = "roms/bench";
const CHART: &str = "docs/images/performance.svg";
/// The fastest of this many runs counts.
const RUNS: usize = 7;
/// An engine that has spent this many seconds on a program runs it no more. Long runs vary less.
const PATIENCE: f64 = 5.0;

/// The engines that are always timed, and the index of each. The peers follow.
const OWN: [&str; 4] = ["uxnc", "C", "uxnc --no-rehearsal", "uxnc's interpreter"];
const NATIVE: usize = 0;
const C: usize = 1;
const INTERPRETER: usize = 3;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// One program's times.
struct Row {
    name: String,
    /// Seconds for each engine, unless it gave a wrong result.
    seconds: Vec<Option<f64>>,
}

impl Row {
    /// How many times as fast as `rival` an engine is.
    fn speed(&self, engine: usize, rival: usize) -> Option<f64> {
        Some(self.seconds[rival]? / self.seconds[engine]?)
    }
}

/// The geometric mean of [`Row::speed`], over the programs that both engines get right.
fn mean_speed(rows: &[Row], engine: usize, rival: usize) -> Option<f64> {
    let logarithms: Vec<f64> = rows.iter().filter_map(|row| row.speed(engine, rival)).map(f64::ln).collect();
    (!logarithms.is_empty()).then(|| (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp())
}

fn main() -> Result<()> {
    // `cargo test --all-targets` runs this too, but without `--bench`.
    let (flags, arguments): (Vec<_>, Vec<_>) = env::args().skip(1).partition(|argument| argument == "--bench");
    if flags.is_empty() {
        return Ok(());
    }
    let (peers, names): (Vec<_>, Vec<_>) = arguments.iter().partition(|argument| argument.contains('='));
    let (peer_names, peer_commands): (Vec<_>, Vec<_>) = peers.iter().filter_map(|peer| peer.split_once('=')).unzip();
    let engines = [&OWN[..], &peer_names].concat();

    let mut rows = Vec::new();
    for twin in twins(&names)? {
        rows.push(measure(&twin, &peer_commands)?);
    }
    let processor = report::processor();
    print!("{}", report::write(&processor, &engines, &rows)?);
    if names.is_empty() {
        fs::write(CHART, chart::draw(&processor, &rows)?)?;
    }
    Ok(())
}

/// The C files of the programs with these names, or of all.
fn twins(names: &[&String]) -> Result<Vec<PathBuf>> {
    let mut twins: Vec<PathBuf> = names.iter().map(|name| Path::new(SUITE).join(format!("{name}.c"))).collect();
    if let Some(missing) = twins.iter().find(|twin| !twin.exists()) {
        return Err(format!("there is no {}, and a peer is given as NAME=COMMAND", missing.display()).into());
    }
    if twins.is_empty() {
        twins = fs::read_dir(SUITE)?.map(|entry| Ok(entry?.path())).collect::<Result<_>>()?;
        twins.retain(|path| path.extension() == Some(OsStr::new("c")));
        twins.sort();
    }
    Ok(twins)
}

fn measure(twin: &Path, peers: &[&str]) -> Result<Row> {
    let name = twin.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    eprintln!("timing {name}");
    let folder = tempfile::tempdir()?;
    let mut commands = build_engines(twin, peers, folder.path())?;
    let expected = fs::read(twin.with_extension("out"))?;

    // Taking turns spreads any change in the machine's load over them all.
    let mut seconds = vec![Some(f64::INFINITY); commands.len()];
    let mut spent = vec![0.0; commands.len()];
    for _ in 0..RUNS {
        for (engine, command) in commands.iter_mut().enumerate() {
            let Some(fastest) = seconds[engine].filter(|_| spent[engine] < PATIENCE) else { continue };
            let (output, time) = cpu_time::of_children(|| command.stdin(Stdio::null()).output());
            let output = output.map_err(|error| format!("cannot run {command:?}: {error}"))?;
            spent[engine] += time.as_secs_f64();
            seconds[engine] = (output.stdout == expected).then(|| fastest.min(time.as_secs_f64()));
        }
    }
    match seconds[..OWN.len()].iter().position(Option::is_none) {
        Some(engine) => Err(format!("{} gave a wrong result for {name}", OWN[engine]).into()),
        None => Ok(Row { name, seconds }),
    }
}

/// A command for each of [`OWN`], and then for each peer.
fn build_engines(twin: &Path, peers: &[&str], folder: &Path) -> Result<Vec<Command>> {
    let [rom, native, unrehearsed, c] = ["bench.rom", "native", "unrehearsed", "c"].map(|name| folder.join(name));
    // uxnc gets what a peer gets: the ROM, without its labels.
    let source = Program::load(twin.with_extension("tal"), Dialect::Current)?;
    fs::write(&rom, Compiler::new().emit(Emit::Rom).compile(&source)?.bytes())?;
    let program = Program::load(&rom, Dialect::Current)?;
    Compiler::new().compile(&program)?.write(&native)?;
    Compiler::new().rehearsal(false).compile(&program)?.write(&unrehearsed)?;
    if !Command::new("cc").arg("-O2").arg(twin).arg("-o").arg(&c).status()?.success() {
        return Err(format!("cc could not compile {}", twin.display()).into());
    }

    let mut commands = Vec::from([&native, &c, &unrehearsed, &native].map(Command::new));
    commands[INTERPRETER].env("UXNC_ENGINE", "interpreter");
    for peer in peers {
        let mut words = peer.split_whitespace();
        let mut command = Command::new(words.next().ok_or("a peer has no command")?);
        command.args(words).arg(&rom);
        commands.push(command);
    }
    Ok(commands)
}
