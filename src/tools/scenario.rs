//! A headless run in uxnc's own process that reads the real files and changes none, for `uxnc profile` and `--gif`.

use crate::api::error::quoted;
use crate::api::headless::Parts;
use crate::driver::aot::Build;
use crate::driver::process::Invocation;
use crate::support::input;
use crate::support::scratch::Scratch;
use crate::{Error, Headless, Instance};
use std::cell::OnceCell;
use std::env;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use uxnc_runtime::host::io::disk::memory::MemoryDisk;
use uxnc_runtime::host::io::disk::sandbox::Sandbox;
use uxnc_runtime::host::io::stdio;
use uxnc_runtime::machine::Machine;
use uxnc_runtime::package::Package;
use uxnc_runtime::replay::{self, Replay};

/// Everything that a run depends on, so that it can be repeated.
pub struct Scenario<'a> {
    build: &'a Build,
    pub package: Package<'a>,
    headless: Headless,
    arguments: Vec<Vec<u8>>,
    allowed_paths: Vec<PathBuf>,
    /// It is read when a run first wants it.
    stdin: OnceCell<Option<Vec<u8>>>,
    /// As `--frames` gives them, or else up to the replay's last line.
    pub frames: Option<u64>,
    /// The files that it is made from.
    pub inputs: Vec<PathBuf>,
}

impl<'a> Scenario<'a> {
    pub fn new(build: &'a Build, invocation: &Invocation) -> Result<Self, Error> {
        let (package, mut inputs) = (build.package()?, build.inputs());
        let mut frames = setting(invocation, "UXNC_FRAMES", "a number of frames")?;
        let arguments: Vec<Vec<u8>> = invocation.arguments.iter().map(|word| word.as_encoded_bytes().into()).collect();
        let mut headless = arguments.iter().cloned().fold(Headless::new(), Headless::argument);
        headless.clock = setting(invocation, "UXNC_CLOCK", "a time such as 2026-03-14T15:09:26")?;
        if let Some(path) = invocation.variable("UXNC_REPLAY").map(PathBuf::from) {
            let text = read_replay(&path)?;
            frames = frames.or(Some(replay::last_frame(&text).map_or(0, |last| last + 1)));
            headless = headless.replay(text);
            inputs.push(path);
        }
        inputs.extend(invocation.arguments.iter().map(PathBuf::from));
        let listed = invocation.variable("UXNC_ALLOW_PATH").unwrap_or_default();
        let listed = env::split_paths(&listed).filter(|path| !path.as_os_str().is_empty());
        let allowed_paths = package.allowed_paths.iter().map(PathBuf::from).chain(listed).collect();
        let headless = headless.instruction_limit(u64::MAX);
        Ok(Self { build, package, headless, arguments, allowed_paths, stdin: OnceCell::new(), frames, inputs })
    }

    /// Hands `work` the program in `machine`, before reset.
    pub fn drive<T>(&self, machine: Machine, work: impl FnOnce(&mut Instance) -> T) -> Result<T, Error> {
        let package = &self.package;
        // As in a training run, a save folder starts empty.
        let save_folder = package.save_dir.map(|_| Scratch::new()).transpose()?;
        let working = save_folder.as_ref().map(|folder| folder.path().to_owned()).unwrap_or_default();
        let sandbox = Sandbox::new(working, (!package.no_sandbox).then(|| self.allowed_paths.clone()), &self.arguments);
        let parts =
            Parts { program: &self.build.program, package, machine, disk: Some(Box::new(MemoryDisk::over(sandbox))) };
        self.headless.drive_parts(parts, work)
    }

    /// Runs the reset vector, and delivers the arguments and uxnc's own standard input.
    pub fn reset(&self, instance: &mut Instance) {
        let read = || {
            let has_input = !stdio::has_terminal_input() && !stdio::has_no_input();
            has_input.then(|| std::iter::from_fn(stdio::read).flatten().collect())
        };
        instance.reset_reading(|| self.stdin.get_or_init(read).clone());
    }
}

/// The bytes of a replay file that has no bad line.
pub fn read_replay(path: &Path) -> Result<Vec<u8>, Error> {
    let text = input::read(path)?;
    Replay::parse(&text).map_err(|error| Error::setting(format!("cannot read {}: {error}", quoted(path))))?;
    Ok(text)
}

pub fn setting<T: FromStr>(invocation: &Invocation, variable: &str, expected: &str) -> Result<Option<T>, Error> {
    let Some(value) = invocation.variable(variable) else { return Ok(None) };
    let parsed = value.to_str().and_then(|text| text.parse().ok());
    parsed.map(Some).ok_or_else(|| Error::setting(format!("{variable} must be {expected}, not {}", quoted(value))))
}
