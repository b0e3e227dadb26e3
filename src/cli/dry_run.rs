//! Runs that are repeatable and change no real file, for `--train` and `uxnc bench`.

use super::options::ScenarioOptions;
use super::process::Executable;
use crate::compiler::Build;
use std::env;

/// For a graphical program, unless `--frames` says otherwise: ten seconds of its own time.
const FRAMES: &str = "600";
/// Runs cannot agree unless they see the same time.
const CLOCK: &str = "2026-01-01T12:00:00";
/// The variables that such a run takes from uxnc's own environment. The others would have it write files.
const INHERITED: [&str; 5] = ["UXNC_FRAMES", "UXNC_REPLAY", "UXNC_CLOCK", "UXNC_VARVARA", "UXNC_ALLOW_PATH"];

/// Sets the executable up to keep its changes in memory, with an empty save folder. Returns whether it runs headless.
pub fn configure(executable: &mut Executable, build: &Build, scenario: &ScenarioOptions) -> bool {
    let command = &mut executable.command;
    for (variable, _) in env::vars_os() {
        if variable.to_str().is_some_and(|name| name.starts_with("UXNC_") && !INHERITED.contains(&name)) {
            command.env_remove(variable);
        }
    }
    let is_set = |variable| env::var_os(variable).is_some_and(|value| !value.is_empty());
    let is_graphical = build.needs_window() || scenario.replay.is_some();
    if !is_set("UXNC_CLOCK") {
        command.env("UXNC_CLOCK", CLOCK);
    }
    if is_graphical && !is_set("UXNC_FRAMES") {
        command.env("UXNC_FRAMES", FRAMES);
    }
    command.env("UXNC_DRY_RUN", executable.scratch.path().join("run.data"));
    executable.set(scenario.variables());
    is_graphical || scenario.frames.is_some() || is_set("UXNC_FRAMES")
}
