//! `uxnc check`, and the hint for a ROM of another dialect.

use crate::common::{Finish, Project, repository};
use std::fs;

/// Each warning about `source`, as its line and message.
#[track_caller]
fn warnings(source: &str) -> Vec<String> {
    let project = Project::new();
    project.write("a.tal", source);
    let checked = project.uxnc(&["check", "a.tal", "--message-format", "json"]).finish().success();
    assert_eq!((checked.stdout(), project.listing()), (String::new(), vec!["a.tal".to_owned()]));
    let brief = |line| {
        let warning: serde_json::Value = serde_json::from_str(line).unwrap();
        format!("{}: {}", warning["spans"][0]["line"], warning["message"].as_str().unwrap())
    };
    checked.stderr().lines().map(brief).collect()
}

#[track_caller]
fn warns(source: &str, expected: &str) {
    assert_eq!(warnings(source), [expected], "for:\n{source}");
}

#[test]
fn a_routine_is_held_to_its_comment() {
    warns(
        "#01 #0002 go POP2 BRK\n@go ( a b* -- c )\n ROT POP JMP2r",
        "2: `go` takes 3 bytes and leaves 2, unlike its comment",
    );
    warns("BRK\n@Peek ( -- ) DUP #18 DEO JMP2r", "2: `Peek` takes 1 byte and leaves 1, unlike its comment");
    warns("BRK\n@Half ( a -- ) DUP ?{ JMP2r } POP JMP2r", "2: `Half` takes 1 byte and leaves 1, unlike its comment");
}

#[test]
fn only_the_routine_at_fault_is_named() {
    warns(
        "BRK\n@Outer ( a* -- ) inner JMP2r\n@inner ( a* -- ) POP JMP2r",
        "3: `inner` takes 2 bytes and leaves 1, unlike its comment",
    );
}

#[test]
fn effects_are_followed_through_recursion() {
    let sum = "@Sum ( n* -- total* ) ORAk ?{ JMP2r } DUP2 #0001 SUB2 Sum";
    assert_eq!(warnings(&format!("BRK\n{sum} ADD2 JMP2r")), [""; 0]);
    warns(&format!("BRK\n{sum} JMP2r"), "2: `Sum` takes 2 bytes and leaves 4, unlike its comment");
}

#[test]
fn branches_must_meet_at_one_depth() {
    warns("#12 DEI ?{ #01 }\nBRK", "2: branches meet with the working stack at different depths");
    warns("#12 DEI ?{ LITr 01 }\nBRK", "2: branches meet with the return stack at different depths");
    warns("#12 DEI #00 EQU JMP DUP\nBRK", "2: branches meet with the working stack at different depths");
    warns("@again #01\n#12 DEI ?again BRK", "2: the working stack grows by 1 byte each time round this loop");
    warns("go BRK\n@go #12 DEI ?{ JMP2r }\n#01 JMP2r", "3: `go` returns with the working stack at different depths");
}

#[test]
fn a_vector_must_leave_the_stacks_as_it_found_them() {
    let frame = |body| format!(";on-frame #20 DEO2 BRK\n@on-frame ( -> )\n{body}");
    warns(&frame("#0102 POP\nBRK"), "4: the vector `on-frame` leaves 1 byte on the working stack");
    warns(&frame("#01 ADD POP\nBRK"), "3: the vector `on-frame` underflows the working stack");
    warns(&frame("#01 go BRK\n@go POP2 JMP2r"), "3: the vector `on-frame` underflows the working stack");
    warns(&frame("JMP2r"), "3: the vector `on-frame` underflows the return stack");
    warns(&frame("go BRK\n@go BRK"), "4: the vector `on-frame` leaves 2 bytes on the return stack");
    warns("#01\nBRK", "2: the reset vector leaves 1 byte on the working stack");
}

