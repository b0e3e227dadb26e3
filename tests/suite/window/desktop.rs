//! How the window opens and closes, on X11 and on Wayland.

use super::rig::{Running, SKETCH};
use crate::common::{Background, Finish, Project, eventually};
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};

/// Paints the screen red, and ends with status 5 after ten frames.
const TEN_FRAMES: &str = "
    |100 #f000 #08 DEO2 ;on-frame #20 DEO2 BRK
    @on-frame #00 LDZ INC DUP #00 STZ #0a NEQ ?{ #850f DEO } BRK";

/// Has libglvnd's EGL find no driver.
const NO_EGL_DRIVER: (&str, &str) = ("__EGL_VENDOR_LIBRARY_FILENAMES", "/no/such/file");
/// Has SDL find no EGL at all.
const NO_EGL_LIBRARY: (&str, &str) = ("SDL_VIDEO_EGL_DRIVER", "/no/such/file");

/// A Wayland compositor with no monitor, whose socket is `run/wayland` in the project.
fn weston(project: &Project) -> Background {
    fs::create_dir(project.path("run")).unwrap();
    fs::set_permissions(project.path("run"), Permissions::from_mode(0o700)).unwrap();
    let mut weston = project.command("weston");
    weston.args(["--backend=headless-backend.so", "--shell=kiosk-shell.so", "--socket=wayland", "--no-config"]);
    let weston = Background::start(weston.env("XDG_RUNTIME_DIR", project.path("run")).stderr(Stdio::null()));
    eventually("Weston listens", || project.path("run/wayland").exists());
    weston
}

fn on_wayland(project: &Project) -> Command {
    let mut command = project.command(project.path("program"));
    command.env("XDG_RUNTIME_DIR", project.path("run")).env("WAYLAND_DISPLAY", "wayland");
    command
}

#[test]
fn quitting_just_after_drawing_keeps_the_exit_status() {
    let project = Project::new();
    project.build(SKETCH, &[]);
    for _ in 0..12 {
        let mut running = Running::start(&project, "^Sketch$", &[]);
        running.send("key F4 F3");
        assert_eq!(running.program.wait().code(), Some(127), "{}", String::from_utf8_lossy(&project.read("log")));
    }
}

#[test]
fn a_program_stuck_in_a_loop_can_still_be_ended() {
    let project = Project::new();
    project.build("|100 ;stuck #20 DEO2 BRK @stuck #2119 DEO @again !again", &[]);
    let mut running = Running::start(&project, "^program$", &[]);
    running.program.signal(libc::SIGTERM);
    assert_eq!(running.program.wait().signal(), Some(libc::SIGTERM));
}

#[test]
fn with_no_display_the_error_names_the_way_out() {
    let project = Project::new();
    let mut command = project.command(project.build("|100 ;on-frame #20 DEO2 BRK @on-frame #2118 DEO BRK", &[]));
    let output = command.env("XDG_RUNTIME_DIR", project.path("")).finish();
    assert_eq!(output.fails_saying(&["cannot open a window", "UXNC_FRAMES"]).stdout(), "");
}

#[test]
fn the_compositor_is_not_bypassed_unless_the_user_asks() {
    let project = Project::new();
    project.build(SKETCH, &[]);
    for (variables, bypasses) in [(&[][..], false), (&[("SDL_VIDEO_X11_NET_WM_BYPASS_COMPOSITOR", "1")], true)] {
        let running = Running::start(&project, "^Sketch$", variables);
        let properties = running.tool("xprop").args(["-id", &running.window]).finish().success().stdout();
        assert_eq!(properties.contains("_NET_WM_BYPASS_COMPOSITOR"), bypasses);
    }
}

#[test]
fn wayland_runs_with_egl_and_explains_itself_without() {
    let project = Project::new();
    project.build(TEN_FRAMES, &[]);
    let _weston = weston(&project);
    on_wayland(&project).finish().status(5);
    for lack in [NO_EGL_DRIVER, NO_EGL_LIBRARY] {
        on_wayland(&project).envs([lack]).finish().fails_saying(&["Wayland needs EGL", "libegl1", "UXNC_FRAMES"]);
    }
}

#[test]
fn wayland_without_egl_falls_back_on_x11() {
    let project = Project::new();
    project.build(SKETCH, &[]);
    let _weston = weston(&project);
    let socket = project.path("run/wayland");
    let variables = [("SDL_VIDEODRIVER", "wayland"), ("WAYLAND_DISPLAY", socket.to_str().unwrap()), NO_EGL_DRIVER];
    let running = Running::start(&project, "^Sketch$", &variables);
    running.send("key a");
    // libdecor may have had its say before.
    eventually("the key arrives", || running.log().ends_with("0061 "));
}
