//! `uxnc.toml`, and the assets that a build or a run would lose.

use crate::common::{ECHO, Finish, HELLO, PRINT_NOTE, Project};

fn project_with(source: &str, settings: &str) -> Project {
    let project = Project::new();
    project.write("src/main.tal", source);
    project.write("data/note", "a note");
    project.write("uxnc.toml", format!("name = \"notes\"\nmain = \"src/main.tal\"\n{settings}"));
    project
}

#[test]
fn every_command_finds_the_project_from_any_of_its_folders() {
    let project = project_with("~lib/a.tal ~b.tal", "embed = ['data']\ninclude = ['more']");
    project.write("lib/a.tal", "( nothing )\n");
    project.write("more/b.tal", PRINT_NOTE);
    let in_src = |words: &[&str]| project.uxnc(words).current_dir(project.path("src")).finish().success();
    for words in [&["run"][..], &["run", "main.tal"]] {
        assert_eq!(in_src(words).stdout(), "a note");
    }
    for words in [
        &["check"][..],
        &["check", "main.tal"],
        &["explain"],
        &["dis"],
        &["profile", "--frames", "1"],
        &["debug"],
        &["bench", "--runs", "1"],
    ] {
        in_src(words);
    }
    assert_eq!(in_src(&["--depfile", "rule"]).stderr(), "");
    assert!(String::from_utf8(project.read("src/rule")).unwrap().contains("../uxnc.toml"));
    let elsewhere = Project::new();
    assert_eq!(elsewhere.command(project.path("src/notes")).finish().success().stdout(), "a note");
    in_src(&["fmt"]);
    assert_ne!(project.read("more/b.tal"), PRINT_NOTE.as_bytes());
}

#[test]
fn the_command_line_wins_and_another_file_is_left_alone() {
    let project = project_with("|100 DUP BRK", "checked = true\ndialect = 2021\noutput = 'out.rom'");
    project.uxnc(&["--dialect", "current"]).finish().success();
    assert_eq!(project.read("out.rom")[0], 0x06);
    project.uxnc(&[]).finish().success();
    assert_eq!(project.read("out.rom")[0], 0x03);
    project.uxnc(&["run", "--dialect", "current"]).finish().fails_saying(&["underflow"]);

    let project = project_with(HELLO, "no-such-key = 1");
    project.write("other.tal", HELLO);
    assert_eq!(project.uxnc(&["run", "other.tal"]).finish().success().stdout(), "hi\n");
    assert!(Project::new().uxnc(&["run"]).finish().status(2).stderr().contains("uxnc new"));
}

#[test]
fn a_mistake_is_shown_at_its_line() {
    for (line, phrase) in [
        ("embeds = ['data']", "did you mean `embed`?"),
        ("embed = 'data'", "expected a sequence"),
        ("zoom = 0", "from 1 to 16"),
        ("targets = ['amiga']", "linux-aarch64"),
        ("save-dir = '../up'", "one folder"),
        ("save-dir = true", "one folder"),
        ("version = 'one'", "not a version"),
        ("keys.jump = ['z']", "select"),
        ("keys.a = ['é']", "left-ctrl"),
        ("title = \"open", "string"),
    ] {
        project_with(HELLO, line).uxnc(&["run"]).finish().fails_saying(&["uxnc.toml:3:", phrase]);
    }
    let project = project_with(HELLO, "");
    project.write("uxnc.toml", "name = '../x'\nmain = 'src/main.tal'");
    project.uxnc(&[]).finish().fails_saying(&["uxnc.toml:1:8", "name"]);
    project.write("uxnc.toml", "name = 'x'");
    project.uxnc(&[]).finish().fails_saying(&["has no `main`"]);
}

#[test]
fn a_project_can_allow_and_deny_warnings() {
    let source = "|100 BRK @spare 01";
    project_with(source, "deny-warnings = true").uxnc(&["check"]).finish().fails_saying(&["spare"]);
    let project = project_with(source, "deny-warnings = true\nallow = ['unused-label']");
    assert_eq!(project.uxnc(&["check"]).finish().success().stderr(), "");
}

#[test]
fn a_file_from_notepad_is_the_same_project() {
    let (project, text) = (project_with(HELLO, ""), "\u{feff}name = 'x'\r\nmain = 'src/main.tal'\r\n");
    for bytes in [text.into(), text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>()] {
        project.write("uxnc.toml", bytes);
        assert_eq!(project.uxnc(&["run"]).finish().success().stdout(), "hi\n");
    }
}

#[test]
fn an_asset_that_would_be_lost_is_named() {
    let project = project_with(PRINT_NOTE, "save-dir = 'notes-4f9a21'");
    let warning =
        |words: &[&str]| project.uxnc(words).env("XDG_DATA_HOME", project.path("home")).finish().success().stderr();
    for words in [&[][..], &["run"]] {
        assert!(warning(words).contains("add \"data/note\" to `embed`"), "{words:?}");
    }
    std::fs::remove_file(project.path("uxnc.toml")).unwrap();
    for words in [&["src/main.tal"][..], &["run", "--save-dir", "notes", "src/main.tal"]] {
        assert!(warning(words).contains("add `--embed data/note`"), "{words:?}");
    }
    assert_eq!(warning(&["run", "src/main.tal"]), "");
    assert_eq!(warning(&["run", "--save-dir", "notes", "--embed", "data", "src/main.tal"]), "");
}

#[test]
fn the_users_own_theme_is_no_asset() {
    for name in [".theme", ".snarf"] {
        let project = Project::new();
        project.write("main.tal", PRINT_NOTE.replace("data/note", name));
        project.write(name, "mine");
        assert_eq!(project.uxnc(&["main.tal"]).finish().success().stderr(), "");
    }
}

#[test]
fn a_program_that_is_started_with_no_arguments_gets_the_projects() {
    let project = project_with(ECHO, "args = ['one', '-two']");
    let heard = |command: &mut std::process::Command| command.finish_with_input(b"\0").status(7).stdout();
    assert_eq!(heard(&mut project.uxnc(&["run"])), "one\n-two\n");
    assert_eq!(heard(&mut project.uxnc(&["run", "--arg", "-other"])), "-other\n");
    project.uxnc(&[]).finish().success();
    let mut built = project.command(project.path("notes"));
    assert_eq!(heard(&mut built), "one\n-two\n");
    assert_eq!(heard(built.arg("mine")), "mine\n");
}

#[test]
#[cfg(target_os = "linux")]
fn a_game_for_macos_is_not_blamed_on_a_rust_target() {
    let project = project_with(HELLO, "runtime = 'window'");
    let output = project.uxnc(&["--target", "aarch64-apple-darwin"]).finish().fails_saying(&["only a Mac has"]);
    assert!(!output.stderr().contains("rustup"));
}
