//! The Console device, and how a built program meets its streams, its signals and its variables.

use crate::common::{Background, ECHO, ENGINES, Finish, HELLO, Project, eventually, run};
use std::fs::File;
use std::io::Read;
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

const PRINTS_FOR_EVER: &str = "|100 @again #7918 DEO !again";

#[test]
fn arguments_and_input_arrive_with_their_types() {
    let project = Project::new();
    let source = "|100 show-type ;on-console #10 DEO2 BRK
        @on-console show-type #12 DEI #18 DEO BRK
        @show-type #17 DEI #30 ADD #18 DEO JMP2r";
    let program = project.build(source, &[]);
    let output = |arguments: &[&str]| project.command(&program).args(arguments).finish_with_input(b"x").success();
    assert_eq!(output(&[]).stdout(), "01x4\0");
    assert_eq!(output(&["ab", "", "--help"]).stdout(), "12a2b3\n3\n2-2-2h2e2l2p4\n1x4\0");
}

#[test]
fn bytes_pass_unchanged_however_many_there_are() {
    let project = Project::new();
    let input: Vec<u8> = (1..=255).cycle().take(100_000).collect();
    let output = project.command(project.build(ECHO, &[])).finish_with_input(&input).status(7);
    assert!(output.0.stdout == input);
}

#[test]
fn no_vector_starts_once_the_state_is_set() {
    let project = Project::new();
    let output = project.command(project.build(ECHO, &[])).finish_with_input(b"ab\0cd").status(7);
    assert_eq!(output.stdout(), "ab");
    assert_eq!(run("|100 #050f DEO #6118 DEO #000f DEO BRK", &[]).success().stdout(), "a");
}

#[test]
fn the_two_streams_keep_their_order() {
    let project = Project::new();
    let program = project.build("|100 #6118 DEO #6219 DEO #6318 DEO #beef #1a DEO2 #6418 DEO BRK", &[]);
    let both = File::create(project.path("both")).unwrap();
    project.command(program).stdout(both.try_clone().unwrap()).stderr(both).finish().success();
    assert_eq!(project.read("both"), b"abcbeefd");
}

#[test]
fn a_prompt_appears_before_the_wait_and_an_interrupt_still_saves_the_statistics() {
    let project = Project::new();
    let mut command = project.command(project.build("|100 ;on-console #10 DEO2 #3f18 DEO @on-console BRK", &[]));
    command.env("UXNC_ENGINE", "interpreter").env("UXNC_STATS", "stats");
    // Only some of the signals come in the moment between the prompt and the wait.
    for _ in 0..50 {
        let mut program = Background::start(command.stdin(Stdio::piped()).stdout(Stdio::piped()));
        let mut prompt = [0];
        program.0.stdout.as_mut().unwrap().read_exact(&mut prompt).unwrap();
        program.signal(libc::SIGTERM);
        assert_eq!(&prompt, b"?");
        assert_eq!(program.wait().signal(), Some(libc::SIGTERM));
        let stats: serde_json::Value = serde_json::from_slice(&project.read("stats")).unwrap();
        assert_eq!([&stats["interpreted"], &stats["exits"]["guard"], &stats["retired"]], [6, 0, 0]);
        std::fs::remove_file(project.path("stats")).unwrap();
    }
}

#[test]
fn an_interrupt_ends_an_endless_loop_with_its_output_flushed_and_no_draft_left() {
    let project = Project::new();
    let source = "|100 #6118 DEO ;name #a8 DEO2 #0000 #ae DEO2 @again !again @name \"ready 00";
    let mut command = project.command(project.build(source, &[]));
    command.env("UXNC_FRAMES", "1").env("UXNC_WAV", "sound.wav").stdout(File::create(project.path("out")).unwrap());
    let mut program = Background::start(&mut command);
    eventually("the loop is reached", || project.path("ready").exists());
    program.signal(libc::SIGTERM);
    assert_eq!(program.wait().signal(), Some(libc::SIGTERM));
    assert_eq!(project.read("out"), b"a");
    assert_eq!(project.listing(), ["out", "program", "program.tal", "ready"]);
}

#[test]
fn a_program_that_asks_for_a_child_process_gets_one_line() {
    let output = run("|100 #031e DEO #011f DEO #021f DEO #1f DEI #18 DEO #15 DEI #18 DEO BRK", &[]).success();
    assert_eq!(output.stderr(), "program: child processes (Console/exec) are not supported, so none was started\n");
    assert_eq!(output.0.stdout, [2, 0xff]);
}

