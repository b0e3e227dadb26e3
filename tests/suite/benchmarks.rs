//! The programs that `make bench` times. A figure means nothing unless each does the same work as its twin.

#![cfg(unix)]

use crate::common::{Finish, Project, repository};
use std::fs;
use std::path::{Path, PathBuf};

/// Each program of a folder that has a twin in C, built by uxnc and by `cc` in a project of its own.
fn twins(folder: &str) -> Vec<(PathBuf, Project, [PathBuf; 2])> {
    let files = repository(folder).read_dir().unwrap().map(|entry| entry.unwrap().path());
    let build = |twin: PathBuf| {
        let project = Project::new();
        project.command("cc").arg("-O1").arg(&twin).args(["-o", "twin"]).finish().success();
        let executables = [project.build_file(twin.with_extension("tal"), &[]), project.path("twin")];
        (twin, project, executables)
    };
    files.filter(|path| path.extension() == Some("c".as_ref())).map(build).collect()
}

fn expected_output(source: &Path) -> String {
    fs::read_to_string(source.with_extension("out")).unwrap()
}

#[test]
fn each_program_of_the_suite_and_its_twin_print_the_expected_output() {
    let suite = twins("roms/bench");
    assert!(suite.len() >= 22);
    for (twin, project, executables) in suite {
        for executable in executables {
            assert_eq!(project.command(&executable).finish().success().stdout(), expected_output(&twin), "{twin:?}");
        }
    }
}

#[test]
fn each_device_benchmark_does_what_its_twin_does() {
    let (devices, text) = (twins("roms/bench/devices"), "Two lines,\n  of seven words {or} so.\n".repeat(9000));
    assert!(devices.len() >= 4);
    for (twin, project, executables) in devices {
        project.write("input", &text);
        let [built, expected] = executables.map(|executable| {
            project.write("output", "");
            let finished = project.command(executable).finish_with_input(text.as_bytes()).success();
            (finished.0.stdout, project.read("output"))
        });
        assert!(!expected.0.is_empty() && built == expected, "{twin:?}");
    }
}

#[test]
fn the_repl_assembles_and_runs_its_session() {
    let (project, repl) = (Project::new(), repository("roms/bench/jit/repl.tal"));
    let session = fs::read(repl.with_extension("in")).unwrap();
    let finished = project.uxnc(&["run"]).arg(&repl).finish_with_input(&session).success();
    assert_eq!(finished.stdout(), expected_output(&repl));
}