#[test]
fn a_return_must_find_its_address() {
    for body in ["#01 STH", "LIT2r 0000", "#12 DEI2 STH2", "POPr"] {
        warns(&format!("go BRK\n@go {body}\nJMP2r"), "3: the return stack is unbalanced at this return");
    }
}

#[test]
fn execution_must_not_reach_data() {
    for rest in ["@Text \"hi 00", "@Sprite 183c 7eff", "@Table =go", "@Count $2", ""] {
        warns(&format!("go BRK\n@go #0a18 DEO\n{rest}"), "2: execution runs into data");
    }
    warns("text BRK\n@text \"hi 00", "1: execution runs into data");
    warns("|100\n@Text \"hi 00\n@Main BRK", "2: execution starts in data");
}

#[test]
fn what_may_be_meant_is_left_alone() {
    for (habit, source) in [
        ("no last BRK", "#0a18 DEO"),
        ("an exit that leaves bytes behind", "#01 go BRK @go #010f DEO BRK"),
        ("opcodes in hex", "a0 0a18 17 BRK"),
        ("a lambda", "{ \"hi 00 } STH2r POP2 BRK"),
        ("data after a call", "go \"hi 00 BRK @go STH2r &next INC2k SWP2 LDA ?&next JMP2"),
        ("a return to the caller's caller", "go BRK @go g JMP2r @g POP2r JMP2r"),
        ("a jump through the return stack", "go BRK @go LIT2r =g JMP2r @g JMP2r"),
        ("a call through a pointer", "#12 DEI2 JSR2 POP BRK"),
        ("a patched opcode", "#01 #02 ,&op STR &op DUP BRK"),
        ("a stack that is emptied", "#0102 #0004 DEO BRK"),
        ("a count kept between vectors", ";tick #20 DEO2 #00 BRK @tick INC BRK"),
        ("digits pushed, then popped", "#00 &push #01 #12 DEI ?&push &pop ?&pop BRK"),
        ("a stated varying effect", "BRK @Find ( -- a 01 | 00 ) #12 DEI ?{ #00 JMP2r } #0101 JMP2r"),
        ("shorts that are never marked", "BRK @Add ( a b -- c ) ADD2 JMP2r"),
        ("a file of data", "@Font 183c 7eff"),
        ("a library", "@Double ( a* -- b* ) DUP2 ADD2 JMP2r"),
        ("code that is yet to be loaded", "buffer BRK @buffer"),
    ] {
        assert_eq!(warnings(source), [""; 0], "for {habit}");
    }
}

#[test]
fn the_examples_are_clean() {
    let files = ["roms", "roms/bench"].into_iter().flat_map(|folder| fs::read_dir(repository(folder)).unwrap());
    let sources: Vec<_> =
        files.map(|file| file.unwrap().path()).filter(|path| path.extension() == Some("tal".as_ref())).collect();
    assert!(sources.len() > 10);
    for source in sources {
        Project::new().uxnc(&["check", "--deny-warnings"]).arg(source).finish().success();
    }
}

#[test]
fn warnings_serve_editors_and_can_be_denied() {
    let project = Project::new();
    project.write("a.tal", "%LEAK { #01 BRK }\n|100 LEAK @unused");
    let short = project.uxnc(&["check", "a.tal", "--message-format", "short"]).finish().success().stderr();
    assert_eq!(
        short,
        "a.tal:2:11: warning: the label `unused` is never used [unused-label]\n\
         a.tal:2:6: warning: the reset vector leaves 1 byte on the working stack [stack-leak]\n"
    );
    project.uxnc(&["check", "a.tal", "--deny-warnings"]).finish().fails_saying(&["never used", "it ends here"]);
    project.write("a.tal", "nowhere");
    project.uxnc(&["check", "a.tal"]).finish().fails_saying(&["`nowhere` is not defined"]);
}

