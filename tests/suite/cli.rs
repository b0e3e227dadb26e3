//! The command line: what each option and command does, and how mistakes are reported.

use crate::common::{ECHO, Finish, HELLO, Project, repository};
use std::fs;

const BROKEN: &str = "|100\n;nowhere BRK";

fn project_with(name: &str, source: &str) -> Project {
    let project = Project::new();
    project.write(name, source);
    project
}

#[test]
fn a_build_is_silent_and_named_after_its_input() {
    let project = project_with("source/hello.tal.txt", HELLO);
    let build = project.uxnc(&["source/hello.tal.txt"]).finish().success();
    assert_eq!(build.stdout() + &build.stderr(), "");
    assert_eq!(project.listing(), ["hello", "source"]);
    assert_eq!(project.command(project.path("hello")).finish().success().stdout(), "hi\n");
}

#[test]
fn an_output_named_rom_is_only_assembled() {
    let project = project_with("a.tal", "|100 @start #01 POP");
    project.uxnc(&["a.tal", "-o", "b.ROM"]).finish().success();
    assert_eq!(project.listing(), ["a.tal", "b.ROM", "b.ROM.sym"]);
    assert_eq!(project.read("b.ROM"), [0x80, 0x01, 0x02]);
    assert!(project.read("b.ROM.sym").ends_with(b"\x01\x00start\0"));
}

#[test]
fn a_rom_builds_as_its_source_does() {
    let project = project_with("a.tal", HELLO);
    project.uxnc(&["a.tal", "--emit", "rom"]).finish().success();
    let program = project.build_file("a.rom", &[]);
    assert_eq!(project.command(program).finish().success().stdout(), "hi\n");
}

#[test]
fn listings_go_to_standard_output_or_to_a_file() {
    let project = project_with("a.tal", HELLO);
    let listings = ["ir", "clif", "asm"].map(|stage| {
        let printed = project.uxnc(&["a.tal", "--emit", stage]).finish().success().stdout();
        project.uxnc(&["a.tal", "--emit", stage, "-o", "listing"]).finish().success();
        assert_eq!(project.read("listing"), printed.as_bytes());
        printed
    });
    assert!(listings[0] != listings[1] && listings[1] != listings[2]);
    assert_eq!(project.listing(), ["a.tal", "listing"]);
}

#[test]
fn bad_usage_has_status_2() {
    let project = project_with("a.tal", HELLO);
    let mistakes: [&[&str]; 8] = [
        &[],
        &["run"],
        &["-O0"],
        &["a.tal", "-O7"],
        &["a.tal", "b.tal"],
        &["a.tal", "--emit", "pdf"],
        &["a.tal", "--dialect", "1999"],
        &["bench", "--runs", "0", "a.tal"],
    ];
    for arguments in mistakes {
        let refusal = project.uxnc(arguments).finish().status(2);
        assert!(refusal.stderr().contains("--help"), "{arguments:?}");
    }
}

#[test]
fn no_tip_would_overwrite_a_file() {
    let project = project_with("a.tal", HELLO);
    project.write("notes", HELLO);
    for words in [["tidy", "a.tal"], ["tidy", "b.rom"], ["b.tal", "a.tal"], ["a.tal", "B.TAL"], ["a.tal", "notes"]] {
        let refusal = project.uxnc(&words).finish().stderr();
        assert!(refusal.starts_with("error") && !refusal.contains("-o "), "{refusal}");
    }
}

#[test]
fn a_word_out_of_place_gets_a_tip() {
    let project = project_with("a.tal", HELLO);
    for (words, tip) in [
        (&["build", "a.tal"][..], "a build needs no command: 'uxnc a.tal'"),
        (&["chekc", "a.tal"], "'chekc' is not a command, but 'check' is"),
        (&["--checked", "run", "a.tal"], "the command comes first: 'uxnc run"),
        (&["a.tal", "check"], "the command comes first: 'uxnc check"),
        (&["chekc", "a.rom"], "'chekc' is not a command, but 'check' is"),
        (&["a.tal", "a.exe"], "'-o a.exe'"),
        (&["a.tal", "--watch"], "'--watch' is an option of 'uxnc run'"),
    ] {
        let refusal = project.uxnc(words).finish().status(2).stderr();
        assert!(refusal.contains(tip), "{refusal}");
    }
}

