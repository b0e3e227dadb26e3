//! `uxnc run INPUT [ARGS...]`

use super::options::{CompileOptions, ScenarioOptions, SourceOptions, given};
use super::report::{Messages, print};
use super::usage;
use crate::Error;
use crate::driver::process::{Invocation, Variables, exit_code};
use crate::driver::{Following, Reporter, Source, is_standard_stream};
use crate::tools::run::{self, Request};
use clap::Args;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

const EXAMPLES: &str = "\
Examples:
  uxnc run game.tal
  uxnc run --watch --zoom 2 game.tal
  uxnc run --web --watch game.tal
  uxnc run --frames 60 --screenshot game.png game.tal
  uxnc run --replay play.replay --gif game.gif game.tal
  uxnc run assembler.rom input.tal output.rom";

pub(super) const KEYS: &str = "  Arrows, left Ctrl, Alt and Shift, Home   The directions, A, B, Select, Start
  F1, F11, F12                             Zoom; full screen; the window's border
  F10, Pause, Shift+F10                    Pause and list the controls; only pause; mute
  F2                                       Print the stacks
  F3                                       Quit
  F4, F5                                   Restart; F5 keeps the zero page
  F6                                       Save a screenshot
  F7, Shift+Insert                         Type the clipboard
  F8, F9                                   Allow a save that the sandbox refused; hide the notice
  Dropping a file                          Give its name to the program, as an argument";

#[derive(Args)]
#[command(after_help = format!("Keys in a window:\n{KEYS}\n\n{EXAMPLES}"))]
#[command(override_usage = "uxnc run [OPTIONS] [INPUT] [ARGS]...")]
pub struct Arguments {
    /// Uxntal source or a ROM; all that follows it goes to the program [default: the project's]
    #[arg(value_name = "INPUT", trailing_var_arg = true)]
    words: Vec<OsString>,
    /// Rebuild and restart when the source, an include, the project file, a profile, an embedded file or a file that the program reads changes
    #[arg(short, long)]
    watch: bool,
    /// As --watch, and bring each new build back to the same place by repeating the input so far
    #[arg(long, conflicts_with_all = ["web", "frames", "record"])]
    resume: bool,
    /// Save a headless run as an animation, at --zoom, and change no other file
    #[arg(long, value_name = "FILE")]
    #[arg(conflicts_with_all = ["watch", "resume", "web", "engine", "stats", "record_profile", "record", "screenshot", "wav", "fullscreen"])]
    gif: Option<PathBuf>,
    #[command(flatten)]
    source: SourceOptions,
    #[command(flatten)]
    compile: CompileOptions,
    #[command(flatten)]
    scenario: ScenarioOptions,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    web: WebOptions,
}

#[derive(Args)]
#[command(next_help_heading = "Running")]
struct Settings {
    /// Run it as a build would, or only interpret it, rather than compile it while it runs [UXNC_ENGINE]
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

#[derive(Args)]
#[command(next_help_heading = "In a browser")]
struct WebOptions {
    /// Serve the program as a web page, to this machine only
    #[arg(long, conflicts_with_all = ["ScenarioOptions", "Settings"])]
    web: bool,
    /// The port for --web; 0 takes any that is free [default: 8064, if that is]
    #[arg(long, value_name = "N", requires = "web")]
    port: Option<u16>,
}

pub fn execute(arguments: &Arguments) -> Result<ExitCode, Error> {
    let Arguments { words, watch, resume, gif, source, compile, scenario, settings, web } = arguments;
    let input = words.first().map(Path::new);
    let (first, reporter) = source.open(input)?;
    let arguments = words.get(1..).unwrap_or_default().to_vec();
    if let Some(note) = usage::misplaced_option(&arguments) {
        reporter.status(&note);
    }
    if (*watch || *resume) && is_standard_stream(&first.path) {
        return Err(Error::setting("--watch needs a file, not standard input"));
    }
    let invocation =
        Invocation { arguments, variables: scenario.variables().into_iter().chain(settings.variables()).collect() };
    let request_for = |(source, reporter): (Source, &'static Messages)| {
        let compiler = compile.compiler(&source).show_progress(reporter.is_for_people());
        Request { source, compiler, invocation: invocation.clone(), reporter }
    };
    let request = request_for((first, reporter));
    let reread = &|file: &Path| source.reopen(file, input).map(request_for);
    let following = Following { project_file: request.source.project_file(), reread };
    if web.web {
        // The address is the command's result, so it is printed whatever the format of messages.
        let announce = |address| print(format!("http://{address}/\n").as_bytes());
        match run::serve(request, web.port, watch.then_some(&following), announce)? {}
    } else if let Some(path) = gif {
        run::save_animation(&request, path).map(ExitCode::from)
    } else if *watch || *resume {
        match run::watch(request, &following, *resume)? {}
    } else {
        run::run(&request).map(exit_code)
    }
}

impl Settings {
    fn variables(&self) -> Variables {
        given([
            ("UXNC_ENGINE", self.engine.clone().map(Into::into)),
            ("UXNC_STATS", self.stats.clone()),
            ("UXNC_PROFILE", self.record_profile.clone()),
            ("UXNC_RECORD", self.record.clone()),
            ("UXNC_SCREENSHOT", self.screenshot.clone()),
            ("UXNC_WAV", self.wav.clone()),
            ("UXNC_ZOOM", self.zoom.clone()),
            ("UXNC_FULLSCREEN", self.fullscreen.then(|| "1".into())),
        ])
    }
}
