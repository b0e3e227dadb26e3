//! The ways to run a program: as uxnc builds it, as its twin in C, or under a peer.

use crate::Result;
use std::path::Path;
use std::process::Command;

#[derive(Clone)]
pub struct Engine {
    pub name: String,
    kind: Kind,
    /// For the build and for the run.
    variables: Vec<(&'static str, &'static str)>,
}

#[derive(Clone)]
enum Kind {
    Executable { flags: &'static [&'static str] },
    Module,
    Twin,
    Peer { command: String },
}

impl Engine {
    pub fn uxnc(flags: &'static [&'static str]) -> Self {
        Self::new(&[&["uxnc"], flags].concat().join(" "), Kind::Executable { flags })
    }

    pub fn interpreter() -> Self {
        Self::uxnc(&[]).with("uxnc's interpreter", "UXNC_ENGINE", "interpreter")
    }

    pub fn module() -> Self {
        Self::new("a module", Kind::Module)
    }

    pub fn twin() -> Self {
        Self::new("C", Kind::Twin)
    }

    pub fn peer(name: &str, command: &str) -> Self {
        Self::new(name, Kind::Peer { command: command.into() })
    }

    fn new(name: &str, kind: Kind) -> Self {
        Self { name: name.into(), kind, variables: Vec::new() }
    }

    /// The same under another name, with one more variable.
    pub fn with(mut self, name: &str, variable: &'static str, value: &'static str) -> Self {
        self.variables.push((variable, value));
        Self { name: name.into(), ..self }
    }

    pub fn is_peer(&self) -> bool {
        matches!(self.kind, Kind::Peer { .. })
    }

    /// Builds `source` under the name `output`, and returns the command that runs it.
    pub fn build(&self, source: &Path, output: &Path) -> Result<Command> {
        // uxnc gets what a peer gets: the ROM, without its labels.
        let rom = output.with_extension("rom");
        succeed(uxnc().arg(source).arg("-o").arg(&rom))?;
        let compile = |flags: &[&str], output: &Path| {
            succeed(uxnc().arg(&rom).args(flags).arg("-o").arg(output).envs(self.variables.iter().copied()))
        };
        let mut command = match &self.kind {
            Kind::Executable { flags } => compile(flags, output).map(|()| Command::new(output))?,
            Kind::Module => {
                let module = output.with_extension("mjs");
                compile(&[], &module).map(|()| node(&module))?
            }
            Kind::Twin => {
                succeed(Command::new("cc").arg("-O2").arg(source.with_extension("c")).arg("-o").arg(output))?;
                Command::new(output)
            }
            Kind::Peer { command } => {
                let mut words = command.split_whitespace();
                let mut command = Command::new(words.next().ok_or("a peer has no command")?);
                command.args(words).arg(&rom);
                command
            }
        };
        command.envs(self.variables.iter().copied());
        Ok(command)
    }
}

/// The command that cargo has built together with this benchmark.
pub fn uxnc() -> Command {
    Command::new(env!("CARGO_BIN_EXE_uxnc"))
}

pub fn node(script: &Path) -> Command {
    let mut command = Command::new("node");
    command.arg(script);
    command
}

pub fn succeed(command: &mut Command) -> Result<()> {
    let output = command.output().map_err(|error| format!("cannot run {command:?}: {error}"))?;
    if !output.status.success() {
        eprint!("{}", String::from_utf8_lossy(&output.stderr));
        return Err(format!("{command:?} failed").into());
    }
    Ok(())
}
