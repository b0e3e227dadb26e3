//! `uxnc bench`

use crate::common::{Background, ECHO, Finish, HELLO, Project};
use serde_json::Value;
use std::process::Stdio;

fn results(source: &str, arguments: &[&str], input: &[u8]) -> Value {
    let project = Project::new();
    project.write("a.tal", source);
    let mut uxnc = project.uxnc(&["bench", "--json", "--runs", "2", "a.tal"]);
    let bench = uxnc.args(arguments).finish_with_input(input).success();
    assert_eq!(project.listing(), ["a.tal"]);
    assert_eq!(project.temporary_files(), [""; 0]);
    serde_json::from_str(&bench.stdout()).unwrap()
}

#[test]
fn it_reports_both_engines_and_the_native_share() {
    let results = results("|100 #0000 @loop INC2 ORAk ?loop POP2 BRK", &[], b"");
    assert_eq!(results["instructions"], 3 * 65536 + 3);
    assert!(results["native_percent"].as_f64().unwrap() > 99.0);
    let [native, interpreter] = ["native", "interpreter"].map(|engine| {
        let [least, mean, most] = ["min", "mean", "max"].map(|figure| results[engine][figure].as_f64().unwrap());
        assert!(0.0 < least && least <= mean && mean <= most);
        assert_eq!(results[engine]["runs"], 2);
        mean
    });
    assert!((results["speedup"].as_f64().unwrap() * native / interpreter - 1.0).abs() < 1e-9);
}

#[test]
fn the_table_is_all_that_it_prints() {
    let project = Project::new();
    project.write("a.tal", HELLO);
    let bench = project.uxnc(&["bench", "a.tal"]).finish().success();
    let table = bench.stdout();
    let headings: Vec<_> = table.lines().map(|line| line[..12].trim()).collect();
    assert_eq!(headings, ["native", "interpreter", "speed-up", "ran natively"]);
    assert!(table.contains(" ms ± ") && table.contains("in 5 runs") && table.contains("% of 7 instructions"));
    assert_eq!(bench.stderr(), "");
}

#[test]
fn every_run_gets_the_arguments_and_the_input() {
    // The zero byte at the end of the input is not to make it fail.
    let source = ECHO.replace("#87", "#80");
    let count = |arguments, input| results(&source, arguments, input)["instructions"].as_u64().unwrap();
    let (nothing, for_each_byte) = (count(&[], b""), 7);
    assert_eq!(count(&["ab"], b"cde"), nothing + for_each_byte * "ab\ncde".len() as u64);
}

#[test]
fn an_idle_input_pipe_does_not_hold_it_up() {
    let project = Project::new();
    project.write("a.tal", HELLO);
    let mut uxnc = Background::start(project.uxnc(&["bench", "a.tal"]).stdin(Stdio::piped()).stdout(Stdio::null()));
    assert!(uxnc.wait().success());
}

#[test]
fn a_graphical_program_runs_headless() {
    let game = "|100 ;frame #20 DEO2 ;key #80 DEO2 BRK @frame #01 #2e DEO BRK @key BRK";
    let count = |arguments: &[&str]| results(game, arguments, b"")["instructions"].as_u64().unwrap();
    let (at_reset, for_each_frame) = (7, 4);
    assert_eq!(count(&[]), at_reset + 600 * for_each_frame);
    let elsewhere = Project::new();
    let replay = elsewhere.write("replay", "1 text abc\n");
    assert_eq!(count(&["--frames", "10", "--replay", replay.to_str().unwrap()]), at_reset + 10 * for_each_frame + 3);
}

#[test]
fn runs_that_disagree_give_no_figures() {
    let project = Project::new();
    project.write("a.tal", "|100 ;name #a8 DEO2 #01 #a6 DEO #a3 DEI #18 DEO BRK @name \"once 00");
    project.write("once", "The first run deletes this, and the second cannot.");
    let bench = project.uxnc(&["bench", "a.tal"]).finish().fails_saying(&["disagree on: standard output"]);
    assert_eq!(bench.stdout(), "");
}