#[test]
fn run_says_when_one_of_its_options_goes_to_the_program() {
    let project = project_with("echo.tal", ECHO);
    let run = |word| project.uxnc(&["run", "echo.tal", word]).finish_with_input(b"\0").status(7);
    let misplaced = run("--checked");
    assert_eq!(misplaced.stdout(), "--checked\n");
    assert!(misplaced.stderr().contains("`--checked` goes to the program"));
    assert_eq!(run("--help").stderr() + &run("--other").stderr(), "");
}

#[test]
fn bad_settings_are_named() {
    let project = project_with("a.tal", HELLO);
    for (flags, phrase) in [
        (["--cpu", "z80"], "z80"),
        (["--target", "pdp11-dec-unix"], "x86_64-pc-windows-gnu"),
        (["--embed", "nothing"], "cannot embed `nothing`"),
        (["--save-dir", "../up"], "--save-dir"),
        (["--save-dir", ".."], "--save-dir"),
        (["--profile", "nothing"], "cannot read `nothing`"),
        (["--profile", "/dev/zero"], "larger than"),
    ] {
        project.uxnc(&flags).arg("a.tal").finish().fails_saying(&[phrase]);
    }
    assert_eq!(project.listing(), ["a.tal"]);
}

#[test]
fn run_passes_on_arguments_input_and_status() {
    let project = project_with("echo.tal", ECHO);
    let mut uxnc = project.uxnc(&["run", "-O0", "echo.tal", "--help", "--", "-O2", "a b"]);
    assert_eq!(uxnc.finish_with_input(b"typed\0").status(7).stdout(), "--help\n--\n-O2\na b\ntyped");
    assert_eq!(project.listing(), ["echo.tal"]);
    assert_eq!(project.temporary_files(), [""; 0]);
}

#[test]
fn run_offers_the_runtime_settings_as_flags() {
    let print_hour_and_draw = "|100 #c4 DEI #18 DEO #0008 #22 DEO2 #0010 #24 DEO2 BRK";
    let project = project_with("a.tal", print_hour_and_draw);
    let mut uxnc = project.uxnc(&["run", "--runtime", "console", "--engine", "interpreter", "--stats", "stats"]);
    uxnc.args(["--clock", "2026-03-14T10:09:26", "--frames", "1", "--screenshot", "s.ppm", "--wav", "s.wav", "a.tal"]);
    assert_eq!(uxnc.finish().success().stdout(), "\x0a");
    let stats: serde_json::Value = serde_json::from_slice(&project.read("stats")).unwrap();
    assert_eq!(stats["interpreted"], 11);
    assert!(project.read("s.ppm").starts_with(b"P6\n8 16\n255\n"));
    assert!(project.read("s.wav").starts_with(b"RIFF"));
}

#[test]
fn a_profile_must_be_whole_and_of_this_rom() {
    let project = project_with("a.tal", HELLO);
    project.write("b.tal", ECHO);
    project.uxnc(&["run", "--record-profile", "good", "a.tal"]).finish().success();
    let profiled = project.uxnc(&["run", "--profile", "good", "--profile", "good", "a.tal"]).finish();
    assert_eq!(profiled.success().stdout(), "hi\n");

    project.uxnc(&["b.tal", "--profile", "good"]).finish().fails_saying(&["`good`", "stale", "UXNC_PROFILE"]);
    project.uxnc(&["a.tal", "--profile", "good", "--dialect", "2023"]).finish().fails_saying(&["--dialect current"]);
    project.uxnc(&["a.tal", "--profile", "b.tal"]).finish().fails_saying(&["not a profile"]);
    let good = project.read("good");
    project.write("cut", &good[..good.len() - 3]);
    project.uxnc(&["a.tal", "--profile", "cut"]).finish().fails_saying(&["`cut`", "damaged"]);
}

