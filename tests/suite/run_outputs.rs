//! The files that a run writes, and its standard streams, cost the user nothing that was there before.

use crate::common::{Finish, Finished, HELLO, Project};
use std::fs;
use std::os::unix::fs::symlink;

/// Each output that `uxnc run` has an option for: its variable, and that option.
const OUTPUTS: [(&str, &str); 5] = [
    ("UXNC_STATS", "--stats"),
    ("UXNC_PROFILE", "--record-profile"),
    ("UXNC_RECORD", "--record"),
    ("UXNC_WAV", "--wav"),
    ("UXNC_SCREENSHOT", "--screenshot"),
];

/// Runs a line in the shell, in which `$UXNC` is uxnc.
fn shell(project: &Project, line: &str) -> Finished {
    project.command("sh").args(["-c", line]).env("UXNC", env!("CARGO_BIN_EXE_uxnc")).finish()
}

/// Makes `link.png` lead to `target`. A screenshot must have such a name, and the other outputs may.
fn link_to(project: &Project, target: &str) {
    let _ = fs::remove_file(project.path("link.png"));
    symlink(target, project.path("link.png")).unwrap();
}

#[test]
fn run_and_bench_write_over_nothing_that_the_build_read() {
    let project = Project::new();
    let files = [("main", "~part.png"), ("part.png", HELLO), ("art.png", "art"), ("other.tal", "( unrelated )")];
    for (name, text) in files {
        project.write(name, text);
    }
    link_to(&project, "main");
    for (variable, option) in OUTPUTS {
        let line = format!("$UXNC run -O0 --frames 1 --embed art.png {option} part.png main");
        shell(&project, &line).fails_saying(&[option, variable, "`part.png`", "is an input"]);
    }
    for line in [
        "$UXNC run --stats main main",
        "$UXNC run --stats link.png main",
        "$UXNC run --embed art.png --record art.png main",
        "UXNC_RECORD=main $UXNC run main",
        "UXNC_TRACE=main $UXNC run main",
    ] {
        shell(&project, line).fails_saying(&["is an input"]);
    }
    shell(&project, "UXNC_PROFILE=unwritten $UXNC bench main && ! test -e unwritten").success();
    assert_eq!(shell(&project, "$UXNC run --stats other.tal main").fails_saying(&["is a source file"]).stdout(), "");
    shell(&project, "$UXNC run --record-profile p main").success();
    shell(&project, "$UXNC run --profile p --record-profile p main").fails_saying(&["is an input"]);
    for (name, text) in files {
        assert_eq!(project.read(name), text.as_bytes());
    }
}

#[test]
fn a_program_writes_over_no_source_and_none_of_its_inputs() {
    let project = Project::new();
    project.build(HELLO, &[]);
    for name in ["game.ROM", "replay", "argument", "input"] {
        project.write(name, "# mine\n");
    }
    let run = "UXNC_FRAMES=1 UXNC_REPLAY=replay ./program argument <input";
    for (name, what) in [
        ("program.tal", "a source file"),
        ("game.ROM", "a ROM"),
        ("program", "this program"),
        ("replay", "the replay"),
        ("argument", "arguments"),
        ("input", "standard input"),
    ] {
        let before = project.read(name);
        shell(&project, &format!("UXNC_STATS={name} {run}")).fails_saying(&["UXNC_STATS", what]);
        link_to(&project, name);
        for variable in OUTPUTS.map(|(variable, _)| variable).into_iter().chain(["UXNC_TRACE"]) {
            if (variable, name) == ("UXNC_RECORD", "replay") {
                continue;
            }
            let refused = shell(&project, &format!("{variable}=link.png {run}")).fails_saying(&[variable, what]);
            assert_eq!(refused.stdout(), "");
        }
        assert_eq!(project.read(name), before);
    }
}

