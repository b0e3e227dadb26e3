//! How a window starts, the keys that a project adds, and pausing.

use super::rig::{Running, SKETCH};
use crate::common::{Finish, Project, eventually};

const AS_BUILT: (&str, &str) = ("UXNC_ZOOM", "");

fn sketch_project(settings: &str) -> Project {
    let project = Project::new();
    project.write("main.tal", SKETCH);
    project.write("uxnc.toml", format!("name = 'program'\nmain = 'main.tal'\n{settings}"));
    project
}

#[test]
fn the_zoom_suits_the_desktop_unless_the_build_or_the_user_chooses() {
    let project = Project::new();
    project.build(SKETCH, &[]);
    Running::start(&project, "^Sketch$", &[AS_BUILT]).await_size(128 * 7, 64 * 7);
    project.build(SKETCH, &["--zoom", "2", "--title", "Other"]);
    Running::start(&project, "^Other$", &[AS_BUILT]).await_size(256, 128);
    Running::start(&project, "^Other$", &[("UXNC_ZOOM", "3")]).await_size(384, 192);
}

#[test]
fn the_icon_of_a_build_is_the_windows() {
    let project = Project::new();
    project.command("convert").args(["-size", "5x5", "xc:#123456", "icon.png"]).finish().success();
    project.build(SKETCH, &["--icon", "icon.png"]);
    let running = Running::start(&project, "^Sketch$", &[]);
    let arguments = ["-id", &running.window, "-notype", "-len", "48", "32x", "_NET_WM_ICON"];
    let icon = running.tool("xprop").args(arguments).finish().success().stdout();
    assert!(icon.contains("0x60, 0x60, 0xff123456"), "{icon}");
    project.uxnc(&["program.tal", "--icon", "program.tal"]).finish().fails_saying(&["as an icon", "PNG"]);
}

#[test]
fn a_button_is_down_while_any_of_its_keys_is() {
    let project = sketch_project("[keys]\nup = ['page-up', 'w']");
    project.uxnc(&[]).finish().success();
    let running = Running::start(&project, "^Sketch$", &[]);
    running.send("keydown Prior keydown Up keyup Prior key x keyup Up key w");
    running.await_log("R1000 1000 1078 0000 1000 1077 0000 ");
}

#[test]
fn a_paused_program_gets_no_frames_and_no_presses() {
    let project = Project::new();
    let source = "|100 ;on-frame #20 DEO2 ;on-key #80 DEO2 BRK @on-frame #2e19 DEO BRK @on-key #83 DEI #19 DEO BRK";
    project.build(source, &[]);
    let running = Running::start(&project, "^program$", &[]);
    for key in ["F10", "Pause"] {
        let playing = running.capture();
        running.send(&format!("key {key}"));
        eventually("the notice is shown", || running.capture() != playing);
        let paused = running.log();
        running.send("key x sleep 0.3");
        // A frame may have been under way.
        assert!(running.log().len() <= paused.len() + 1);
        running.send(&format!("key {key}"));
        eventually("it goes on", || running.log().len() > paused.len() + 5 && running.capture() == playing);
    }
    assert!(!running.log().contains('x'));
}

#[test]
fn muting_silences_the_sound_card() {
    let project = Project::new();
    let source = "
        |100 ;on-key #80 DEO2 BRK
        @on-key #83 DEI ?{ BRK } #0202 #38 DEO2 ;wave #3c DEO2 #0004 #3a DEO2 #f83c #3e DEO2 BRK
        @wave ff 80 00 40";
    project.build(source, &[]);
    let running = Running::start(&project, "^program$", &[("SDL_AUDIODRIVER", "disk"), ("SDL_DISKAUDIOFILE", "card")]);
    let card = || std::fs::read(project.path("card")).unwrap_or_default();
    running.send("key shift+F10 x");
    eventually("the note's time is over", || card().len() > 60_000);
    assert!(card().iter().all(|&byte| byte == 0));
    running.send("key shift+F10 x");
    eventually("a note is heard", || card().iter().any(|&byte| byte != 0));
}

#[test]
fn no_function_key_quits_or_restarts_a_shipped_game() {
    let project = sketch_project("targets = ['linux']");
    project.uxnc(&["ship"]).finish().success();
    project.command("tar").args(["-xzf", "dist/program-linux.tar.gz", "--strip-components=1"]).finish().success();
    let running = Running::start(&project, "^Sketch$", &[]);
    running.send("key F2 F3 F4 F5 x");
    running.await_log("R0078 ");
}
