//! `uxnc bench INPUT [ARGS...]`

mod divergence;

use super::options::{CompileOptions, ScenarioOptions, SourceOptions};
use super::process::Executable;
use super::report::{Progress, print};
use super::train::TrainOptions;
use super::{Failed, cpu_time, dry_run};
use crate::asm::json_text;
use crate::error::{Error, ErrorKind};
use crate::{Program, Runtime};
use clap::Args;
use divergence::Divergence;
use serde_json::json;
use std::ffi::OsString;
use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::process::{ChildStdin, ExitCode, ExitStatus, Stdio};
use std::sync::mpsc;
use std::{fmt, fs, thread};
use uxnc_runtime::host::stdio;

const EXAMPLES: &str = "\
Examples:
  uxnc bench primes.tal
  uxnc bench --frames 600 --replay play.txt game.tal
  uxnc bench --json filter.rom < input.txt";

/// In per cent. Below it, the interpreter takes about half of the time or more.
const MOSTLY_NATIVE: f64 = 95.0;

const ENGINES: [&str; 2] = ["native", "interpreter"];

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Uxntal source or a ROM
    input: PathBuf,
    /// The program's arguments
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    args: Vec<OsString>,
    /// How many times each engine is timed
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Print the results as a JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    source: SourceOptions,
    #[command(flatten)]
    compile: CompileOptions,
    #[command(flatten)]
    training: TrainOptions,
    #[command(flatten)]
    scenario: ScenarioOptions,
}

pub fn execute(arguments: &Arguments) -> Result<ExitCode, Failed> {
    let source = &arguments.source;
    let program = source.load(&arguments.input)?;
    // Every run is headless, so SDL would be dead weight.
    let build = arguments.compile.compiler().runtime(Runtime::Console).start(&program);
    let (reporter, mut build) = (&source.reporter, source.reporter.unless_failed(build)?);
    reporter.unless_failed(arguments.training.teach(&mut build, &arguments.scenario, reporter))?;
    let artifact = reporter.unless_failed(build.image(None).and_then(|image| build.executable(&image)))?;
    reporter.warn(&artifact.warnings)?;
    let results = Executable::new(&program, &artifact, &arguments.args).and_then(|mut executable| {
        let headless = dry_run::configure(&mut executable, &build, &arguments.scenario);
        Bench { program: &program, executable, headless }.measure(arguments.runs)
    });
    let text = results.map(|results| if arguments.json { results.json(&program) } else { results.to_string() });
    source.reporter.unless_failed(text.and_then(|text| print(text.as_bytes())))?;
    Ok(ExitCode::SUCCESS)
}

struct Bench<'a> {
    program: &'a Program,
    executable: Executable,
    headless: bool,
}

/// The files in the bench's folder that hold what a run did, and what to call each.
const STDOUT: (&str, &str) = ("run.stdout", "standard output");
const STDERR: (&str, &str) = ("run.stderr", "standard error");
const SCREEN: (&str, &str) = ("run.ppm", "screen");
const SOUND: (&str, &str) = ("run.wav", "sound");
const OUTPUTS: [(&str, &str); 4] = [STDOUT, STDERR, SCREEN, SOUND];
const TRACE: &str = "run.trace";
const STDIN: &str = "run.stdin";
const STATS: &str = "run.json";

struct Observation {
    status: ExitStatus,
    outputs: [Option<Vec<u8>>; OUTPUTS.len()],
    trace: String,
    interpreted: u64,
}

