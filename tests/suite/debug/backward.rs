//! Going back in time.

use super::{LETTERS, answers, answers_in, assert_has, debug_in, project_of, stops};
use crate::common::{Finish, Project, repository};

/// For each byte of input: appends it to a file, prints it, reads the file and the clock, and draws.
const BUSY: &str = "
    |100 ;on-input #10 DEO2 #0005 #aa DEO2 #01 #a7 DEO #05 #26 DEO BRK
    @on-input
        #12 DEI DUP ;byte STA #18 DEO
        ;name #a8 DEO2 #0001 #aa DEO2 ;byte #ae DEO2
        ;name #a8 DEO2 #0008 #aa DEO2 ;buffer #ac DEO2
        #c0 DEI2 #01 #2f DEO #28 DEI2 #a2 DEI2 ADD2 ADD2 BRK
    @name \"log 00 @byte $1 @buffer $8";

#[test]
fn each_way_of_stepping_works_backward() {
    let commands = "break :7; run; delete; back; back 2; back next; back finish; back line; back line; back continue";
    let answers = answers(LETTERS, commands);
    assert_eq!(stops(&answers[3..]), "011a 011d 011b 0117 0110 0105 0100");
    assert_has(&answers[9], "This is the start of the program");
    assert_eq!(stops(&super::answers(LETTERS, "run; back 5; back next; back next; present")[1..]), "011a 0117 0116");
}

#[test]
fn going_back_finds_the_last_write_and_the_last_visit() {
    let answers = answers(LETTERS, "run; watch count; back continue; print count; break emit; back c; back c; back c");
    assert_has(&answers[2], "Watchpoint 1: count = 02, was 01, by 0116");
    assert_eq!(answers[3], "count = 01 (1)\n");
    assert_eq!(stops(&answers[2..]), "0116 011b 0116 0100");
}

#[test]
fn the_past_is_as_it_was_and_nothing_happens_twice() {
    const STEPS: usize = 130;
    let project = project_of(BUSY);
    project.write("input", "~^%&");
    let look = "stack; print buffer Screen File Console; ";
    let there = format!("step; {look}").repeat(STEPS);
    let back = format!("back; {look}").repeat(STEPS);
    let commands = format!("{look}{there}{back}{there}continue");
    let answers = answers_in(&project, &["--stdin", "input", "--frames", "1", "p.tal"], &commands);

    let seen: Vec<_> = answers.chunks_exact(3).map(|answers| &answers[..2]).collect();
    let (first, again) = (&seen[..=STEPS], &seen[2 * STEPS..]);
    assert!(first.iter().rev().eq(&seen[STEPS..=2 * STEPS]));
    assert_eq!(first, again);
    assert_has(&first[STEPS][1], "buffer = 7e 5e 25 00");
    assert_has(&first[STEPS][1], "Screen/x = 0018");

    assert_eq!(project.read("log"), b"~^%&\0");
    let printed = answers.iter().filter_map(|answer| answer.chars().next()).filter(|first| "~^%&".contains(*first));
    assert_eq!(printed.collect::<String>(), "~^%&");
}

#[test]
fn the_history_is_bounded_and_right_across_snapshots() {
    // Eight million instructions, which count in `high` and `low`.
    let source = "|00 @high $1 @low $2 |100 @loop .low LDZ2 INC2 DUP2 .low STZ2 ORA ?loop
        .high LDZ INC DUP .high STZ #10 LTH ?loop BRK";
    let project = project_of(source);
    let commands =
        "run; break loop if high == 0e and low == 1234; back continue; print high low; back continue; present";
    let answers = answers_in(&project, &["--history", "1", "p.tal"], commands);
    assert_has(&answers[2], &format!("({} back)", 2 * (8 * 0x10000 + 9) - 8 * 0x1234 + 1));
    assert_eq!(answers[3], "high = 0e (14)\nlow = 1234 (4660)\n");
    assert_has(&answers[4], "The history starts here");
    let age: usize = answers[4].rsplit_once("  (").unwrap().1.split(' ').next().unwrap().parse().unwrap();
    assert!((1_500_000..2_200_000).contains(&age), "{age}");
}

#[test]
fn a_game_draws_the_same_after_wandering_through_its_past() {
    let (project, game) = (Project::new(), repository("roms/meteors.tal"));
    let arguments = ["--frames", "40", "--clock", "2026-03-14T15:09:26", game.to_str().unwrap()];
    let mut plain = project.uxnc(&["run", "--runtime", "console", "--screenshot", "plain.ppm"]);
    plain.args(arguments).finish().success();

    let commands = "break draw if frame == 14\nrun\ndelete\nback 500\nback finish\nback continue\ncontinue\n";
    let mut debugged = project.uxnc(&["debug", "--runtime", "console"]);
    let finished =
        debugged.args(arguments).env("UXNC_SCREENSHOT", "debugged.ppm").finish_with_input(commands.as_bytes());
    assert_has(&finished.success().stdout(), "Breakpoint 1, in frame #14");
    assert!(project.read("plain.ppm") == project.read("debugged.ppm"));
}

#[test]
fn a_strict_program_ends_at_its_memory_fault_and_what_follows_never_happens() {
    let project = project_of(
        "|100 ;buffer @fill #ff ROT ROT STAk ROT POP INC2 #01 #2e DEO DUP2 ;buffer #0006 ADD2 NEQ2 ?fill @done BRK
        @buffer $4 @score $2",
    );
    let commands = "set Screen/auto 1; break done; run; print score Screen/x; back next 3; continue";
    let answers = answers_in(&project, &["--strict", "p.tal"], commands);
    assert_has(&answers[2], "ended with status 1\n0107 fill+4 (p.tal:1): STAk\n");
    assert_eq!(answers[3], "score = 0000 (0)\nScreen/x = 0004 (4)\n");
    assert_has(&answers[4], "0103 fill (p.tal:1): LIT ff  (3 back)");
    assert_eq!(answers[5], answers[2]);
}

#[test]
fn a_change_by_the_user_is_part_of_the_past() {
    let project = project_of(LETTERS);
    let commands = "step; set total 7; step; back 2; print total; step; print total";
    let transcript = debug_in(&project, &["p.tal"], commands).success().stdout();
    let values: Vec<_> = transcript.lines().filter_map(|line| line.strip_prefix("total = ")).collect();
    assert_eq!(values, ["0007 (7)", "0000 (0)", "0007 (7)"]);
}
