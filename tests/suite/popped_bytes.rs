//! When a popped byte can be seen again: what brings exact stacks, and what is said when nothing has.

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
fn an_unforeseen_underflow_is_reported() {
    let project = Project::new();
    let program = project.build(UNDERFLOW, &[]);
    assert_eq!(run(&project, &program, "interpreter"), ("ok".to_owned(), false));
    assert!(run(&project, &program, "native").1);
    let note = project.uxnc(&["run", "program.tal", "x"]).finish().success().stderr();
    assert!(note.contains("note:") && note.contains("--exact-stacks"), "{note}");
}

#[test]
fn the_flag_and_a_profile_each_make_it_exact() {
    let project = Project::new();
    let program = project.build(UNDERFLOW, &[]);
    project.command(&program).arg("x").env("UXNC_PROFILE", "run.profile").finish().success();
    for flags in [&["--exact-stacks"][..], &["--profile", "run.profile"], &["-O0"]] {
        assert_eq!(run(&project, &project.build(UNDERFLOW, flags), "native"), ("ok".to_owned(), false), "{flags:?}");
    }
    assert_eq!(project.uxnc(&["run", "--exact-stacks", "program.tal", "x"]).finish().success().stderr(), "");
}

#[test]
fn a_stored_profile_still_asks_for_exact_stacks() {
    let profile = repository("tests/programs/underflow.profile");
    assert!(is_exact(UNDERFLOW, &["--profile", profile.to_str().unwrap()]));
}

#[test]
fn each_sign_brings_exact_stacks() {
    let hidden_underflow = "|100 ;greedy #e0 DEI2 EOR2 JSR2 #01 #10 STZ BRK @greedy #e1 DEI JMP POP JMP2r";
    assert!(is_exact(hidden_underflow, &[]), "the rehearsal saw it");
    for source in [
        "|100 #12 DEI #04 DEO BRK",
        "|100 #04 ;depth STA LIT @depth 00 #05 DEO BRK",
        "|100 #04 ;port STA #02 LIT @port 18 DEO BRK",
        "|100 ;on-key #80 DEO2 BRK @on-key POP BRK",
        "|100 ;on-key #80 DEO2 BRK @on-key #00 BRK",
    ] {
        assert!(is_exact(source, &["--no-rehearsal"]), "{source}");
    }
    for source in [hidden_underflow, "|100 #0102 #0004 DEO BRK", "|100 #41 #12 DEI DEO BRK"] {
        assert!(!is_exact(source, &["--no-rehearsal"]), "{source}");
    }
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
fn deep_stacks_and_overflows_are_exact_unasked() {
    for levels in [20, 50, 70, 100, 126, 130, 250] {
        assert!(!is_exact(&recursion(levels), &["--no-rehearsal"]));
        let project = Project::new();
        let program = project.build(&recursion(levels), &["--no-rehearsal"]);
        let counted = project.count(&program);
        assert!(counted.interpreted < counted.instructions / 4, "{levels}: {} interpreted", counted.interpreted);
        assert!(!run(&project, &program, "native").1, "{levels} levels");
    }
}