impl Bench<'_> {
    fn measure(mut self, runs: u32) -> Result<Results, Error> {
        let mut progress = Progress::default();
        progress.show("checking the native code");
        let native = self.observe(ENGINES[0], 1)?;
        progress.show("checking the interpreter");
        let interpreter = self.observe(ENGINES[1], 1)?;
        let differences = differences(&native, &interpreter);
        if !differences.is_empty() {
            progress.show("looking for the first difference");
            let place = self.first_difference(&native, &interpreter)?;
            return Err(disagreement(&differences, &place));
        }

        // Taking turns spreads any change in the machine's load over both engines.
        let mut seconds = [Vec::new(), Vec::new()];
        for run in 1..=runs {
            for (engine, seconds) in ENGINES.into_iter().zip(&mut seconds) {
                progress.show(&format!("timing run {run} of {runs}: {engine}"));
                seconds.push(self.time(engine)?);
            }
        }
        Ok(Results {
            timings: seconds.map(Timing::of),
            instructions: interpreter.interpreted,
            interpreted: native.interpreted,
        })
    }

    /// Says where two runs part. If their traces have no line for that write, both engines are run again.
    fn first_difference(&mut self, native: &Observation, interpreter: &Observation) -> Result<String, Error> {
        let Some(mut divergence) = Divergence::find(&native.trace, &interpreter.trace) else {
            return Ok("their device writes are the same".into());
        };
        if !divergence.is_exact() {
            let native = self.observe(ENGINES[0], divergence.first_unsure)?;
            let interpreter = self.observe(ENGINES[1], divergence.first_unsure)?;
            let closer = Divergence::find(&native.trace, &interpreter.trace).filter(Divergence::is_exact);
            divergence = closer.unwrap_or(divergence);
        }
        Ok(divergence.describe(self.program))
    }

    fn path(&self, name: &str) -> PathBuf {
        self.executable.scratch.path().join(name)
    }

    /// Runs the program and keeps all that it does. The first run reads uxnc's own input, and saves it for the rest.
    fn observe(&mut self, engine: &str, trace_from: u64) -> Result<Observation, Error> {
        let create = |path: PathBuf| fs::File::create(&path).map_err(Error::io("write", &path));
        let (stdout, stderr) = (create(self.path(STDOUT.0))?, create(self.path(STDERR.0))?);
        let stdin = self.input().unwrap_or_else(|_| Stdio::piped());
        let [screen, sound] = [SCREEN, SOUND].map(|(name, _)| self.headless.then(|| self.path(name).into()));
        let stats = Some(self.path(STATS).into());
        self.executable.set([("UXNC_STATS", stats), ("UXNC_SCREENSHOT", screen), ("UXNC_WAV", sound)]);
        let (trace, trace_from) = (self.path(TRACE).into(), trace_from.to_string().into());
        self.executable.set([("UXNC_TRACE", Some(trace)), ("UXNC_TRACE_FROM", Some(trace_from))]);
        self.executable.command.env("UXNC_ENGINE", engine).stdin(stdin).stdout(stdout).stderr(stderr);

        let mut running = self.executable.start()?;
        let relayed = running.child.stdin.take().map(relay_input);
        let status = running.wait()?;
        if let Some(chunks) = relayed {
            self.executable.scratch.write(STDIN, &chunks.try_iter().flatten().collect::<Vec<u8>>())?;
        }

        let take = |name| fs::read(self.path(name)).ok().inspect(|_| drop(fs::remove_file(self.path(name))));
        let [stdout, stderr, screen, sound] = OUTPUTS.map(|(name, _)| take(name));
        let trace = String::from_utf8_lossy(&take(TRACE).unwrap_or_default()).into_owned();
        let stats = take(STATS).and_then(|stats| serde_json::from_slice::<serde_json::Value>(&stats).ok());
        let Some(interpreted) = stats.and_then(|stats| stats["interpreted"].as_u64()) else {
            let log = String::from_utf8_lossy(stderr.as_deref().unwrap_or_default());
            let message = format!("the program did not finish its run ({status})");
            return Err(Error::with_log(ErrorKind::Program, message, log.lines().last().unwrap_or_default()));
        };
        Ok(Observation { status, outputs: [stdout, stderr, screen, sound], trace, interpreted })
    }

    /// Runs the program with its results thrown away, and returns the seconds that it took.
    fn time(&mut self, engine: &str) -> Result<f64, Error> {
        let stdin = self.input()?;
        let command = &mut self.executable.command;
        command.env("UXNC_ENGINE", engine).stdin(stdin).stdout(Stdio::null()).stderr(Stdio::null());
        command.env_remove("UXNC_STATS").env_remove("UXNC_SCREENSHOT").env_remove("UXNC_WAV").env_remove("UXNC_TRACE");
        let (status, time) = cpu_time::of_children(|| self.executable.start()?.wait());
        status.map(|_| time.as_secs_f64())
    }

    /// The input that the first run saved. No input at all is not the same as an empty one, whose end a game is told of.
    fn input(&self) -> Result<Stdio, Error> {
        if stdio::has_terminal_input() || stdio::has_no_input() {
            return Ok(Stdio::null());
        }
        let path = self.path(STDIN);
        fs::File::open(&path).map(Stdio::from).map_err(Error::io("read", &path))
    }
}

