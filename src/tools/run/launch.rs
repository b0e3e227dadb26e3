//! A program under `uxnc run`: its process, and the JIT worker that compiles for it.

use super::postmortem;
use super::request::Request;
use crate::codegen::native::Image;
use crate::driver::aot::Build;
use crate::driver::jit::{Channel, FileUse, Worker};
use crate::driver::process::{Executable, Running};
use crate::toolchain::Flavour;
use crate::{Error, Program};
use std::path::PathBuf;
use std::process::ExitStatus;
use std::sync::Arc;
use std::sync::mpsc::Sender;

/// Names the recording that the player catches up with, and then adds to.
pub const RESUME: &str = "UXNC_RESUME";

/// A program that is ready to start.
pub struct Prepared {
    pub worker: Arc<Worker>,
    image: Image,
}

/// A program that has started. Dropping it stops the program.
pub struct Launched {
    pub running: Running,
    /// Held so that the temporary executable stays on the disk for as long as it runs.
    executable: Executable,
    channel: Channel,
    worker: Arc<Worker>,
    /// The file in which the program notes where a signal found it.
    samples: PathBuf,
}

impl Prepared {
    pub fn new(request: &Request, program: &Program) -> Result<Self, Error> {
        let worker = Worker::new(request.compiler.start(program)?, &request.invocation, request.reporter)?;
        Ok(Self { image: worker.first_image()?, worker: Arc::new(worker) })
    }

    pub fn link(&self, request: &Request) -> Result<Executable, Error> {
        let artifact = self.worker.build.executable(&self.image)?;
        request.reporter.warn(&artifact.warnings)?;
        Executable::new(&self.worker.build.program, &artifact, &request.invocation)
    }

    pub fn launch(self, mut executable: Executable, file_uses: Sender<FileUse>) -> Result<Launched, Error> {
        let Self { worker, .. } = self;
        let samples = executable.scratch.write("pc-samples.txt", &[])?;
        executable.command.env("UXNC_PC_SAMPLES", &samples);
        let mut channel = Channel::new(&mut executable.command, &worker, file_uses)?;
        let running = executable.start_with(Some(postmortem::reporting(&worker, &samples)))?;
        channel.close_players_ends();
        Ok(Launched { running, executable, channel, worker, samples })
    }
}

impl Launched {
    pub fn wait(&mut self) -> Result<ExitStatus, Error> {
        let status = self.running.wait()?;
        self.worker.finish();
        Ok(status)
    }

    /// Tries to start a new build in this process's window, in place of its program. Returns whether that worked.
    pub fn hand_over(&mut self, next: &Prepared) -> bool {
        let build = &next.worker.build;
        // A debugger finds the lines of `-g` in the executable's file.
        let fits = build.flavour() == Flavour::Window && !build.has_debug_info();
        // A window keeps its size, so another zoom needs another window.
        let size = |build: &Build| build.package().ok().map(|all| (all.presentation.zoom, all.presentation.fullscreen));
        let fits = fits && size(build) == size(&self.worker.build);
        if !fits || self.executable.set_inputs(build.inputs()).is_err() {
            return false;
        }
        let resumes = self.executable.invocation.variable(RESUME).is_some();
        let has_taken_over = self.channel.replace_program(&next.image.bytes, &next.worker, resumes);
        if has_taken_over {
            self.worker = next.worker.clone();
            self.running.set_on_signal(postmortem::reporting(&self.worker, &self.samples));
        }
        has_taken_over
    }
}
