//! Running built programs.

pub mod dry_run;
pub mod interrupt;
pub mod signals;

use crate::api::error::quoted;
use crate::support::output;
use crate::support::scratch::Scratch;
use crate::{Artifact, Error, ErrorKind, Program};
use signals::{OnSignal, Recipient};
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitCode, ExitStatus};
use std::time::{Duration, Instant};
use std::{env, io, thread};

/// How long a program has to end by itself when asked to.
const GRACE: Duration = Duration::from_millis(200);

/// The variables that name a file for the runtime to write, and the ways to set each.
const OUTPUTS: [(&str, &str); 6] = [
    ("UXNC_STATS", "--stats or UXNC_STATS"),
    ("UXNC_PROFILE", "--record-profile or UXNC_PROFILE"),
    ("UXNC_RECORD", "--record or UXNC_RECORD"),
    ("UXNC_SCREENSHOT", "--screenshot or UXNC_SCREENSHOT"),
    ("UXNC_WAV", "--wav or UXNC_WAV"),
    ("UXNC_TRACE", "UXNC_TRACE"),
];

/// The runtime's variables that options have set. The others are inherited.
pub type Variables = BTreeMap<&'static str, OsString>;

/// What a program is started with.
#[derive(Clone, Default)]
pub struct Invocation {
    pub arguments: Vec<OsString>,
    pub variables: Variables,
}

impl Invocation {
    /// What the program will find in one of the runtime's variables. An empty one counts as unset.
    pub fn variable(&self, name: &str) -> Option<OsString> {
        self.variables.get(name).cloned().or_else(|| env::var_os(name)).filter(|value| !value.is_empty())
    }
}

/// A built program in a temporary folder, and how to start it.
pub struct Executable {
    pub command: Command,
    pub scratch: Scratch,
    pub invocation: Invocation,
    /// What the build read. The program cannot know, so uxnc keeps its outputs off them.
    inputs: Vec<PathBuf>,
}

/// A program that has started. Only one runs at a time.
pub struct Running {
    pub child: Child,
    path: PathBuf,
}

impl Executable {
    pub fn new(program: &Program, artifact: &Artifact, invocation: &Invocation) -> Result<Self, Error> {
        let scratch = Scratch::new()?;
        let path = scratch.write(&format!("{}{}", program.name, env::consts::EXE_SUFFIX), artifact.bytes())?;
        #[cfg(unix)]
        std::fs::set_permissions(&path, std::os::unix::fs::PermissionsExt::from_mode(0o700))
            .map_err(Error::io("run", &path))?;
        let mut command = Command::new(path);
        command.args(&invocation.arguments).envs(&invocation.variables);
        #[cfg(target_os = "linux")]
        signals::end_with_parent(&mut command);
        // A game is a program with no console of its own.
        #[cfg(windows)]
        command.env("UXNC_ATTACH_CONSOLE", "1");
        Ok(Self { command, scratch, invocation: invocation.clone(), inputs: artifact.inputs.clone() })
    }

    /// Has the program start in that folder. An empty path is uxnc's own.
    pub fn start_in(&mut self, folder: &Path) {
        self.command.current_dir(Path::new(".").join(folder));
    }

    pub fn start(&mut self) -> Result<Running, Error> {
        self.start_with(None)
    }

    /// `on_signal` is called if a signal to uxnc ends the program.
    pub fn start_with(&mut self, on_signal: Option<OnSignal>) -> Result<Running, Error> {
        self.refuse_overwriting_inputs()?;
        let path = PathBuf::from(self.command.get_program());
        let mut recipient = signals::recipient();
        let child = self.command.spawn().map_err(|cause| cannot_start(&path, cause))?;
        #[cfg(windows)]
        signals::end_with_parent(&child);
        *recipient = Some(Recipient { id: child.id(), on_signal });
        Ok(Running { child, path })
    }

    /// Fails if the program is set to write one of `inputs`, which are those of a new build.
    pub fn set_inputs(&mut self, inputs: Vec<PathBuf>) -> Result<(), Error> {
        self.inputs = inputs;
        self.refuse_overwriting_inputs()
    }

    fn refuse_overwriting_inputs(&self) -> Result<(), Error> {
        for (variable, setting) in OUTPUTS {
            let Some(path) = self.invocation.variable(variable) else { continue };
            if output::is_among(path.as_ref(), &self.inputs) {
                let name = quoted(path);
                return Err(Error::setting(format!(
                    "the output {name} is an input of this build\nname another with {setting}"
                )));
            }
        }
        Ok(())
    }
}

fn cannot_start(path: &Path, cause: io::Error) -> Error {
    if cause.kind() != io::ErrorKind::PermissionDenied || cfg!(windows) {
        return Error::io("run", path)(cause);
    }
    let text = format!(
        "cannot run a program in the temporary folder {}: {cause}\n\
         it may be mounted with `noexec`; set TMPDIR to a folder that is not, as in TMPDIR=~/.cache",
        quoted(env::temp_dir())
    );
    Error::new(ErrorKind::Io, text)
}

impl Running {
    pub fn wait(&mut self) -> Result<ExitStatus, Error> {
        let status = self.child.wait().map_err(Error::io("wait for", &self.path));
        // Its number may go to another process, which no signal must be passed on to.
        *signals::recipient() = None;
        status
    }

    /// Replaces what is called at a signal, since the process has gone on to another program.
    pub fn set_on_signal(&self, on_signal: OnSignal) {
        if let Some(recipient) = &mut *signals::recipient() {
            recipient.on_signal = Some(on_signal);
        }
    }

    /// Its status, if it has ended.
    pub fn status(&mut self) -> Option<ExitStatus> {
        self.child.try_wait().ok().flatten()
    }
}

/// Stops the program, gently first, so that it can finish what it is writing.
impl Drop for Running {
    fn drop(&mut self) {
        let mut recipient = signals::recipient();
        #[cfg(unix)]
        if self.status().is_none() {
            signals::terminate(&self.child);
        }
        let deadline = Instant::now() + GRACE;
        while self.status().is_none() && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(2));
        }
        // Both fail only if it has gone already.
        let _ = self.child.kill().and_then(|()| self.child.wait());
        *recipient = None;
    }
}

/// A program's status as uxnc's own, with a signal counted as a shell does.
pub fn exit_code(status: ExitStatus) -> ExitCode {
    let code = status.code();
    #[cfg(unix)]
    let code = code.or_else(|| std::os::unix::process::ExitStatusExt::signal(&status).map(|signal| 128 + signal));
    code.and_then(|code| u8::try_from(code).ok()).map_or(ExitCode::FAILURE, ExitCode::from)
}
