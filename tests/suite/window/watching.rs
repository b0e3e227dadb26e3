//! `uxnc run --watch` with a window.

use super::rig::Running;
use crate::common::{Display, Finish, Project, eventually};

/// Fills its window with one colour, and logs `letter` as it starts and at each key. The key `x` hangs it.
fn program(title: &str, letter: char, colour: &str) -> String {
    format!(
        "|100 ;meta #06 DEO2 {colour} #08 DEO2 #0080 #22 DEO2 #0040 #24 DEO2 ;on-key #80 DEO2 #00 #2e DEO
            LIT \"{letter} #19 DEO BRK
        @on-key #83 DEI ?{{ BRK }} LIT \"{letter} #19 DEO &hang #83 DEI LIT \"x EQU ?&hang BRK
        @meta 00 \"{title} 00 00"
    )
}

fn watch(project: &Project) -> Running<'_> {
    project.write("a.tal", program("First", 'A', "#f000"));
    Running::launch(Display::start(), project, "First", project.uxnc(&["run", "--watch", "a.tal"]))
}

#[test]
fn a_new_build_takes_over_the_window_with_its_place_size_and_focus() {
    let project = Project::new();
    let running = watch(&project);
    running.send("key F1 windowmove --sync WINDOW 33 44");
    running.await_size(256, 128);
    let geometry = running.send("getwindowgeometry WINDOW");

    for (title, letter, colour, pixel) in [("Second", 'B', "#0000", [0, 0, 0]), ("Third", 'C', "#f000", [255, 0, 0])] {
        project.write("a.tal", program(title, letter, colour));
        eventually("the window shows the new build", || running.capture().ends_with(&pixel));
        eventually("it has the new title", || running.send("getwindowname WINDOW").trim() == title);
        assert_eq!(running.send("getwindowgeometry WINDOW"), geometry);
        assert_eq!(running.send("getwindowfocus").trim(), running.window);
        running.send("key k");
        eventually("the new build gets the key", || running.log().ends_with(&format!("{letter}{letter}")));
    }
}

#[test]
fn a_new_zoom_in_the_project_file_opens_a_new_window() {
    let project = Project::new();
    project.write("a.tal", program("First", 'A', "#f000"));
    project.write("uxnc.toml", "name = 'a'\nmain = 'a.tal'\nzoom = 2");
    let mut uxnc = project.uxnc(&["run", "--watch", "--zoom", ""]);
    uxnc.arg("a.tal");
    let running = Running::launch(Display::start(), &project, "First", uxnc);
    running.await_size(256, 128);
    project.write("uxnc.toml", "name = 'a'\nmain = 'a.tal'\nzoom = 3\ntitle = 'Second'");
    // The search fails until the new window is there.
    let geometry = || running.tool("xdotool").args(["search", "--name", "Second", "getwindowgeometry"]).finish();
    eventually("a larger window opens", || geometry().stdout().contains("384x192"));
}

#[test]
fn a_program_that_hangs_is_replaced_all_the_same() {
    let project = Project::new();
    let running = watch(&project);
    running.send("key x");
    eventually("it hangs", || running.log().ends_with("AA"));
    project.write("a.tal", program("Second", 'B', "#0000"));
    eventually("the new build runs", || running.log().ends_with('B'));
}

#[test]
fn a_resumed_build_is_back_at_the_same_frame_in_the_same_window() {
    // It counts frames and keys, and at each key logs its letter, the keys so far, and whether 65,536 frames have passed.
    let counter = |letter: char| {
        format!(
            "|100 ;meta #06 DEO2 ;on-frame #20 DEO2 ;on-key #80 DEO2 BRK
            @on-frame #00 LDZ2 INC2 DUP2 #00 STZ2 ORA ?{{ #01 #02 STZ }} BRK
            @on-key #83 DEI ?{{ BRK }} #03 LDZ INC #03 STZ LIT \"{letter} #19 DEO #02 LDZ2 #1a DEO2 BRK
            @meta 00 \"Counter 00 00"
        )
    };
    let project = Project::new();
    project.write("a.tal", counter('A'));
    project.write("start", "70000 key 61\n");
    let uxnc = project.uxnc(&["run", "--resume", "--replay", "start", "a.tal"]);
    let running = Running::launch(Display::start(), &project, "Counter", uxnc);
    running.send("key k");
    eventually("the key comes after the replay", || running.log().ends_with("A0101A0102"));
    project.write("a.tal", counter('B'));
    eventually("the new build has had both keys", || running.log().ends_with("B0101B0102"));
    running.send("key k");
    eventually("it goes on from there", || running.log().ends_with("B0102B0103"));
    assert_eq!(
        (running.send("getwindowfocus").trim(), project.read("start")),
        (&*running.window, b"70000 key 61\n".into())
    );
}

#[test]
fn a_run_by_hand_is_profiled_and_its_recording_is_a_test() {
    let project = Project::new();
    project.write("a.tal", program("First", 'A', "#f000"));
    let mut uxnc = project.uxnc(&["profile", "a.tal", "-o", "figures.json", "--record", "a.replay"]);
    uxnc.stdout(std::process::Stdio::null());
    let mut running = Running::launch(Display::start(), &project, "First", uxnc);
    running.send("key k");
    eventually("the program gets the key", || running.log().ends_with("AA"));
    running.send("key F3");
    assert!(running.program.wait().success(), "{}", running.log());
    let figures: serde_json::Value = serde_json::from_slice(&project.read("figures.json")).unwrap();
    assert!(figures["routines"].as_array().unwrap().iter().any(|routine| routine["name"] == "on-key"), "{figures}");

    project.write("tests/a.replay", project.read("a.replay"));
    project.uxnc(&["test", "a.tal", "--update"]).finish().success();
    project.write("a.tal", program("First", 'A', "#0000"));
    assert!(project.uxnc(&["test", "a.tal"]).finish().status(1).stdout().contains("the screen differs"));
}
