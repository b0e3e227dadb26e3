//! `make bench`: times each of `roms/bench/*.tal` beside its C twin, the interpreter and any peers.
//!
//! Each argument is a peer, `NAME=COMMAND`, which is run as `COMMAND ROM`. Figures are ratios of processor time within
//! this one run. The table goes to standard output and the chart to [`CHART`].

use std::error::Error;
use std::ffi::OsStr;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};
use uxnc::cli::cpu_time;
use uxnc::{Compiler, Dialect, Emit, Program};

const SUITE: &str = "roms/bench";
const CHART: &str = "docs/images/performance.svg";
/// The fastest of this many runs counts.
const RUNS: usize = 5;

/// The first columns. Speeds are given as multiples of the interpreter's.
const OWN: [&str; 4] = ["uxnc interpreter", "uxnc", "uxnc --no-rehearsal", "C, cc -O2"];
const NATIVE: usize = 1;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

struct Row {
    name: String,
    /// Seconds for each column, unless it gave a wrong result.
    seconds: Vec<Option<f64>>,
}

fn main() -> Result<()> {
    // `cargo test --all-targets` runs this too, but without `--bench`.
    let (flags, peers): (Vec<_>, Vec<_>) = env::args().skip(1).partition(|argument| argument == "--bench");
    if flags.is_empty() {
        return Ok(());
    }
    let peers = peers.iter().map(|peer| peer.split_once('=').ok_or(format!("`{peer}` is not NAME=COMMAND")));
    let (peer_names, peer_commands): (Vec<_>, Vec<_>) = peers.collect::<std::result::Result<_, _>>()?;
    let columns = [&OWN[..], &peer_names].concat();

    let mut twins: Vec<PathBuf> = fs::read_dir(SUITE)?.map(|entry| Ok(entry?.path())).collect::<Result<_>>()?;
    twins.retain(|path| path.extension() == Some(OsStr::new("c")));
    twins.sort();
    let rows: Vec<Row> = twins.iter().map(|twin| measure(twin, &peer_commands)).collect::<Result<_>>()?;

    let means: Vec<_> = (0..columns.len()).map(|column| mean_speed(&rows, column)).collect();
    print!("{}", table(&columns, &rows, &means)?);
    fs::create_dir_all(Path::new(CHART).with_file_name(""))?;
    Ok(fs::write(CHART, chart(&columns, &means)?)?)
}

fn measure(twin: &Path, peers: &[&str]) -> Result<Row> {
    let name = twin.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    eprintln!("timing {name}");
    let folder = tempfile::tempdir()?;
    let mut commands = build_rivals(twin, peers, folder.path())?;
    let expected = fs::read(twin.with_extension("out"))?;

    // Taking turns spreads any change in the machine's load over them all.
    let mut seconds = vec![Some(f64::INFINITY); commands.len()];
    for _ in 0..RUNS {
        for (command, fastest) in commands.iter_mut().zip(&mut seconds) {
            let (output, time) = cpu_time::of_children(|| command.stdin(Stdio::null()).output());
            let output = output.map_err(|error| format!("cannot run {command:?}: {error}"))?;
            *fastest = fastest.filter(|_| output.stdout == expected).map(|best| best.min(time.as_secs_f64()));
        }
    }
    match seconds[..OWN.len()].iter().position(Option::is_none) {
        Some(column) => Err(format!("{} gave a wrong result for {name}", OWN[column]).into()),
        None => Ok(Row { name, seconds }),
    }
}

/// A command for each column.
fn build_rivals(twin: &Path, peers: &[&str], folder: &Path) -> Result<Vec<Command>> {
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

    let mut commands = Vec::from([&native, &native, &unrehearsed, &c].map(Command::new));
    commands[0].env("UXNC_ENGINE", "interpreter");
    for peer in peers {
        let mut words = peer.split_whitespace();
        let mut command = Command::new(words.next().ok_or("a peer has no command")?);
        command.args(words).arg(&rom);
        commands.push(command);
    }
    Ok(commands)
}

impl Row {
    fn speed(&self, column: usize) -> Option<f64> {
        Some(self.seconds[0]? / self.seconds[column]?)
    }
}

/// The geometric mean over the programs that the column gets right.
fn mean_speed(rows: &[Row], column: usize) -> Option<f64> {
    let logarithms: Vec<f64> = rows.iter().filter_map(|row| row.speed(column)).map(f64::ln).collect();
    (!logarithms.is_empty()).then(|| (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp())
}

fn figure(speed: Option<f64>) -> String {
    speed.map_or("wrong".to_owned(), |speed| format!("{speed:.1}×"))
}

fn table(columns: &[&str], rows: &[Row], means: &[Option<f64>]) -> Result<String> {
    let mut table = format!("| Program | uxnc, ms | {} |\n", columns.join(" | "));
    writeln!(table, "|---|{}", "---:|".repeat(columns.len() + 1))?;
    for row in rows {
        let speeds: Vec<_> = (0..columns.len()).map(|column| figure(row.speed(column))).collect();
        let milliseconds = row.seconds[NATIVE].unwrap_or_default() * 1000.0;
        writeln!(table, "| {} | {milliseconds:.1} | {} |", row.name, speeds.join(" | "))?;
    }
    let means: Vec<_> = means.iter().map(|&mean| format!("**{}**", figure(mean))).collect();
    writeln!(table, "| **Geometric mean** | | {} |", means.join(" | "))?;
    Ok(table)
}

/// A bar for each column's mean, the fastest first.
fn chart(columns: &[&str], means: &[Option<f64>]) -> Result<String> {
    const WIDTH: usize = 720;
    const LEFT: f64 = 180.0;
    const LONGEST_BAR: f64 = 470.0;
    const TOP: usize = 52;
    const PITCH: usize = 32;

    let mut bars: Vec<_> = columns.iter().zip(means).filter_map(|(&name, &mean)| Some((name, mean?))).collect();
    bars.sort_by(|(_, one), (_, other)| other.total_cmp(one));
    let fastest = bars.first().ok_or("there are no benchmarks")?.1;
    let height = TOP + PITCH * bars.len() + 8;
    let mut svg = format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" font-family="sans-serif" font-size="14">
<rect width="{WIDTH}" height="{height}" fill="#fff"/>
<text x="16" y="28" font-weight="bold">Speed as a multiple of uxnc's interpreter (geometric mean; longer is faster)</text>
"##
    );
    for (place, (name, mean)) in bars.into_iter().enumerate() {
        let (top, length) = (TOP + PITCH * place, LONGEST_BAR * mean / fastest);
        let colour = if OWN[NATIVE..=NATIVE + 1].contains(&name) { "#1f8a70" } else { "#a5abb3" };
        let (name, baseline) = (name.replace('&', "&amp;").replace('<', "&lt;"), top + 16);
        writeln!(svg, r#"<text x="{}" y="{baseline}" text-anchor="end">{name}</text>"#, LEFT - 10.0)?;
        writeln!(svg, r#"<rect x="{LEFT}" y="{top}" width="{length:.1}" height="22" fill="{colour}"/>"#)?;
        writeln!(svg, r#"<text x="{:.1}" y="{baseline}">{}</text>"#, LEFT + length + 8.0, figure(Some(mean)))?;
    }
    Ok(svg + "</svg>\n")
}
