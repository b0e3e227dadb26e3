//! What `uxnc run` says when Ctrl+C finds a vector busy.

#![cfg(target_os = "linux")]

use crate::common::{Background, ECHO, Project, eventually};
use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

/// What a program does once it has printed.
#[derive(PartialEq)]
enum Then {
    Loops,
    Waits,
}

/// The clock ticks for which the main threads of a process and its descendants have run their own code.
fn ticks_of(process: &str) -> u64 {
    let read = |name| fs::read_to_string(format!("/proc/{process}/task/{process}/{name}")).unwrap_or_default();
    let user_time = |stat: &str| stat.rsplit_once(") ")?.1.split(' ').nth(11)?.parse().ok();
    user_time(&read("stat")).unwrap_or(0) + read("children").split_whitespace().map(ticks_of).sum::<u64>()
}

/// Interrupts `command` once it has printed and gone on from there.
fn interrupt(project: &Project, mut command: std::process::Command, then: Then) -> String {
    let [stdout, stderr] = ["stdout", "stderr"].map(|name| fs::File::create(project.path(name)).unwrap());
    let mut process = Background::start(command.stdin(Stdio::piped()).stdout(stdout).stderr(stderr));
    eventually("the program prints", || !project.read("stdout").is_empty());
    if then == Then::Loops {
        // Another thread prints, and may do so before the program has taken its next step.
        let ticks = || ticks_of(&process.0.id().to_string());
        let at_print = ticks();
        eventually("the program is in its loop", || ticks() > at_print + 2);
    }
    process.signal(libc::SIGINT);
    assert_eq!(process.wait().signal(), Some(libc::SIGINT));
    String::from_utf8(project.read("stderr")).unwrap()
}

/// The report of a run, a line for each place, such as `called from go:2`.
fn places(source: &str, flags: &[&str]) -> Vec<String> {
    let project = Project::new();
    project.write("a.tal", source);
    let command = project.uxnc(&[&["run", "--runtime", "console"], flags, &["a.tal"]].concat());
    let stderr = interrupt(&project, command, Then::Loops);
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
    assert_eq!(places(source, &["--engine", "native"]), ["at wait/loop:3", "called from start:1", "or from start:2"]);
}

#[test]
fn a_waiting_program_and_a_built_one_end_in_silence() {
    let project = Project::new();
    project.write("echo.tal", ECHO);
    assert_eq!(interrupt(&project, project.uxnc(&["run", "echo.tal", "word"]), Then::Waits), "");
    let program = project.build("|100 #2a18 DEO @spin !spin", &[]);
    assert_eq!(interrupt(&project, project.command(program), Then::Loops), "");
}
