//! uxnc itself, built for Windows and run under wine. `make cross-test` builds it and runs these.

#![cfg(all(target_os = "linux", target_arch = "x86_64", feature = "window"))]

use crate::common::{Background, ECHO, Finish, HELLO, PRINT_NOTE, Project, eventually, wine};
use serde_json::json;
use std::io::Write;
use std::process::{Command, Stdio};
use std::{env, fs};

fn executable() -> String {
    env::var("UXNC_FOR_WINDOWS").expect("`make cross-test` sets UXNC_FOR_WINDOWS")
}

fn uxnc_exe(project: &Project, words: &[&str]) -> Command {
    let mut command = wine::command(project, "wine");
    command.arg(executable()).args(words);
    command
}

/// Starts it with its input from a pipe, and its output in the file `log`.
fn start(project: &Project, command: &mut Command) -> Background {
    Background::start(command.stdin(Stdio::piped()).stdout(fs::File::create(project.path("log")).unwrap()))
}

/// The same in a terminal, which wine presents as a console window.
fn start_in_console(project: &Project, words: &str) -> Background {
    let mut script = wine::command(project, "script");
    script.env("UXNC", executable()).env("SHELL", "sh");
    start(
        project,
        script.args(["--quiet", "--return", "--command", &format!("exec wine \"$UXNC\" {words}"), "/dev/null"]),
    )
}

#[track_caller]
fn await_output(project: &Project, text: &str) {
    eventually(&format!("the log has {text:?}"), || String::from_utf8_lossy(&project.read("log")).contains(text));
}

/// Whether a program of that name runs in the project.
fn is_running(project: &Project, name: &str) -> bool {
    let folder = project.path("").canonicalize().unwrap();
    fs::read_dir("/proc").unwrap().flatten().map(|entry| entry.path()).any(|process| {
        fs::read_to_string(process.join("comm")).is_ok_and(|own| own.trim_end() == name)
            && fs::read_link(process.join("cwd")).is_ok_and(|own| own == folder)
    })
}

#[test]
#[ignore = "needs the tools of `make cross-test`"]
fn a_new_project_is_checked_tested_played_and_shipped() {
    let project = Project::new();
    uxnc_exe(&project, &["new", "gems"]).finish().success();
    let in_game = |words: &[&str]| uxnc_exe(&project, words).current_dir(project.path("gems/src")).finish().success();
    in_game(&["check", "--deny-warnings"]);
    in_game(&["fmt", "--check"]);
    assert!(in_game(&["test"]).stdout().contains("3 passed"));
    assert!(in_game(&["profile", "--frames", "5"]).stdout().contains("draw-maze"));
    in_game(&["run", "--frames", "1", "--screenshot", r"..\..\run.ppm"]);
    in_game(&["--deny-warnings", "-o", r"..\..\built.exe"]);
    in_game(&["ship", "--deny-warnings"]);

    project.command("unzip").args(["-j", "gems/dist/gems-windows.zip"]).finish().success();
    project
        .command("tar")
        .args(["-xzf", "gems/dist/gems-linux.tar.gz", "--strip-components=1", "--one-top-level=linux"])
        .finish()
        .success();
    let under_wine = |name: &str| {
        let mut command = wine::command(&project, "wine");
        command.arg(name);
        command
    };
    for mut game in [under_wine("built.exe"), under_wine("gems.exe"), project.command(project.path("linux/gems"))] {
        game.env("XDG_DATA_HOME", project.path("data")).env("UXNC_FRAMES", "1").env("UXNC_SCREENSHOT", "game.ppm");
        game.finish().success();
        assert!(project.read("game.ppm") == project.read("run.ppm"), "{game:?}");
        fs::remove_file(project.path("game.ppm")).unwrap();
    }

    let downloads = || ["web", "rom"].map(|kind| project.read(format!("gems/dist/gems-{kind}.zip")));
    let from_windows = downloads();
    project.uxnc_with_players(&["ship", "web"]).current_dir(project.path("gems")).finish().success();
    assert!(from_windows == downloads(), "Windows and Linux ship different bytes");
}

#[test]
#[ignore = "needs the tools of `make cross-test`"]
fn a_single_file_gives_what_it_does_on_linux() {
    let project = Project::new();
    project.write("naïve folder/a.tal", "~lib/echo.tal\r\n");
    project.write("naïve folder/lib/echo.tal", ECHO);
    project.write("hello.tal", HELLO);
    let source = "naïve folder/a.tal";
    for words in
        [&[source, "--emit", "rom", "-o", "-"][..], &["dis", source], &["explain", source], &["run", source, "é"]]
    {
        let [there, here] =
            [uxnc_exe(&project, words), project.uxnc(words)].map(|mut uxnc| uxnc.finish_with_input(b"a\r\n\x1a\0"));
        assert!(!here.0.stdout.is_empty());
        assert_eq!((there.0.status, &there.0.stdout), (here.0.status, &here.0.stdout), "{words:?}: {}", there.stderr());
    }
    uxnc_exe(&project, &[r"naïve folder\a.tal", "a.rom"]).finish().success();
    assert!(project.path("a.rom.sym").exists());
    uxnc_exe(&project, &["hello.tal"]).finish().success();
    assert_eq!(wine::command(&project, "wine").arg("hello.exe").finish().success().stdout(), "hi\n");
    assert!(
        uxnc_exe(&project, &["bench", "--runs", "1", "hello.tal"]).finish().success().stdout().contains("same results")
    );
    let session = uxnc_exe(&project, &["debug", "hello.tal"]).finish_with_input(b"step\nback\ncontinue\n").success();
    assert!(session.stdout().contains("hi\n"), "{session:?}");
}

