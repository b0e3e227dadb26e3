//! `uxnc profile`: where the instructions of one run go.
//!
//! The run is headless, on a recording machine, so the counts are exact and are the very profile that `--profile` takes.
//! That recorder knows nothing of callers or frames, which the `sampler` adds. `figures` puts the two together by routine
//! and line, with the `calls` of each, and `text` and `page` present the result.

mod calls;
mod figures;
mod page;
mod sampler;
mod text;

pub use figures::Figures;
pub use text::summary;

use super::report_file;
use super::scenario::Scenario;
use crate::Error;
use crate::api::error::quoted;
use crate::asm::json_text;
use crate::driver::aot::Build;
use crate::driver::process::{Executable, Invocation};
use crate::driver::{Reporter, in_process};
use crate::support::scratch::Scratch;
use sampler::Sampler;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;
use uxnc_runtime::machine::Machine;

/// A shorter run would spend most of its time in compiling, so it is timed natively only on request.
const LEAST_TIMED_INSTRUCTIONS: u64 = 500_000_000;

pub struct Request<'a> {
    pub build: Build,
    pub invocation: Invocation,
    /// The most instructions that a frame should take.
    pub budget: Option<u64>,
    pub times_native_code: bool,
    pub report: Option<&'a Path>,
    /// Where to save the recording for `--profile`.
    pub profile: Option<&'a Path>,
    /// Where to keep the input of a run by hand.
    pub replay: Option<&'a Path>,
    pub reporter: &'static dyn Reporter,
}

/// Runs the program, and writes the files that were asked for.
pub fn run(request: &Request) -> Result<Figures, Error> {
    let Request { build, invocation, .. } = request;
    let write_report = request.report.map(writer_for).transpose()?;
    let mut scenario = Scenario::new(build, invocation)?;
    for path in request.report.iter().chain(&request.profile) {
        report_file::check_name(path, &scenario.inputs)?;
    }
    let is_by_hand = scenario.frames.is_none() && (build.needs_window() || io::stdin().is_terminal());
    if is_by_hand {
        let scratch = Scratch::new()?;
        let mut invocation = invocation.clone();
        invocation.variables.insert("UXNC_REPLAY", play(request, &scratch)?.into());
        scenario = Scenario::new(build, &invocation)?;
    } else if request.replay.is_some() {
        return Err(Error::setting("--record keeps the input of a run by hand, and this run is headless"));
    }

    let (package, frames) = (&scenario.package, scenario.frames.unwrap_or(0));
    let has_frames = !is_by_hand || build.needs_window();
    let (samples, mut profile) = scenario.drive(Machine::recording(package.isa, package.rom), |instance| {
        let sampler = Sampler::attach(instance);
        scenario.reset(instance);
        sampler.end_reset();
        while instance.session.frame() < frames && !instance.session.is_over() {
            instance.frame();
            // A recording puts a console program's input in frame 0, though such a program has no frames.
            if has_frames { sampler.end_frame() } else { sampler.end_reset() }
        }
        // Standard output is for the figures.
        if !is_by_hand {
            let _ = io::stderr().write_all(&[instance.stdout(), instance.stderr()].concat());
        }
        (sampler.finish(), instance.session.machine.profile().unwrap_or_default())
    })?;
    // The recorder takes each place where the sampler resumed for a vector.
    profile.vectors = samples.vectors.iter().collect();

    let mut figures = Figures::new(build, &profile, samples, request.budget);
    if (request.times_native_code || figures.instructions >= LEAST_TIMED_INSTRUCTIONS)
        && let Err(error) = time_native_code(build, &scenario, &mut figures)
    {
        request.reporter.status(&format!("there is no native time: {error}"));
    }
    if let Some((path, write)) = request.report.zip(write_report) {
        report_file::write(path, write(&figures).as_bytes(), &scenario.inputs)?;
    }
    if let Some(path) = request.profile {
        report_file::write(path, &profile.encode(), &scenario.inputs)?;
    }
    Ok(figures)
}

pub fn json(figures: &Figures) -> String {
    json_text(&serde_json::json!(figures)) + "\n"
}

fn writer_for(report: &Path) -> Result<fn(&Figures) -> String, Error> {
    match &*report.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase() {
        "html" | "htm" => Ok(page::write),
        "json" => Ok(json),
        "folded" => Ok(text::folded),
        _ => Err(Error::setting(format!(
            "a report is named NAME.html, NAME.json or NAME.folded, not {}",
            quoted(report)
        ))),
    }
}

/// Lets the user run the program as usual, and returns the recording of that.
fn play(request: &Request, scratch: &Scratch) -> Result<PathBuf, Error> {
    let recording = request.replay.map_or_else(|| scratch.path().join("input.replay"), Path::to_owned);
    let mut invocation = request.invocation.clone();
    // The headless run that follows must find the files as this one did.
    invocation.variables.insert("UXNC_DRY_RUN", scratch.path().join("data").into());
    invocation.variables.insert("UXNC_RECORD", recording.clone().into());
    let mut executable = Executable::new(&request.build.program, &request.build.finish()?, &invocation)?;
    executable.command.stdout(io::stderr());
    request.reporter.status("recording until the program ends; whatever it saves is thrown away");
    let status = executable.start()?.wait()?;
    // With no display, the program fails before its first frame.
    let has_played =
        || std::fs::read_to_string(&recording).is_ok_and(|text| text.lines().any(|line| !line.starts_with("0 ")));
    if status.code() == Some(1) && request.build.needs_window() && !has_played() {
        return Err(Error::setting("the program did not run\n--frames N or --replay FILE profiles it with no window"));
    }
    Ok(recording)
}

/// Repeats the run as native code. It has ended once, so it will again.
fn time_native_code(build: &Build, scenario: &Scenario, figures: &mut Figures) -> Result<(), Error> {
    let machine = Machine::new(scenario.package.isa, scenario.package.rom, Some(in_process::native_code(build)?));
    scenario.drive(machine, |instance| {
        let start = Instant::now();
        scenario.reset(instance);
        for number in 0..scenario.frames.unwrap_or(0) {
            let start = Instant::now();
            let goes_on = instance.frame();
            if let Some(frame) = figures.frames.get_mut(number as usize) {
                frame.native_seconds = Some(start.elapsed().as_secs_f64());
            }
            if !goes_on {
                break;
            }
        }
        figures.native_seconds = Some(start.elapsed().as_secs_f64());
    })
}
