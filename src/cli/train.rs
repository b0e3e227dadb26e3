//! `--train`: runs of the program that are recorded for its build.

use super::dry_run;
use super::options::ScenarioOptions;
use super::process::Executable;
use super::report::{Progress, Reporter};
use crate::compiler::Build;
use crate::error::{ErrorKind, quoted};
use crate::{Error, Runtime, input};
use clap::Args;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom};
use std::process::{ExitStatus, Stdio};
use std::thread;
use std::time::{Duration, Instant};
use uxnc_runtime::profile::Profile;

const POLL: Duration = Duration::from_millis(10);

#[derive(Args)]
pub struct TrainOptions {
    /// Run the program with these arguments, changing no file, and compile with what it saw; repeatable
    #[arg(long, value_name = "ARGS", allow_hyphen_values = true, help_heading = "Compiling")]
    train: Vec<String>,
}

impl TrainOptions {
    /// Adds a profile of each run to the build.
    pub fn teach(&self, build: &mut Build, scenario: &ScenarioOptions, reporter: &Reporter) -> Result<(), Error> {
        for line in &self.train {
            let profile = train(build, line, scenario, reporter)?;
            build.profiles.push(profile);
        }
        Ok(())
    }
}

fn train(build: &Build, line: &str, scenario: &ScenarioOptions, reporter: &Reporter) -> Result<Profile, Error> {
    let (program, name) = (&build.program, quoted(line));
    let words = shlex::split(line).ok_or_else(|| Error::setting(format!("--train {name} has an open quote")))?;
    let trainee = build.for_host(Runtime::Console)?;
    let artifact = trainee.executable(&trainee.image_without_code()?)?;
    let mut executable = Executable::new(program, &artifact, &Vec::from_iter(words.into_iter().map(OsString::from)))?;
    let [profile, errors] = ["run.profile", "run.errors"].map(|name| executable.scratch.path().join(name));
    dry_run::configure(&mut executable, build, scenario);
    let log = File::create(&errors).map_err(Error::io("write", &errors))?;
    executable.command.env("UXNC_PROFILE", &profile).stdout(Stdio::null()).stderr(log);

    let status = rewinding_stdin(|| run(&mut executable, &name, reporter))?;
    if !profile.exists() {
        let log = fs::read(errors).unwrap_or_default();
        let message = format!("the run for --train {name} failed ({status})");
        return Err(Error::with_log(ErrorKind::Setting, message, &String::from_utf8_lossy(&log)));
    }
    let profile = input::profile(&profile, program.rom(), program.dialect)?;
    let count: u64 = profile.pages.iter().flat_map(|page| &page.counts).map(|&(_, count)| count).sum();
    let ending = if status.success() { String::new() } else { format!(", and then failed ({status})") };
    reporter.status(&format!("trained with {name}: the program ran {count} instructions{ending}"));
    Ok(profile)
}

fn run(executable: &mut Executable, name: &str, reporter: &Reporter) -> Result<ExitStatus, Error> {
    let (mut running, start, mut progress) = (executable.start()?, Instant::now(), Progress::default());
    reporter.status(&format!("training with {name}"));
    let mut shown = 0;
    loop {
        if let Some(status) = running.status() {
            return Ok(status);
        }
        let seconds = start.elapsed().as_secs();
        if seconds != std::mem::replace(&mut shown, seconds) && reporter.is_for_people() {
            progress.show(&format!("{seconds} s so far; the run ends with its input or its --frames"));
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
