//! `uxnc run --watch` with a window.

use super::rig::Running;
use crate::common::{Display, Project, eventually};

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
fn a_program_that_hangs_is_replaced_all_the_same() {
    let project = Project::new();
    let running = watch(&project);
    running.send("key x");
    eventually("it hangs", || running.log().ends_with("AA"));
    project.write("a.tal", program("Second", 'B', "#0000"));
    eventually("the new build runs", || running.log().ends_with('B'));
}
