//! `uxnc bench`

mod common;

use common::{Background, ECHO, Finish, HELLO, Project};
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
