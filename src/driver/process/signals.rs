//! Ending in good order on a signal: the running program first, then the temporary files, then uxnc.

use std::sync::{Mutex, MutexGuard, PoisonError};

#[cfg(unix)]
pub use unix::*;
#[cfg(windows)]
pub use windows::*;

/// Called once a signal has ended the program, and before it ends uxnc.
pub type OnSignal = Box<dyn Fn() + Send>;

/// The running program, which signals are passed on to.
pub struct Recipient {
    pub id: u32,
    pub on_signal: Option<OnSignal>,
}

/// The thread that handles a signal keeps this lock to the end, so no other program starts meanwhile.
pub fn recipient() -> MutexGuard<'static, Option<Recipient>> {
    static RECIPIENT: Mutex<Option<Recipient>> = Mutex::new(None);
    RECIPIENT.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(windows)]
mod windows {
    use crate::driver::process::interrupt;
    use crate::support::scratch;
    use std::os::windows::io::AsRawHandle;
    use std::process::{self, Child};
    use std::ptr;
    use windows_sys::Win32::System::Console::{CTRL_C_EVENT, SetConsoleCtrlHandler};
    use windows_sys::Win32::System::JobObjects::*;
    use windows_sys::Win32::System::Threading::{OpenProcess, PROCESS_SYNCHRONIZE, WaitForSingleObject};

    /// What a Unix shell would report.
    const INTERRUPTED: i32 = 130;
    const GRACE_MILLISECONDS: u32 = 2000;

    pub fn handle() {
        // SAFETY: the handler has the type that Windows expects, and lives as long as the process.
        unsafe { SetConsoleCtrlHandler(Some(on_event), 1) };
    }

    /// Windows sends the event to every process of the console, so the program only needs time to end by itself.
    extern "system" fn on_event(event: u32) -> i32 {
        if event != CTRL_C_EVENT || !interrupt::absorb() {
            let recipient = super::recipient();
            if let Some(recipient) = &*recipient {
                // SAFETY: neither call takes a pointer, and the second just fails if the first has.
                unsafe { WaitForSingleObject(OpenProcess(PROCESS_SYNCHRONIZE, 0, recipient.id), GRACE_MILLISECONDS) };
            }
            scratch::remove_all_then(|| process::exit(INTERRUPTED));
        }
        1
    }

    /// Puts the program in a job, which Windows ends when uxnc has gone. If that fails, the program just runs without.
    pub fn end_with_parent(child: &Child) {
        // SAFETY: zeros are valid limits, and each pointer lasts for its call. The job's handle is never closed.
        unsafe {
            let mut limits: JOBOBJECT_EXTENDED_LIMIT_INFORMATION = std::mem::zeroed();
            limits.BasicLimitInformation.LimitFlags = JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE;
            let (job, size) = (CreateJobObjectW(ptr::null(), ptr::null()), size_of_val(&limits) as u32);
            SetInformationJobObject(job, JobObjectExtendedLimitInformation, (&raw const limits).cast(), size);
            AssignProcessToJobObject(job, child.as_raw_handle());
        }
    }
}

#[cfg(unix)]
mod unix {
    use crate::driver::process::interrupt;
    use crate::support::scratch;
    use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, kill_process, waitid};
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
    use signal_hook::iterator::Signals;
    use std::mem::MaybeUninit;
    use std::process::Child;

    /// Starts the thread that waits for a signal.
    pub fn handle() {
        // Once caught, SIGXFSZ turns into an error from the write that passed the limit on file sizes.
        let wanted = [SIGINT, SIGTERM, SIGHUP, SIGXFSZ].into_iter().filter(|&signal| !is_ignored(signal));
        let Ok(mut signals) = Signals::new(wanted) else { return };
        // It fails only for lack of memory, which the command is about to report.
        let _ = std::thread::Builder::new().spawn(move || {
            let is_fatal = |&signal: &i32| if signal == SIGINT { !interrupt::absorb() } else { signal != SIGXFSZ };
            signals.forever().find(is_fatal).inspect(|&signal| end_by(signal))
        });
    }

    fn end_by(signal: i32) {
        let recipient = super::recipient();
        if let Some(recipient) = &*recipient
            && let Some((process, signal)) =
                Pid::from_raw(recipient.id.cast_signed()).zip(Signal::from_named_raw(signal))
        {
            // Both fail only if it has gone already. Its status is left for the thread that started it.
            let _ = kill_process(process, signal);
            let _ = waitid(WaitId::Pid(process), WaitIdOptions::EXITED | WaitIdOptions::NOWAIT);
            recipient.on_signal.as_ref().inspect(|on_signal| on_signal());
        }
        // Dying of the signal, rather than exiting, tells a shell to stop its script too.
        scratch::remove_all_then(|| drop(signal_hook::low_level::emulate_default_handler(signal)));
    }

    /// Whether the parent, such as `nohup`, has asked for the signal to do nothing.
    fn is_ignored(signal: i32) -> bool {
        let mut action = MaybeUninit::<libc::sigaction>::zeroed();
        // SAFETY: with no new action this only fills in the old one, for which zeros are valid too.
        unsafe {
            libc::sigaction(signal, std::ptr::null(), action.as_mut_ptr());
            action.assume_init().sa_sigaction == libc::SIG_IGN
        }
    }

    /// Asks the program to end. That fails only if it has.
    pub fn terminate(child: &Child) {
        let _ = kill_process(Pid::from_child(child), Signal::TERM);
    }

    /// Covers the one signal that uxnc cannot catch and pass on.
    #[cfg(target_os = "linux")]
    pub fn end_with_parent(command: &mut std::process::Command) {
        let ask = || Ok(rustix::process::set_parent_process_death_signal(Some(Signal::TERM))?);
        // SAFETY: between fork and exec the closure makes one system call, and does not allocate.
        unsafe { std::os::unix::process::CommandExt::pre_exec(command, ask) };
    }
}
