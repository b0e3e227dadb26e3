//! `uxnc run INPUT [ARGS...]`

use super::launch::Prepared;
use super::options::{CompileOptions, ScenarioOptions, SourceOptions, Variable};
use super::process::exit_code;
use super::report::is_standard_input;
use super::serve::{self, WebOptions};
use super::supply::Start;
use super::{Failed, usage, watch};
use crate::compiler::Build;
use crate::{Error, Program};
use clap::Args;
use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

const EXAMPLES: &str = "\
Examples:
  uxnc run game.tal
  uxnc run --watch --zoom 2 game.tal
  uxnc run --web --watch game.tal
  uxnc run --frames 60 --screenshot game.png game.tal
  uxnc run assembler.rom input.tal output.rom";

pub(super) const KEYS: &str = "  Arrows, left Ctrl, Alt and Shift, Home   The directions, A, B, Select, Start
  F1, F11, F12                             Zoom; full screen; the window's border
  F2                                       Print the stacks
  F3                                       Quit
  F4, F5                                   Restart; F5 keeps the zero page
  F6                                       Save a screenshot
  F7, Shift+Insert                         Type the clipboard
  F8, F9                                   Allow a save that the sandbox refused; hide the notice
  Dropping a file                          Give its name to the program, as an argument";

#[derive(Args)]
#[command(after_help = format!("Keys in a window:\n{KEYS}\n\n{EXAMPLES}"))]
#[command(override_usage = "uxnc run [OPTIONS] <INPUT> [ARGS]...")]
pub struct Arguments {
    /// Uxntal source or a ROM; all that follows it goes to the program
    #[arg(value_name = "INPUT", required = true, trailing_var_arg = true)]
    words: Vec<OsString>,
    /// Rebuild and restart when the source, an include, a profile or an embedded file changes
    #[arg(short, long)]
    pub(super) watch: bool,
    #[command(flatten)]
    pub(super) source: SourceOptions,
    #[command(flatten)]
    pub(super) compile: CompileOptions,
    #[command(flatten)]
    scenario: ScenarioOptions,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    pub(super) web: WebOptions,
}

#[derive(Args)]
#[command(next_help_heading = "Running")]
struct Settings {
    /// Run it as a build would, or only interpret it, rather than compile it on the way [UXNC_ENGINE]
    #[arg(long, value_parser = ["native", "interpreter"])]
    engine: Option<String>,
    /// At exit, write counts as JSON [UXNC_STATS]
    #[arg(long, value_name = "FILE")]
    stats: Option<OsString>,
    /// Record this run for --profile [UXNC_PROFILE]
    #[arg(long, value_name = "FILE")]
    record_profile: Option<OsString>,
    /// Write input events to a replay file [UXNC_RECORD]
    #[arg(long, value_name = "FILE")]
    record: Option<OsString>,
    /// At exit, save the screen as .png or .ppm [UXNC_SCREENSHOT]
    #[arg(long, value_name = "FILE")]
    screenshot: Option<OsString>,
    /// Save the sound of a headless run [UXNC_WAV]
    #[arg(long, value_name = "FILE")]
    wav: Option<OsString>,
    /// Start the window at this zoom [UXNC_ZOOM]
    #[arg(long, value_name = "N")]
    zoom: Option<OsString>,
    /// Start in full screen [UXNC_FULLSCREEN]
    #[arg(long)]
    fullscreen: bool,
}

pub fn execute(arguments: &Arguments) -> Result<ExitCode, Failed> {
    if let Some(note) = usage::misplaced_option(arguments.program_arguments()) {
        arguments.source.reporter.status(&note);
    }
    if arguments.watch && is_standard_input(arguments.input()) {
        return arguments
            .source
            .reporter
            .unless_failed(Err(Error::setting("--watch needs a file, not standard input")));
    } else if arguments.web.web {
        return serve::execute(arguments);
    } else if arguments.watch {
        watch::for_ever(arguments);
    }
    let program = arguments.source.load(arguments.input())?;
    arguments.show_lint(&program);
    let reporter = &arguments.source.reporter;
    let prepared = reporter.unless_failed(Prepared::new(arguments, &program))?;
    let executable = prepared.link(arguments)?;
    reporter.unless_failed(prepared.launch(executable).and_then(|mut launched| launched.wait())).map(exit_code)
}

impl Arguments {
    pub(super) fn input(&self) -> &Path {
        Path::new(&self.words[0])
    }

    pub(super) fn program_arguments(&self) -> &[OsString] {
        &self.words[1..]
    }

    /// The files that a build reads, other than those that the source includes.
    pub(super) fn named_files(&self) -> impl Iterator<Item = PathBuf> {
        self.compile.embedded.iter().chain(&self.compile.profiles).cloned().chain([self.input().into()])
    }

    /// Shows what `check` would add. Whoever runs a ROM can seldom mend it, and `--deny-warnings` is for the build.
    pub(super) fn show_lint(&self, program: &Program) {
        if program.assembled.source_map.is_some() {
            self.source.reporter.show(&program.lint());
        }
    }

    /// The runtime's variables, as far as options set them.
    pub(super) fn variables(&self) -> impl Iterator<Item = Variable> {
        self.scenario.variables().into_iter().chain(self.settings.variables())
    }

    /// How the program is to come by its code.
    pub(super) fn start(&self, build: &Build) -> Start {
        let value = |wanted: &str| {
            let given = self.variables().find(|&(name, _)| name == wanted).and_then(|(_, value)| value);
            given.or_else(|| env::var_os(wanted)).filter(|value| !value.is_empty())
        };
        let engine = value("UXNC_ENGINE");
        if value("UXNC_PROFILE").is_some() || engine.as_ref().is_some_and(|engine| engine != "native") {
            Start::Interpreted
        } else if engine.is_some() || build.has_debug_info() || build.uses_linker() || build.is_checked() {
            // A checked program warns of what it interprets, which must not depend on when code arrives.
            Start::AsBuilt
        } else if value("UXNC_STATS").is_some() {
            // The counts are to tell of the program, not of how long the compiler took.
            Start::Prepared
        } else {
            Start::AtOnce
        }
    }
}

impl Settings {
    fn variables(&self) -> [Variable; 8] {
        [
            ("UXNC_ENGINE", self.engine.clone().map(Into::into)),
            ("UXNC_STATS", self.stats.clone()),
            ("UXNC_PROFILE", self.record_profile.clone()),
            ("UXNC_RECORD", self.record.clone()),
            ("UXNC_SCREENSHOT", self.screenshot.clone()),
            ("UXNC_WAV", self.wav.clone()),
            ("UXNC_ZOOM", self.zoom.clone()),
            ("UXNC_FULLSCREEN", self.fullscreen.then(|| "1".into())),
        ]
    }
}
