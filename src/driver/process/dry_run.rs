//! Runs that are repeatable and change no real file, for `--train` and `uxnc bench`.

use super::Executable;
use std::env;

/// For a graphical program, unless `--frames` says otherwise: ten seconds of its own time.
const FRAMES: &str = "600";
/// Runs cannot agree unless they see the same time.
const CLOCK: &str = "2026-01-01T12:00:00";
/// The variables that such a run takes from uxnc's own environment. The others would have it write files.
const INHERITED: [&str; 5] = ["UXNC_FRAMES", "UXNC_REPLAY", "UXNC_CLOCK", "UXNC_VARVARA", "UXNC_ALLOW_PATH"];

/// Sets the executable up to keep its changes in memory, with an empty save folder. Returns whether it runs headless.
pub fn configure(executable: &mut Executable, needs_window: bool) -> bool {
    let Executable { command, invocation, scratch, .. } = executable;
    for (variable, _) in env::vars_os() {
        if variable.to_str().is_some_and(|name| name.starts_with("UXNC_") && !INHERITED.contains(&name)) {
            command.env_remove(variable);
        }
    }
    let is_graphical = needs_window || invocation.variable("UXNC_REPLAY").is_some();
    let frames = invocation.variable("UXNC_FRAMES").or(is_graphical.then(|| FRAMES.into()));
    command.env("UXNC_CLOCK", invocation.variable("UXNC_CLOCK").unwrap_or(CLOCK.into()));
    command.env("UXNC_DRY_RUN", scratch.path().join("run.data"));
    frames.map(|frames| command.env("UXNC_FRAMES", frames)).is_some()
}
