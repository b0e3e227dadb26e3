//! `--train`: runs of the program that are recorded for its build.

use super::{Build, profile};
use crate::api::error::quoted;
use crate::api::project::Training;
use crate::driver::process::{Executable, Invocation, Variables, dry_run};
use crate::driver::reporter::Reporter;
use crate::{Error, ErrorKind, Runtime};
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom};
use std::process::{ExitStatus, Stdio};
use std::thread;
use std::time::{Duration, Instant};

const POLL: Duration = Duration::from_millis(10);

impl Build {
    /// Trains on each of the project's `train` lines. The `given` variables win over the project's own.
    pub fn train_as(&mut self, training: &Training, given: &Variables, reporter: &dyn Reporter) -> Result<(), Error> {
        let Training { lines, frames, replay, clock } = training;
        let mut variables = Variables::new();
        variables.extend(frames.map(|frames| ("UXNC_FRAMES", frames.to_string().into())));
        variables.extend(replay.clone().map(|path| ("UXNC_REPLAY", path.into())));
        variables.extend(clock.clone().map(|clock| ("UXNC_CLOCK", clock.into())));
        variables.extend(given.clone());
        if let Some(path) = variables.get_mut("UXNC_REPLAY").filter(|path| !path.is_empty()) {
            *path = std::path::absolute(&*path).map_err(Error::io("read", path.as_ref()))?.into();
        }
        lines.iter().try_for_each(|line| self.train_in(line, &variables, true, reporter))
    }

    /// Runs the program with the arguments in `line`, and adds the profile of that run to the build.
    pub fn train(&mut self, line: &str, variables: &Variables, reporter: &dyn Reporter) -> Result<(), Error> {
        self.train_in(line, variables, false, reporter)
    }

    fn train_in(
        &mut self,
        line: &str,
        variables: &Variables,
        is_of_project: bool,
        reporter: &dyn Reporter,
    ) -> Result<(), Error> {
        let name = quoted(line);
        let words = shlex::split(line).ok_or_else(|| Error::setting(format!("--train {name} has an open quote")))?;
        let invocation =
            Invocation { arguments: words.into_iter().map(OsString::from).collect(), variables: variables.clone() };
        let artifact = self.for_host(Runtime::Console)?.interpreting_executable()?;
        let mut executable = Executable::new(&self.program, &artifact, &invocation)?;
        let [recording, errors] = ["run.profile", "run.errors"].map(|name| executable.scratch.path().join(name));
        dry_run::configure(&mut executable, self.needs_window());
        // The project's lines name its files, from whichever of its folders uxnc is run.
        if is_of_project {
            executable.start_in(self.settings.root());
        }
        let log = File::create(&errors).map_err(Error::io("write", &errors))?;
        executable.command.env("UXNC_PROFILE", &recording).stdout(Stdio::null()).stderr(log);

        let status = rewinding_stdin(|| run(&mut executable, &format!("training with {name}"), reporter))?;
        if !recording.exists() {
            let log = fs::read(errors).unwrap_or_default();
            let message = format!("the run for --train {name} failed ({status})");
            return Err(Error::with_log(ErrorKind::Setting, message, &String::from_utf8_lossy(&log)));
        }
        let profile = profile::read(&recording, &self.program)?;
        let count = profile::instruction_count(&profile);
        let ending = if status.success() { String::new() } else { format!(", and then failed ({status})") };
        reporter.status(&format!("trained with {name}: the program ran {count} instructions{ending}"));
        self.profiles.push(profile);
        Ok(())
    }
}

/// Runs it to its end, and shows that time passes. `task` says what the run is for.
pub fn run(executable: &mut Executable, task: &str, reporter: &dyn Reporter) -> Result<ExitStatus, Error> {
    let (mut running, start) = (executable.start()?, Instant::now());
    reporter.status(task);
    let mut shown = 0;
    loop {
        if let Some(status) = running.status() {
            return Ok(status);
        }
        let seconds = start.elapsed().as_secs();
        if seconds != std::mem::replace(&mut shown, seconds) {
            reporter.progress(&format!("{seconds} s so far; the run ends with its input or its --frames"));
        }
        thread::sleep(POLL);
    }
}

/// If standard input is a file, whatever runs next reads the same of it as `work` did.
fn rewinding_stdin<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(unix)]
    let copy = std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned();
    #[cfg(windows)]
    let copy = std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned();
    let mark = copy.map(File::from).and_then(|mut file| Ok((file.stream_position()?, file)));
    let result = work();
    let _ = mark.and_then(|(position, mut file)| file.seek(SeekFrom::Start(position)));
    result
}
