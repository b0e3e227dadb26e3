//! The figures for a terminal, and as folded stacks for other viewers of flame graphs.

use super::figures::{Figures, Line, WorstFrame};
use super::sampler::Frame;
use crate::asm::escape_controls;

const MOST_ROUTINES: usize = 15;
const MOST_LINES: usize = 10;
const LONGEST_TEXT: usize = 70;

pub fn summary(figures: &Figures) -> String {
    let mut lines = overview(figures);
    lines.extend([String::new(), format!("{:>6}  {:>9}  {:>12}  routine", "own", "inclusive", "calls")]);
    for routine in figures.routines.iter().take(MOST_ROUTINES) {
        let [own, inclusive] = [routine.own, routine.inclusive].map(|count| figures.percent(count));
        lines.push(format!("{own:5.1}%  {inclusive:8.1}%  {:>12}  {}", grouped(routine.calls), routine.name));
    }
    if let more @ 1.. = figures.routines.len().saturating_sub(MOST_ROUTINES) {
        lines.push(format!("{:>33}and {more} more, which -o report.html lists", ""));
    }

    lines.extend([String::new(), "The hottest lines".into()]);
    let hottest = &figures.lines[..figures.lines.len().min(MOST_LINES)];
    let width = hottest.iter().map(|line| place(line).chars().count()).max().unwrap_or(0);
    for line in hottest {
        let text = line.text[..line.text.floor_char_boundary(LONGEST_TEXT)].replace('\t', " ");
        lines.push(format!("{:5.1}%  {:width$}  {text}", figures.percent(line.instructions), place(line)));
    }

    if !figures.worst_frames.is_empty() {
        lines.extend([String::new(), "The worst frames".into()]);
        lines.push(format!("{:>6}  {:>12}  {:>7}  {:>7}  mostly in", "frame", "instructions", "sprites", "pixels"));
    }
    for worst in &figures.worst_frames {
        let Frame { instructions, sprites, pixels, .. } = figures.frames[worst.frame];
        let [instructions, sprites, pixels] = [instructions, sprites, pixels].map(grouped);
        lines.push(format!("{:>6}  {instructions:>12}  {sprites:>7}  {pixels:>7}  {}", worst.frame, culprits(worst)));
    }
    lines.iter().map(|line| escape_controls(line) + "\n").collect()
}

/// The totals, as a few sentences.
pub fn overview(figures: &Figures) -> Vec<String> {
    let Figures { program, instructions, frames, .. } = figures;
    let native = figures.native_seconds.map(|seconds| format!(", which take {} as native code", duration(seconds)));
    let mut sentences =
        vec![format!("{program} ran {} instructions{}.", grouped(*instructions), native.unwrap_or_default())];
    if frames.is_empty() {
        return sentences;
    }
    let total = |field: fn(&Frame) -> u64| frames.iter().map(field).sum::<u64>();
    let mean = |field, noun| counted((total(field) as f64 / frames.len() as f64).round() as u64, noun);
    sentences.push(format!(
        "Reset and the input before the first frame took {}, and {} the rest.",
        grouped(instructions.saturating_sub(total(|frame| frame.instructions))),
        counted(frames.len() as u64, "frame")
    ));
    sentences.push(format!(
        "The mean frame has {}, {}, {} and {}.",
        mean(|frame| frame.instructions, "instruction"),
        mean(|frame| frame.sprites, "sprite"),
        mean(|frame| frame.pixels, "pixel"),
        mean(|frame| frame.fills, "fill")
    ));
    let longest = frames.iter().filter_map(|frame| frame.native_seconds).max_by(f64::total_cmp);
    sentences.extend(longest.map(|seconds| format!("As native code, the longest frame took {}.", duration(seconds))));
    sentences.extend(figures.budget.map(|budget| {
        let over = grouped(figures.frames_over_budget as u64);
        format!("Frames over the budget of {} instructions: {over}.", grouped(budget))
    }));
    sentences
}

/// A line for each chain of calls, as Brendan Gregg's tools and speedscope read them.
pub fn folded(figures: &Figures) -> String {
    let name = |&routine: &usize| escape_controls(&figures.routines[routine].name).replace(';', ":");
    let line = |(stack, weight): (&Vec<usize>, &f64)| {
        format!("{} {weight:.0}\n", Vec::from_iter(stack.iter().map(name)).join(";"))
    };
    figures.stacks.iter().map(line).collect()
}

/// `FILE:LINE`, or else the address and the routine.
pub fn place(line: &Line) -> String {
    match (&line.file, line.line) {
        (Some(file), Some(number)) => format!("{file}:{number}"),
        _ => format!("{:04x} in {}", line.address, line.routine),
    }
}

/// Such as `draw-large 41%, is-inked 33%`.
pub fn culprits(frame: &WorstFrame) -> String {
    Vec::from_iter(frame.routines.iter().map(|part| format!("{} {:.0}%", part.name, 100.0 * part.share))).join(", ")
}

fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}

/// With a comma between thousands.
pub fn grouped(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

pub fn duration(seconds: f64) -> String {
    if seconds < 0.001 { format!("{:.0} µs", seconds * 1e6) } else { format!("{:.1} ms", seconds * 1e3) }
}