#[test]
fn a_program_that_waits_for_its_child_goes_on() {
    let source = "|100 #15 DEI #18 DEO #011f DEO @wait #15 DEI INC ?wait #16 DEI #18 DEO BRK";
    assert_eq!(run(source, &[]).success().0.stdout, [0, 0x7f]);
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let project = Project::new();
    let mut command = project.command(project.build(PRINTS_FOR_EVER, &[]));
    let mut program =
        Background::start(command.stdout(Stdio::piped()).stderr(File::create(project.path("err")).unwrap()));
    drop(program.0.stdout.take());
    assert_eq!(program.wait().signal(), Some(libc::SIGPIPE));
    assert_eq!(project.read("err"), b"");
}

#[test]
fn output_that_cannot_be_written_is_a_failure() {
    let project = Project::new();
    for source in [HELLO, PRINTS_FOR_EVER] {
        project.build(source, &[]);
        let output = project.command("sh").args(["-c", "ulimit -f 0; exec ./program >out"]).finish();
        assert_eq!(output.fails_saying(&["program: cannot write to standard output: "]).stderr().lines().count(), 1);
    }
}

#[test]
fn a_bad_variable_is_named_before_anything_runs() {
    let project = Project::new();
    let program = project.build(HELLO, &[]);
    for (variable, value) in [
        ("UXNC_ENGINE", "jit"),
        ("UXNC_FRAMES", "-1"),
        ("UXNC_CLOCK", "2026-02-30T00:00:00"),
        ("UXNC_CLOCK", "noon"),
        ("UXNC_ZOOM", "0"),
        ("UXNC_FULLSCREEN", "maybe"),
        ("UXNC_SCREENSHOT", "screen.jpg"),
        ("UXNC_WAV", "not-headless.wav"),
        ("UXNC_REPLAY", "missing"),
        ("UXNC_RECORD", "missing/recording"),
    ] {
        assert_eq!(project.command(&program).env(variable, value).finish().fails_saying(&[variable]).stdout(), "");
        assert_eq!(project.command(&program).env(variable, "").finish().success().stdout(), "hi\n");
    }
}

#[test]
fn one_report_that_cannot_be_written_does_not_cost_the_others() {
    let project = Project::new();
    let mut command = project.command(project.build(HELLO, &[]));
    command.env("UXNC_STATS", "missing/stats").env("UXNC_PROFILE", "profile");
    command.finish().fails_saying(&["UXNC_STATS: cannot write \"missing/stats\""]);
    assert_eq!(uxnc_runtime::profile::Profile::decode(&project.read("profile")).unwrap().vectors, [0x100]);
}

#[test]
fn the_console_runtime_stops_when_it_needs_a_window_or_sound() {
    let project = Project::new();
    for (source, need) in [("|100 #012e DEO BRK", "a window"), ("|100 #0010 #3a DEO2 #3c3f DEO BRK", "sound")] {
        let program = project.build(source, &["--runtime", "console"]);
        project.command(&program).finish().fails_saying(&[need, "--runtime window"]);
        project.command(&program).env("UXNC_FRAMES", "2").finish().success();
    }
    // A program that has stopped needs nothing.
    run("|100 #012e DEO #830f DEO BRK", &["--runtime", "console"]).status(3);
}

/// Each of these needs the dispatcher in the middle of the input, where most bytes go through a loop without it.
#[test]
fn input_goes_on_rightly_whatever_its_vector_does() {
    let input = Vec::from_iter((0..3000u32).map(|index| (index * 7 % 251) as u8));
    for body in [
        // It leaks, so the stack wraps many times.
        "#12 DEI ADDk #18 DEO",
        // It stops the program.
        "#12 DEI DUP #18 DEO #f0 NEQ ?{ #830f DEO }",
        // It changes the vector, and clears it.
        "#12 DEI DUP #18 DEO #63 NEQ ?{ ;other #10 DEO2 }",
        // It sets the same vector again.
        "#12 DEI #18 DEO ;on-byte #10 DEO2",
        // It overwrites the ports of the next byte.
        "#17 DEI #18 DEO #0517 DEO #0012 DEO",
        // It patches its own opcode through a pointer, and through a device.
        "#12 DEI #03 [ &op ADD ] #18 DEO #12 DEI #01 AND #18 ADD ;&op #e0 DEI2 ADD2 STA",
        "#12 DEI #03 [ &op ADD ] #18 DEO #12 DEI #01 AND #18 ADD ;&new STA ;&fill #02 DEO2 BRK &fill 00 0001 0000 =&op &new 00",
    ] {
        let project = Project::new();
        let other = "@other #12 DEI INC DUP #18 DEO #20 NEQ ?{ #0000 #10 DEO2 } BRK";
        let program =
            project.build(&format!("|100 ;on-byte #10 DEO2 BRK {other} @on-byte {body} BRK"), &["--no-rehearsal"]);
        let [native, interpreter] =
            ENGINES.map(|engine| project.command(&program).env("UXNC_ENGINE", engine).finish_with_input(&input).0);
        assert!(native == interpreter && native.stdout.len() > 30, "{body}");
    }
}
