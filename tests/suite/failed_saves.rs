//! A save that fails leaves the old file whole and tells the user. One that succeeds gives just what the reference gives.

use crate::common::{Finish, Finished, Project};
use crate::node::build_both;
use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::os::unix::process::CommandExt;
use std::path::Path;

/// Acts on each byte of its input, and prints 1 if File/success is then set, or else 0. Unit `a` is on `d/file`:
/// `n` names it, `a` turns to appending, `w` writes 3,000 zeros, `b` writes as many one at a time, and `d` deletes.
/// Through unit `b`, `s` prints the file's size instead.
const SAVER: &str = "
    |100 ;on-console #10 DEO2 BRK
    @on-console #17 DEI #01 EQU ?{ BRK } #12 DEI
        DUP LIT \"n NEQ ?{ POP ;name #a8 DEO2 BRK }
        DUP LIT \"a NEQ ?{ POP #01 #a7 DEO BRK }
        DUP LIT \"s NEQ ?{ POP ;name #b8 DEO2 #0004 #ba DEO2 ;size #b4 DEO2 ;size print ;size INC2 INC2 print BRK }
        DUP LIT \"w NEQ ?{ #0bb8 #aa DEO2 #8000 #ae DEO2 }
        DUP LIT \"b NEQ ?{ #0001 #aa DEO2 #0bb8 &next #8000 #ae DEO2 #0001 SUB2 ORAk ?&next POP2 }
        LIT \"d NEQ ?{ #01 #a6 DEO }
        #a2 DEI2 ORA #00 NEQ LIT \"0 ADD #18 DEO BRK
    @print LDA2 SWP #18 DEO #18 DEO JMP2r
    @name \"d/file 00 @size";

/// The shell counts in blocks of 512 bytes, so one write of `SAVER` fits, and two do not.
const SIZE_LIMIT: &str = "ulimit -f 8";

fn text(length: usize) -> Vec<u8> {
    (b'a'..=b'z').cycle().take(length).collect()
}

/// Runs a program after a command of the shell. Permissions bind it even if the tests run as root.
fn run(project: &Project, program: &Path, prelude: &str, input: &str) -> Finished {
    let mut command = project.command("sh");
    command.args(["-c", &format!("{prelude}; exec \"$0\"")]).arg(program);
    let heed_permissions = || {
        const CAP_DAC_OVERRIDE: libc::c_ulong = 1;
        const CAP_DAC_READ_SEARCH: libc::c_ulong = 2;
        for capability in [CAP_DAC_OVERRIDE, CAP_DAC_READ_SEARCH] {
            // SAFETY: the call takes no pointers. It fails for an ordinary user, who has neither capability.
            unsafe { libc::prctl(libc::PR_CAPBSET_DROP, capability) };
        }
        Ok(())
    };
    // SAFETY: `prctl` may be called between `fork` and `exec`.
    unsafe { command.pre_exec(heed_permissions) };
    command.finish_with_input(input.as_bytes())
}

fn set_mode(project: &Project, name: &str, mode: u32) {
    fs::set_permissions(project.path(name), Permissions::from_mode(mode)).unwrap();
}

#[track_caller]
fn assert_told_once(finished: &Finished, cause: &str) {
    let stderr = finished.stderr();
    assert!(stderr.starts_with("program: cannot write \"d/file\": ") && stderr.contains(cause), "{stderr}");
    assert_eq!(stderr.lines().count(), 1, "{stderr}");
}

#[test]
fn a_save_that_does_not_fit_leaves_the_old_file_whole() {
    let project = Project::new();
    for program in build_both(&project, SAVER, &[]) {
        // The last of the old files is itself over the limit, so it could not be written again.
        for length in [100, 3500, 20_000] {
            for input in ["nww", "nwww", "nbb", "nwbw", "nbbbbbb"] {
                project.write("d/file", text(length));
                let finished = run(&project, &program, SIZE_LIMIT, input).status(1);
                assert_told_once(&finished, "the file is as it was");
                assert!(project.read("d/file") == text(length), "{input} over {length} bytes");
                assert!(!input.ends_with('w') || finished.stdout().ends_with('0'));
            }
            let finished = run(&project, &program, "ulimit -f 1", "nw").success();
            assert_told_once(&finished, "too large");
            assert_eq!((finished.stdout().as_str(), project.read("d/file")), ("0", text(length)));
        }
        assert_eq!(project.path("d").read_dir().unwrap().count(), 1);
    }
}

#[test]
fn a_save_that_opens_the_file_for_each_part_is_undone_as_one() {
    let project = Project::new();
    for program in build_both(&project, SAVER, &[]) {
        project.write("d/file", text(500));
        let finished = run(&project, &program, SIZE_LIMIT, "nwanwnw").status(1);
        assert_eq!((finished.stdout().as_str(), project.read("d/file")), ("100", text(500)));
    }
}

