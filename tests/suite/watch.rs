//! `uxnc run --watch`

use crate::common::{Background, PRINT_NOTE, Project, eventually};
use std::fs;
use std::process::Stdio;

/// Prints the `letter` macro's byte, then echoes its input.
const MAIN: &str = "~letter.tal |100 letter #18 DEO ;echo #10 DEO2 BRK @echo #12 DEI #18 DEO BRK";

struct Watching {
    uxnc: Background,
    logs: Project,
}

impl Watching {
    fn start(project: &Project, arguments: &[&str]) -> Self {
        let logs = Project::new();
        let [stdout, stderr] = ["stdout", "stderr"].map(|name| fs::File::create(logs.path(name)).unwrap());
        let mut command = project.uxnc(&["run", "--watch"]);
        command.args(arguments).stdin(Stdio::piped()).stdout(stdout).stderr(stderr);
        Self { uxnc: Background::start(&mut command), logs }
    }

    #[track_caller]
    fn expect(&self, stream: &str, text: &str) {
        eventually(&format!("{stream} has {text:?}"), || {
            String::from_utf8_lossy(&self.logs.read(stream)).contains(text)
        });
    }

    fn type_in(&mut self, text: &str) {
        std::io::Write::write_all(self.uxnc.0.stdin.as_mut().unwrap(), text.as_bytes()).unwrap();
    }
}

#[test]
fn a_change_restarts_the_program_and_an_error_leaves_it_running() {
    let project = Project::new();
    project.write("main.tal", MAIN);
    project.write("letter.tal", "%letter { #41 }");
    let mut watching = Watching::start(&project, &["main.tal"]);
    watching.expect("stdout", "A");

    // Many editors save by renaming a new file over the old one.
    fs::rename(project.write("new", "%letter { #42  }"), project.path("letter.tal")).unwrap();
    watching.expect("stdout", "AB");

    project.write("main.tal", "|100 ;nowhere");
    watching.expect("stderr", "the last good build keeps running");
    watching.type_in("still");
    watching.expect("stdout", "Bstill");

    project.write("main.tal", MAIN.replace("letter #18", "letter INC #18"));
    watching.expect("stdout", "stillC");

    watching.uxnc.signal(libc::SIGTERM);
    watching.uxnc.wait();
    assert_eq!(project.temporary_files(), [""; 0]);
}

#[test]
fn an_include_that_is_missing_at_first_is_waited_for() {
    let project = Project::new();
    project.write("main.tal", MAIN);
    let watching = Watching::start(&project, &["main.tal"]);
    watching.expect("stderr", "waiting for a change");
    project.write("letter.tal", "%letter { #41 }");
    watching.expect("stdout", "A");
}

#[test]
fn an_embedded_file_is_watched_even_after_the_program_has_ended() {
    let (project, assets) = (Project::new(), Project::new());
    project.write("main.tal", PRINT_NOTE);
    assets.write("data/note", "one");
    let watching = Watching::start(&project, &["--embed", assets.path("data").to_str().unwrap(), "main.tal"]);
    watching.expect("stdout", "one");
    watching.expect("stderr", "the program ended");
    assets.write("data/note", "three");
    watching.expect("stdout", "onethree");
}

#[test]
fn the_project_file_is_followed() {
    let project = Project::new();
    let configure = |rest: &str| project.write("uxnc.toml", format!("name = 'letters'\n{rest}"));
    project.write("main.tal", MAIN);
    project.write("a/letter.tal", "%letter { #41 }");
    project.write("b/letter.tal", "%letter { #42 }");
    project.write("other.tal", "|100 #4318 DEO BRK @spare");
    configure("main = 'main.tal'\ninclude = ['a']");
    let mut watching = Watching::start(&project, &[]);
    watching.expect("stdout", "A");
    configure("main = 'main.tal'\ninclude = [ 'b' ]");
    watching.expect("stdout", "AB");

    for (rest, phrase) in [
        ("main = 'main.tal'\nincludes = []", "did you mean"),
        ("main = 'other.tal'\nsandbox = false", "uxnc trust"),
        ("main = 'other.tal'\ndeny-warnings = true", "there are warnings"),
    ] {
        configure(rest);
        watching.expect("stderr", phrase);
    }
    fs::remove_file(project.path("uxnc.toml")).unwrap();
    watching.expect("stderr", "cannot read");
    watching.type_in("still");
    watching.expect("stdout", "ABstill");
    configure("main = 'other.tal'");
    watching.expect("stdout", "ABstillC");
}

#[test]
fn each_build_shows_what_check_finds() {
    let project = Project::new();
    project.write("main.tal", "|100 #4118 DEO BRK");
    let watching = Watching::start(&project, &["main.tal"]);
    watching.expect("stdout", "A");
    project.write("main.tal", "|100 #4218 DEO go BRK @go ( -- ) #01 JMP2r");
    watching.expect("stdout", "AB");
    watching.expect("stderr", "unlike its comment");
}

/// Logs and prints its input. As it starts, it prints the letter of its build, and adds that to its log.
const LOGGER: &str = "
    |100 ;name #a8 DEO2 #0001 #aa DEO2 #01 #a7 DEO ;byte #ac DEO2 ;on-console #10 DEO2 LIT \"A note BRK
    @on-console #12 DEI note BRK
    @note DUP #18 DEO ;byte STA ;byte #ae DEO2 JMP2r
    @name \"log 00 @byte";

#[test]
fn a_file_that_the_program_reads_is_watched() {
    let project = Project::new();
    project.write("main.tal", PRINT_NOTE);
    let watching = Watching::start(&project, &["main.tal"]);
    watching.expect("stderr", "the program ended");
    project.write("data/note", "one");
    watching.expect("stdout", "one");
    project.write("data/note", "three");
    watching.expect("stdout", "onethree");
}

#[test]
fn resuming_repeats_the_input_but_no_write() {
    let project = Project::new();
    project.write("log", "-");
    project.write("main.tal", LOGGER);
    let mut watching = Watching::start(&project, &["--resume", "main.tal"]);
    watching.type_in("x");
    watching.expect("stdout", "Ax");
    project.write("main.tal", LOGGER.replace("\"A", " \"B"));
    watching.expect("stdout", "AxBx");
    watching.type_in("y");
    watching.expect("stdout", "AxBxy");

    // A build that fails on the way loses none of the input.
    project.write("main.tal", LOGGER.replace("LIT \"A note", "#81 #0f DEO"));
    watching.expect("stderr", "the program ended");
    project.write("main.tal", LOGGER.replace("\"A", "  \"C"));
    watching.expect("stdout", "AxBxyCxy");
    // The program has read its log, and its own writes to that have restarted nothing.
    assert_eq!((watching.logs.read("stdout"), project.read("log")), (b"AxBxyCxy".into(), b"-Axy".into()));
}
