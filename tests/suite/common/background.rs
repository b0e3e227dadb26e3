//! An X server that nobody sees, and processes that end with the test.

use std::io::{BufRead, BufReader};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Stdio};

/// A process that is killed when dropped, so that a failed test leaves nothing running.
pub struct Background(pub Child);

impl Background {
    #[track_caller]
    pub fn start(command: &mut Command) -> Self {
        // A shell ignores SIGINT for what it starts with `&`, as `nohup` does SIGHUP, and children inherit that.
        let heed_signals = || {
            for signal in [libc::SIGINT, libc::SIGHUP, libc::SIGTERM] {
                // SAFETY: the default action involves no handler.
                unsafe { libc::signal(signal, libc::SIG_DFL) };
            }
            Ok(())
        };
        // SAFETY: `signal` may be called between `fork` and `exec`.
        unsafe { command.pre_exec(heed_signals) };
        Self(command.spawn().unwrap_or_else(|error| panic!("cannot start {command:?}: {error}")))
    }

    /// Sends it a signal, such as `libc::SIGINT`.
    pub fn signal(&self, signal: i32) {
        // SAFETY: `kill` takes no pointers.
        assert_eq!(unsafe { libc::kill(self.0.id().cast_signed(), signal) }, 0);
    }

    #[track_caller]
    pub fn wait(&mut self) -> ExitStatus {
        super::eventually("the process ends", || self.0.try_wait().unwrap().is_some());
        self.0.wait().unwrap()
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        // Asked politely, a process removes its sockets and temporary files.
        if self.0.try_wait().unwrap().is_none() {
            self.signal(libc::SIGTERM);
        }
        for _ in 0..200 {
            if self.0.try_wait().unwrap().is_some() {
                return;
            }
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// An Xvfb server on a free display.
pub struct Display {
    /// The value for `DISPLAY`.
    pub name: String,
    _server: Background,
}

impl Display {
    pub fn start() -> Self {
        let arguments = ["-displayfd", "1", "-screen", "0", "1280x800x24", "-nolisten", "tcp", "-noreset"];
        let mut server =
            Background::start(Command::new("Xvfb").args(arguments).stdout(Stdio::piped()).stderr(Stdio::null()));
        let mut number = String::new();
        BufReader::new(server.0.stdout.as_mut().unwrap()).read_line(&mut number).unwrap();
        assert!(!number.trim().is_empty(), "Xvfb did not start");
        Self { name: format!(":{}", number.trim()), _server: server }
    }
}
