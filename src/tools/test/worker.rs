//! Running a long replay as native code.
//!
//! Native code counts no instructions, and only the end of its process stops it in an endless loop. So it runs in a
//! second uxnc, which prints an empty line now and then as frames pass, and at last the outcome as JSON. If that worker
//! falls silent or fails, the interpreter runs the replay here, and finds the fault or the loop.

use super::Request;
use super::machine::{Subject, checked_build};
use super::outcome::Outcome;
use super::replays::ReplayTest;
use crate::driver::in_process;
use crate::{Error, Program};
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::{Duration, Instant};
use std::{env, iter, thread};

/// Names the replay in a worker's environment.
const VARIABLE: &str = "UXNC_TEST_WORKER";
/// A shorter replay is interpreted in about the time that compiling would take.
const LEAST_NATIVE_FRAMES: u64 = 1800;
const HEARTBEAT: Duration = Duration::from_millis(100);
const LONGEST_SILENCE: Duration = Duration::from_secs(4);

pub fn run_replay(request: &Request, program: &Program, path: &Path) -> Result<Outcome, Error> {
    let test = match ReplayTest::read(request, path) {
        Ok(test) => test,
        Err(failure) => return Ok(Outcome::of(path).failing(failure)),
    };
    let sees_every_instruction = request.lcov.is_some() || request.compiler.strict;
    if test.last_frame >= LEAST_NATIVE_FRAMES
        && !sees_every_instruction
        && let Some(outcome) = ask_worker(request, path)
    {
        return Ok(outcome);
    }
    let build = checked_build(request, program)?;
    test.run(&Subject::new(request, &build)?, None, || {})
}

fn ask_worker(request: &Request, path: &Path) -> Option<Outcome> {
    let mut command = Command::new(env::current_exe().ok()?);
    command.args(&request.worker_arguments).env(VARIABLE, path);
    #[cfg(target_os = "linux")]
    crate::driver::process::signals::end_with_parent(&mut command);
    let mut worker = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().ok()?;

    let (output, (sender, lines)) = (BufReader::new(worker.stdout.take()?), mpsc::channel());
    thread::spawn(move || output.lines().map_while(Result::ok).try_for_each(|line| sender.send(line)));
    let answer = iter::from_fn(|| lines.recv_timeout(LONGEST_SILENCE).ok()).find(|line| !line.is_empty());
    // Both fail only if it has gone already.
    let _ = worker.kill().and_then(|()| worker.wait());
    serde_json::from_str(&answer?).ok()
}

/// Does a worker's job, if this process is one.
pub fn serve(request: &Request) -> Option<Result<(), Error>> {
    env::var_os(VARIABLE).map(|path| run_natively(request, path.as_ref()))
}

fn run_natively(request: &Request, path: &Path) -> Result<(), Error> {
    let test = ReplayTest::read(request, path).map_err(|failure| Error::setting(failure.message))?;
    let build = checked_build(request, &request.source.read()?)?;
    let (native, mut last_beat) = (in_process::native_code(&build)?, Instant::now());
    (request.print)("\n")?;
    let outcome = test.run(&Subject::new(request, &build)?, Some(native), || {
        if last_beat.elapsed() > HEARTBEAT {
            last_beat = Instant::now();
            let _ = (request.print)("\n");
        }
    })?;
    let answer = serde_json::to_string(&outcome).map_err(|error| Error::setting(error.to_string()))?;
    (request.print)(&format!("{answer}\n"))
}
