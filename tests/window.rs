//! Built programs in a real window, under Xvfb, with real key and mouse events from xdotool.

#![cfg(all(feature = "window", target_os = "linux"))]

mod common;

use common::{Background, Display, Finish, Project, eventually, repository};
use std::fs::File;
use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};

/// Logs every event, paints where the mouse is held down, and has no screen vector.
const SKETCH: &str = "
    |100 ;meta #06 DEO2 #0f00 #08 DEO2 #00f0 #0a DEO2 #000f #0c DEO2 #0080 #22 DEO2 #0040 #24 DEO2
        ;on-console #10 DEO2 ;on-button #80 DEO2 ;on-mouse #90 DEO2 #5219 DEO BRK
    @on-console #12 DEI #19 DEO BRK
    @on-button #82 DEI2 #1a DEO2 #2019 DEO BRK
    @on-mouse #96 DEI #9d DEI ORA ?{ BRK }
        #93 DEI #95 DEI #1a DEO2 #96 DEI #9d DEI #1a DEO2 #2019 DEO
        #92 DEI2 #28 DEO2 #94 DEI2 #2a DEO2 #96 DEI #2e DEO BRK
    @meta 00 \"Sketch 0a \"Details 00 00";

/// Plays a note once, which takes a quarter of a second.
const NOTE: &str = "|100 #0202 #38 DEO2 ;wave #3c DEO2 #0004 #3a DEO2 #f83c #3e DEO2 BRK @wave ff 80 00 40";

/// A program with a window, on a display of its own.
struct Running<'a> {
    project: &'a Project,
    program: Background,
    display: Display,
    window: String,
}

impl<'a> Running<'a> {
    /// Starts the project's program, and waits for a window with `title` to have the keyboard.
    fn start(project: &'a Project, title: &str, variables: &[(&str, &str)]) -> Self {
        let display = Display::start();
        let mut command = project.command(project.path("program"));
        command.env("DISPLAY", &display.name).env("SDL_AUDIODRIVER", "dummy").envs(variables.iter().copied());
        // With OpenGL, SDL may replace its first window with another.
        command.env("SDL_RENDER_DRIVER", "software").env("SDL_FRAMEBUFFER_ACCELERATION", "0");
        // SDL would drop a click that comes within 10 ms of the focus.
        command.env("SDL_MOUSE_FOCUS_CLICKTHROUGH", "1");
        let program =
            Background::start(command.stdin(Stdio::piped()).stderr(File::create(project.path("log")).unwrap()));
        let mut running = Self { project, program, display, window: String::new() };
        eventually("the window opens", || {
            running.window =
                running.tool("xdotool").args(["search", "--onlyvisible", "--name", title]).finish().stdout();
            !running.window.is_empty()
        });
        running.send("windowfocus --sync WINDOW");
        running
    }

    fn tool(&self, name: &str) -> Command {
        let mut command = self.project.command(name);
        command.env("DISPLAY", &self.display.name);
        command
    }

    fn send(&self, commands: &str) {
        self.tool("xdotool").args(commands.replace("WINDOW", &self.window).split_whitespace()).finish().success();
    }

    /// What the window shows, as a PPM file.
    fn capture(&self) -> Vec<u8> {
        self.tool("import").args(["-silent", "-window", self.window.trim(), "-depth", "8", "ppm:-"]).finish().0.stdout
    }

    #[track_caller]
    fn await_log(&self, expected: &str) {
        eventually("the program has logged enough", || self.project.read("log").len() >= expected.len());
        assert_eq!(String::from_utf8_lossy(&self.project.read("log")), expected);
    }
}

/// The screen after a headless run of the project's program on its recording.
fn replayed_screen(project: &Project) -> Vec<u8> {
    let mut command = project.command(project.path("program"));
    command
        .env("UXNC_FRAMES", "1000000")
        .env("UXNC_REPLAY", "recording")
        .env("UXNC_SCREENSHOT", "replayed.ppm")
        .finish();
    project.read("replayed.ppm")
}

#[test]
fn keys_text_and_standard_input_arrive() {
    let project = Project::new();
    project.build(SKETCH, &[]);
    let mut running = Running::start(&project, "^Sketch$", &[]);
    running.send("key Up a Return Delete Control_L+c Alt_L+x");
    let keys = "R1000 0000 0061 000d 007f 0100 0163 0000 0200 0278 0000 ";
    running.await_log(keys);
    running.program.0.stdin.take().unwrap().write_all(b"piped").unwrap();
    running.await_log(&format!("{keys}piped\n"));
    running.send("key F4 F3");
    assert_eq!(running.program.wait().code(), Some(127));
    running.await_log(&format!("{keys}piped\nR"));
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
fn the_mouse_draws_at_any_zoom_and_the_recording_replays() {
    let project = Project::new();
    project.build(SKETCH, &[]);
    let running = Running::start(&project, "^Sketch$", &[("UXNC_ZOOM", "3"), ("UXNC_RECORD", "recording")]);
    running.send("mousemove --window WINDOW 31 62 click 1 mousemove --window WINDOW 300 9 click 3 click 5");
    running.await_log("R0a140100 64030200 64030001 ");
    // From three, the next zoom is one.
    running.send("key F1");
    let expected = replayed_screen(&project);
    assert_eq!(expected["P6\n128 64\n255\n".len() + 3 * (20 * 128 + 10)..][..6], [255, 0, 0, 0, 0, 0]);
    eventually("the window shows what the recording draws", || running.capture() == expected);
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
fn the_sound_card_gets_the_samples_of_a_headless_run() {
    let project = Project::new();
    let program = project.build(NOTE, &[]);
    project.command(&program).env("UXNC_FRAMES", "20").env("UXNC_WAV", "sound.wav").finish().success();
    project.command(&program).env("SDL_AUDIODRIVER", "disk").env("SDL_DISKAUDIOFILE", "card.raw").finish().success();
    let audible = |bytes: &[u8]| {
        let sounds = |byte: &u8| *byte != 0;
        bytes[bytes.iter().position(sounds).unwrap()..=bytes.iter().rposition(sounds).unwrap()].to_vec()
    };
    let expected = audible(&project.read("sound.wav")[44..]);
    assert!(expected.len() > 40_000 && audible(&project.read("card.raw")) == expected);
}

#[test]
fn with_no_sound_card_notes_still_end() {
    let project = Project::new();
    let source = NOTE.replace("|100", "|100 ;on-end #30 DEO2") + " @on-end #850f DEO BRK";
    project.command(project.build(&source, &[])).env("SDL_AUDIODRIVER", "none").finish().status(5);
}