/// Passes standard input on to a program, and gives a copy. Reading it all beforehand would wait for ever on a pipe
/// that stays open, even for a program that takes no input.
fn relay_input(mut program: ChildStdin) -> mpsc::Receiver<Vec<u8>> {
    let (copy, chunks) = mpsc::channel();
    thread::spawn(move || {
        let mut chunk = [0; 8192];
        while let Ok(size @ 1..) = io::stdin().read(&mut chunk) {
            if copy.send(chunk[..size].to_vec()).is_err() || program.write_all(&chunk[..size]).is_err() {
                break;
            }
        }
    });
    chunks
}

fn differences(native: &Observation, interpreter: &Observation) -> Vec<&'static str> {
    let outputs = OUTPUTS.iter().zip(native.outputs.iter().zip(&interpreter.outputs));
    let mut differences: Vec<_> =
        outputs.filter(|(_, (one, other))| one != other).map(|((_, what), _)| *what).collect();
    differences.extend((native.status != interpreter.status).then_some("exit status"));
    // A trace digests every write, with the names and the bytes that go to files.
    if differences.is_empty() && native.trace != interpreter.trace {
        differences.push("their files, or what else they send to a device");
    }
    differences
}

fn disagreement(differences: &[&str], place: &str) -> Error {
    let message = format!(
        "native code and the interpreter disagree on: {}\n\
         {place}\n\
         the cause may be a file that changed between the runs, or a popped byte under --no-exact-stacks\n\
         otherwise uxnc has a bug",
        differences.join(", ")
    );
    Error::new(ErrorKind::Program, message)
}

struct Results {
    /// For each of [`ENGINES`].
    timings: [Timing; 2],
    instructions: u64,
    /// How many of them the native run left to the interpreter.
    interpreted: u64,
}

/// Seconds of processor time.
struct Timing {
    mean: f64,
    deviation: f64,
    least: f64,
    most: f64,
    runs: usize,
}

impl Timing {
    fn of(seconds: Vec<f64>) -> Self {
        let runs = seconds.len();
        let mean = seconds.iter().sum::<f64>() / runs as f64;
        let squares: f64 = seconds.iter().map(|time| (time - mean).powi(2)).sum();
        let extreme = |pick| seconds.iter().copied().fold(mean, pick);
        let [least, most] = [f64::min, f64::max].map(extreme);
        Self { mean, deviation: (squares / (runs - 1).max(1) as f64).sqrt(), least, most, runs }
    }
}

impl Results {
    fn speedup(&self) -> f64 {
        self.timings[1].mean / self.timings[0].mean
    }

    fn native_percent(&self) -> f64 {
        100.0 * (1.0 - self.interpreted as f64 / self.instructions.max(1) as f64)
    }

    fn json(&self, program: &Program) -> String {
        let [native, interpreter] = self.timings.each_ref().map(|Timing { mean, deviation, least, most, runs }| {
            json!({ "mean": mean, "stddev": deviation, "min": least, "max": most, "runs": runs })
        });
        let results = json!({
            "program": program.name,
            "native": native,
            "interpreter": interpreter,
            "speedup": self.speedup(),
            "instructions": self.instructions,
            "interpreted": self.interpreted,
            "native_percent": self.native_percent(),
        });
        json_text(&results) + "\n"
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for (engine, timing) in ENGINES.iter().zip(&self.timings) {
            let [mean, deviation, least, most] =
                [timing.mean, timing.deviation, timing.least, timing.most].map(|seconds| seconds * 1000.0);
            let runs = if timing.runs == 1 { "1 run".to_owned() } else { format!("{} runs", timing.runs) };
            writeln!(f, "{engine:12} {mean:9.2} ms ± {deviation:.2}  ({least:.2} to {most:.2} in {runs})")?;
        }
        writeln!(f, "{:12} {:9.2} times, with the same results", "speed-up", self.speedup())?;
        writeln!(f, "{:12} {:9.2} % of {} instructions", "ran natively", self.native_percent(), self.instructions)?;
        if self.native_percent() < MOSTLY_NATIVE {
            writeln!(f, "The rest is code that the build did not find. --train 'ARGS' compiles what a run shows.")?;
        }
        Ok(())
    }
}
