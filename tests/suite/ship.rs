//! `uxnc new` and `uxnc ship`.

#![cfg(all(target_os = "linux", target_arch = "x86_64", feature = "window"))]

use crate::common::{Finish, Finished, PRINT_NOTE, Project, repository};
use std::fs;

fn new_game() -> Project {
    let project = Project::new();
    project.uxnc(&["new", "gems"]).finish().success();
    project
}

fn in_game(project: &Project, words: &[&str]) -> Finished {
    let mut uxnc = project.uxnc(words);
    uxnc.current_dir(project.path("gems")).env("XDG_DATA_HOME", project.path("data")).finish()
}

fn text(project: &Project, path: &str) -> String {
    String::from_utf8(project.read(path)).unwrap()
}

fn tool(source: &str, settings: &str) -> Project {
    let project = Project::new();
    project.write("main.tal", source);
    project.write("uxnc.toml", format!("name = 'tool'\nmain = 'main.tal'\ntargets = ['linux']\n{settings}"));
    project
}

#[test]
fn a_new_project_is_clean_and_has_saves_of_its_own() {
    let project = new_game();
    for words in [&["check", "--deny-warnings"][..], &["fmt", "--check"], &["test"], &["--deny-warnings"]] {
        in_game(&project, words).success();
    }
    assert_ne!(project.read("gems/uxnc.toml"), new_game().read("gems/uxnc.toml"));
    project.write("gems/src/main.tal", "mine");
    project.uxnc(&["new", "gems"]).finish().fails_saying(&["in the way"]);
    assert_eq!(project.read("gems/src/main.tal"), b"mine");
    project.uxnc(&["new", "my game"]).finish().fails_saying(&["a name starts with"]);
    assert_eq!(project.listing(), ["gems"]);
}

#[test]
fn a_shipped_game_plays_elsewhere_and_finds_its_save_again() {
    let project = new_game();
    let table = in_game(&project, &["ship", "linux", "--deny-warnings"]).success().stdout();
    assert!(table.contains("dist/gems-linux.tar.gz") && table.contains("dist/gems-rom.zip"), "{table}");
    assert!(!project.path("data").exists() && !project.path("gems/best.score").exists());
    in_game(&project, &["run", "--frames", "1", "--screenshot", "../run.ppm"]).success();

    let user = Project::new();
    user.command("tar").arg("-xzf").arg(project.path("gems/dist/gems-linux.tar.gz")).finish().success();
    assert_eq!(user.command("desktop-file-validate").arg("gems/gems.desktop").finish().success().stdout(), "");
    assert!(user.read("gems/gems.png").starts_with(b"\x89PNG") && text(&user, "gems/NOTICES.txt").contains("SDL 2"));
    let play = |frames: &str| {
        let mut game = user.command(user.path("gems/gems"));
        game.env("XDG_DATA_HOME", user.path("data")).env("UXNC_REPLAY", project.path("gems/tests/play.replay"));
        game.env("UXNC_FRAMES", frames).env("UXNC_SCREENSHOT", "screen.ppm").finish().success();
        user.read("screen.ppm")
    };
    let first = play("1");
    assert!(first == project.read("run.ppm"));
    play("1500");
    assert!(play("1") != first, "the best score is not shown");

    user.command("unzip").args(["-d", "rom"]).arg(project.path("gems/dist/gems-rom.zip")).finish().success();
    assert_eq!(user.read("rom/gems/levels/1.txt"), project.read("gems/levels/1.txt"));
    in_game(&project, &["-o", "../gems.rom"]).success();
    assert_eq!(user.read("rom/gems/gems.rom"), project.read("gems.rom"));
}

#[test]
fn the_same_project_gives_the_same_bytes() {
    let project = tool(PRINT_NOTE, "embed = ['.']");
    project.write("data/note", "a note");
    let ship = |folder: &str, clock: &str| {
        project.uxnc(&["ship"]).current_dir(project.path(folder)).env("UXNC_CLOCK", clock).finish().success();
        ["dist/tool-linux.tar.gz", "dist/tool-rom.zip"].map(|path| project.read(path))
    };
    assert!(ship("", "") == ship("data", "not a time"));
}