#[test]
fn a_failed_append_adds_nothing_and_a_failed_first_save_leaves_no_file() {
    let project = Project::new();
    for program in build_both(&project, SAVER, &[]) {
        project.write("d/file", text(500));
        let finished = run(&project, &program, SIZE_LIMIT, "anww").success();
        assert_told_once(&finished, "too large");
        assert_eq!((finished.stdout().as_str(), project.read("d/file")), ("10", [text(500), vec![0; 3000]].concat()));
        assert_eq!(run(&project, &program, "ulimit -f 1", "ndnws").stdout(), "10!!!!");
    }
}

/// A mount namespace gives any user a small disk of their own, where the system allows such namespaces.
#[test]
fn a_full_disk_loses_nothing() {
    let project = Project::new();
    project.write("old", text(20_000));
    fs::create_dir(project.path("d")).unwrap();
    let on_small_disk = |script: &str| {
        let mut command = project.command("unshare");
        command.args(["-rm", "sh", "-c", &format!("mount -t tmpfs -o size=64k small d && {script}")]);
        command
    };
    if !on_small_disk("true").finish().0.status.success() {
        return eprintln!("skipped: this system allows no mount namespace");
    }
    let fill = "cat /dev/zero >d/filler 2>/dev/null";
    let is_cut = "until [ $(wc -c <d/file) = 3000 ]; do sleep 0.05; done";
    let mut scripts = [
        format!("{fill}; printf nwwwwwwww"),
        format!("{fill}; printf nbbbbbbbb"),
        // Another process takes all the room that it can in the midst of the save.
        format!("printf nw; {is_cut}; {fill}; printf wwwwwww"),
    ]
    .to_vec();
    for program in build_both(&project, SAVER, &[]) {
        for input in &scripts {
            let script = format!("cp old d/file && ({input}) | \"$0\"; cmp old d/file");
            assert_told_once(&on_small_disk(&script).arg(&program).finish().success(), "No space left");
        }
        // Node cannot reserve room.
        scripts.pop();
    }
}

#[test]
fn a_save_without_permission_is_told() {
    let project = Project::new();
    for program in build_both(&project, SAVER, &[]) {
        project.write("d/file", "old");
        set_mode(&project, "d", 0o555);
        assert_eq!(run(&project, &program, ":", "nws").stdout(), "10bb8", "the folder need not be writable");
        set_mode(&project, "d/file", 0o444);
        let refused = ["nwnw", "nd"].map(|input| run(&project, &program, ":", input));
        set_mode(&project, "d", 0o755);
        fs::remove_file(project.path("d/file")).unwrap();
        set_mode(&project, "d", 0o555);
        let missing = run(&project, &program, ":", "nw");
        set_mode(&project, "d", 0o755);
        for finished in refused.into_iter().chain([missing]) {
            assert_told_once(&finished, "Permission denied");
            assert!(!finished.success().stdout().contains('1'));
        }
    }
}

#[test]
fn a_save_goes_into_the_file_itself_and_shows_at_once() {
    let project = Project::new();
    let real = project.write("real", "");
    set_mode(&project, "real", 0o640);
    fs::hard_link(&real, project.path("twin")).unwrap();
    fs::create_dir(project.path("d")).unwrap();
    symlink("../real", project.path("d/file")).unwrap();
    for program in build_both(&project, SAVER, &[]) {
        // Under the limit the old contents stay for as long as nobody can see them.
        for (prelude, input, printed) in
            [(":", "nwsbs", "10bb811770"), (SIZE_LIMIT, "nws", "10bb8"), (SIZE_LIMIT, "nb", "1")]
        {
            project.write("real", text(100_000));
            let finished = run(&project, &program, prelude, input).success();
            assert_eq!((finished.stdout().as_str(), finished.stderr().as_str()), (printed, ""));
            assert_eq!(project.read("twin"), vec![0; 3000 * input.matches(['w', 'b']).count()]);
            let saved = fs::metadata(&real).unwrap();
            assert_eq!(saved.mode() & 0o777, 0o640);
            assert!(saved.blocks() * 512 < 100_000, "the old contents' room was not given back");
        }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_read_that_fails_is_not_taken_for_the_end_in_silence() {
    let project = Project::new();
    // This file opens, and then fails as a bad disk does, since nothing is mapped at address zero.
    let source = "|100 ;name #a8 DEO2 #0010 #aa DEO2 #8000 #ac DEO2 #a3 DEI #18 DEO BRK @name \"/proc/self/mem 00";
    let output = project.command(project.build(source, &["--no-sandbox"])).finish().success();
    assert_eq!(output.0.stdout, [0]);
    assert!(output.stderr().contains("cannot read \"/proc/self/mem\""), "{output:?}");
}
