//! Plays a program as its author has it and as its user will, and compares the two. No run changes a real file.

use crate::api::error::{quoted, with_help};
use crate::asm::{Diagnostic, Diagnostics, Warning};
use crate::driver::Reporter;
use crate::driver::aot::{Build, profile, training, warnings};
use crate::driver::process::{Executable, Invocation, Variables, dry_run};
use crate::support::input::{self, has_extension};
use crate::support::scratch::Scratch;
use crate::tools::scenario::read_replay;
use crate::{Artifact, Error, ErrorKind, Project, Runtime};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{ExitStatus, Stdio};
use uxnc_runtime::host::io::disk::is_hidden;
use uxnc_runtime::profile::Profile;
use uxnc_runtime::replay;

/// The length of the one run of a project that has no replay.
const FRAMES: u64 = 600;
const WANTED_NATIVE_PERCENT: u64 = 95;

/// The files that a run writes, each with what it shows.
const RESULTS: [(&str, &str); 4] =
    [("screen.ppm", "screen"), ("sound.wav", "sound"), ("output", "standard output"), ("errors", "standard error")];

/// A run in the project's folder.
pub struct Run {
    script: Script,
    outcome: Outcome,
    instructions: u64,
    pub profile: Option<Profile>,
}

/// What a run is given.
struct Script {
    /// For messages.
    name: String,
    replay: Option<PathBuf>,
    frames: u64,
}

struct Outcome {
    status: ExitStatus,
    /// A hash of each of [`RESULTS`].
    results: [[u8; 32]; 4],
    /// Holds those files and the run's reports.
    scratch: Scratch,
}

/// Variables that hide any of the same name in uxnc's environment, so that an archive depends on the project alone.
pub fn no_settings() -> Variables {
    ["UXNC_VARVARA", "UXNC_ALLOW_PATH"].into_iter().map(|name| (name, "".into())).collect()
}

/// Plays each of the project's replays in the interpreter, with all the project's files in reach.
pub fn play_in_project(project: &Project, build: &Build, reporter: &dyn Reporter) -> Result<Vec<Run>, Error> {
    let artifact = build.without_save_dir().for_host(Runtime::Console)?.interpreting_executable()?;
    let play = |script: Script| {
        let task = format!("playing {} in the project's folder", script.name);
        let outcome = script.play(build, &artifact, project.folder(), "UXNC_PROFILE", &task, reporter)?;
        let profile = profile::read(&outcome.path("report"), &build.program)?;
        Ok(Run { script, outcome, instructions: profile::instruction_count(&profile), profile: Some(profile) })
    };
    scripts(project)?.into_iter().map(play).collect()
}

/// Fails unless `native`, in an empty folder, needs no file of the project and repeats each of the runs.
pub fn check(
    project: &Project,
    build: &Build,
    native: &Artifact,
    runs: &[Run],
    reporter: &dyn Reporter,
) -> Result<(), Error> {
    let (mut missed_paths, mut differences, mut interpreted) = (Vec::new(), Diagnostics::default(), 0);
    for Run { script, outcome: expected, .. } in runs {
        let (empty, task) = (Scratch::new()?, format!("playing {} as shipped, in an empty folder", script.name));
        let outcome = script.play(build, native, empty.path(), "UXNC_STATS", &task, reporter)?;
        missed_paths.extend(input::read(&outcome.path("misses"))?.split(|&byte| byte == 0).map(Vec::from));
        differences.extend(outcome.difference(expected, &script.name));
        let stats: serde_json::Value =
            serde_json::from_slice(&input::read(&outcome.path("report"))?).unwrap_or_default();
        interpreted += stats["interpreted"].as_u64().unwrap_or_default();
    }
    // The rehearsal presses buttons that the replays may not.
    missed_paths.extend_from_slice(build.paths_missed_in_rehearsal());
    missed_paths.sort();
    missed_paths.dedup();
    let missing = warnings::paths_below(&missed_paths).filter(|path| project.folder().join(path).exists());
    let (settings, assets): (Vec<_>, Vec<_>) = missing.partition(|path| warnings::is_users_setting(path));
    let mut faults: Diagnostics = assets.into_iter().map(not_embedded).collect();
    if faults.is_empty() && !differences.is_empty() {
        faults = differences;
        faults.extend(settings.into_iter().map(own_setting));
    }
    if !faults.is_empty() {
        faults.push(Diagnostic::error("nothing was shipped"));
        return Err(Error::of(ErrorKind::Program, faults));
    }

    let mut warnings = native.warnings.clone();
    let total: u64 = runs.iter().map(|run| run.instructions).sum();
    let percent = (u128::from(total.saturating_sub(interpreted)) * 100).checked_div(total.into()).unwrap_or(100);
    if percent < WANTED_NATIVE_PERCENT.into() {
        let text = format!(
            "only {percent}% of the instructions of those runs ran as native code\n\
             the program is right, but slower than it could be; `uxnc explain` shows what holds each routine back"
        );
        warnings.push(with_help(|text| Diagnostic::warning(Warning::PartlyInterpreted, text), &text));
    }
    reporter.warn(&warnings)
}

