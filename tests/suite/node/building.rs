//! Choosing the web by the output's name, and the player that it takes.

use super::build_module;
use crate::common::{Finish, HELLO, Project};
use uxnc::Emit;

#[test]
fn the_name_of_the_output_says_what_to_build() {
    let names = [("a.html", Emit::Page), ("A.MJS", Emit::Module), ("a.rom", Emit::Rom), ("mjs", Emit::Executable)];
    for (name, emit) in names {
        assert_eq!(Emit::for_output(name).unwrap(), emit, "{name}");
    }
}

#[test]
fn what_cannot_be_built_for_the_web_is_refused() {
    let project = Project::new();
    project.write("game.tal", HELLO);
    let cases: [(&[&str], &[&str]); 5] = [
        (&["-o", "game.wasm"], &["game.html", "game.mjs"]),
        (&["-o", "game.js"], &["game.html", "game.mjs"]),
        (&["--target", "wasm32-unknown-unknown"], &["NAME.html", "NAME.mjs"]),
        (&["-o", "game.mjs", "--cpu", "native"], &["--cpu is for native executables"]),
        (&["-o", "game.html", "--cpu", "native"], &["--cpu is for native executables"]),
    ];
    for (flags, phrases) in cases {
        project.uxnc(&["game.tal"]).args(flags).finish().fails_saying(phrases);
    }
    assert_eq!(project.listing(), ["game.tal"]);
}

#[test]
fn a_missing_rust_target_gets_the_command_that_installs_it() {
    let project = Project::new();
    project.write("game.tal", HELLO);
    let rustc = project.script("rustc", "echo /no/such/folder");
    let mut uxnc = project.uxnc(&["game.tal", "-o", "game.mjs"]);
    uxnc.env("RUSTC", rustc).env("UXNC_CACHE", "cache").env_remove("UXNC_RUST_SRC");
    uxnc.finish().fails_saying(&["rustup target add wasm32-unknown-unknown"]);
}

#[test]
fn a_second_build_needs_no_rust_and_gives_the_same_bytes() {
    let project = Project::new();
    build_module(&project, HELLO, &[]);
    let mut uxnc = project.uxnc_with_players(&["program.tal", "-o", "again.mjs"]);
    uxnc.env("RUSTC", "false").env("CARGO", "false").finish().success();
    assert!(project.read("again.mjs") == project.read("program.mjs"));
}
