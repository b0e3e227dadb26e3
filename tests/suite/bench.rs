//! `uxnc bench`

use crate::common::{Background, ECHO, Finish, Finished, HELLO, Project, eventually};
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

#[cfg(unix)]
#[test]
fn no_other_user_can_read_what_the_program_reads_and_writes() {
    use std::os::unix::fs::PermissionsExt;
    let (project, temporary) = (Project::new(), tempfile::tempdir().unwrap());
    project.write("a.tal", ECHO);
    let mut command = project.uxnc(&["bench", "a.tal"]);
    let _uxnc = Background::start(command.env("TMPDIR", temporary.path()).stdin(Stdio::piped()).stdout(Stdio::null()));
    let folder = || temporary.path().read_dir().unwrap().flatten().next()?.metadata().ok();
    eventually("a private folder", || folder().is_some_and(|folder| folder.permissions().mode() & 0o777 == 0o700));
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

/// Leaves at `00` a byte that differs between the engines under `--no-exact-stacks`: the popped `04`, or else zero.
const UNCOVER: &str = "@uncover #02 #04 DEO #00 STZ POP JMP2r @name \"saved 00";

/// Draws 131,072 pixels, which is more than a trace has a line each for.
const DRAW_MUCH: &str = "@draw-much #0000 &loop #01 #2e DEO #02 #2e DEO INC2 ORAk ?&loop POP2 JMP2r";

fn disagreement(source: &str, arguments: &[&str], expected: &[&str]) {
    let project = Project::new();
    project.write("a.tal", format!("{source} {UNCOVER} {DRAW_MUCH}"));
    let bench = project.uxnc(&["bench", "--no-exact-stacks", "a.tal"]).args(arguments).finish().fails_saying(expected);
    assert_eq!(bench.stdout(), "", "runs that disagree give no figures");
}

#[test]
fn the_first_write_that_differs_is_named() {
    let source = "|100 ;on-frame #20 DEO2 BRK
        @on-frame #02 LDZ INC DUP #02 STZ #03 NEQ ?{ uncover #00 LDZ #18 DEO } #2e18 DEO BRK";
    let expected = [
        "disagree on: standard output",
        "device write 5 is the first that differs",
        "native code writes 00 to Console port 18 in vector 4 (`on-frame` at 0107), frame 2",
        "the interpreter writes 04 to Console port 18 in vector 4 (`on-frame` at 0107), frame 2",
    ];
    disagreement(source, &["--frames", "5"], &expected);
}

#[test]
fn the_names_and_contents_of_files_are_compared() {
    let save = ";name #a8 DEO2 #0001 #aa DEO2 #0000 #ae DEO2 BRK";
    let contents = ["their files", "device write 4 is", "each writes 00 to File port af", "memory that it sends"];
    disagreement(&format!("|100 uncover {save}"), &[], &contents);
    let name = ["their files", "device write 2 is"];
    disagreement(&format!("|100 uncover #00 LDZ #61 ADD ;name STA #00 #00 STZ {save}"), &[], &name);
}

#[test]
fn a_late_difference_is_found_by_running_again() {
    disagreement("|100 draw-much uncover #00 LDZ #18 DEO BRK", &[], &["device write 131074 is the first"]);
}

#[test]
fn a_run_that_stops_writing_is_named() {
    let source = "|100 #2e18 DEO uncover #00 LDZ #00 EQU ?{ #2118 DEO } BRK";
    disagreement(source, &[], &["device write 3 is", "native code makes no more", "interpreter writes 21 to Console"]);
}

#[test]
fn no_real_file_changes() {
    let (project, data) = (Project::new(), Project::new());
    let count_runs = ";score #a8 DEO2 #0001 #aa DEO2 #0000 #ac DEO2 #00 LDZ INC DUP #18 DEO #00 STZ #0000 #ae DEO2";
    let log_and_delete = ";log #a8 DEO2 #01 #a7 DEO #0000 #ae DEO2 ;old #a8 DEO2 #01 #a6 DEO";
    project.write(
        "a.tal",
        format!("|100 {count_runs} {log_and_delete} BRK @score \"score 00 @log \"log 00 @old \"old 00"),
    );
    project.write("score", "7");
    project.write("old", "");
    for flags in [&[][..], &["--save-dir", "game"]] {
        let mut bench = project.uxnc(&["bench", "a.tal"]);
        bench.args(flags).env("XDG_DATA_HOME", data.path("")).env("UXNC_RECORD", "recording").finish().success();
    }
    assert_eq!(project.listing(), ["a.tal", "old", "score"]);
    assert_eq!((project.read("score"), data.listing()), (b"7".into(), Vec::new()));
}

#[test]
fn a_game_gets_no_end_of_an_input_that_it_never_had() {
    let project = Project::new();
    project.write("a.tal", "|100 ;on-console #10 DEO2 ;on-console #80 DEO2 BRK @on-console BRK");
    let count =
        |bench: Finished| serde_json::from_str::<Value>(&bench.success().stdout()).unwrap()["instructions"].clone();
    assert_eq!(count(project.uxnc(&["bench", "--json", "a.tal"]).finish()), 7);
    assert_eq!(count(project.uxnc(&["bench", "--json", "a.tal"]).finish_with_input(b"")), 8);
}

#[test]
fn the_runtimes_complaint_is_passed_on() {
    let project = Project::new();
    project.write("a.tal", HELLO);
    project.uxnc(&["bench", "--clock", "noon", "a.tal"]).finish().fails_saying(&["UXNC_CLOCK"]);
}
