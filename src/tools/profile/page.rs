//! The figures as one page, with a flame graph, charts of the frames and the annotated source.
//!
//! It has no script and loads nothing, and its policy tells the browser so. Every name and line of the program passes
//! through [`escape`].

use super::figures::{Figures, Line, WorstFrame};
use super::sampler::Frame;
use super::text::{culprits, duration, grouped, overview, place};
use crate::asm::escape_controls;
use rustc_hash::FxHashMap;

/// A chain of calls with less than this share of the run would be thinner than a pixel.
const LEAST_FLAME_SHARE: f64 = 0.0005;
/// With more frames than this, a bar stands for the worst of several.
const MOST_BARS: usize = 600;
const MOST_LINES: usize = 20;

pub fn write(figures: &Figures) -> String {
    let title = format!("Profile of {}", escape(&figures.program));
    let overview: String = overview(figures).iter().map(|sentence| format!("<p>{}</p>\n", escape(sentence))).collect();
    let sections = [
        ("calls", "Flame graph", flame_graph(figures)),
        ("frames", "Frames", frames(figures)),
        ("routines", "Routines", routines(figures)),
        ("lines", "Hottest lines", hottest_lines(figures)),
        ("source", "Source", source(figures)),
    ];
    let (mut links, mut body) = (String::new(), String::new());
    for (id, heading, html) in sections.iter().filter(|(_, _, html)| !html.is_empty()) {
        links += &format!("<a href=\"#{id}\">{heading}</a>");
        body += &format!("<h2 id=\"{id}\">{heading}</h2>\n{html}");
    }
    format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <title>{title}</title>\n<style>\n{}</style>\n<h1>{title}</h1>\n{overview}<p><nav>{links}</nav>\n{body}</html>\n",
        include_str!("page.css")
    )
}

fn escape(text: &str) -> String {
    let shown = Vec::from_iter(text.split('\t').map(escape_controls)).join("\t");
    html_escape::encode_quoted_attribute(&shown).into_owned()
}

fn flame_graph(figures: &Figures) -> String {
    let stacks: Vec<_> = figures.stacks.iter().map(|(stack, &weight)| (&stack[..], weight)).collect();
    format!(
        "<p class=\"note\">Each routine is as wide as its instructions, and lies below its caller. Click one for its source.</p>\n\
         <div class=\"flame\">{}</div>\n",
        callees(figures, &stacks, figures.instructions as f64)
    )
}

/// A box for each routine with which some of the sorted `stacks` start, within a caller of that weight.
fn callees(figures: &Figures, stacks: &[(&[usize], f64)], callers_weight: f64) -> String {
    let total = |group: &[(&[usize], f64)]| group.iter().map(|(_, weight)| weight).sum::<f64>();
    let mut groups: Vec<_> = stacks.chunk_by(|(one, _), (other, _)| one[0] == other[0]).collect();
    groups.retain(|group| total(group) >= LEAST_FLAME_SHARE * figures.instructions as f64);
    groups.sort_by(|one, other| total(other).total_cmp(&total(one)));
    let draw = |group: &[(&[usize], f64)]| {
        let (routine, weight) = (&figures.routines[group[0].0[0]], total(group));
        let deeper = group.iter().map(|&(stack, weight)| (&stack[1..], weight)).filter(|(rest, _)| !rest.is_empty());
        let (name, address, count) = (escape(&routine.name), routine.address, weight.round() as u64);
        format!(
            "<div style=\"width:{:.3}%\"><a href=\"#at-{address:04x}\" style=\"background:hsl({} 85% 68%)\" \
             title=\"{name}: {} instructions, {:.1}%\">{name}</a>{}</div>\n",
            100.0 * weight / callers_weight,
            8 + u32::from(address) * 7 % 45,
            grouped(count),
            figures.percent(count),
            callees(figures, &deeper.collect::<Vec<_>>(), weight)
        )
    };
    format!("<div class=\"callees\">{}</div>", groups.into_iter().map(draw).collect::<String>())
}

fn frames(figures: &Figures) -> String {
    if figures.frames.is_empty() {
        return String::new();
    }
    let row = |worst: &WorstFrame| {
        let Frame { instructions, sprites, pixels, fills, native_seconds } = figures.frames[worst.frame];
        let counts = [worst.frame as u64, instructions, sprites, pixels, fills].map(grouped);
        let native = native_seconds.map(duration).unwrap_or_default();
        format!("<tr><td>{}<td>{native}<td>{}\n", counts.join("<td>"), escape(&culprits(worst)))
    };
    let native = if figures.native_seconds.is_some() { "native" } else { "" };
    chart(&figures.frames, "instructions", figures.budget, |frame| frame.instructions)
        + &chart(&figures.frames, "sprites, pixels and fills", None, |frame| frame.sprites + frame.pixels + frame.fills)
        + &format!(
            "<table><tr><th>worst frames<th>instructions<th>sprites<th>pixels<th>fills<th>{native}<th>mostly in\n"
        )
        + &String::from_iter(figures.worst_frames.iter().map(row))
        + "</table>\n"
}

