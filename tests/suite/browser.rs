//! Web pages, in a headless Chromium. The tests themselves are JavaScript, in `src/link/web/tests/`.

use crate::common::{Finish, Project, repository};

#[test]
fn pages_work_in_chromium() {
    let tools = repository("src/link/web/node_modules/playwright-core");
    assert!(tools.exists(), "{} is missing; `make test` installs it", tools.display());
    let project = Project::new();
    let mut node = project.command("node");
    node.arg("--test-reporter=spec").arg(repository("src/link/web/tests/main.js"));
    let finished = node.env("UXNC", env!("CARGO_BIN_EXE_uxnc")).finish();
    assert!(finished.0.status.success(), "{}{}", finished.stdout(), finished.stderr());
}
