//! Small writes are gathered, yet reach the system while a vector runs on, and so survive any signal.

use crate::common::{Background, ENGINES, Finish, Project, eventually};
use crate::node::build_both;
use std::fs::{self, File};
use std::io::Read;
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

/// Each `put-` routine writes one byte. `lines` calls the one that it is given for a hundred lines of "x".
const WORDS: &str = "
    @put-file ( byte -- ) ;byte STA #0001 #aa DEO2 ;byte #ae DEO2 JMP2r
    @put-out ( byte -- ) #18 DEO JMP2r
    @put-error ( byte -- ) #19 DEO JMP2r
    @lines ( put* -- ) STH2 #64 &next LIT \"x STH2kr JSR2 #0a STH2kr JSR2 #01 SUB DUP ?&next POP POP2r JMP2r
    @pause #0000 &next INC2 ORAk ?&next POP2 JMP2r
    @name \"file 00 @byte";

fn source(code: &str) -> String {
    format!("|100 ;name #a8 DEO2 {code} {WORDS}")
}

#[track_caller]
fn await_lines(project: &Project, name: &str, count: usize) {
    let size = || fs::metadata(project.path(name)).map_or(0, |metadata| metadata.len() as usize);
    eventually("the lines are written", || size() >= 2 * count);
    assert_eq!(project.read(name), b"x\n".repeat(count));
}

#[test]
fn a_busy_program_loses_nothing_to_a_signal() {
    let project = Project::new();
    for (put, name) in [("put-file", "file"), ("put-out", "out"), ("put-error", "error")] {
        let program = project.build(&source(&format!(";{put} lines @busy !busy")), &[]);
        let signals = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGKILL];
        for (signal, engine) in signals.into_iter().zip(ENGINES.iter().cycle()) {
            let [_, out, error] = ["file", "out", "error"].map(|name| File::create(project.path(name)).unwrap());
            // A shell may have started the tests with some signals ignored.
            let mut command = project.command("env");
            command.arg("--default-signal").arg(&program).env("UXNC_ENGINE", engine).stdout(out).stderr(error);
            let mut running = Background::start(&mut command);
            await_lines(&project, name, 100);
            running.signal(signal);
            assert_eq!(running.wait().signal(), Some(signal));
            await_lines(&project, name, 100);
        }
    }
}

#[test]
fn a_busy_module_loses_nothing_to_a_signal_either() {
    let project = Project::new();
    // More than 4 KiB of output with no line break, and a save over a longer file after the last of it.
    let dots = "#2000 @dot #2e put-out #0001 SUB2 ORAk ?dot POP2";
    let [_, module] = build_both(&project, &source(&format!("{dots} ;put-file lines @busy !busy")), &[]);
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGKILL] {
        project.write("file", [b'o'; 1000]);
        let mut running =
            Background::start(project.command(&module).stdout(File::create(project.path("out")).unwrap()));
        eventually("the lines are written", || project.read("file") == b"x\n".repeat(100));
        running.signal(signal);
        assert_eq!(running.wait().signal(), Some(signal));
        assert_eq!((project.read("file"), project.read("out")), (b"x\n".repeat(100), vec![b'.'; 0x2000]));
    }
    let [_, module] = build_both(&project, &source(&format!("{dots} @busy !busy")), &[]);
    let _running = Background::start(project.command(module).stdout(File::create(project.path("out")).unwrap()));
    eventually("the unfinished line is written", || project.read("out").len() == 0x2000);
}

#[test]
fn writes_that_come_in_bursts_all_arrive_in_order() {
    let project = Project::new();
    let burst = ";put-file lines ;put-out lines #40 &wait pause #01 SUB DUP ?&wait POP";
    let program = project.build(&source(&format!("#30 @burst {burst} #01 SUB DUP ?burst @busy !busy")), &[]);
    let mut command = project.command(program);
    let _running =
        Background::start(command.env("UXNC_ENGINE", "interpreter").stdout(File::create(project.path("out")).unwrap()));
    await_lines(&project, "file", 4800);
    await_lines(&project, "out", 4800);
}

/// After the pause the flushers sleep, and the code that appends without a call has to wake them.
#[test]
fn compiled_code_has_its_output_sent_after_a_pause() {
    let project = Project::new();
    let next_second = "#c6 DEI &wait DUP #c6 DEI EQU ?&wait POP";
    for (put, name) in [("#18 DEO", "out"), (";byte STA ;byte #ae DEO2", "file")] {
        let lines = format!("#64 &next LIT \"x {put} #0a {put} #01 SUB DUP ?&next POP");
        let code = format!("#0001 #aa DEO2 #02 @burst {next_second} {lines} #01 SUB DUP ?burst @busy !busy");
        let mut command = project.command(project.build(&source(&code), &["--no-rehearsal"]));
        let _running = Background::start(command.stdout(File::create(project.path("out")).unwrap()));
        await_lines(&project, name, 200);
    }
}

#[test]
fn a_file_is_written_before_the_console_says_so() {
    let project = Project::new();
    // Turning to the other stream sends the first at once.
    for program in build_both(&project, &source(";put-file lines #21 put-out #21 put-error @busy !busy"), &[]) {
        let mut running = Background::start(project.command(program).stdout(Stdio::piped()).stderr(Stdio::null()));
        running.0.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        running.signal(libc::SIGKILL);
        running.wait();
        assert_eq!(project.read("file"), b"x\n".repeat(100));
    }
}

#[test]
fn a_hang_up_ends_a_waiting_program_in_good_order() {
    let project = Project::new();
    let program = project.build(&source(";on-console #10 DEO2 ;put-file lines @on-console BRK"), &[]);
    let mut command = project.command("env");
    command.arg("--default-signal").arg(program).env("UXNC_STATS", "stats").stdin(Stdio::piped());
    let mut running = Background::start(&mut command);
    await_lines(&project, "file", 100);
    running.signal(libc::SIGHUP);
    assert_eq!(running.wait().signal(), Some(libc::SIGHUP));
    assert!(project.path("stats").exists());
}

#[test]
fn a_long_stream_of_single_bytes_is_whole() {
    let project = Project::new();
    let code = "#20 @round #0000 &next DUP put-file INC2 ORAk ?&next POP2 #01 SUB DUP ?round BRK";
    for program in build_both(&project, &source(code), &[]) {
        project.command(program).finish().success();
        assert!(project.read("file").into_iter().eq((0..=255).cycle().take(0x20 << 16)));
    }
}
