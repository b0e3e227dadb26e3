//! Whatever goes wrong, a build loses nothing and leaves nothing behind.

use crate::common::{Background, Finish, HELLO, Project, eventually};
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
use std::os::unix::process::ExitStatusExt;
use std::process::Command;

/// A project with a source, `a.tal`, and the output of an earlier build, `a`.
fn built_before() -> Project {
    let project = Project::new();
    project.write("a.tal", HELLO);
    project.write("a", "earlier");
    project
}

#[track_caller]
fn assert_untouched(project: &Project, other_files: &[&str]) {
    assert_eq!(project.read("a"), b"earlier");
    assert_eq!(project.read("a.tal"), HELLO.as_bytes());
    let mut expected = [&["a", "a.tal"], other_files].concat();
    expected.sort();
    assert_eq!(project.listing(), expected);
    assert_eq!(project.temporary_files(), [""; 0]);
}

/// Runs uxnc from a shell, after `setup`.
fn uxnc_after(project: &Project, setup: &str, arguments: &[&str]) -> Command {
    let mut shell = project.command("sh");
    shell.args(["-c", &format!(r#"{setup}; exec "$0" "$@""#), env!("CARGO_BIN_EXE_uxnc")]).args(arguments);
    shell
}

#[test]
fn a_failed_build_leaves_the_earlier_output() {
    let project = built_before();
    project.write("broken.tal", "|100 ;nowhere");
    project.uxnc(&["broken.tal", "-o", "a"]).finish().status(1);
    project.uxnc(&["a.tal", "--linker", "false"]).finish().status(1);
    assert_untouched(&project, &["broken.tal"]);
}

#[test]
fn no_input_is_overwritten_under_any_name() {
    let project = built_before();
    project.write("main.tal", "~a.tal");
    symlink("a.tal", project.path("soft")).unwrap();
    fs::hard_link(project.path("a.tal"), project.path("hard")).unwrap();
    let absolute = project.path("a.tal");
    for output in ["a.tal", "./a.tal", absolute.to_str().unwrap(), "soft", "hard"] {
        for input in ["a.tal", "main.tal"] {
            project.uxnc(&[input, "--emit", "rom", "-o", output]).finish().fails_saying(&["is an input"]);
        }
    }
    project.uxnc(&["a.tal", "--embed", "a"]).finish().fails_saying(&["is an input"]);
    project.uxnc(&["hard"]).finish().fails_saying(&["is an input", "-o"]);
    assert_untouched(&project, &["hard", "main.tal", "soft"]);
}

#[test]
fn no_source_file_is_overwritten_by_a_build() {
    let project = built_before();
    project.write("b.tal", "|100 #01 POP");
    project.uxnc(&["b.tal", "-o", "a.tal"]).finish().fails_saying(&["`a.tal` is a source file"]);
    assert_untouched(&project, &["b.tal"]);
}

#[test]
fn a_rom_and_its_symbols_are_replaced_together_or_not_at_all() {
    let project = built_before();
    fs::create_dir(project.path("a.sym")).unwrap();
    project.uxnc(&["a.tal", "--emit", "rom", "-o", "a"]).finish().fails_saying(&["`a.sym`", "directory"]);
    assert_untouched(&project, &["a.sym"]);
}

#[test]
fn an_output_that_cannot_be_made_is_named() {
    let project = built_before();
    for output in ["missing/a.rom", "a/a.rom", "a/", "new/", ".", "/"] {
        let failure = project.uxnc(&["a.tal", "--emit", "rom", "-o", output]).finish();
        failure.fails_saying(&[&format!("cannot write `{output}`")]);
    }
    assert_untouched(&project, &[]);
}

#[test]
fn a_full_disk_leaves_the_earlier_output() {
    let project = built_before();
    project.write("big.tal", "|100 $8000 01");
    // A limit on the size of files fails writes part of the way through, as a full disk does.
    for stage in ["rom", "exe"] {
        let mut uxnc = uxnc_after(&project, "ulimit -f 8", &["big.tal", "--emit", stage, "-o", "a"]);
        uxnc.finish().fails_saying(&["cannot write", "too large"]);
    }
    assert_untouched(&project, &["big.tal"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_device_is_an_error() {
    let project = built_before();
    uxnc_after(&project, "exec >/dev/full", &["a.tal", "--emit", "ir"]).finish().fails_saying(&["No space left"]);
    uxnc_after(&project, "exec 2>/dev/full", &["missing.tal"]).finish().status(1);
}

#[test]
fn a_closed_pipe_is_no_error() {
    let project = built_before();
    for arguments in [&["a.tal", "--emit", "ir"][..], &["a.tal", "-o", "-"], &["completions", "bash"]] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        assert_eq!(project.uxnc(arguments).stdout(writer).finish().success().stderr(), "");
    }
    assert_untouched(&project, &[]);
}

#[test]
fn pipes_and_links_are_written_through() {
    let project = built_before();
    project.command("mkfifo").arg("pipe.rom").finish().success();
    let mut uxnc = Background::start(&mut project.uxnc(&["a.tal", "-o", "pipe.rom"]));
    let rom = project.read("pipe.rom");
    assert!(uxnc.wait().success() && rom.starts_with(&[0xa0, b'h']));
    assert!(fs::metadata(project.path("pipe.rom")).unwrap().file_type().is_fifo());
    assert_untouched(&project, &["pipe.rom"]);

    symlink("a", project.path("link.rom")).unwrap();
    project.uxnc(&["a.tal", "-o", "link.rom"]).finish().success();
    assert!(project.path("link.rom").is_symlink());
    assert_eq!(project.read("a"), rom);
}

#[test]
fn permissions_follow_the_umask() {
    let project = built_before();
    for (output, mode) in [("a", 0o750), ("a.rom", 0o640)] {
        uxnc_after(&project, "umask 027", &["a.tal", "-o", output]).finish().success();
        assert_eq!(fs::metadata(project.path(output)).unwrap().permissions().mode() & 0o777, mode);
    }
}

/// A linker that says when it has started, and then waits for leave to go on.
const SLOW_LINKER: &str = r#"
    case $1 in -print-file-name=*) exec cc "$@" ;; esac
    here=$(dirname "$0")
    touch "$here/started" "$TMPDIR/of-the-linker"
    while [ -e "$here/started" ]; do sleep 0.05; done
    exec cc "$@""#;

#[test]
fn a_signal_during_a_build_leaves_nothing() {
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
        let (project, tools) = (built_before(), Project::new());
        let mut command = project.uxnc(&["a.tal", "--linker"]);
        command.arg(tools.script("linker", SLOW_LINKER));
        // SAFETY: between fork and exec the closure makes one system call, which takes no pointers.
        unsafe {
            // The tests themselves may have been started with the signal ignored.
            std::os::unix::process::CommandExt::pre_exec(&mut command, move || {
                libc::signal(signal, libc::SIG_DFL);
                Ok(())
            });
        }
        let mut uxnc = Background::start(&mut command);
        eventually("the linker starts", || tools.path("started").exists());
        assert_eq!(project.temporary_files().len(), 1);
        uxnc.signal(signal);
        assert_eq!(uxnc.wait().signal(), Some(signal));
        assert_untouched(&project, &[]);
    }
}

#[test]
fn an_ignored_signal_stays_ignored() {
    let (project, tools) = (built_before(), Project::new());
    let linker = tools.script("linker", SLOW_LINKER);
    let mut uxnc =
        Background::start(uxnc_after(&project, "trap '' HUP", &["a.tal", "-o", "a", "--linker"]).arg(linker));
    eventually("the linker starts", || tools.path("started").exists());
    uxnc.signal(libc::SIGHUP);
    fs::remove_file(tools.path("started")).unwrap();
    assert!(uxnc.wait().success());
}

#[test]
fn a_signal_to_run_ends_the_program_too() {
    let project = built_before();
    let write_a_file_and_spin = "|100 ;name #a8 DEO2 #0001 #aa DEO2 ;name #ae DEO2 @spin !spin @name \"started 00";
    project.write("spin.tal", write_a_file_and_spin);
    let (mut reader, writer) = std::io::pipe().unwrap();
    let mut uxnc = Background::start(project.uxnc(&["run", "spin.tal"]).stdout(writer));
    eventually("the program starts", || project.path("started").exists());
    uxnc.signal(libc::SIGTERM);
    assert_eq!(uxnc.wait().signal(), Some(libc::SIGTERM));
    // The pipe ends only once the program has let go of it.
    let closed = std::thread::spawn(move || std::io::copy(&mut reader, &mut std::io::sink()));
    eventually("the program ends", || closed.is_finished());
    assert_untouched(&project, &["spin.tal", "started"]);
}

#[test]
fn builds_at_once_leave_one_whole_output() {
    let project = built_before();
    project.write("b.tal", "|100 #6218 DEO BRK");
    let builds =
        ["a.tal", "b.tal", "a.tal", "b.tal"].map(|input| Background::start(&mut project.uxnc(&[input, "-o", "a"])));
    assert!(builds.map(|mut build| build.wait().success()) == [true; 4]);
    let printed = project.command(project.path("a")).finish().success().stdout();
    assert!(printed == "hi\n" || printed == "b");
    assert_eq!(project.listing(), ["a", "a.tal", "b.tal"]);
    assert_eq!(project.temporary_files(), [""; 0]);
}

#[test]
fn a_running_program_can_be_rebuilt() {
    let project = Project::new();
    let program = project.build("|100 @spin !spin", &[]);
    let mut running = Background::start(&mut project.command(&program));
    project.build(HELLO, &[]);
    assert_eq!(project.command(&program).finish().success().stdout(), "hi\n");
    assert!(running.0.try_wait().unwrap().is_none());
}

#[test]
fn strange_names_stay_names() {
    let mut names = ["-Wl,--version", "@file", "a b;$(touch x)'\"", "line\nbreak", "日本語"].map(OsStr::new).to_vec();
    names.extend(cfg!(target_os = "linux").then(|| OsStr::from_bytes(b"not\xffutf8")));
    for name in names {
        let project = Project::new();
        let input = std::path::Path::new(name).with_extension("tal");
        project.write(&input, format!("{HELLO} @main @uxnc_main @write @-o,\"$x BRK"));
        project.uxnc(&["--"]).arg(&input).finish().success();
        assert_eq!(project.command(project.path(name)).finish().success().stdout(), "hi\n");
        assert_eq!(project.uxnc(&["run", "--"]).arg(&input).finish().success().stdout(), "hi\n");
        assert_eq!(project.listing().len(), 2);
    }
}

#[test]
fn names_cannot_steer_the_terminal() {
    let project = built_before();
    let name = "no\x1b[2J\nsuch/file";
    for option in ["-o", "--embed", "--profile", "--linker", "--runtime-lib", "--target", "--cpu", "--save-dir"] {
        let mut uxnc = project.uxnc(&["a.tal", option, name, "--message-format", "short"]);
        let message = uxnc.env("CLICOLOR_FORCE", "1").finish().fails_saying(&[r"no\u{1b}[2J"]).stderr();
        assert!(!message.trim_end().contains(char::is_control), "{option}: {message:?}");
    }
}
