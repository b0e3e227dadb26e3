//! The machines and devices of the older dialects.

use crate::common::{ENGINES, Finish, Project, repository, run};
use std::fs;

/// Builds and runs each example, which has its input and its era's results beside it.
fn check_examples(dialect: &str) {
    let folder = repository("tests/programs/dialects").join(dialect);
    let sources = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let sources: Vec<_> = sources.filter(|path| path.extension().is_some_and(|extension| extension == "tal")).collect();
    assert_eq!(sources.len(), 6);
    for source in sources {
        let beside = |extension| fs::read_to_string(source.with_extension(extension)).unwrap_or_default();
        let project = Project::new();
        let program = project.build_file(&source, &["--dialect", dialect]);
        for engine in ENGINES {
            let output =
                project.command(&program).env("UXNC_ENGINE", engine).finish_with_input(beside("in").as_bytes());
            assert_eq!((output.stdout(), output.stderr()), (beside("out"), beside("err")), "{source:?}, {engine}");
            output.status(beside("status").trim().parse().unwrap_or(0));
        }
    }
}

#[test]
fn examples_of_uxambly() {
    check_examples("uxambly");
}

#[test]
fn examples_of_2021() {
    check_examples("2021");
}

#[test]
fn examples_of_2023() {
    check_examples("2023");
}

/// The screen's size, and the colours of the first sixteen pixels of its top row.
fn top_row(dialect: &str, code: &str) -> (String, String) {
    let project = Project::new();
    let source = format!("|0100 #0123 #08 DEO2 ;tile #2c DEO2 {code} BRK @tile a0 00 00 00 00 00 00 00 60");
    let mut command = project.command(project.build(&source, &["--dialect", dialect]));
    command.env("UXNC_FRAMES", "1").env("UXNC_SCREENSHOT", "screen.ppm").finish().success();
    let picture = project.read("screen.ppm");
    let row = picture[15..].iter().step_by(3).take(16).map(|red| char::from(b'0' + red / 17));
    (String::from_utf8_lossy(&picture[3..10]).into(), row.collect())
}

#[test]
fn uxambly_draws_everything_through_one_port() {
    let pictures = [
        ("#13 #2e DEO #01 #2e DEO", "3000000000000000"),
        ("#29 #2e DEO #0008 #28 DEO2 #61 #2e DEO", "1212222200000101"),
        ("#2c #2e DEO #25 #2e DEO #0008 #28 DEO2 #45 #2e DEO", "1313333323011111"),
    ];
    for (code, row) in pictures {
        assert_eq!(top_row("uxambly", &format!("#0100 #22 DEO2 {code}")), ("384 256".into(), row.into()));
    }
}

#[test]
fn later_dialects_have_no_fill_and_clear_with_colour_zero() {
    assert_eq!(top_row("2021", "#12 #2e DEO #01 #2e DEO #0001 #28 DEO2 #83 #2e DEO").1, "2300000000000000");
    let code = "#01 #26 DEO #1c #2f DEO #0c #2f DEO #0000 #28 DEO2 #00 #2f DEO";
    assert_eq!(top_row("2023", code), ("512 320".into(), "0000000003033333".into()));
    assert_eq!(top_row("current", code).1, "0303303000000000");
}

#[test]
fn the_old_mouse_has_its_own_bits() {
    let project = Project::new();
    let replay = project.write("replay", "0 press 01\n0 press 02\n0 release 01\n0 scroll 0 1");
    for (dialect, ports) in
        [("uxambly", [1, 0, 0x11, 1, 0x10, 0, 0x10, 0]), ("2021", [1, 0, 0x11, 0, 0x10, 0, 0x10, 0xff])]
    {
        let source = "|0100 ;on-mouse #90 DEO2 BRK @on-mouse #96 DEI #18 DEO #97 DEI #18 DEO BRK";
        let mut command = project.command(project.build(source, &["--dialect", dialect]));
        assert_eq!(command.env("UXNC_FRAMES", "1").env("UXNC_REPLAY", &replay).finish().success().0.stdout, ports);
    }
}

#[test]
fn the_right_and_middle_buttons_of_2023_have_each_others_bits() {
    let project = Project::new();
    let replay = project.write("replay", "0 press 02\n0 press 01\n0 press 04\n0 release 02\n0 release 05");
    for (dialect, states) in [("2023", [4, 5, 7, 3, 0]), ("current", [2, 3, 7, 5, 0])] {
        let source = "|0100 ;on-mouse #90 DEO2 BRK @on-mouse #96 DEI #18 DEO BRK";
        let mut command = project.command(project.build(source, &["--dialect", dialect]));
        assert_eq!(command.env("UXNC_FRAMES", "1").env("UXNC_REPLAY", &replay).finish().success().0.stdout, states);
    }
}

#[test]
fn the_old_file_device_has_an_offset_and_the_clock_sits_beside_it() {
    for (dialect, offset) in [("uxambly", "a4"), ("2021", "a6")] {
        let project = Project::new();
        project.write("file", "replaced");
        let source = format!(
            "|0100 ;name #a8 DEO2 #0002 #aa DEO2 ;name #ae DEO2 #0001 #{offset} DEO2 ;rest #ae DEO2
            #0000 #ac DEO2 #00 {load} #18 DEO #01 {load} #18 DEO #a3 DEI #18 DEO #b4 DEI #18 DEO BRK
            @name \"fi @rest \"le 00",
            load = if dialect == "2021" { "LDZ" } else { "PEK" }
        );
        let mut command = project.command(project.build(&source, &["--dialect", dialect]));
        assert_eq!(command.env("UXNC_CLOCK", "2021-05-01T09:00:00").finish().success().stdout(), "il\x02\x09");
        assert_eq!(project.read("file"), b"file");
    }
}

#[test]
fn the_old_file_device_appends_to_an_embedded_file() {
    let (maker, player) = (Project::new(), Project::new());
    maker.write("file", "old ");
    let source = "|0100 ;name #a8 DEO2 #0004 #aa DEO2 #0001 #a6 DEO2 ;name #ae DEO2 BRK @name \"file 00";
    player.command(maker.build(source, &["--dialect", "2021", "--embed", "file"])).finish().success();
    assert_eq!(player.read("file"), b"old file");
}

#[test]
fn the_console_of_2023_has_no_types_and_no_end() {
    let project = Project::new();
    let source = "|0100 ;on-console #10 DEO2 BRK @on-console #12 DEI #17 DEI ADD #18 DEO BRK";
    let mut command = project.command(project.build(source, &["--dialect", "2023"]));
    assert_eq!(command.args(["a", "b"]).finish_with_input(b"c").success().stdout(), "a\nb\nc");
    let debug = run("|0100 #010e DEO #2a #010e DEO BRK", &["--dialect", "2023"]);
    assert_eq!(debug.success().stderr(), "<wst> 2a\n<rst> empty\n");
}