/// Adds one to the byte in a file, and leaves it at `00`, so that no two runs are alike.
const COUNT_RUNS: &str = "
    @count-runs
        ;name #a8 DEO2 #0001 #aa DEO2 #0000 #ac DEO2 #00 LDZ INC #00 STZ #0000 #ae DEO2 JMP2r
    @name \"runs 00";

/// Draws 131,072 pixels, which is more than a trace has a line each for.
const DRAW_MUCH: &str = "@draw-much #0000 &loop #01 #2e DEO #02 #2e DEO INC2 ORAk ?&loop POP2 JMP2r";

fn disagreement(source: &str, arguments: &[&str], expected: &[&str]) {
    let project = Project::new();
    project.write("a.tal", format!("{source} {COUNT_RUNS} {DRAW_MUCH}"));
    project.write("runs", [0]);
    project.uxnc(&["bench", "a.tal"]).args(arguments).finish().fails_saying(expected);
}

#[test]
fn the_first_write_that_differs_is_named() {
    let source = "|100 ;name #a8 DEO2 #0001 #aa DEO2 #0001 #ac DEO2 ;on-frame #20 DEO2 BRK
        @on-frame #02 LDZ INC DUP #02 STZ #03 NEQ ?{ #01 LDZ #18 DEO count-runs } #2e18 DEO BRK";
    let expected = [
        "device write 7 is the first that differs",
        "native code writes 00 to Console port 18 in vector 4 (`on-frame` at 0119), frame 2",
        "the interpreter writes 01 to Console port 18 in vector 4 (`on-frame` at 0119), frame 2",
    ];
    disagreement(source, &["--frames", "5"], &expected);
}

#[test]
fn a_write_differs_by_the_memory_that_it_sends() {
    let expected = ["device write 4 is", "each writes 00 to File port af in vector 1 (0100)", "memory that it sends"];
    disagreement("|100 count-runs #00 LDZ #18 DEO BRK", &[], &expected);
}

#[test]
fn a_late_difference_is_found_by_running_again() {
    disagreement("|100 draw-much count-runs #00 LDZ #18 DEO BRK", &[], &["device write 131076 is the first"]);
    let only_once = "|100 draw-much ;name #a8 DEO2 #01 #a6 DEO #a3 DEI #18 DEO BRK";
    disagreement(only_once, &[], &["the first 131072 device writes agree"]);
}

#[test]
fn a_run_that_stops_writing_is_named() {
    let source = "|100 ;name #a8 DEO2 #01 #a6 DEO #a3 DEI ?{ #2118 DEO } BRK";
    disagreement(source, &[], &["device write 3 is", "native code makes no more", "interpreter writes 21 to Console"]);
}

#[test]
fn each_run_has_an_empty_save_folder() {
    let (project, data) = (Project::new(), Project::new());
    let count_runs = "|100 ;name #a8 DEO2 #0001 #aa DEO2 #0000 #ac DEO2 #00 LDZ INC DUP #18 DEO #00 STZ";
    project.write("a.tal", format!("{count_runs} #0000 #ae DEO2 BRK @name \"score 00"));
    let bench =
        |flags: &[&str]| project.uxnc(&["bench", "a.tal"]).args(flags).env("XDG_DATA_HOME", data.path("")).finish();
    bench(&["--save-dir", "game"]).success();
    assert_eq!(data.listing(), [""; 0]);
    bench(&[]).fails_saying(&["disagree", "--save-dir"]);
}

#[test]
fn the_runtimes_complaint_is_passed_on() {
    let project = Project::new();
    project.write("a.tal", HELLO);
    project.uxnc(&["bench", "--clock", "noon", "a.tal"]).finish().fails_saying(&["UXNC_CLOCK"]);
}