#[test]
#[ignore = "needs the tools of `make cross-test`"]
fn a_running_program_gets_native_code() {
    let source = "|100 #0000 @outer #0000 @inner INC2 ORAk ?inner POP2 INC2 ORAk ?outer POP2 #2118 DEO #0a18 DEO BRK";
    let project = Project::new();
    project.write("a.tal", source);
    let _uxnc = start(&project, &mut uxnc_exe(&project, &["run", "a.tal"]));
    eventually("its code is cached", || project.cached_programs().iter().any(|path| path.extension().is_none()));
    await_output(&project, "!");
}

#[test]
#[ignore = "needs the tools of `make cross-test`"]
fn a_project_is_trusted_and_watched() {
    let project = Project::new();
    project.write("data/note", "one");
    project.write("game/a.tal", PRINT_NOTE);
    project.write("game/uxnc.toml", "name = 'a'\r\nmain = 'a.tal'\r\nembed = ['..\\data']\r\n");
    let in_game = |words: &[&str]| {
        let mut command = uxnc_exe(&project, words);
        command.current_dir(project.path("game"));
        command
    };
    in_game(&["run"]).finish().fails_saying(&[r"`embed` reads `Z:\", "uxnc trust"]);
    in_game(&["trust"]).finish().success();
    in_game(&["--depfile", "rule"]).finish().success();
    // make would take the question mark of a verbatim path for a wildcard.
    assert!(!project.read("game/rule").contains(&b'?'));

    let _uxnc = start(&project, &mut in_game(&["run", "--watch"]));
    await_output(&project, "one");
    project.write("data/note", "three");
    await_output(&project, "onethree");
    in_game(&["trust", "--revoke"]).finish().success();
}

#[test]
#[ignore = "needs the tools of `make cross-test`"]
fn the_language_server_answers_with_the_editors_own_uri() {
    let project = Project::new();
    project.write("part.tal", "@part JMP2r");
    let uri = |name: &str| format!("file:///Z%3A{}", project.path(name).display());
    let (text, position) = ("|100 part BRK ~part.tal", json!({ "line": 0, "character": 6 }));
    let document = json!({ "uri": uri("a.tal"), "languageId": "uxntal", "version": 1, "text": text });
    project.write("a.tal", text);
    let mut server = start(&project, &mut uxnc_exe(&project, &["lsp"]));
    for mut message in [
        json!({ "id": 1, "method": "initialize", "params": { "capabilities": {} } }),
        json!({ "method": "initialized", "params": {} }),
        json!({ "method": "textDocument/didOpen", "params": { "textDocument": document } }),
        json!({ "id": 2, "method": "textDocument/definition", "params": { "textDocument": document, "position": position } }),
    ] {
        message["jsonrpc"] = "2.0".into();
        let message = message.to_string();
        write!(server.0.stdin.as_mut().unwrap(), "Content-Length: {}\r\n\r\n{message}", message.len()).unwrap();
    }
    await_output(&project, &uri("part.tal"));
}

#[test]
#[ignore = "needs the tools of `make cross-test`"]
fn a_byte_that_is_not_utf8_does_not_end_a_program_in_a_console() {
    let project = Project::new();
    project.write("a.tal", "|100 #4718 DEO #ff18 DEO #0a18 DEO #e218 DEO #0a18 DEO #6f18 DEO #87 #0f DEO BRK");
    assert_eq!(start_in_console(&project, "run a.tal").wait().code(), Some(7));
    let log = String::from_utf8(project.read("log")).unwrap();
    assert!(log.contains("G\u{fffd}") && log.contains('o'), "{log:?}");
}

#[test]
#[ignore = "needs the tools of `make cross-test`"]
fn a_game_prints_in_the_console_and_ends_at_ctrl_c() {
    let project = Project::new();
    // It prints `G`, a byte that is not UTF-8 and `o`, and then never ends its first frame.
    let source = "|100 #0040 #22 DEO2 ;spin #20 DEO2 #4718 DEO #ff18 DEO #6f18 DEO #0a18 DEO BRK @spin !spin";
    project.write("game.tal", source);
    let mut console = start_in_console(&project, "run --frames 1 game.tal");
    await_output(&project, "G\u{fffd}o");
    assert!(is_running(&project, "game.exe"));
    console.0.stdin.as_mut().unwrap().write_all(b"\x03").unwrap();
    assert_eq!(console.wait().code(), Some(130));
    eventually("the game has ended", || !is_running(&project, "game.exe"));
}

#[test]
#[ignore = "needs the tools of `make cross-test`"]
fn a_game_does_not_outlive_a_uxnc_that_is_killed() {
    let project = Project::new();
    // It waits for the end of its input, so even after a failure it ends with the test.
    project.write("game.tal", "|100 #0040 #22 DEO2 ;idle #10 DEO2 #6f18 DEO #0a18 DEO @idle BRK");
    let uxnc = start(&project, &mut uxnc_exe(&project, &["run", "--frames", "1", "game.tal"]));
    await_output(&project, "o\n");
    assert!(is_running(&project, "game.exe"));
    uxnc.signal(libc::SIGKILL);
    eventually("the game has ended", || !is_running(&project, "game.exe"));
}
