//! Debuggers, profilers and listings. These tests need gdb.

use crate::common::{ENGINES, Finish, Project, repository};
use object::{Object, ObjectSymbol};
use std::fs;

const GAME: &str = "%EMIT { #18 DEO }
|100
@on-reset ( -> )
    #41 twice
    #0a EMIT
    BRK
@twice ( c -- )
    DUP show
    show
    JMP2r
~lib/show.tal
";
const SHOW: &str = "@show ( c -- )
    DUP
    POP
    EMIT
    JMP2r
";

fn game() -> Project {
    let project = Project::new();
    project.write("game.tal", GAME);
    project.write("lib/show.tal", SHOW);
    project
}

/// What gdb prints for these commands on a debug build of the game, and then what the game has printed.
#[cfg(target_os = "linux")]
fn gdb(commands: &[&str]) -> String {
    gdb_in(&game(), commands)
}

#[cfg(target_os = "linux")]
fn gdb_in(project: &Project, commands: &[&str]) -> String {
    let program = project.build_file("game.tal", &["-g"]);
    let mut gdb = project.command("gdb");
    // The game's output comes a moment late, and would land in the middle of gdb's lines.
    gdb.args(["-nx", "-batch", "-ex", "set args >output"])
        .args(commands.iter().flat_map(|command| ["-ex", command]))
        .arg(program);
    let session = gdb.env_remove("DEBUGINFOD_URLS").finish().success().stdout();
    session + &std::fs::read_to_string(project.path("output")).unwrap_or_default()
}

/// The numbers of the source lines that gdb showed.
#[cfg(target_os = "linux")]
fn lines_shown(session: &str) -> Vec<u32> {
    session.lines().filter_map(|line| line.split_once('\t')?.0.parse().ok()).collect()
}

#[test]
#[cfg(target_os = "linux")]
fn gdb_stops_at_a_line_and_shows_the_calls_that_led_there() {
    let session = gdb(&["break show.tal:3", "run", "backtrace", "continue", "backtrace", "continue"]);
    let frames = session.lines().filter(|line| line.starts_with('#') && line.contains(".tal:"));
    let frames: Vec<_> = frames.map(|frame| frame.rsplit(" in ").next().unwrap().trim_start_matches("#0  ")).collect();
    let (show, reset) = ("show () at lib/show.tal:3", "on-reset () at game.tal:4");
    assert_eq!(frames, [show, "twice () at game.tal:8", reset, show, "twice () at game.tal:9", reset], "{session}");
    assert!(session.contains("AA\n") && session.contains("exited normally"), "{session}");
}

#[test]
#[cfg(target_os = "linux")]
fn gdb_steps_into_and_over_calls() {
    let session = gdb(&[&["break game.tal:4", "run"][..], &["step"; 6], &["next"; 3]].concat());
    assert_eq!(lines_shown(&session), [4, 8, 2, 3, 4, 5, 9, 10, 5, 6], "{session}");
}

#[test]
#[cfg(target_os = "linux")]
fn gdb_stops_at_a_label_once_for_each_call() {
    let session = gdb(&["break twice", "run", "continue"]);
    assert_eq!(lines_shown(&session), [8], "{session}");
    assert!(session.contains("exited normally"), "{session}");
}

