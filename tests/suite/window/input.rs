//! The keyboard, the mouse and the clipboard.

use super::rig::{Running, SKETCH, replay, replayed_screen};
use crate::common::{Background, Display, Finish, Project, eventually, repository};
use std::io::Write;
use std::process::Stdio;

#[test]
fn keys_text_and_standard_input_arrive() {
    let project = Project::new();
    project.build(SKETCH, &[]);
    let mut running = Running::start(&project, "^Sketch$", &[]);
    running.send("key Up a Return Delete Control_L+c Alt_L+x");
    let keys = "R1000 0000 0061 000d 007f 0100 0163 0000 0200 0278 0000 ";
    running.await_log(keys);
    running.program.0.stdin.take().unwrap().write_all(b"piped").unwrap();
    running.await_log(&format!("{keys}piped\0"));
    running.send("key F4 F3");
    assert_eq!(running.program.wait().code(), Some(127));
    running.await_log(&format!("{keys}piped\0R"));
}

#[test]
fn ctrl_with_a_letter_gives_the_latin_one_on_any_layout() {
    // X11's numbers for keys, named as on an American keyboard.
    let (ctrl, shift, s, q, semicolon) = (37, 50, 39, 24, 47);
    let project = Project::new();
    project.build(SKETCH, &[]);
    for (layout, plain_s, with_ctrl) in [
        ("ru", "00d1 008b", "0173 0171 013b"),
        ("gr", "00cf 0083", "0173 0171 013b"),
        // A Latin layout keeps its own places.
        ("fr", "0073", "0173 0161 016d"),
    ] {
        let display = Display::start();
        project.command("setxkbmap").args(["-display", &display.name, layout]).finish().success();
        let running = Running::start_on(display, &project, "^Sketch$", &[("LC_ALL", "C.UTF-8")]);
        running.send(&format!("key {s} keydown {ctrl} key {s} {q} {semicolon} {shift}+{s} keyup {ctrl}"));
        running.await_log(&format!("R{plain_s} 0100 {with_ctrl} 0500 0553 0100 0000 "));
    }
}

#[test]
fn the_mouse_draws_at_any_zoom_and_the_recording_replays() {
    let project = Project::new();
    project.build(SKETCH, &[]);
    let running = Running::start(&project, "^Sketch$", &[("UXNC_ZOOM", "3"), ("UXNC_RECORD", "recording")]);
    running.send("mousemove --window WINDOW 31 62 click 1 mousemove --window WINDOW 300 9 click 3 click 5");
    running.await_log("R0a140100 64030200 64030001 ");
    // The zooms go up to 7, which suits this desktop, and then back to one.
    running.send("key F1 F1 F1 F1 F1");
    let expected = replayed_screen(&project);
    assert_eq!(expected["P6\n128 64\n255\n".len() + 3 * (20 * 128 + 10)..][..6], [255, 0, 0, 0, 0, 0]);
    eventually("the window shows what the recording draws", || running.capture() == expected);
}

#[test]
fn pixels_that_native_code_plots_itself_are_shown() {
    // The first pixel of a vector is drawn by the runtime, so each click draws three, far apart.
    const DOTS: &str = "
        |100 #0f00 #08 DEO2 #0f00 #0a DEO2 #0f00 #0c DEO2 #0100 #22 DEO2 #0080 #24 DEO2 ;on-mouse #90 DEO2 BRK
        @on-mouse #96 DEI ?{ BRK } #0001 #0001 dot #00c8 #0030 dot #0002 #0070 dot LIT \"d #19 DEO BRK
        @dot #2a DEO2 #28 DEO2 #01 #2e DEO JMP2r";
    let project = Project::new();
    project.build(DOTS, &[]);
    let running = Running::start(&project, "^program$", &[("UXNC_ZOOM", "1")]);
    let lit = || running.capture().iter().filter(|&&byte| byte == 0xff).count() / 3;
    running.await_size(256, 128);
    eventually("the blank screen is shown", || lit() == 0);
    running.send("mousemove --window WINDOW 100 100 click 1");
    running.await_log("d");
    eventually("all three pixels are shown", || lit() == 3);
}

#[test]
fn a_click_lands_under_a_pointer_that_has_not_moved() {
    let project = Project::new();
    project.build(SKETCH, &[]);
    let running = Running::start(&project, "^Sketch$", &[]);
    running.send("mousemove --window WINDOW 32 16 click 1 key F4 click 1");
    running.await_log("R20100100 R20100100 ");
    running.send("key F1");
    running.await_size(256, 128);
    running.send("click 5");
    running.await_log("R20100100 R20100100 10080001 ");
}

#[test]
fn a_paste_types_the_clipboard_and_replays() {
    let project = Project::new();
    project.build(SKETCH, &[]);
    let mut running = Running::start(&project, "^Sketch$", &[("UXNC_RECORD", "recording")]);
    // Every kind of line end, a key that would erase, and a byte that is not UTF-8.
    project.write("clipboard", b"a\r\n\xc3\xa9\n\t\x08\r\xff");
    let mut xclip = running.tool("xclip");
    let _owner =
        Background::start(xclip.args(["-quiet", "-selection", "clipboard", "clipboard"]).stderr(Stdio::null()));
    eventually("the clipboard is full", || {
        !running.tool("xclip").args(["-o", "-selection", "clipboard"]).finish().stdout().is_empty()
    });
    let typed = "0061 000d 00c3 00a9 000d 0009 000d 00ff ";
    running.send("key F7");
    running.await_log(&format!("R{typed}"));
    running.send("key Shift_L+Insert");
    running.await_log(&format!("R{typed}0400 0000 {typed}0000 "));
    running.send("key F3");
    running.program.wait();
    assert_eq!(replay(&project).status(127).stderr(), running.log());
}

#[test]
fn a_game_plays_and_its_recording_ends_on_the_same_screen() {
    let project = Project::new();
    project.build_file(repository("roms/meteors.tal"), &[]);
    let variables = [("UXNC_RECORD", "recording"), ("UXNC_SCREENSHOT", "played.ppm")];
    let mut running = Running::start(&project, "Meteors", &variables);
    running.send("key space keydown Left keydown Control_L sleep 0.5 keyup Left keyup Control_L key F3");
    assert_eq!(running.program.wait().code(), Some(127));
    assert!(String::from_utf8_lossy(&project.read("recording")).contains(" down 40\n"));
    assert!(replayed_screen(&project) == project.read("played.ppm"));
}
