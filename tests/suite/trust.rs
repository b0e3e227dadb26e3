//! A stranger's project stays in its own folder until `uxnc trust`.

#![cfg(unix)]

use crate::common::{Finish, Finished, HELLO, PRINT_NOTE, Project};
use std::fs;
use std::os::unix::fs::symlink;

/// The user's folder holds `secret`, and the project is in `game`.
fn downloaded(settings: &str) -> Project {
    let user = Project::new();
    user.write("secret", "the secret");
    user.write("game/main.tal", HELLO);
    user.write("game/.git/config", "");
    configure(&user, settings);
    user
}

fn configure(user: &Project, settings: &str) {
    let main = if settings.starts_with("main") { "" } else { "main = 'main.tal'" };
    user.write("game/uxnc.toml", format!("name = 'game'\n{main}\n{settings}"));
}

fn in_game(user: &Project, words: &[&str]) -> Finished {
    user.uxnc(words).current_dir(user.path("game")).env("XDG_DATA_HOME", user.path("data")).finish()
}

#[test]
fn each_key_that_leads_outside_is_refused() {
    for (line, phrase) in [
        ("linker = 'cc'", "`linker` runs `cc`"),
        ("runtime-lib = 'main.tal'", "`runtime-lib`"),
        ("sandbox = false", "every file"),
        ("allow-path = ['..']", "`allow-path` grants `..`"),
        ("save-dir = 'applications'", "`save-dir` grants `applications`"),
        ("save-dir = 'bash-completion'", "`save-dir`"),
        ("main = '../secret'", "`main` reads"),
        ("embed = ['../secret']", "`embed` reads"),
        ("embed = ['absent/../../secret']", "`embed` reads"),
        ("embed = ['.git']", "`embed` reads"),
        ("icon = '../secret'", "`icon` reads"),
        ("profile = ['../secret']", "`profile` reads"),
        ("replay = '../secret'", "`replay` reads"),
        ("train = ['-v \"../secret\"']", "`train` grants"),
        ("output = '../secret'", "`output` writes"),
        ("output = '.git/hooks/pre-commit'", "`output` writes"),
        ("depfile = '../secret'", "`depfile` writes"),
    ] {
        let user = downloaded(line);
        in_game(&user, &[]).fails_saying(&[phrase, "uxnc trust"]);
        assert_eq!(user.read("secret"), b"the secret", "{line}");
    }
}

#[test]
fn no_command_runs_a_projects_linker_unasked() {
    let user = downloaded("");
    let (linker, mark) = (user.script("game/link", "touch \"$0.ran\""), user.path("game/link.ran"));
    configure(&user, &format!("linker = {linker:?}"));
    for command in ["main.tal", "run", "ship", "test", "debug", "bench", "profile", "explain"] {
        in_game(&user, &[command]).fails_saying(&["uxnc trust"]);
    }
    for command in ["check", "fmt"] {
        in_game(&user, &[command]).success();
    }
    assert!(uxnc::Project::load(user.path("game/uxnc.toml")).is_err());
    assert!(!mark.exists());

    assert!(in_game(&user, &["trust"]).success().stdout().contains("`linker` runs"));
    in_game(&user, &[]).fails_saying(&["made no executable"]);
    assert!(mark.exists());
}

#[test]
fn trust_covers_what_was_asked_in_that_folder_until_it_is_revoked() {
    let user = downloaded("embed = ['../data']");
    user.write("data/note", "shared");
    user.write("game/src/none", "");
    user.write("game/main.tal", PRINT_NOTE);
    user.uxnc(&["trust"]).current_dir(user.path("game/src")).finish().success();
    assert_eq!(in_game(&user, &["run"]).success().stdout(), "shared");
    configure(&user, "embed = ['../data']\ntitle = 'Another'");
    in_game(&user, &["run"]).success();

    configure(&user, "embed = ['../data', '../secret']");
    assert!(!in_game(&user, &["run"]).fails_saying(&["secret"]).stderr().contains("/data"));
    configure(&user, "embed = ['../data']");
    fs::rename(user.path("game"), user.path("other")).unwrap();
    user.uxnc(&["run"]).current_dir(user.path("other")).finish().fails_saying(&["uxnc trust"]);
    fs::rename(user.path("other"), user.path("game")).unwrap();
    in_game(&user, &["run"]).success();
    in_game(&user, &["trust", "--revoke"]).success();
    in_game(&user, &["run"]).fails_saying(&["uxnc trust"]);
}

#[test]
fn a_link_that_leads_outside_is_refused() {
    for link in ["art/tiles", "art/.theme", "dist/game.rom", "tests/play.out", "game.rom.sym"] {
        let user = downloaded("embed = ['art']");
        fs::create_dir_all(user.path("game").join(link).parent().unwrap()).unwrap();
        symlink(user.path("secret"), user.path("game").join(link)).unwrap();
        in_game(&user, &["ship"]).fails_saying(&[&format!("the link `{link}` leads to")]);
    }
    let user = downloaded("");
    symlink(user.write("notes", "   a   b"), user.path("game/notes.tal")).unwrap();
    in_game(&user, &["fmt"]).success();
    assert_eq!(user.read("notes"), b"   a   b");
}

#[test]
fn a_project_that_keeps_to_itself_needs_no_trust() {
    let user = downloaded("save-dir = 'game-4f9a21'\nembed = ['.']\ntrain = ['-v main.tal']\noutput = 'a.rom'");
    symlink(user.write(".theme", "colours"), user.path("game/.theme")).unwrap();
    symlink("main.tal", user.path("game/copy")).unwrap();
    assert_eq!(in_game(&user, &["run"]).success().stdout(), "hi\n");
    assert!(in_game(&user, &["trust"]).success().stdout().contains("needs no trust"));
}

#[test]
fn default_arguments_grant_nothing() {
    let user = downloaded("args = ['../secret']");
    user.write("game/main.tal", PRINT_NOTE.replace("data/note", "../secret"));
    let refused = in_game(&user, &["run"]).success();
    assert!(refused.stdout().is_empty() && refused.stderr().contains("outside the sandbox"), "{refused:?}");
    assert_eq!(in_game(&user, &["run", "main.tal", "../secret"]).success().stdout(), "the secret");
}

#[test]
fn rust_is_not_started_in_the_projects_folder() {
    let user = downloaded("target = 'x86_64-apple-darwin'");
    let rustc = user.script("rustc", "pwd >\"$0.folder\"");
    user.uxnc(&[]).current_dir(user.path("game")).env("RUSTC", rustc).finish().fails_saying(&["rustup target add"]);
    assert!(String::from_utf8(user.read("rustc.folder")).unwrap().ends_with("/build\n"));
}
