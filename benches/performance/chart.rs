//! The chart of `docs/performance.md`: each program's speed as a bar, against a line for C.

use crate::Result;
use crate::report::{C, NATIVE, Row, figure, mean_speed};
use std::fmt::Write;

const WIDTH: usize = 720;
/// Where the bars start, and how far the longest goes from there.
const LEFT: f64 = 150.0;
const LONGEST_BAR: f64 = 510.0;
const TOP: usize = 84;
const PITCH: usize = 24;

pub fn draw(processor: &str, rows: &[Row]) -> Result<String> {
    let mut bars: Vec<_> = rows.iter().filter_map(|row| Some((&*row.name, row.speed(NATIVE, C)?))).collect();
    bars.sort_by(|(_, one), (_, other)| other.total_cmp(one));
    bars.insert(0, ("Geometric mean", mean_speed(rows, NATIVE, C).ok_or("there are no benchmarks")?));
    let length_of_c = LONGEST_BAR / bars.iter().map(|&(_, speed)| speed).fold(1.0, f64::max);
    let (line, bottom) = (LEFT + length_of_c, TOP + PITCH * bars.len());
    let (height, processor) = (bottom + 12, escape(processor));

    let mut svg = format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" font-family="sans-serif" font-size="14">
<rect width="{WIDTH}" height="{height}" fill="#fff"/>
<text x="16" y="26" font-weight="bold">Speed of uxnc against the same program in C (longer is faster)</text>
<text x="16" y="46" fill="#555">{processor}</text>
<text x="{line:.1}" y="70" text-anchor="middle">C</text>
"##
    );
    for (place, (name, speed)) in bars.into_iter().enumerate() {
        let (top, length) = (TOP + PITCH * place, length_of_c * speed);
        let (baseline, colour) = (top + 14, if place == 0 { "#1f8a70" } else { "#9ccbbe" });
        // The figures stand beyond the line, which would run through them otherwise.
        let figure_at = line.max(LEFT + length) + 8.0;
        writeln!(svg, r#"<text x="{}" y="{baseline}" text-anchor="end">{}</text>"#, LEFT - 10.0, escape(name))?;
        writeln!(svg, r#"<rect x="{LEFT}" y="{top}" width="{length:.1}" height="18" fill="{colour}"/>"#)?;
        writeln!(svg, r#"<text x="{figure_at:.1}" y="{baseline}">{}</text>"#, figure(Some(speed)))?;
    }
    writeln!(svg, r##"<path d="M{line:.1} 76V{bottom}" stroke="#222" stroke-dasharray="4 3"/>"##)?;
    Ok(svg + "</svg>\n")
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;")
}