fn chart(frames: &[Frame], what: &str, budget: Option<u64>, value: fn(&Frame) -> u64) -> String {
    let values: Vec<(usize, u64)> = frames.iter().map(value).enumerate().collect();
    let most = values.iter().map(|&(_, value)| value).max().unwrap_or(0);
    let height_of = |value: u64| 100.0 * value as f64 / most.max(budget.unwrap_or(1)).max(1) as f64;
    let bars = values.chunks(values.len().div_ceil(MOST_BARS));
    let (width, mut shapes) = (bars.len(), String::new());
    for (x, &(frame, value)) in bars.filter_map(|bar| bar.iter().max_by_key(|&&(_, value)| value)).enumerate() {
        let (height, class) = (height_of(value), if budget.is_some_and(|budget| value > budget) { "over" } else { "" });
        shapes += &format!(
            "<rect class=\"{class}\" x=\"{x}\" y=\"{:.2}\" width=\"1\" height=\"{height:.2}\">\
             <title>frame {frame}: {} {what}</title></rect>\n",
            100.0 - height,
            grouped(value)
        );
    }
    shapes.extend(
        budget.map(|budget| format!("<line x2=\"{width}\" y1=\"{0:.2}\" y2=\"{0:.2}\"/>", 100.0 - height_of(budget))),
    );
    format!(
        "<p>The {what} of each frame, at most {}{}</p>\n\
         <svg viewBox=\"0 0 {width} 100\" preserveAspectRatio=\"none\" shape-rendering=\"crispEdges\">\n{shapes}</svg>\n\
         <div class=\"axis\"><span>frame 0</span><span>frame {}</span></div>\n",
        grouped(most),
        if budget.is_some() { ". The dashed line is the budget." } else { "." },
        frames.len() - 1
    )
}

fn routines(figures: &Figures) -> String {
    let rows = figures.routines.iter().map(|routine| {
        let [own, inclusive] = [routine.own, routine.inclusive].map(|count| figures.percent(count));
        format!(
            "<tr style=\"--share:{own:.1}%\"><td>{own:.1}%<td>{inclusive:.1}%<td>{}<td>{}<td><a href=\"#at-{:04x}\">{}</a>",
            grouped(routine.own),
            grouped(routine.calls),
            routine.address,
            escape(&routine.name)
        )
    });
    format!("<table><tr><th>own<th>inclusive<th>instructions<th>calls<th>routine{}</table>\n", String::from_iter(rows))
}

fn hottest_lines(figures: &Figures) -> String {
    let rows = figures.lines.iter().take(MOST_LINES).map(|line| {
        let link = format!("<a href=\"#at-{:04x}\">{}</a>", line.address, escape(&place(line)));
        format!("<tr><td>{:.1}%<td>{link}<td>{}", figures.percent(line.instructions), escape(&line.text))
    });
    format!("<table class=\"code\">{}</table>\n", String::from_iter(rows))
}

/// Each source file with the count of each line, and then the code that ran with no source.
fn source(figures: &Figures) -> String {
    let hottest = figures.lines.first().map_or(1, |line| line.instructions);
    let row = |line: Option<&Line>, place: &str, text: &str| {
        let Some(line) = line else { return format!("<tr><td><td><td>{place}<td>{}", escape(text)) };
        // The root keeps the lesser lines visible beside the hottest.
        let heat = 0.6 * (line.instructions as f64 / hottest as f64).sqrt();
        let (count, percent) = (grouped(line.instructions), figures.percent(line.instructions));
        let id = format!("at-{:04x}", line.address);
        format!(
            "<tr id=\"{id}\" style=\"--share:{heat:.3}\"><td>{percent:.1}%<td>{count}<td>{place}<td>{}",
            escape(text)
        )
    };
    let table =
        |heading: &str, rows: String| format!("<h3>{}</h3>\n<table class=\"code\">{rows}</table>\n", escape(heading));

    let by_place: FxHashMap<_, _> = figures.lines.iter().map(|line| ((line.file.as_ref(), line.line), line)).collect();
    let mut html = String::new();
    for (name, file) in &figures.sources {
        let numbered = file.text().lines().zip(1..);
        let rows = numbered
            .map(|(text, number)| row(by_place.get(&(Some(name), Some(number))).copied(), &number.to_string(), text));
        html += &table(name, rows.collect());
    }
    let mut bare: Vec<&Line> = figures.lines.iter().filter(|line| line.file.is_none()).collect();
    bare.sort_by_key(|line| line.address);
    if !bare.is_empty() {
        html += &table(
            "Code with no source",
            bare.iter().map(|line| row(Some(line), &escape(&place(line)), &line.text)).collect(),
        );
    }
    html
}
