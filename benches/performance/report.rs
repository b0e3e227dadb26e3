//! The results as Markdown.

use crate::Result;
use crate::engine::Engine;
use crate::timing::Time;
use std::fmt::Write;
use std::fs;
use std::process::Command;

/// The places of the suite's engines. In every table, the first engine is the one that the others are held against.
pub const NATIVE: usize = 0;
pub const C: usize = 1;
const INTERPRETER: usize = 3;

/// One program's times.
pub struct Row {
    pub name: String,
    /// Seconds for each engine, unless it gave a wrong result.
    pub seconds: Vec<Option<f64>>,
}

impl Row {
    /// How many times as fast as `rival` an engine is.
    pub fn speed(&self, engine: usize, rival: usize) -> Option<f64> {
        Some(self.seconds[rival]? / self.seconds[engine]?)
    }
}

/// The geometric mean of [`Row::speed`], over the programs that both engines get right.
pub fn mean_speed(rows: &[Row], engine: usize, rival: usize) -> Option<f64> {
    let logarithms: Vec<f64> = rows.iter().filter_map(|row| row.speed(engine, rival)).map(f64::ln).collect();
    (!logarithms.is_empty()).then(|| (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp())
}

/// Where the figures are measured.
pub fn machine() -> String {
    let [compiler, node] = ["cc", "node"].map(|tool| first_line_of(tool, &["--version"]).unwrap_or("none".into()));
    format!("Processor: {}\nC compiler: {compiler}, with -O2\nNode: {node}\n", processor())
}

/// A virtual machine often gives only the name of a whole range, so the family and the model follow that.
pub fn processor() -> String {
    let listing = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |wanted: &str| {
        let mut fields = listing.lines().filter_map(|line| line.split_once(':'));
        fields.find(|(name, _)| name.trim() == wanted).map(|(_, value)| value.trim())
    };
    match (field("model name"), field("cpu family"), field("model")) {
        (Some(name), Some(family), Some(model)) => format!("{name} (family {family}, model {model})"),
        _ => first_line_of("sysctl", &["-n", "machdep.cpu.brand_string"])
            .unwrap_or_else(|| format!("an unnamed {} processor", std::env::consts::ARCH)),
    }
}

/// With two decimals where they tell something.
pub fn figure(speed: Option<f64>) -> String {
    match speed {
        None => "wrong".to_owned(),
        Some(speed) if speed < 10.0 => format!("{speed:.2}"),
        Some(speed) => format!("{speed:.0}"),
    }
}

/// The suite against C, and against each peer.
pub fn headline(engines: &[Engine], rows: &[Row]) -> Result<String> {
    let mut by_speed: Vec<_> = rows.iter().filter_map(|row| Some((row.speed(NATIVE, C)?, &row.name))).collect();
    by_speed.sort_by(|(one, _), (other, _)| one.total_cmp(other));
    let (Some(&(least, slowest)), Some(&(most, fastest))) = (by_speed.first(), by_speed.last()) else {
        return Ok(String::new());
    };
    let (count, mean) = (rows.len(), figure(mean_speed(rows, NATIVE, C)));
    let mut text = format!("On {count} programs, by geometric mean, uxnc runs at {mean} of the speed of C: ");
    writeln!(text, "from {least:.2} ({slowest}) to {most:.2} ({fastest}).")?;
    for (peer, Engine { name, .. }) in engines.iter().enumerate().filter(|(_, engine)| engine.is_peer()) {
        let [native, interpreter] = [NATIVE, INTERPRETER].map(|engine| figure(mean_speed(rows, engine, peer)));
        writeln!(text, "It runs {native} times as fast as {name}, and its interpreter {interpreter} times.")?;
    }
    Ok(text + "\n")
}

/// A column for each rival says how many times as fast the first engine is.
pub fn table(engines: &[Engine], rows: &[Row]) -> Result<String> {
    if rows.is_empty() {
        return Ok(String::new());
    }
    let rivals = || (0..engines.len()).filter(|&engine| engine != NATIVE);
    let headings: Vec<_> = rivals().map(|rival| format!("Against {}", engines[rival].name)).collect();
    let mut table = format!("| Program | {}, ms | {} |\n", engines[NATIVE].name, headings.join(" | "));
    writeln!(table, "|---|{}", "---:|".repeat(engines.len()))?;
    for row in rows {
        let speeds: Vec<_> = rivals().map(|rival| figure(row.speed(NATIVE, rival))).collect();
        let milliseconds = row.seconds[NATIVE].unwrap_or_default() * 1000.0;
        writeln!(table, "| {} | {milliseconds:.0} | {} |", row.name, speeds.join(" | "))?;
    }
    let means: Vec<_> = rivals().map(|rival| format!("**{}**", figure(mean_speed(rows, NATIVE, rival)))).collect();
    writeln!(table, "| **Geometric mean** | | {} |", means.join(" | "))?;
    Ok(table + "\n")
}

pub fn times<'a>(rows: impl Iterator<Item = (&'a str, Time)>) -> Result<String> {
    let mut table = "| Command | On the clock, ms | Processor time, ms |\n|---|---:|---:|\n".to_owned();
    for (name, Time { clock, processor }) in rows {
        writeln!(table, "| {name} | {:.0} | {:.0} |", 1000.0 * clock, 1000.0 * processor)?;
    }
    Ok(table)
}

fn first_line_of(program: &str, arguments: &[&str]) -> Option<String> {
    let output = Command::new(program).args(arguments).output().ok()?;
    String::from_utf8_lossy(&output.stdout).lines().next().map(str::to_owned)
}
