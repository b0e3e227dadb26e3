//! The module as a command, which is to do just what the native executable does.

use super::build_module;
use crate::common::{Background, ECHO, Finish, Finished, HELLO, Project, repository};
use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::symlink;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Command, Stdio};

/// For each line of its input: prints the start of the file or listing at that path, appends "+" to the file, and prints
/// how many bytes that wrote.
const TOUCH: &str = "
    |100 ;on-console #10 DEO2 BRK
    @on-console
        #17 DEI #01 EQU ?{ BRK }
        #12 DEI DUP #0a EQU ?{ [ LIT2 &end =name ] STAk ROT POP INC2 ,&end STR2 BRK }
        POP #00 ,&end LDR2 STA ;name ,&end STR2
        ;name #a8 DEO2 #0040 #aa DEO2 ;text #ac DEO2 ;text #a2 DEI2 ADD2 ;text
        &print EQU2k ?{ LDAk #18 DEO INC2 !&print } POP2 POP2
        ;name #a8 DEO2 #01 #a7 DEO #0001 #aa DEO2 ;plus #ae DEO2
        #a3 DEI LIT \"0 ADD #18 DEO #0a18 DEO BRK
    @plus \"+ @name $100 @text";

/// The same project twice, with the program as an executable and as a module.
struct Twins([Project; 2]);

impl Twins {
    fn new(source: &str, flags: &[&str]) -> Self {
        let [native, node] = [Project::new(), Project::new()];
        native.build(source, flags);
        // Node goes by the name that the link leads to.
        symlink(build_module(&node, source, flags), node.path("program")).unwrap();
        Self([native, node])
    }

    /// Checks that both print and exit alike, and returns what they did.
    #[track_caller]
    fn agree(&self, run: impl Fn(&Project, &mut Command) -> Finished) -> Finished {
        let [native, node] =
            self.0.each_ref().map(|project| run(project, &mut project.command(project.path("program"))));
        assert_eq!(native.0, node.0, "the executable (left) differs from the module (right)");
        node
    }

    #[track_caller]
    fn same_file(&self, name: &str) -> Vec<u8> {
        let [native, node] = self.0.each_ref().map(|project| project.read(name));
        assert!(native == node, "{name} differs");
        node
    }
}

#[test]
fn arguments_input_and_status_pass_through() {
    let twins = Twins::new(ECHO, &[]);
    let input: Vec<u8> = (1..=255).cycle().take(200_000).collect();
    let arguments = [OsStr::new("--help"), OsStr::new("é"), OsStr::from_bytes(b"\xff")];
    let finished = twins.agree(|_, program| program.args(arguments).finish_with_input(&input)).status(7);
    assert_eq!(finished.0.stdout, [b"--help\n\xc3\xa9\n\xff\n", &input[..]].concat());
}

#[test]
fn a_headless_run_writes_the_same_files() {
    let game = "~roms/meteors.tal";
    let twins = Twins::new(game, &["-I", repository("").to_str().unwrap(), "-I", repository("roms").to_str().unwrap()]);
    let outputs = [
        ("UXNC_SCREENSHOT", "end.png"),
        ("UXNC_WAV", "sound.wav"),
        ("UXNC_RECORD", "recording"),
        ("UXNC_TRACE", "trace"),
        ("UXNC_PROFILE", "profile"),
    ];
    let settings = [("UXNC_FRAMES", "90"), ("UXNC_REPLAY", "play"), ("UXNC_CLOCK", "2026-03-14T15:09:26")];
    // A run that records a profile is interpreted.
    for outputs in [&outputs[..4], &outputs[4..]] {
        let run = |project: &Project, program: &mut Command| {
            project.write("play", "5 down 08\n7 up 08\n20 down 01\n40 up 01\n");
            program.envs(settings).envs(outputs.iter().copied()).finish()
        };
        twins.agree(run).success();
        for (_, name) in outputs {
            twins.same_file(name);
        }
    }
    assert!(twins.same_file("sound.wav")[44..].iter().any(|&byte| byte != 0), "the game made no sound");

    let node = &twins.0[1];
    node.command(node.path("program")).finish().fails_saying(&["needs a window", "UXNC_FRAMES"]);
}

#[test]
fn bad_settings_get_the_same_messages() {
    let twins = Twins::new(HELLO, &[]);
    let cases = [
        ("UXNC_FRAMES", "many", "must be a number of frames"),
        ("UXNC_REPLAY", "missing", "No such file"),
        ("UXNC_STATS", "program.tal", "it is a source file"),
        ("UXNC_STATS", "program", "it is this program"),
        ("UXNC_STATS", "no/folder", "No such file"),
    ];
    for (variable, value, phrase) in cases {
        twins.agree(|_, program| program.env(variable, value).finish()).fails_saying(&[phrase]);
    }
    let to_full_disk = |_: &Project, program: &mut Command| program.stdout(File::create("/dev/full").unwrap()).finish();
    if Path::new("/dev/full").exists() {
        twins.agree(to_full_disk).fails_saying(&["cannot write to standard output"]);
    }
    let statistics = |_: &Project, program: &mut Command| {
        program.env("UXNC_ENGINE", "interpreter").env("UXNC_STATS", "/dev/stdout").finish()
    };
    assert!(twins.agree(statistics).success().stdout().starts_with("hi\n{\"interpreted\": 7,"));
}

#[test]
fn the_sandbox_grants_and_refuses_the_same_paths() {
    let twins = Twins::new(TOUCH, &[]);
    let paths = "note\nnew/deep\nnew\n../secret\nlink\n../allowed/a\n../named/b\n../home/.key\n../home/c\n";
    let finished = twins.agree(|project, program| {
        for name in ["work/note", "secret", "allowed/a", "named/b", "home/.key", "home/c"] {
            project.write(name, name);
        }
        symlink("../secret", project.path("work/link")).unwrap();
        program.current_dir(project.path("work")).args(["../named/x", "../home"]);
        program.env("UXNC_ALLOW_PATH", "/nowhere:../allowed").env("HOME", project.path("home"));
        program.finish_with_input(paths.as_bytes())
    });
    assert_eq!(finished.stdout(), "work/note1\n1\n0001 deep\n0\n0\n0\nallowed/a1\nnamed/b1\n0\nhome/c1\n");
    assert_eq!(finished.stderr().matches("is outside the sandbox").count(), 3);
    assert_eq!(twins.same_file("secret"), b"secret");
    assert_eq!(twins.same_file("work/note"), b"work/note+");
}

#[test]
fn the_save_folder_is_the_same() {
    let twins = Twins::new(TOUCH, &["--save-dir", "game"]);
    let save = |project: &Project, program: &mut Command| {
        project.write("given", "typed");
        program.arg("given").env("XDG_DATA_HOME", project.path("data")).finish_with_input(b"score\nscore\ngiven\n")
    };
    assert!(twins.agree(save).success().stdout().starts_with("1\n+1\n"));
    if cfg!(target_os = "linux") {
        assert_eq!(twins.same_file("data/game/score"), b"++");
    }
}

#[test]
fn output_comes_during_an_endless_vector_which_a_signal_cuts_off() {
    let project = Project::new();
    let program = build_module(&project, "|100 #6818 DEO #6918 DEO @loop !loop", &[]);
    let mut command = project.command(program);
    let mut running =
        Background::start(command.env("UXNC_FRAMES", "1").env("UXNC_WAV", "a.wav").stdout(Stdio::piped()));
    let mut printed = [0; 2];
    running.0.stdout.as_mut().unwrap().read_exact(&mut printed).unwrap();
    assert_eq!(&printed, b"hi");
    running.signal(libc::SIGTERM);
    assert_eq!(running.wait().signal(), Some(libc::SIGTERM));
    assert_eq!(project.listing(), ["program.mjs", "program.tal"]);
}

#[test]
fn a_signal_between_frames_ends_the_run_in_good_order() {
    let project = Project::new();
    let program = build_module(&project, "|100 ;frame #20 DEO2 #0a18 DEO @frame BRK", &[]);
    let mut command = project.command(program);
    command.env("UXNC_FRAMES", u64::MAX.to_string()).env("UXNC_STATS", "stats").stdout(Stdio::piped());
    let mut running = Background::start(&mut command);
    running.0.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    running.signal(libc::SIGINT);
    assert_eq!(running.wait().signal(), Some(libc::SIGINT));
    assert!(fs::read_to_string(project.path("stats")).unwrap().contains("interpreted"));
}

#[test]
fn a_closed_pipe_ends_the_program() {
    let project = Project::new();
    let program = build_module(&project, "|100 @loop #7918 DEO #0a18 DEO !loop", &[]);
    let mut running = Background::start(project.command(program).stdout(Stdio::piped()));
    running.0.stdout.take().unwrap().read_exact(&mut [0; 2]).unwrap();
    assert_eq!(running.wait().signal(), Some(libc::SIGPIPE));
}
