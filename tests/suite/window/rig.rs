//! A program in a window, and a user at its keyboard and mouse.

use crate::common::{Background, Display, Finish, Finished, Project, eventually};
use std::fs::File;
use std::process::{Command, Stdio};

/// Logs every event, paints where the mouse is held down, and has no screen vector.
pub const SKETCH: &str = "
    |100 ;meta #06 DEO2 #0f00 #08 DEO2 #00f0 #0a DEO2 #000f #0c DEO2 #0080 #22 DEO2 #0040 #24 DEO2
        ;on-console #10 DEO2 ;on-button #80 DEO2 ;on-mouse #90 DEO2 #5219 DEO BRK
    @on-console #12 DEI #19 DEO BRK
    @on-button #82 DEI2 #1a DEO2 #2019 DEO BRK
    @on-mouse #96 DEI #9d DEI ORA ?{ BRK }
        #93 DEI #95 DEI #1a DEO2 #96 DEI #9d DEI #1a DEO2 #2019 DEO
        #92 DEI2 #28 DEO2 #94 DEI2 #2a DEO2 #96 DEI #2e DEO BRK
    @meta 00 \"Sketch 0a \"Details 00 00";

/// A program with a window, on a display of its own. Its standard error is the project's file `log`.
pub struct Running<'a> {
    project: &'a Project,
    pub program: Background,
    pub display: Display,
    pub window: String,
}

impl<'a> Running<'a> {
    /// Starts the project's program, and waits for a window with `title` to have the keyboard.
    pub fn start(project: &'a Project, title: &str, variables: &[(&str, &str)]) -> Self {
        Self::start_on(Display::start(), project, title, variables)
    }

    pub fn start_on(display: Display, project: &'a Project, title: &str, variables: &[(&str, &str)]) -> Self {
        let mut command = project.command(project.path("program"));
        command.envs(variables.iter().copied());
        Self::launch(display, project, title, command)
    }

    /// The same for any command. The variables that it sets are kept.
    pub fn launch(display: Display, project: &'a Project, title: &str, mut command: Command) -> Self {
        let given =
            Vec::from_iter(command.get_envs().filter_map(|(name, value)| Some((name.to_owned(), value?.to_owned()))));
        command.env("DISPLAY", &display.name).env("SDL_AUDIODRIVER", "dummy");
        // OpenGL without a graphics card is slow to start.
        command.env("SDL_RENDER_DRIVER", "software").env("SDL_FRAMEBUFFER_ACCELERATION", "0");
        // A test finds pixels by their place. An empty value gives the zoom that suits the desktop.
        command.env("UXNC_ZOOM", "1");
        // SDL would drop a click that comes within 10 ms of the focus.
        command.env("SDL_MOUSE_FOCUS_CLICKTHROUGH", "1").envs(given);
        let program =
            Background::start(command.stdin(Stdio::piped()).stderr(File::create(project.path("log")).unwrap()));
        let mut running = Self { project, program, display, window: String::new() };
        eventually("the window opens", || {
            assert_eq!(running.program.0.try_wait().unwrap(), None, "{}", running.log());
            let found = running.tool("xdotool").args(["search", "--onlyvisible", "--name", title]).finish();
            running.window = found.stdout().trim().into();
            !running.window.is_empty()
        });
        running.send("windowfocus --sync WINDOW");
        running
    }

    pub fn tool(&self, name: &str) -> Command {
        let mut command = self.project.command(name);
        command.env("DISPLAY", &self.display.name);
        command
    }

    /// Runs xdotool's commands, and returns what they print.
    pub fn send(&self, commands: &str) -> String {
        let commands = commands.replace("WINDOW", &self.window);
        self.tool("xdotool").args(commands.split_whitespace()).finish().success().stdout()
    }

    /// What the window shows, as a PPM file.
    pub fn capture(&self) -> Vec<u8> {
        self.tool("import").args(["-silent", "-window", &self.window, "-depth", "8", "ppm:-"]).finish().0.stdout
    }

    #[track_caller]
    pub fn await_size(&self, width: u32, height: u32) {
        let geometry = format!("Geometry: {width}x{height}\n");
        eventually(&geometry, || self.send("getwindowgeometry WINDOW").ends_with(&geometry));
    }

    pub fn log(&self) -> String {
        String::from_utf8_lossy(&self.project.read("log")).into_owned()
    }

    #[track_caller]
    pub fn await_log(&self, expected: &str) {
        eventually("the program has logged enough", || self.log().len() >= expected.len());
        assert_eq!(self.log(), expected);
    }
}

/// A headless run of the project's program on the file `recording`.
pub fn replay(project: &Project) -> Finished {
    let mut command = project.command(project.path("program"));
    command.env("UXNC_FRAMES", "1000000").env("UXNC_REPLAY", "recording");
    command.env("UXNC_SCREENSHOT", "replayed.ppm").finish()
}

/// The screen at the end of a [`replay`].
pub fn replayed_screen(project: &Project) -> Vec<u8> {
    replay(project);
    project.read("replayed.ppm")
}
