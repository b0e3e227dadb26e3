//! Running built programs, and ending tidily on a signal.

use super::hang::Postmortem;
use super::options::Variable;
use crate::error::quoted;
use crate::scratch::Scratch;
use crate::{Artifact, Error, Program, output};
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::{Child, Command, ExitCode, ExitStatus};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{env, thread};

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

/// The program that is running. The thread that handles a signal keeps the lock to the end.
static RUNNING: Mutex<Option<Process>> = Mutex::new(None);

#[cfg_attr(not(unix), expect(dead_code, reason = "only there are signals passed on"))]
struct Process {
    id: u32,
    postmortem: Option<Arc<Postmortem>>,
}

/// A built program in a temporary folder, and how to start it.
pub struct Executable {
    pub command: Command,
    pub scratch: Scratch,
    /// Reports where the program was, if a signal to uxnc cuts it off.
    pub postmortem: Option<Arc<Postmortem>>,
    /// What the build read. The program cannot know, so uxnc keeps its outputs off them.
    inputs: Vec<PathBuf>,
}

/// A program that has started. Only one runs at a time.
pub struct Running {
    pub child: Child,
    path: PathBuf,
}

impl Executable {
    pub fn new(program: &Program, artifact: &Artifact, arguments: &[OsString]) -> Result<Self, Error> {
        let scratch = Scratch::new()?;
        let path = scratch.write(&format!("{}{}", program.name, env::consts::EXE_SUFFIX), artifact.bytes())?;
        #[cfg(unix)]
        std::fs::set_permissions(&path, std::os::unix::fs::PermissionsExt::from_mode(0o700))
            .map_err(Error::io("run", &path))?;
        let mut command = Command::new(path);
        command.args(arguments);
        #[cfg(target_os = "linux")]
        signals::end_with_parent(&mut command);
        Ok(Self { command, scratch, postmortem: None, inputs: artifact.inputs.clone() })
    }

    /// Sets the variables that have values. The others are inherited.
    pub fn set(&mut self, variables: impl IntoIterator<Item = Variable>) {
        self.command.envs(variables.into_iter().filter_map(|(name, value)| Some((name, value?))));
    }

    pub fn start(&mut self) -> Result<Running, Error> {
        self.spare_inputs()?;
        let path = PathBuf::from(self.command.get_program());
        let mut running = running();
        let child = self.command.spawn().map_err(Error::io("run", &path))?;
        *running = Some(Process { id: child.id(), postmortem: self.postmortem.clone() });
        Ok(Running { child, path })
    }

    /// Fails if the program is set to write one of `inputs`, which are those of a new build.
    pub fn spare(&mut self, inputs: Vec<PathBuf>) -> Result<(), Error> {
        self.inputs = inputs;
        self.spare_inputs()
    }

    fn spare_inputs(&self) -> Result<(), Error> {
        for (variable, setting) in OUTPUTS {
            let given = self.command.get_envs().find(|&(name, _)| name == variable);
            let value = given.map_or_else(|| env::var_os(variable), |(_, value)| value.map(OsString::from));
            let Some(path) = value else { continue };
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

impl Running {
    pub fn wait(&mut self) -> Result<ExitStatus, Error> {
        let status = self.child.wait().map_err(Error::io("wait for", &self.path));
        // Its number may go to another process, which no signal must be passed on to.
        *running() = None;
        status
    }

    /// The process has gone on to another program.
    pub fn report_with(&self, postmortem: Postmortem) {
        if let Some(process) = &mut *running() {
            process.postmortem = Some(Arc::new(postmortem));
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
        let mut running = running();
        #[cfg(unix)]
        if self.status().is_none() {
            signals::send(self.child.id(), libc::SIGTERM);
        }
        let deadline = Instant::now() + GRACE;
        while self.status().is_none() && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(2));
        }
        // Both fail only if it has gone already.
        let _ = self.child.kill().and_then(|()| self.child.wait());
        *running = None;
    }
}

/// A program's status as uxnc's own, with a signal counted as a shell does.
pub fn exit_code(status: ExitStatus) -> ExitCode {
    let code = status.code();
    #[cfg(unix)]
    let code = code.or_else(|| std::os::unix::process::ExitStatusExt::signal(&status).map(|signal| 128 + signal));
    code.and_then(|code| u8::try_from(code).ok()).map_or(ExitCode::FAILURE, ExitCode::from)
}

/// From now on, a signal that ends uxnc first ends the running program and removes every temporary file.
pub fn handle_signals() {
    #[cfg(unix)]
    signals::handle();
}

fn running() -> MutexGuard<'static, Option<Process>> {
    RUNNING.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(unix)]
mod signals {
    use crate::cli::interrupt;
    use crate::scratch;
    use libc::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ, c_int};
    use signal_hook::iterator::Signals;
    use std::mem::MaybeUninit;

    pub fn handle() {
        // Once caught, SIGXFSZ turns into an error from the write that passed the limit on file sizes.
        let wanted = [SIGINT, SIGTERM, SIGHUP, SIGXFSZ].into_iter().filter(|&signal| !is_ignored(signal));
        let Ok(mut signals) = Signals::new(wanted) else { return };
        // It fails only for lack of memory, which the command is about to report.
        let _ = std::thread::Builder::new().spawn(move || {
            let is_fatal = |&signal: &c_int| if signal == SIGINT { !interrupt::absorb() } else { signal != SIGXFSZ };
            let Some(signal) = signals.forever().find(is_fatal) else { return };
            let running = super::running();
            if let Some(process) = &*running {
                send(process.id, signal);
                wait_without_reaping(process.id);
                if let Some(postmortem) = &process.postmortem {
                    postmortem.report();
                }
            }
            // Dying of the signal, rather than exiting, tells a shell to stop its script too.
            scratch::remove_all_then(|| drop(signal_hook::low_level::emulate_default_handler(signal)));
        });
    }

    /// Whether the parent, such as `nohup`, has asked for the signal to do nothing.
    fn is_ignored(signal: c_int) -> bool {
        let mut action = MaybeUninit::<libc::sigaction>::zeroed();
        // SAFETY: with no new action this only fills in the old one, for which zeros are valid too.
        unsafe {
            libc::sigaction(signal, std::ptr::null(), action.as_mut_ptr());
            action.assume_init().sa_sigaction == libc::SIG_IGN
        }
    }

    pub fn send(id: u32, signal: c_int) {
        // SAFETY: `kill` takes no pointers.
        unsafe { libc::kill(id.cast_signed(), signal) };
    }

    /// Leaves the status for the thread that started the program.
    fn wait_without_reaping(id: u32) {
        let mut information = MaybeUninit::<libc::siginfo_t>::zeroed();
        // SAFETY: the pointer is to a structure of the type that `waitid` fills in.
        unsafe { libc::waitid(libc::P_PID, id, information.as_mut_ptr(), libc::WEXITED | libc::WNOWAIT) };
    }

    /// Covers the one signal that uxnc cannot catch and pass on.
    #[cfg(target_os = "linux")]
    pub fn end_with_parent(command: &mut std::process::Command) {
        // SAFETY: between fork and exec the closure makes one system call, which takes no pointers.
        unsafe {
            std::os::unix::process::CommandExt::pre_exec(command, || {
                libc::prctl(libc::PR_SET_PDEATHSIG, SIGTERM as libc::c_ulong);
                Ok(())
            })
        };
    }
}