#[test]
fn a_rom_is_checked_by_address() {
    let project = Project::new();
    project.write("a.rom", [0xa0, 0x01, 0x02, 0x00]);
    let said = project.uxnc(&["check", "a.rom"]).finish().success().stderr();
    assert!(said.contains("at 0103, the reset vector leaves 2 bytes"), "{said}");
}

#[test]
fn any_rom_can_be_checked() {
    let (project, mut random) = (Project::new(), fastrand::Rng::with_seed(8));
    let calls_in_a_chain = [0x60, 0x00, 0x00].repeat(20_000);
    let noise = (0..12).map(|_| (0..random.usize(1..4000)).map(|_| random.u8(1..)).collect());
    for rom in noise.chain([calls_in_a_chain, vec![0x06; 65_280]]) {
        project.write("a.rom", rom);
        project.uxnc(&["check", "a.rom"]).finish().success();
    }
}

/// What uxnc says of `source`, assembled in one dialect and then read as a ROM in another.
fn hint(source: &str, written_in: &str, read_in: &str) -> String {
    let project = Project::new();
    project.write("a.tal", source);
    project.uxnc(&["a.tal", "-o", "a.rom", "--dialect", written_in]).finish().success();
    project.uxnc(&["a.rom", "-o", "b.rom", "--dialect", read_in]).finish().success().stderr()
}

#[test]
fn an_old_rom_gets_a_hint_that_names_its_dialect() {
    for (dialect, source) in [
        ("uxambly", "|0100 #41 #18 DEO BRK"),
        ("2021", "|0100 #4118 DEO BRK"),
        // Today `DUP` has the number of `NIP`, so only the depth at the end tells.
        ("2021", "|0100 #41 DUP #18 DEO #18 DEO BRK"),
    ] {
        assert!(hint(source, dialect, "current").contains(&format!("pass `--dialect {dialect}`")), "{source}");
        assert_eq!(hint(source, dialect, dialect), "");
    }
    assert!(hint("01 41 01 18 17 00", "current", "current").contains("between May and August 2021"));
}

#[test]
fn a_rom_of_today_gets_no_hint() {
    // Each leaves bytes on the stack, which is no sign of age even if the opcodes of 2021 would leave none.
    for source in [
        "|0100 #02 #05 SWP SUB #30 ADD DUP #18 DEO #0a #18 DEO BRK",
        "|0100 #41 #42 SWP #18 DEO BRK",
        "|0100 #01 ?{ #02 } BRK",
        "|0100 #01 ;on-input #10 DEO2 POP BRK  @on-input #41 #42 SWP #18 DEO BRK",
    ] {
        assert_eq!(hint(source, "current", "current"), "", "{source}");
    }
    // Nor is a slip, in a program whose immediate calls make sense.
    assert_eq!(hint("|0100 #01 add BRK @add ADD JMP2r", "current", "current"), "");
    let tricky = fs::read_dir(repository("tests/programs/tricky")).unwrap().map(|file| file.unwrap().path());
    for path in tricky.filter(|path| path.extension() == Some("tal".as_ref())) {
        assert_eq!(hint(&fs::read_to_string(&path).unwrap(), "current", "current"), "", "{}", path.display());
    }
}

#[test]
fn run_shows_the_warnings_and_a_build_does_not() {
    let project = Project::new();
    project.write("a.tal", "|100 #6118 DEO go BRK @go ( -- ) #01 JMP2r");
    let ran = project.uxnc(&["run", "--deny-warnings", "a.tal"]).finish().success();
    assert_eq!(ran.stdout(), "a");
    assert!(ran.stderr().contains("unlike its comment"), "{}", ran.stderr());
    assert_eq!(project.uxnc(&["--deny-warnings", "a.tal", "-o", "a.rom"]).finish().success().stderr(), "");

    project.write("leak.rom", [0x80, 0x01, 0x6c]);
    assert_ne!(project.uxnc(&["check", "leak.rom"]).finish().stderr(), "");
    assert_eq!(project.uxnc(&["run", "leak.rom"]).finish().success().stderr(), "");
}