#[test]
fn an_asset_that_is_not_embedded_is_named_and_nothing_is_written() {
    let project = new_game();
    project.write("gems/uxnc.toml", text(&project, "gems/uxnc.toml").replace("[\"levels\"]", "[]"));
    in_game(&project, &["ship"]).fails_saying(&["`levels/1.txt`", "not embedded"]);
    assert!(!project.path("gems/dist").exists());

    // Only this replay's key makes the program open the file.
    let late = PRINT_NOTE.replace("|100", "|100 ;on-key #80 DEO2 BRK @on-key #83 DEI #7e EQU ?{ BRK }");
    let project = tool(&late, "");
    project.write("data/note", "a note");
    project.uxnc(&["ship"]).finish().success();
    project.write("tests/late.replay", "700 key 7e\n");
    project.uxnc(&["ship"]).finish().fails_saying(&["`data/note`"]);
}

#[test]
fn a_run_that_differs_is_refused() {
    let project = tool(&PRINT_NOTE.replace("data/note", "data"), "embed = ['data/one']");
    project.write("data/one", "1");
    project.write("data/two", "2");
    project.uxnc(&["ship"]).finish().fails_saying(&["600 frames", "differs", "standard output"]);
    assert!(!project.path("dist").exists());
}

#[test]
fn the_authors_own_theme_is_named_only_if_it_changes_the_run() {
    let source = PRINT_NOTE.replace("data/note", ".theme");
    let project = tool(&source.replace("#18 DEO", "POP"), "");
    project.write(".theme", "mine");
    project.uxnc(&["ship", "--deny-warnings"]).finish().success();
    project.write("main.tal", source);
    project.uxnc(&["ship"]).finish().fails_saying(&["differs", "your own `.theme`"]);
}

#[test]
fn a_program_has_a_save_folder_unless_it_is_a_tool() {
    let save = "|100 ;name #a8 DEO2 #0001 #aa DEO2 ;name #ae DEO2 BRK @name \"saved 00";
    for (settings, place) in [("", "data/tool/saved"), ("save-dir = false", "saved")] {
        let (project, user) = (tool(save, settings), Project::new());
        project.uxnc(&["ship"]).finish().success();
        assert!(project.path("dist/tool.rom").exists() && !project.path("saved").exists());
        user.command("tar").arg("-xzf").arg(project.path("dist/tool-linux.tar.gz")).finish().success();
        user.command(user.path("tool/tool")).env("XDG_DATA_HOME", user.path("data")).finish().success();
        assert_eq!(user.read(place), b"s");
    }
}

#[test]
fn a_target_that_cannot_be_built_is_named_and_the_others_are_written() {
    let project = tool("|100 BRK", "runtime = 'window'");
    let output = project.uxnc(&["ship", "macos", "linux"]).finish().fails_saying(&["cannot ship for macos", "a Mac"]);
    assert!(output.stdout().contains("tool-linux.tar.gz") && !project.path("dist/tool-macos.zip").exists());
    Project::new().uxnc(&["ship"]).finish().fails_saying(&["needs a project"]);
}

#[test]
fn settings_for_native_code_do_not_stop_a_page() {
    let project = tool("|100 BRK", "cpu = 'native'");
    project.uxnc_with_players(&["ship", "web"]).finish().success();
    assert_eq!(
        project.command("unzip").args(["-Z1", "dist/tool-web.zip"]).finish().stdout(),
        "index.html\nNOTICES.txt\n"
    );
}

#[test]
fn a_program_that_stays_interpreted_is_pointed_out() {
    // The interpreter makes the checks of `strict`.
    let output =
        tool("|100 #0000 @again INC2 ORAk ?again POP2 BRK", "strict = true").uxnc(&["ship"]).finish().success();
    assert!(output.stderr().contains("[partly-interpreted]"), "{}", output.stderr());
}

#[test]
fn the_notices_name_every_crate_of_the_runtime() {
    let notices = fs::read_to_string(repository("src/tools/ship/notices.txt")).unwrap();
    let mut cargo = std::process::Command::new(env!("CARGO"));
    cargo.args(["tree", "--offline", "--package=uxnc-runtime", "--features=sdl", "--edges=normal,no-proc-macro"]);
    let tree = cargo.arg("--prefix=none").current_dir(repository("")).finish().success().stdout();
    assert!(tree.contains("sdl2-sys"));
    for name in tree.lines().filter_map(|line| line.split(' ').next()).filter(|name| !name.starts_with("uxnc")) {
        assert!(notices.contains(&format!("==== {name} (")), "{name} is missing; run `make notices`");
    }
}
