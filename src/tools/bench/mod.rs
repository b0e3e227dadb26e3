//! `uxnc bench`: checks that the two engines agree on a program, and times them.

mod divergence;
mod results;

use crate::driver::Reporter;
use crate::driver::aot::Build;
use crate::driver::process::{Executable, Invocation, dry_run};
use crate::support::cpu_time;
use crate::{Error, ErrorKind, Program};
use divergence::Divergence;
use results::{ENGINES, Results, Timing};
use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::process::{ChildStdin, ExitStatus, Stdio};
use std::sync::mpsc;
use std::{fs, thread};
use uxnc_runtime::host::io::stdio;

/// Times each engine `runs` times.
pub fn measure(build: &Build, invocation: &Invocation, runs: u32, reporter: &dyn Reporter) -> Result<Results, Error> {
    let artifact = build.executable(&build.image(build.job()?)?)?;
    reporter.warn(&artifact.warnings)?;
    let mut executable = Executable::new(&build.program, &artifact, invocation)?;
    let headless = dry_run::configure(&mut executable, build.needs_window());
    Bench { program: &build.program, executable, headless }.measure(runs, reporter)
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
    fn measure(mut self, runs: u32, reporter: &dyn Reporter) -> Result<Results, Error> {
        reporter.progress("checking the native code");
        let native = self.observe(ENGINES[0], 1)?;
        reporter.progress("checking the interpreter");
        let interpreter = self.observe(ENGINES[1], 1)?;
        let differences = differences(&native, &interpreter);
        if !differences.is_empty() {
            reporter.progress("looking for the first difference");
            let place = self.first_difference(&native, &interpreter)?;
            return Err(disagreement(&differences, &place));
        }

        // Taking turns spreads any change in the machine's load over both engines.
        let mut seconds = [Vec::new(), Vec::new()];
        for run in 1..=runs {
            for (engine, seconds) in ENGINES.into_iter().zip(&mut seconds) {
                reporter.progress(&format!("timing run {run} of {runs}: {engine}"));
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
        let pictured = [("UXNC_SCREENSHOT", SCREEN.0), ("UXNC_WAV", SOUND.0)].into_iter().filter(|_| self.headless);
        let files = [("UXNC_STATS", STATS), ("UXNC_TRACE", TRACE)].into_iter().chain(pictured);
        let files = Vec::from_iter(files.map(|(variable, name)| (variable, self.path(name))));
        let command = self.executable.command.envs(files).env("UXNC_TRACE_FROM", trace_from.to_string());
        command.env("UXNC_ENGINE", engine).stdin(stdin).stdout(stdout).stderr(stderr);

        let mut running = self.executable.start()?;
        let relayed = running.child.stdin.take().map(relay_input).transpose()?;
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
fn relay_input(mut program: ChildStdin) -> Result<mpsc::Receiver<Vec<u8>>, Error> {
    let (copy, chunks) = mpsc::channel();
    let relay = thread::Builder::new().spawn(move || {
        let mut chunk = [0; 8192];
        while let Ok(size @ 1..) = io::stdin().read(&mut chunk) {
            if copy.send(chunk[..size].to_vec()).is_err() || program.write_all(&chunk[..size]).is_err() {
                break;
            }
        }
    });
    relay.map(|_| chunks).map_err(Error::no_thread)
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
