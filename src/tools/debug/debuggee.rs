//! The program's own process, and the pipes to it.

use super::{Halt, Interrupt, Target};
use crate::Error;
use crate::driver::process::{Executable, Running};
use std::fs::File;
use std::io::{self, PipeWriter, Read};
use std::process::{ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;
use uxnc_runtime::definitions::debug_stub::{Cell, Report, Request, VARIABLE};
use uxnc_runtime::devices::console::Stream;
use uxnc_runtime::host::ipc::framing;

/// How often to look for an interruption while no vector runs.
const POLL: Duration = Duration::from_millis(20);

/// Takes what the program prints, on another thread.
pub type Forwarder = fn(Stream, &str);

pub struct Debuggee {
    /// They are dropped in this order, so that the program finds the pipe closed and ends before its file goes.
    link: Option<(PipeWriter, Running, Executable)>,
    reports: Receiver<Report>,
    forwarding: Vec<JoinHandle<()>>,
    status: Option<ExitStatus>,
}

impl Debuggee {
    pub fn launch(target: &Target, forwarder: Option<Forwarder>) -> Result<Self, Error> {
        let pipe = || io::pipe().map_err(|error| Error::toolchain(format!("cannot make a pipe: {error}")));
        let ((their_requests, requests), (mut reports, their_reports)) = (pipe()?, pipe()?);
        let stdin = target.stdin.as_ref().map(|path| File::open(path).map_err(Error::io("read", path))).transpose()?;
        let mut executable = Executable::new(&target.program, &target.artifact, &target.invocation)?;
        let command = executable.command.stdin(stdin.map_or_else(Stdio::null, Stdio::from));
        // The profile and the trace would both mistake each pause of the debugger for the start of a vector.
        command.env_remove("UXNC_PROFILE").env_remove("UXNC_TRACE");
        keep_interrupts_from(command);
        let [reading, writing] = crate::support::pipes::hand_down(command, &their_requests, &their_reports);
        command.env(VARIABLE, format!("{reading},{writing}")).env("UXNC_ENGINE", "interpreter");
        if forwarder.is_some() {
            command.stdout(Stdio::piped()).stderr(Stdio::piped());
        }
        let mut running = executable.start()?;

        let mut forwarding = Vec::new();
        if let Some(forwarder) = forwarder {
            let child = &mut running.child;
            forwarding.extend(child.stdout.take().map(|pipe| forward(pipe, Stream::Out, forwarder)));
            forwarding.extend(child.stderr.take().map(|pipe| forward(pipe, Stream::Error, forwarder)));
        }
        let (sender, receiver) = mpsc::channel();
        thread::spawn(
            move || while framing::receive(&mut reports).is_some_and(|report| sender.send(report).is_ok()) {},
        );
        Ok(Self { link: Some((requests, running, executable)), reports: receiver, forwarding, status: None })
    }

    /// Waits for a vector to start.
    pub fn next_vector(&mut self, interrupt: Interrupt) -> Result<Report, Halt> {
        loop {
            match self.reports.recv_timeout(POLL) {
                Ok(report) => return Ok(report),
                Err(RecvTimeoutError::Timeout) if interrupt() => return Err(Halt::Interrupted),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Err(self.reap()),
            }
        }
    }

    /// Only for while a vector runs.
    pub fn ask(&mut self, request: Request) -> Result<Report, Halt> {
        self.send(request);
        self.reports.recv().map_err(|_| self.reap())
    }

    /// Between vectors, this takes effect as the next one starts.
    pub fn poke(&mut self, cell: Cell, byte: u8) {
        self.send(Request::Poke(cell, byte));
    }

    pub fn has_ended(&self) -> bool {
        self.link.is_none()
    }

    pub fn end(&mut self) {
        self.link = None;
        for thread in self.forwarding.drain(..) {
            // A thread that panicked has said so.
            let _ = thread.join();
        }
    }

    /// Collects the status of a program that is ending by itself.
    pub fn reap(&mut self) -> Halt {
        if let Some((requests, mut running, _executable)) = self.link.take() {
            drop(requests);
            self.status = running.wait().ok();
            self.end();
        }
        Halt::Ended(self.status)
    }

    fn send(&mut self, request: Request) {
        if let Some((requests, ..)) = &mut self.link {
            // If the program has gone, the wait for its next report finds that out.
            framing::send(requests, &request);
        }
    }
}

fn forward(mut pipe: impl Read + Send + 'static, stream: Stream, forwarder: Forwarder) -> JoinHandle<()> {
    thread::spawn(move || {
        let (mut chunk, mut unsent) = ([0; 4096], Vec::new());
        while let Ok(count @ 1..) = pipe.read(&mut chunk) {
            unsent.extend(&chunk[..count]);
            // What looks invalid at the end may be the first part of a character.
            let held = unsent.utf8_chunks().last().map_or(0, |last| last.invalid().len());
            let rest = unsent.split_off(unsent.len() - held);
            forwarder(stream, &String::from_utf8_lossy(&std::mem::replace(&mut unsent, rest)));
        }
        if !unsent.is_empty() {
            forwarder(stream, &String::from_utf8_lossy(&unsent));
        }
    })
}

/// Ctrl+C is for the debugger.
fn keep_interrupts_from(command: &mut std::process::Command) {
    #[cfg(unix)]
    // SAFETY: between fork and exec the closure makes one system call, which takes no pointers.
    unsafe {
        std::os::unix::process::CommandExt::pre_exec(command, || {
            libc::signal(libc::SIGINT, libc::SIG_IGN);
            Ok(())
        })
    };
    #[cfg(windows)]
    {
        const CREATE_NEW_PROCESS_GROUP: u32 = 0x200;
        std::os::windows::process::CommandExt::creation_flags(command, CREATE_NEW_PROCESS_GROUP);
    }
}
