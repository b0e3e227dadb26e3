//! Popped bytes: every build keeps them, unless the author promises that none is read.

use crate::common::{Finish, Project, repository};
use std::path::Path;

/// Pops "ok" and then 254 bytes more, so that the stack wraps and "ok" is on top. Ports that read zero hide the
/// underflow from `check`, and only an argument leads to it, which no rehearsal has.
const UNDERFLOW: &str = "
|100 ;on-console #10 DEO2 BRK
@on-console #17 DEI #02 EQU ?{ BRK }
    #0000 DUP2 DUP2 LIT2 \"ok POP2 POP2 POP2 POP2
    LITr 08 &again ;greedy #e0 DEI2 EOR2 JSR2 INCr STHkr ?&again POPr
    SWP #18 DEO #18 DEO #800f DEO BRK
@greedy #e1 DEI JMP POP JMP2r";

/// Returns the output, and whether the statistics own up to a popped byte.
fn run(project: &Project, program: &Path, engine: &str) -> (String, bool) {
    let mut command = project.command(program);
    let output = command.arg("x").env("UXNC_ENGINE", engine).env("UXNC_STATS", "stats.json").finish().success();
    assert_eq!(output.stderr(), "", "a shipped program has no advice for its users");
    let stats: serde_json::Value = serde_json::from_slice(&project.read("stats.json")).unwrap();
    (output.stdout(), stats["may_have_shown_popped_bytes"].as_bool().unwrap())
}

/// Whether optimised code keeps its popped bytes.
fn is_exact(source: &str, flags: &[&str]) -> bool {
    let project = Project::new();
    project.write("a.tal", source);
    let listing = project.uxnc(&["a.tal", "--emit", "ir"]).args(flags).finish().success().stdout();
    assert_ne!(listing.contains("= unit exact at"), listing.contains("= unit at"), "{listing}");
    listing.contains("= unit exact at")
}

#[test]
fn a_build_keeps_them_though_nothing_foretells_the_underflow() {
    let project = Project::new();
    for flags in [&[][..], &["--no-rehearsal"], &["-O0"], &["--no-exact-stacks", "--exact-stacks"]] {
        assert_eq!(run(&project, &project.build(UNDERFLOW, flags), "native"), ("ok".to_owned(), false), "{flags:?}");
    }
    let output = project.uxnc(&["run", "program.tal", "x"]).finish().success();
    assert_eq!([output.stdout(), output.stderr()], ["ok", ""]);
}

#[test]
fn a_module_keeps_them() {
    let project = Project::new();
    project.write("a.tal", UNDERFLOW);
    project.uxnc_with_players(&["a.tal", "-o", "a.mjs"]).finish().success();
    assert_eq!(project.command("node").args(["a.mjs", "x"]).finish().success().stdout(), "ok");
}

#[test]
fn the_statistics_tell_of_a_broken_promise() {
    let project = Project::new();
    let program = project.build(UNDERFLOW, &["--no-exact-stacks"]);
    assert_eq!(run(&project, &program, "interpreter"), ("ok".to_owned(), false));
    assert!(run(&project, &program, "native").1);
}

#[test]
fn only_the_flag_decides() {
    for source in [UNDERFLOW, "|100 #0102 ADD #18 DEO BRK", "|100 #12 DEI #04 DEO BRK"] {
        assert!(is_exact(source, &[]), "{source}");
        assert!(!is_exact(source, &["--no-exact-stacks"]), "{source}");
    }
}

#[test]
fn a_released_profile_that_ends_in_a_flag_for_the_stacks_still_opens() {
    let (project, profile) = (Project::new(), repository("tests/programs/underflow.profile"));
    let program = project.build(UNDERFLOW, &["--profile", profile.to_str().unwrap()]);
    assert_eq!(run(&project, &program, "native").0, "ok");
}

/// Each level keeps two bytes and works above them, and prints them on the way back. Near 128 levels both stacks wrap,
/// and later levels overwrite the first. It counts its returns, and stops before it would need reset's address.
fn recursion(levels: u8) -> String {
    format!(
        "|100 #{levels:02x} #e0 DEI EOR down BRK
        @down DUP ?{{ JMP2r }}
            DUP #07 MUL OVR #01 SUB down POP
            DUP2 MUL #1234 ADD EOR #18 DEO #18 DEO DUP #18 DEO
            #10 LDZ INC DUP #10 STZ #{levels:02x} EQU ?{{ JMP2r }}
            #800f DEO BRK"
    )
}

#[test]
fn deep_stacks_and_overflows_are_exact_even_without_exact_stacks() {
    for levels in [20, 50, 70, 100, 126, 130, 250] {
        let project = Project::new();
        let program = project.build(&recursion(levels), &["--no-rehearsal", "--no-exact-stacks"]);
        let counted = project.count(&program);
        assert!(counted.interpreted < counted.instructions / 4, "{levels}: {} interpreted", counted.interpreted);
        assert!(!run(&project, &program, "native").1, "{levels} levels");
    }
}