#[test]
fn recording_onto_the_replay_keeps_a_copy_of_it() {
    let project = Project::new();
    project.build("|100 ;on-key #80 DEO2 BRK @on-key #83 DEI #18 DEO BRK", &["--runtime", "console"]);
    project.write("replay", "0 key 41\n9 key 42\n");
    let run = "UXNC_FRAMES=2 UXNC_REPLAY=replay UXNC_RECORD=replay ./program";
    assert_eq!(shell(&project, run).success().stdout(), "A");
    assert!(String::from_utf8(project.read("replay")).unwrap().contains("0 key 41\n"));
    assert_eq!(project.read("replay.old"), b"0 key 41\n9 key 42\n");
    shell(&project, "UXNC_FRAMES=1 UXNC_REPLAY=replay UXNC_RECORD=replay ./program").success();
    assert_eq!(project.read("replay.old.1"), b"0 key 41\n9 key 42\n");
}

#[test]
fn a_run_that_cannot_start_keeps_the_earlier_recording() {
    let project = Project::new();
    project.build(HELLO, &[]);
    project.write("recording", "1 key 41\n");
    shell(&project, "UXNC_FRAMES=1 UXNC_RECORD=recording UXNC_WAV=missing/a ./program").fails_saying(&["UXNC_WAV"]);
    assert_eq!(project.read("recording"), b"1 key 41\n");
}

#[test]
fn a_listing_replaces_only_an_earlier_listing() {
    let project = Project::new();
    project.write("a.tal", HELLO);
    link_to(&project, "a.tal");
    shell(&project, "$UXNC a.tal -o a.rom").success();
    for line in ["$UXNC dis a.rom -o a.tal", "$UXNC dis a.rom -o link.png", "$UXNC a.rom --emit ir -o link.png"] {
        shell(&project, line).fails_saying(&["is a source file"]);
    }
    shell(&project, "$UXNC a.rom -o b.rom --depfile link.png").fails_saying(&["a file of its own"]);
    assert_eq!(project.read("a.tal"), HELLO.as_bytes());
    shell(&project, "$UXNC dis a.rom -o b.tal && $UXNC dis a.rom -o b.tal").success();
}

#[test]
fn an_output_named_as_a_stream_is_appended_to() {
    let project = Project::new();
    project.build(HELLO, &[]);
    link_to(&project, "/dev/stdout");
    for (variable, _) in OUTPUTS {
        shell(&project, &format!("UXNC_FRAMES=2 {variable}=plain.png ./program")).success();
        let (printed, report) = (b"hi\n".to_vec(), project.read("plain.png"));
        let both = if variable == "UXNC_RECORD" { [report, printed] } else { [printed, report] }.concat();
        let run = format!("UXNC_FRAMES=2 {variable}=link.png ./program");
        for line in [
            format!("echo old >log; {run} >>log"),
            format!("(echo old; {run}) >log"),
            format!("(echo old; {run}) | cat >log"),
        ] {
            shell(&project, &line).success();
            assert!(project.read("log") == [b"old\n", &both[..]].concat(), "{line}");
        }
    }
    assert_eq!(project.temporary_files(), [""; 0]);
}

#[test]
#[cfg(target_os = "linux")]
fn every_name_for_a_descriptor_is_a_stream() {
    let project = Project::new();
    project.build("|100 #01 POP BRK", &[]);
    for name in ["/dev/stdout", "/dev/stderr", "/dev/fd/7", "/proc/self/fd/7", "/proc/$$/fd/7", "/dev/../dev/fd/1"] {
        for (command, start) in [
            (format!("UXNC_STATS={name} ./program"), &b"{"[..]),
            (format!("$UXNC program.tal --emit rom -o {name}"), &[0x80, 0x01]),
            (format!("$UXNC dis program.tal -o {name}"), b"( "),
        ] {
            shell(&project, &format!("echo old >log; exec >>log 2>&1 7>&1; {command}; echo new")).success();
            let log = project.read("log");
            assert!(log.starts_with(&[b"old\n", start].concat()) && log.ends_with(b"new\n"), "{command}");
        }
    }
    assert_eq!(project.listing(), ["log", "program", "program.tal"]);
    // Descriptor 3 was not given, and is the recording by the time that it is looked for.
    shell(&project, "UXNC_RECORD=r UXNC_STATS=/dev/fd/3 ./program 3>&-").fails_saying(&["UXNC_STATS"]);
    assert_eq!(project.read("r"), b"0 stdin\n");
}