fn not_embedded(path: &Path) -> Diagnostic {
    let name = quoted(path);
    let text = format!(
        "the program reads {name}, which is in the project but is not embedded\n\
         add \"{}\" to `embed` in uxnc.toml; if it is only a save of your own, move it out of the project",
        name.trim_matches('`')
    );
    with_help(Diagnostic::error, &text)
}

fn own_setting(path: &Path) -> Diagnostic {
    let text = format!(
        "the program reads your own {}, which its user will not have\n\
         move it out of the project; embed it only if every user should start with it",
        quoted(path)
    );
    with_help(Diagnostic::error, &text)
}

/// One for each `tests/*.replay`, or else one with no input.
fn scripts(project: &Project) -> Result<Vec<Script>, Error> {
    let folder = project.tests_folder();
    let mut paths = Vec::new();
    if folder.is_dir() {
        let listing = fs::read_dir(&folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        paths = listing.map_err(Error::io("read", &folder))?;
    }
    paths.retain(|path: &PathBuf| has_extension(path, "replay") && !is_hidden(path));
    paths.sort();
    if paths.is_empty() {
        return Ok(vec![Script { name: format!("{FRAMES} frames"), replay: None, frames: FRAMES }]);
    }
    let script = |path: PathBuf| {
        let name = quoted(&path);
        let frames = replay::last_frame(&read_replay(&path)?).unwrap_or(0) + 1;
        Ok(Script { replay: Some(std::path::absolute(&path).map_err(Error::io("read", &path))?), name, frames })
    };
    paths.into_iter().map(script).collect()
}

impl Script {
    /// `report` is the variable of the one report that the caller wants, which goes to the file `report`.
    fn play(
        &self,
        build: &Build,
        artifact: &Artifact,
        folder: &Path,
        report: &str,
        task: &str,
        reporter: &dyn Reporter,
    ) -> Result<Outcome, Error> {
        let mut variables = no_settings();
        variables.insert("UXNC_FRAMES", self.frames.to_string().into());
        variables.insert("UXNC_REPLAY", self.replay.clone().unwrap_or_default().into());
        variables.insert("UXNC_CLOCK", "".into());
        let mut executable =
            Executable::new(&build.program, artifact, &Invocation { arguments: Vec::new(), variables })?;
        dry_run::configure(&mut executable, true);
        executable.start_in(folder);

        let scratch = Scratch::new()?;
        let [screen, sound, output, errors] = RESULTS.map(|(file, _)| scratch.path().join(file));
        let create = |path: &Path| File::create(path).map_err(Error::io("write", path));
        let command = &mut executable.command;
        command.stdin(Stdio::null()).stdout(create(&output)?).stderr(create(&errors)?);
        command.env("UXNC_SCREENSHOT", screen).env("UXNC_WAV", sound);
        command.env("UXNC_MISSES", scratch.path().join("misses")).env(report, scratch.path().join("report"));

        let status = training::run(&mut executable, task, reporter)?;
        let read = |file: &str| fs::read(scratch.path().join(file)).unwrap_or_default();
        if !scratch.path().join("report").exists() {
            let message = format!("the run of {} failed ({status})", self.name);
            return Err(Error::with_log(ErrorKind::Program, message, &String::from_utf8_lossy(&read("errors"))));
        }
        Ok(Outcome { status, results: RESULTS.map(|(file, _)| hmac_sha256::Hash::hash(&read(file))), scratch })
    }
}

impl Outcome {
    fn path(&self, file: &str) -> PathBuf {
        self.scratch.path().join(file)
    }

    fn difference(&self, expected: &Self, script: &str) -> Option<Diagnostic> {
        let differing = (0..RESULTS.len()).filter(|&index| self.results[index] != expected.results[index]);
        let status = (self.status != expected.status).then_some("exit status");
        let parts: Vec<_> = differing.map(|index| RESULTS[index].1).chain(status).collect();
        let text = format!(
            "after {script}, the shipped program differs from the one in the project's folder in its {}\n\
             it may list a folder, or read a file outside the project, that its user will not have\n\
             with `exact-stacks = false`, it may read a popped byte",
            parts.join(" and its ")
        );
        (!parts.is_empty()).then(|| with_help(Diagnostic::error, &text))
    }
}
