//! A program under `uxnc run`: its process, and the workshop that compiles for it.

use super::hang::Postmortem;
use super::process::{Executable, Running};
use super::run::Arguments;
use super::supply::{Supply, Workshop};
use crate::codegen::native::Image;
use crate::link::Flavour;
use crate::{Error, Program};
use std::path::PathBuf;
use std::process::ExitStatus;
use std::sync::Arc;

/// A program that is ready to start.
pub struct Prepared {
    pub workshop: Arc<Workshop>,
    image: Image,
}

/// A program that has started. Dropping it stops the program.
pub struct Launched {
    running: Running,
    /// It stays on the disk for as long as it runs.
    executable: Executable,
    supply: Supply,
    workshop: Arc<Workshop>,
    notes: PathBuf,
}

impl Prepared {
    pub fn new(arguments: &Arguments, program: &Program) -> Result<Self, Error> {
        let build = arguments.compile.compiler().start(program)?;
        let start = arguments.start(&build);
        let workshop = Arc::new(Workshop::new(build, start)?);
        Ok(Self { image: workshop.first_image()?, workshop })
    }

    /// The executable, with its arguments and settings.
    pub fn link(&self, arguments: &Arguments) -> Result<Executable, super::Failed> {
        let (build, reporter) = (&self.workshop.build, &arguments.source.reporter);
        let artifact = reporter.unless_failed(build.executable(&self.image))?;
        reporter.warn(&artifact.warnings)?;
        let executable = Executable::new(&build.program, &artifact, arguments.program_arguments());
        let mut executable = reporter.unless_failed(executable)?;
        executable.set(arguments.variables());
        Ok(executable)
    }

    pub fn launch(self, mut executable: Executable) -> Result<Launched, Error> {
        let Self { workshop, .. } = self;
        let notes = executable.scratch.write("whereabouts.txt", &[])?;
        executable.command.env("UXNC_WHEREABOUTS", &notes);
        executable.postmortem = Some(Arc::new(Postmortem { workshop: workshop.clone(), notes: notes.clone() }));
        let mut supply = Supply::offer_to(&mut executable.command, workshop.learns())?;
        supply.open(&workshop);
        let running = executable.start()?;
        supply.let_go();
        Ok(Launched { running, executable, supply, workshop, notes })
    }
}

impl Launched {
    pub fn wait(&mut self) -> Result<ExitStatus, Error> {
        let status = self.running.wait()?;
        self.workshop.close();
        Ok(status)
    }

    /// Its status, if it has ended.
    pub fn status(&mut self) -> Option<ExitStatus> {
        self.running.status()
    }

    /// Has a new build go on in this one's window, and returns whether it does.
    pub fn hand_over(&mut self, next: &Prepared) -> bool {
        let build = &next.workshop.build;
        // A debugger finds the lines of `-g` in the executable's file.
        let fits = build.flavour() == Flavour::Window && !build.has_debug_info();
        if !fits || self.executable.spare(build.inputs()).is_err() {
            return false;
        }
        let has_taken_over = self.supply.replace_program(&next.image.bytes, &next.workshop);
        if has_taken_over {
            self.workshop = next.workshop.clone();
            self.running.report_with(Postmortem { workshop: self.workshop.clone(), notes: self.notes.clone() });
        }
        has_taken_over
    }
}
