//! Recording a run, and compiling with what it saw.

use crate::common::{Finish, Project, repository};

/// Copies one loop and then another over it, far from the ROM, and runs each there.
const OVERLAYS: &str = "
|100 #0001 ;first run ;second run #18 DEO #18 DEO BRK
@run ( sum* code* -- sum* ) ;&from STA2 ;&copy #02 DEO2 #8000 JMP2
    &copy 01 0020 0000 &from $2 0000 8000
@first LIT2r 0000 &loop #0003 MUL2 INC2 INC2r STH2kr ORA ?&loop POP2r JMP2r
@second LIT2r 0000 &loop DUP2 #03 SFT2 EOR2 #0101 ADD2 INC2r ORAkr STHr ?&loop POP2r JMP2r";

fn record(project: &Project, source: &str) {
    let program = project.build(source, &["--no-rehearsal"]);
    project.command(program).env("UXNC_PROFILE", "run.profile").finish().success();
}

#[test]
fn code_that_is_copied_at_run_time_is_compiled() {
    let project = Project::new();
    record(&project, OVERLAYS);
    let blind = project.count(&project.path("program"));
    assert!(blind.interpreted > blind.instructions * 9 / 10);

    let informed = project.count(&project.build(OVERLAYS, &["--no-rehearsal", "--profile", "run.profile"]));
    assert!(informed.interpreted < informed.instructions / 100, "{} interpreted", informed.interpreted);
    assert_eq!(informed.output.0, blind.output.0);
}

#[test]
fn a_profile_of_format_1_still_opens() {
    let project = Project::new();
    let profile = repository("tests/programs/overlays.v1.profile");
    let counted = project.count(&project.build(OVERLAYS, &["--no-rehearsal", "--profile", profile.to_str().unwrap()]));
    assert!(counted.interpreted < counted.instructions / 100);
}

#[test]
fn a_new_profile_has_the_released_format() {
    let project = Project::new();
    record(&project, OVERLAYS);
    assert!(project.read("run.profile") == std::fs::read(repository("tests/programs/overlays.v1.profile")).unwrap());
}

#[test]
fn a_branch_that_nearly_always_runs_the_code_it_could_skip_stays_a_branch() {
    let project = Project::new();
    let has_choice = |limit: &str| {
        project.write(
            "clamp.tal",
            format!(
                "|100 #1000 &loop DUP2 #0035 MUL2 #0fff AND2 #00 LDZ2 ADD2 DUP2 #{limit} LTH2 ?{{ #01 SFT2 }} #00 STZ2
                #0001 SUB2 ORAk ?&loop POP2 BRK"
            ),
        );
        project.uxnc(&["clamp.tal", "--emit", "ir", "-o", "clamp.ir"]).finish().success();
        String::from_utf8(project.read("clamp.ir")).unwrap().contains("= select")
    };
    assert!(has_choice("1800"));
    assert!(!has_choice("0100"));
}

#[test]
fn a_stale_or_damaged_profile_is_refused() {
    let project = Project::new();
    record(&project, OVERLAYS);
    let good = project.read("run.profile");
    let refuses = |source: &str, profile: &[u8], phrase: &str| {
        project.write("other.tal", source);
        project.write("bad.profile", profile);
        project.uxnc(&["other.tal", "--profile", "bad.profile"]).finish().fails_saying(&["bad.profile", phrase]);
        assert!(!project.path("other").exists());
    };
    let with = |index: usize, byte: u8| [&good[..index], &[byte], &good[index + 1..]].concat();
    refuses(&OVERLAYS.replace("#0003", "#0005"), &good, "another");
    refuses(OVERLAYS, &good[..good.len() - 9], "damaged");
    refuses(OVERLAYS, &with(40, !good[40]), "damaged");
    refuses(OVERLAYS, &with(12, 99), "version 99");
    refuses(OVERLAYS, b"0 move 1 2\n", "not a profile");
}
