//! Web pages, in Chromium, Firefox and WebKitGTK. The tests themselves are JavaScript, in `tests/browser/`.

#![cfg(unix)]

use crate::common::{Finish, HELLO, Project, player_variables, repository};
use std::path::Path;

#[test]
fn pages_work_in_browsers() {
    let project = Project::new();
    let mut fetch = project.command(repository("scripts/web-tools"));
    let copy = fetch.arg(env!("CARGO_TARGET_TMPDIR")).finish().success().stdout().trim_end().to_owned();
    // The first page waits for its player, which no test of a page should count against its patience.
    project.write("hello.tal", HELLO);
    for output in ["hello.html", "hello.mjs"] {
        project.uxnc_with_players(&["hello.tal", "-o", output]).finish().success();
    }

    let mut node = project.command("node");
    node.arg("--test-reporter=spec").arg(Path::new(&copy).join("tests/browser/main.js")).envs(player_variables());
    let finished = node.env("UXNC", env!("CARGO_BIN_EXE_uxnc")).env("ROMS", repository("roms")).finish();
    assert!(finished.0.status.success(), "{}{}", finished.stdout(), finished.stderr());
}
