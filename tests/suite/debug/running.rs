//! A program that is left running: Ctrl+C, and a window.

use super::{assert_has, project_of};
use crate::common::{Background, Display, Finish, Project, eventually};
use std::fs::File;
use std::io::Write;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

/// A debugger in a process group of its own, as a shell would start it. It prints to the project's file `log`.
struct Session<'a> {
    project: &'a Project,
    debugger: Background,
}

impl<'a> Session<'a> {
    fn start(project: &'a Project, command: &mut Command) -> Self {
        command.stdin(Stdio::piped()).stdout(File::create(project.path("log")).unwrap()).process_group(0);
        Self { project, debugger: Background::start(command) }
    }

    fn say(&mut self, commands: &str) {
        writeln!(self.debugger.0.stdin.as_mut().unwrap(), "{}", commands.replace("; ", "\n")).unwrap();
    }

    fn log(&self) -> String {
        String::from_utf8(self.project.read("log")).unwrap()
    }

    #[track_caller]
    fn await_log(&self, phrase: &str) {
        eventually(phrase, || self.log().contains(phrase));
    }

    /// A terminal signals the whole group.
    fn press_ctrl_c_until(&self, phrase: &str) {
        eventually(phrase, || {
            // SAFETY: `kill` takes no pointers.
            assert_eq!(unsafe { libc::kill(-self.debugger.0.id().cast_signed(), libc::SIGINT) }, 0);
            std::thread::sleep(std::time::Duration::from_millis(50));
            self.log().contains(phrase)
        });
    }

    fn finish(mut self) -> String {
        drop(self.debugger.0.stdin.take());
        assert!(self.debugger.wait().success());
        assert_eq!(self.project.temporary_files(), [""; 0]);
        self.log()
    }
}

#[test]
fn ctrl_c_interrupts_an_endless_loop() {
    let project =
        project_of("|00 @done $1 |100 #2118 DEO #0a18 DEO spin #3f18 DEO BRK @spin .done LDZ #00 EQU ?spin JMP2r");
    let mut session = Session::start(&project, &mut project.uxnc(&["debug", "--runtime", "console", "p.tal"]));
    session.say("run");
    session.await_log("!\n");
    session.press_ctrl_c_until("Interrupted");
    session.await_log("rst 010b");
    session.say("set done 1; continue");
    assert_has(&session.finish(), "?The program ended with status 0");
}

#[test]
#[cfg_attr(not(feature = "window"), ignore = "it opens a window")]
fn a_window_shows_a_half_drawn_frame_and_its_input_reaches_breakpoints() {
    let project = project_of(
        "|00 @colour $1 |100 #0f00 #08 DEO2 #00f0 #0a DEO2 #000f #0c DEO2 #0040 DUP2 #22 DEO2 #24 DEO2
        ;on-key #80 DEO2 BRK
        @on-key #83 DEI ?{ BRK } .colour LDZ #80 ORA #2e DEO @halfway #83 #2e DEO BRK",
    );
    let display = Display::start();
    let tool = |name: &str, words: &str| {
        project.command(name).env("DISPLAY", &display.name).args(words.split(' ')).finish().0.stdout
    };
    let mut command = project.uxnc(&["debug", "p.tal"]);
    command.env("DISPLAY", &display.name).env("SDL_AUDIODRIVER", "dummy");
    command.env("SDL_RENDER_DRIVER", "software").env("SDL_FRAMEBUFFER_ACCELERATION", "0");
    let mut session = Session::start(&project, &mut command);
    session.say("break halfway; run");
    let mut window = String::new();
    eventually("the window opens", || {
        window = String::from_utf8(tool("xdotool", "search --onlyvisible --name ^p$")).unwrap().trim().into();
        !window.is_empty()
    });
    session.press_ctrl_c_until("No vector is running");
    session.say("set colour 2; continue");
    session.await_log("(uxnc) continue");
    tool("xdotool", &format!("windowfocus --sync {window} key k"));
    session.await_log("Breakpoint 1, in frame");
    let corner = format!("-silent -window {window} -depth 8 -crop 1x1+0+0 rgb:-");
    eventually("the window is green", || tool("import", &corner) == [0, 0xff, 0]);
    session.say("print Controller/key");
    assert_has(&session.finish(), "Controller/key = 6b");
}