#[test]
fn a_checked_program_names_its_source_line_but_not_its_folder() {
    let project = project_with("private/a.tal", "|100 @start\n  #01 #00 DIV ( here )\nBRK");
    let program = project.build_file(project.path("private/a.tal"), &["--checked"]);
    let report = project.command(program).finish();
    assert!(!report.0.status.success());
    assert!(report.stderr().contains("a.tal:2") && report.stderr().contains("( here )"), "{}", report.stderr());
    assert!(!report.stderr().contains("private"));
}

#[test]
fn every_error_follows_the_message_format() {
    let project = project_with("a.tal", BROKEN);
    project.write("b.tal", HELLO);
    let errors =
        |format, words: &[&str]| project.uxnc(words).args(["--message-format", format]).finish().status(1).stderr();
    assert!(errors("short", &["a.tal"]).starts_with("a.tal:2:1: error: "));
    for words in [&["a.tal"][..], &["missing.tal"], &["b.tal", "--linker", "missing"]] {
        assert_eq!(errors("short", words).lines().count(), 1);
        let error: serde_json::Value = serde_json::from_str(&errors("json", words)).unwrap();
        assert_eq!(error["severity"], "error");
    }
}

#[test]
fn warnings_fail_a_build_only_when_denied() {
    let project = project_with("a.tal", HELLO);
    project.uxnc(&["a.tal", "--emit", "rom", "--deny-warnings"]).finish().success();
    project.write("a.rom.sym", "\x01");
    let allowed = project.uxnc(&["a.rom", "-o", "allowed.rom"]).finish().success();
    assert!(allowed.stderr().starts_with("warning"));
    project.uxnc(&["a.rom", "-o", "denied.rom", "--deny-warnings"]).finish().fails_saying(&["--deny-warnings"]);
    assert!(project.path("allowed.rom").exists() && !project.path("denied.rom").exists());
}

#[test]
fn colour_is_for_terminals_that_have_not_declined_it() {
    let project = project_with("a.tal", BROKEN);
    assert!(!project.uxnc(&["a.tal"]).finish().status(1).stderr().contains('\x1b'));
    if cfg!(target_os = "linux") {
        let on_terminal = |no_color| {
            let mut script = project.command("script");
            script.args(["--quiet", "--command", r#""$COMPILER" a.tal"#, "/dev/null"]);
            script.env("COMPILER", env!("CARGO_BIN_EXE_uxnc")).env("TERM", "xterm").env("NO_COLOR", no_color);
            script.finish().stdout()
        };
        assert!(on_terminal("").contains("\x1b["));
        assert!(on_terminal("1").starts_with("error: ") && !on_terminal("1").contains('\x1b'));
    }
}

#[test]
fn help_version_and_completions() {
    let project = Project::new();
    let printed = |words: &[&str]| project.uxnc(words).finish().success().stdout();
    assert_eq!(printed(&["--version"]), format!("uxnc {}\n", env!("CARGO_PKG_VERSION")));
    for words in [&["--help"][..], &["run", "--help"], &["bench", "--help"]] {
        assert!(printed(words).contains("Examples:\n  uxnc "));
    }
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        assert!(printed(&["completions", shell]).contains("exact-stacks"));
    }
    project.command("bash").arg("-n").finish_with_input(printed(&["completions", "bash"]).as_bytes()).success();
}

#[test]
fn the_manuals_name_every_option() {
    let project = Project::new();
    let printed = |words: &[&str]| project.uxnc(words).finish().success().stdout();
    let manuals =
        [printed(&["manual"]).replace('\\', ""), fs::read_to_string(repository("docs/command-line.md")).unwrap()];
    let help = printed(&["--help"]) + &printed(&["run", "--help"]) + &printed(&["bench", "--help"]);
    let help = help + &printed(&["test", "--help"]) + &printed(&["profile", "--help"]);
    let words = help.split(|c: char| !c.is_ascii_alphanumeric() && c != '-');
    for option in words.filter(|word| word.starts_with("--")) {
        assert!(manuals.iter().all(|manual| manual.contains(option)), "{option} is not in both manuals");
    }
}