#[test]
fn what_is_printed_to_a_closed_stream_goes_nowhere() {
    let project = Project::new();
    let save_then_print = "|100 ;name #a8 DEO2 #0004 #aa DEO2 ;name #ae DEO2 #6f18 DEO #6519 DEO BRK  @name \"data 00";
    project.build(save_then_print, &[]);
    for closed in ["<&-", ">&-", "2>&-", "<&- >&-", ">&- 2>&-", "<&- >&- 2>&-"] {
        for program in ["./program", "$UXNC run program.tal"] {
            shell(&project, &format!("rm -f data; UXNC_RECORD=recording {program} {closed}")).success();
            assert_eq!([project.read("data"), project.read("recording")], [&b"data"[..], b"0 stdin\n"], "{closed}");
        }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_file_is_on_the_disk_before_its_name_is_and_its_name_before_the_end() {
    let project = Project::new();
    project.build(HELLO, &[]);
    let steps = |command: &str| {
        let traced = "strace -f -qq -y -o trace -e signal=none -e trace=fsync,fdatasync,/^rename";
        shell(&project, &format!("{traced} env {command}")).success();
        let step = |call: &str| match (call.contains("rename"), call.contains("/.uxnc-")) {
            (true, _) => "rename",
            (false, true) => "file",
            (false, false) => "folder",
        };
        String::from_utf8(project.read("trace")).unwrap().lines().map(step).collect::<Vec<_>>().join(" ")
    };
    for variable in ["UXNC_STATS", "UXNC_PROFILE", "UXNC_WAV", "UXNC_SCREENSHOT"] {
        assert_eq!(steps(&format!("UXNC_FRAMES=1 {variable}=a.png ./program")), "file rename folder", "{variable}");
    }
    assert_eq!(steps("$UXNC program.tal -o a.rom"), "file file rename folder rename folder");
}

#[test]
fn a_replay_with_other_line_ends_or_in_utf16_gives_the_same_events() {
    let project = Project::new();
    project.build("|100 ;on-key #80 DEO2 BRK  @on-key #83 DEI #18 DEO BRK", &["--runtime", "console"]);
    let replay = "# Types a word.\r1 text hé\r2 key 21\r";
    let wide = format!("\u{feff}{replay}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for file in [replay.as_bytes().to_vec(), wide] {
        project.write("replay", file);
        assert_eq!(shell(&project, "UXNC_FRAMES=3 UXNC_REPLAY=replay ./program").success().stdout(), "hé!");
    }
}

#[test]
fn two_outputs_may_not_share_a_file() {
    let project = Project::new();
    let program = project.build(HELLO, &[]);
    project.write("folder/kept", "mine");
    symlink("new", project.path("link")).unwrap();
    fs::hard_link(project.path("folder/kept"), project.path("twin")).unwrap();
    let before = project.listing();
    for (one, other) in [("new", "new"), ("new", "folder/../new"), ("link", "new"), ("folder/kept", "twin")] {
        for variable in ["UXNC_PROFILE", "UXNC_RECORD", "UXNC_TRACE"] {
            let refused = project.command(&program).env("UXNC_STATS", one).env(variable, other).finish();
            assert_eq!(refused.fails_saying(&[variable, "also the output of UXNC_STATS"]).stdout(), "");
        }
    }
    assert_eq!((project.listing(), project.read("folder/kept")), (before, b"mine".into()));
    project.command(&program).env("UXNC_STATS", "/dev/null").env("UXNC_PROFILE", "/dev/null").finish().success();
}

#[test]
fn an_output_may_not_replace_what_the_program_prints_or_an_earlier_recording() {
    let project = Project::new();
    let program = project.build(HELLO, &[]);
    let log = fs::File::create(project.path("log")).unwrap();
    project.command(&program).env("UXNC_STATS", "log").stdout(log).finish().fails_saying(&["own output"]);
    project.write("replay", "");
    let variables = [("UXNC_REPLAY", "replay"), ("UXNC_RECORD", "replay"), ("UXNC_STATS", "replay.old")];
    project.command(&program).envs(variables).finish().fails_saying(&["earlier recording"]);
}
