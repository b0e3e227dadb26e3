//! What the name of an output means, and what a default name may replace.

use crate::common::{Finish, HELLO, Project};

fn hello() -> Project {
    let project = Project::new();
    project.write("game.tal", HELLO);
    project
}

#[test]
#[cfg(target_os = "linux")]
fn exe_is_for_windows_unless_a_target_is_named() {
    let project = hello();
    // A runtime for Linux is refused with the name of the target that was wanted.
    project.write("linux.runtime", "uxnc runtime 0 x86_64-unknown-linux-gnu console\n\n!<arch>\n");
    let mut uxnc = project.uxnc(&["game.tal", "-o", "game.EXE", "--runtime-lib", "linux.runtime"]);
    uxnc.env("PATH", project.path("")).finish().fails_saying(&["x86_64-w64-mingw32-gcc"]);
    project.uxnc(&["game.tal", "-o", "game.exe", "--target", env!("UXNC_HOST")]).finish().success();
    assert_eq!(project.command(project.path("game.exe")).finish().success().stdout(), "hi\n");
}

#[test]
fn o_is_an_object_file() {
    let project = hello();
    project.uxnc(&["game.tal", "-o", "game.o"]).finish().success();
    assert!(
        project.read("game.o") == project.uxnc(&["game.tal", "--emit", "obj", "-o", "-"]).finish().success().0.stdout
    );
}

#[test]
fn a_name_that_promises_another_format_is_refused() {
    let project = hello();
    for name in ["web.zip", "game.tar.gz", "game.dll", "game.app", "shot.PNG", "new.tal"] {
        project.uxnc(&["game.tal", "-o", name]).finish().fails_saying(&[name, "NAME.exe", "NAME.html", "NAME.rom"]);
    }
    project.uxnc(&["game.tal", "-o", "game.s"]).finish().fails_saying(&["--emit asm"]);
    assert_eq!(project.listing(), ["game.tal"]);
    for arguments in [&["a.out"][..], &["game.x86_64"], &["game-1.2"], &["web.zip", "--emit", "exe"]] {
        project.uxnc(&["game.tal", "-o"]).args(arguments).finish().success();
        assert_eq!(project.command(project.path(arguments[0])).finish().success().stdout(), "hi\n");
    }
}

#[test]
#[cfg(unix)]
fn a_default_name_replaces_only_what_uxnc_built() {
    for (stage, name, own) in [
        ("exe", "game", "#!/bin/sh\n# uxnimage\n"),
        ("html", "game.html", "<!doctype html>\n<script src=game.mjs></script>"),
        ("mjs", "game.mjs", "#!/usr/bin/env node\n"),
        ("obj", "game.o", "\x7fELF\x02\x01\x01 and more"),
        ("rom", "game.rom", "another's ROM"),
        ("rom", "game.rom.sym", "notes"),
    ] {
        let project = hello();
        let build = |flags: &[&str]| project.uxnc_with_players(&["game.tal", "--emit", stage]).args(flags).finish();
        project.write(name, own);
        build(&[]).fails_saying(&[name, "-o"]);
        assert_eq!(project.read(name), own.as_bytes());

        build(&["-o", name.trim_end_matches(".sym")]).success();
        let first = project.read(name);
        project.write("game.tal", "|100 @changed #01 BRK");
        build(&[]).success();
        assert!(project.read(name) != first, "{name}");
    }
}

#[test]
fn an_embedded_folder_leaves_out_hidden_entries_and_earlier_builds() {
    let project = hello();
    for name in [".env", ".git/config", "art/.secret", ".theme", "art/tiles", ".named"] {
        project.write(name, format!("<contents of {name}>"));
    }
    let build = || {
        project.uxnc(&["game.tal", "--embed", ".", "--embed", ".named"]).finish().success();
        project.read(format!("game{}", std::env::consts::EXE_SUFFIX))
    };
    let first = build();
    let holds = |name| String::from_utf8_lossy(&first).contains(&format!("<contents of {name}>"));
    assert_eq!([".env", ".git/config", "art/.secret"].map(holds), [false; 3]);
    assert_eq!([".theme", "art/tiles", ".named"].map(holds), [true; 3]);
    assert!(build() == first);
}

#[test]
fn an_embedded_folder_leaves_out_the_rule_and_the_listing_that_the_build_writes() {
    let project = hello();
    for options in [&["--depfile", "game.d"][..], &["--emit", "ir", "-o", "game.ir"]] {
        for _ in 0..2 {
            project.uxnc(&["game.tal", "--embed", "."]).args(options).finish().success();
        }
    }
}

#[cfg(unix)]
#[test]
fn a_link_in_an_embedded_folder_does_not_bring_in_a_hidden_entry() {
    let project = hello();
    let links = [("settings", ".env"), ("keys", "../.ssh"), (".theme", "../.theme"), ("art", "../art")];
    let files = ["data/.env", ".ssh/key", ".theme", "art/tiles"];
    for name in files {
        project.write(name, format!("<contents of {name}>"));
    }
    for (name, target) in links {
        std::os::unix::fs::symlink(target, project.path("data").join(name)).unwrap();
    }
    project.uxnc(&["game.tal", "--embed", "data"]).finish().success();
    let game = String::from_utf8_lossy(&project.read("game")).into_owned();
    assert_eq!(files.map(|name| game.contains(&format!("<contents of {name}>"))), [false, false, true, true]);
}