#[test]
#[cfg(target_os = "linux")]
fn gdb_shows_and_sets_the_stacks_and_variables() {
    let project = Project::new();
    project.write(
        "game.tal",
        "|00 @lives $1 @score $2 |20 @Screen |26 &auto $1 $1 &x $2 |100
        #12 #3456 #03 .lives STZ #0102 .score STZ2 #0140 .Screen/x DEO2 #01 .Screen/auto DEO
        add
        BRK
        @add #78 LITr 9a
        ADD #0105 .score STZ2
        POPr #18 DEO .lives LDZ #18 DEO JMP2r
        @high-scores 0a 0b 0c",
    );
    let looks = ["wst", "rst", "wst2", "lives", "score", "'Screen/x'", "'high-scores'", "memory[1]"];
    let looks = looks.map(|name| format!("print/x {name}"));
    let looks: Vec<_> = looks.iter().map(String::as_str).collect();
    let changes = ["set var wst[0] = 'H'", "set var lives = 'i'", "continue"];
    let session = gdb_in(&project, &[&["break 6", "run"], &looks[..], &["next"], &looks[..5], &changes].concat());
    let values: Vec<_> =
        session.lines().filter_map(|line| Some(line.strip_prefix('$')?.split_once(" = ")?.1)).collect();
    let before =
        ["{0x78, 0x56, 0x34, 0x12}", "{0x9a, 0x1e, 0x1}", "0x5678", "0x3", "0x102", "0x140", "{0xa, 0xb, 0xc}", "0x1"];
    let after = ["{0xce, 0x34, 0x12}", "{0x9a, 0x1e, 0x1}", "0x34ce", "0x3", "0x105"];
    assert_eq!(values, [&before[..], &after].concat(), "{session}");
    assert!(session.contains("Hi"), "{session}");
}

#[test]
fn a_debug_build_does_what_the_interpreter_does() {
    let tricky = fs::read_dir(repository("tests/programs/tricky")).unwrap().map(|file| file.unwrap().path());
    let sources: Vec<_> = tricky.filter(|path| path.extension() == Some("tal".as_ref())).collect();
    assert!(sources.len() > 5);
    for source in sources {
        let project = Project::new();
        let program = project.build_file(&source, &["-g"]);
        let [native, interpreted] = ENGINES.map(|engine| project.command(&program).env("UXNC_ENGINE", engine).finish());
        assert_eq!(native.0, interpreted.0, "{}", source.display());
    }
}

#[test]
fn a_rom_can_have_debug_information_without_source() {
    let project = game();
    project.uxnc(&["game.tal", "-o", "game.rom"]).finish().success();
    assert_eq!(project.command(project.build_file("game.rom", &["-g"])).finish().success().stdout(), "AA\n");
}

#[test]
fn every_target_takes_debug_information() {
    let project = game();
    for target in ["aarch64-unknown-linux-gnu", "x86_64-pc-windows-gnu"] {
        project.uxnc(&["game.tal", "-g", "--emit", "obj", "--target", target]).finish().success();
        assert!(object::File::parse(&*project.read("game.o")).unwrap().section_by_name(".debug_line").is_some());
    }
}

#[test]
fn an_ordinary_build_keeps_the_symbols_that_a_profiler_needs() {
    let project = game();
    let executable = project.read(project.build_file("game.tal", &[]));
    let executable = object::File::parse(&*executable).unwrap();
    for start in ["on-reset.0100.", "twice.", "show."] {
        assert!(executable.symbols().any(|symbol| symbol.name().unwrap().starts_with(start)), "{start}");
    }
}

#[test]
fn each_listing_names_addresses_and_labels() {
    let project = game();
    for stage in ["ir", "clif", "asm"] {
        for target in ["x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu"] {
            let listing = project.uxnc(&["game.tal", "--emit", stage, "--target", target]).finish().success().stdout();
            assert!(
                listing.contains("; on-reset.0100.unit\n") && listing.contains("; 0117 DEO show+0x4\n"),
                "{listing}"
            );
        }
    }
}

#[test]
#[cfg(target_arch = "x86_64")]
fn post_emission_layout_can_be_switched_off() {
    let project = Project::new();
    let source = crate::common::repository("roms/bench/vm.tal");
    let listing = |skipped| project.uxnc(&["--emit", "asm"]).arg(&source).env("UXNC_SKIP_LAYOUT", skipped).finish();
    let listings = ["", "all", "order", "order,shorten"].map(|skipped| listing(skipped).success().stdout());
    assert_eq!(std::collections::BTreeSet::from(listings).len(), 4);
    listing("everything").fails_saying(&["UXNC_SKIP_LAYOUT must be all, or some of"]);
}
