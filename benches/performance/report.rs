//! The results as Markdown: where they were measured, the headline, and the table of `docs/performance.md`.

use crate::{C, INTERPRETER, NATIVE, OWN, Result, Row, mean_speed};
use std::fmt::Write;
use std::fs;
use std::process::Command;

pub fn write(processor: &str, engines: &[&str], rows: &[Row]) -> Result<String> {
    let compiler = first_line_of("cc", &["--version"]).unwrap_or_else(|| "cc".to_owned());
    let mut report = format!("Processor: {processor}\nC compiler: {compiler}, with -O2\n\n");
    writeln!(report, "{}", headline(engines, rows)?)?;
    Ok(report + &table(engines, rows)?)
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

fn headline(engines: &[&str], rows: &[Row]) -> Result<String> {
    let mut by_speed: Vec<_> = rows.iter().filter_map(|row| Some((row.speed(NATIVE, C)?, &row.name))).collect();
    by_speed.sort_by(|(one, _), (other, _)| one.total_cmp(other));
    let (Some(&(least, slowest)), Some(&(most, fastest))) = (by_speed.first(), by_speed.last()) else {
        return Err("there are no benchmarks".into());
    };
    let (count, mean) = (rows.len(), figure(mean_speed(rows, NATIVE, C)));
    let mut text = format!("On {count} programs, by geometric mean, uxnc runs at {mean} of the speed of C: ");
    writeln!(text, "from {least:.2} ({slowest}) to {most:.2} ({fastest}).")?;
    for (peer, name) in engines.iter().enumerate().skip(OWN.len()) {
        let [native, interpreter] = [NATIVE, INTERPRETER].map(|engine| figure(mean_speed(rows, engine, peer)));
        writeln!(text, "It runs {native} times as fast as {name}, and its interpreter {interpreter} times.")?;
    }
    Ok(text)
}

/// A column for each rival says how many times as fast uxnc is.
fn table(engines: &[&str], rows: &[Row]) -> Result<String> {
    let rivals = || (0..engines.len()).filter(|&engine| engine != NATIVE);
    let headings: Vec<_> = rivals().map(|rival| format!("Against {}", engines[rival])).collect();
    let mut table = format!("| Program | uxnc, ms | {} |\n", headings.join(" | "));
    writeln!(table, "|---|{}", "---:|".repeat(engines.len()))?;
    for row in rows {
        let speeds: Vec<_> = rivals().map(|rival| figure(row.speed(NATIVE, rival))).collect();
        let milliseconds = row.seconds[NATIVE].unwrap_or_default() * 1000.0;
        writeln!(table, "| {} | {milliseconds:.0} | {} |", row.name, speeds.join(" | "))?;
    }
    let means: Vec<_> = rivals().map(|rival| format!("**{}**", figure(mean_speed(rows, NATIVE, rival)))).collect();
    writeln!(table, "| **Geometric mean** | | {} |", means.join(" | "))?;
    Ok(table)
}

fn first_line_of(program: &str, arguments: &[&str]) -> Option<String> {
    let output = Command::new(program).args(arguments).output().ok()?;
    String::from_utf8_lossy(&output.stdout).lines().next().map(str::to_owned)
}
