//! What `uxnc run` says when Ctrl+C finds a vector busy.

#![cfg(target_os = "linux")]

mod common;

use common::{Background, ECHO, Project, eventually};
use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

/// Waits until `command` prints, which the program does from within its loop, and then interrupts it.
fn interrupt(project: &Project, mut command: std::process::Command) -> String {
    let [stdout, stderr] = ["stdout", "stderr"].map(|name| fs::File::create(project.path(name)).unwrap());
    let mut process = Background::start(command.stdin(Stdio::piped()).stdout(stdout).stderr(stderr));
    eventually("the program prints", || !project.read("stdout").is_empty());
    process.signal(libc::SIGINT);
    assert_eq!(process.wait().signal(), Some(libc::SIGINT));
    String::from_utf8(project.read("stderr")).unwrap()
}

/// The report of a run, a line for each place, such as `called from go:2`.
fn places(source: &str, flags: &[&str]) -> Vec<String> {
    let project = Project::new();
    project.write("a.tal", source);
    let stderr = interrupt(&project, project.uxnc(&[&["run", "--runtime", "console"], flags, &["a.tal"]].concat()));
    let (_, report) = stderr.split_once("a: interrupted in a busy vector\n").unwrap_or_else(|| panic!("{stderr}"));
    let brief = |line: &str| {
        let (start, place) = line.trim().split_once(" in ")?;
        Some(format!("{}{}", &start[..start.len() - 4], place.replace(", a.tal", "")))
    };
    report.lines().filter(|line| line.contains(", a.tal:")).filter_map(brief).collect()
}

#[test]
fn an_endless_loop_is_found_with_its_calls_in_every_kind_of_code() {
    let source = "|100 @start outer BRK
        @outer #01 wait POP JMP2r
        @wait #2a18 DEO
        &loop #80 LDZ #00 EQU ?&loop
        JMP2r";
    for flags in [&[][..], &["--no-rehearsal"], &["-O0"], &["--engine", "interpreter"], &["--strict"]] {
        let expected = ["at wait/loop:4", "called from outer:2", "called from start:1"];
        assert_eq!(places(source, flags), expected, "{flags:?}");
    }
}

#[test]
fn a_loop_is_found_under_recursion_and_in_a_device() {
    let source = "|100 @start #03 down POP BRK
        @down DUP ?&on #2a18 DEO
        &loop #80 #2e DEO #80 LDZ #00 EQU ?&loop
        JMP2r
        &on #01 SUB down INC JMP2r";
    assert_eq!(places(source, &[]), ["at down/loop:3", "called from down/on:5", "called from start:1"]);
}

#[test]
fn copies_of_a_routine_give_each_possible_call() {
    let source = "|100 @start #80 LDZ wait
        #2a18 DEO #81 LDZ INC wait BRK
        @wait &loop DUP ?&loop POP JMP2r";
    assert_eq!(places(source, &[]), ["at wait/loop:3", "called from start:1", "or from start:2"]);
}

#[test]
fn a_waiting_program_and_a_built_one_end_in_silence() {
    let project = Project::new();
    project.write("echo.tal", ECHO);
    assert_eq!(interrupt(&project, project.uxnc(&["run", "echo.tal", "word"])), "");
    let program = project.build("|100 #2a18 DEO @spin !spin", &[]);
    assert_eq!(interrupt(&project, project.command(program)), "");
}
