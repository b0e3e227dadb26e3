//! `uxnc test`

use crate::common::{Background, Finish, Finished, Project, eventually, repository};
use serde_json::{Value, json};
use std::fs;

/// Each frame adds one to `ticks`. A button prints `!`, adds 10 to `score`, saves that, and draws a dot there.
const GAME: &str = "|00 @score $2 @ticks $1
|20 @Screen &vector $2 &width $2
|100 #0f00 #08 DEO2 #0040 .Screen/width DEO2 #0010 #24 DEO2 ;on-frame #20 DEO2 ;on-button #80 DEO2
    open ;score #ac DEO2 BRK
@on-frame .ticks LDZ INC .ticks STZ BRK
@on-button #82 DEI ?{ BRK } #2118 DEO
    .score LDZ2 #000a ADD2 DUP2 .score STZ2 #28 DEO2 #01 #2e DEO
    open ;score #ae DEO2 BRK
@open ;&name #a8 DEO2 #0002 #aa DEO2 JMP2r &name \"score.dat 00
@sum ( a b -- c )
    ADD JMP2r
@Halve ( a -- b )
    DUP ?{ JMP2r }
    #01 SFT JMP2r
@Where ;text JMP2r
@text $4 @After $4";

fn game(files: &[(&str, &str)]) -> Project {
    let project = Project::new();
    project.write("game.tal", GAME);
    for (name, text) in files {
        project.write(format!("tests/{name}"), text);
    }
    project
}

fn test(project: &Project, flags: &[&str]) -> Finished {
    project.uxnc(&["test", "game.tal", "-A", "unused-label"]).args(flags).finish()
}

#[track_caller]
fn has(run: &Finished, phrases: &[&str]) {
    for phrase in phrases {
        assert!(run.stdout().contains(phrase), "{phrase:?} is not in:\n{}{}", run.stdout(), run.stderr());
    }
}

#[test]
fn routines_see_the_program_where_it_is_and_start_afresh() {
    let project = game(&[]);
    let program = uxnc::Program::load(project.path("game.tal"), uxnc::Dialect::Current).unwrap();
    let (text, _) = program.symbols().find(|&(_, name)| name == "text").unwrap();
    let tests = format!(
        "@test-sum ( -- 46 ) #12 #34 sum JMP2r
         @test-inputs ( 0102 -- 03 ) !sum
         @test-address ( -- {text:04x} ) !Where
         @test-room ( -- 0000 ) #ffff ;After STA2 ;text LDA2 JMP2r
         @test-set #0005 .score STZ2 JMP2r
         @test-no-reset ( -- 0000 0000 ) .score LDZ2 #20 DEI2 JMP2r"
    );
    project.write("tests/a.tal", tests);
    project.write("tests/helpers.tal", "@helper ;only-in-its-includer JMP2r");
    let run = test(&project, &[]).success();
    has(&run, &["test a.tal::test-sum ... ok\n", "test result: ok. 6 passed; 0 failed"]);
    has(&test(&project, &["--filter", "test-s"]).success(), &["2 passed"]);
    test(&project, &["--filter", "nothing"]).fails_saying(&["no test in `tests` has `nothing`"]);
    test(&game(&[]), &[]).fails_saying(&["there are no tests in `tests`"]);
}

#[test]
fn each_way_to_fail_is_named_and_the_others_go_on() {
    let tests = "@test-wrong ( -- 47 ) #12 #34 sum JMP2r
@test-extra ( -- ) #01 JMP2r
@test-hang &loop Where POP2 !&loop
@test-break #4118 DEO BRK
@test-underflow #01 sum JMP2r
@test-return LITr 07 ROTr ROTr JMP2r
@test-overrun #01 ;text #0004 ADD2 STA JMP2r
@test-comment ( -- total ) JMP2r
@test-fine JMP2r";
    let project = game(&[("a.tal", tests), ("b.tal", "@test-typo smu JMP2r"), ("c.tal", "|100 @test-over #01 JMP2r")]);
    let run = test(&project, &["--limit", "1000"]).status(1);
    has(
        &run,
        &[
            "tests/a.tal:1: it returns another working stack\n  expected: 47\n    actual: 46\n",
            "| @test-wrong ( -- 47 ) #12 #34 sum JMP2r",
            "expected: nothing\n    actual: 01\n",
            "tests/a.tal:3: it is still running after 1000 instructions",
            "tests/a.tal:4: it ends with `BRK`",
            "Console/write got:\n    A\n",
            "tests/a.tal:5: working stack underflow in ADD",
            "in sum, game.tal:11",
            "in test-underflow, tests/a.tal:5",
            "tests/a.tal:6: it leaves bytes on the return stack",
            "tests/a.tal:7: STA writes past the end of text",
            "`total` is no number",
            "test a.tal::test-fine ... ok",
            "`smu` is not defined",
            "the tests write over the program",
            "1 passed; 10 failed",
        ],
    );
    has(&test(&project, &["--filter", "overrun", "-A", "memory-fault"]).success(), &["1 passed"]);

    let run = test(&project, &["--filter", "wrong", "--message-format", "json"]).status(1);
    let lines: Vec<Value> = run.stdout().lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let failure = &lines[0]["failures"][0];
    assert_eq!(json!([lines[0]["name"], failure["line"], failure["actual"]]), json!(["a.tal::test-wrong", 1, "46"]));
    assert_eq!(lines[1]["failed"], 1);
}

#[test]
fn a_replay_checks_memory_and_sees_no_real_file() {
    let replay = "3 down 01\n2 expect score 0000\n3 expect score 000a\n3 expect ticks 04\n9 expect Screen/width 0040\n";
    let project = game(&[("a.replay", replay), ("b.replay", &replay.replace('\n', "\r\n"))]);
    has(&test(&project, &[]).success(), &["2 passed"]);
    assert_eq!(project.listing(), ["game.tal", "tests"]);

    // Any other run passes over the expectations, and this one saves a score.
    let mut run = project.uxnc(&["run", "--runtime", "console", "--frames", "9", "--replay", "tests/a.replay"]);
    assert_eq!(run.arg("game.tal").finish().success().stdout(), "!");
    assert_eq!(project.read("score.dat"), [0, 10]);
    test(&project, &[]).success();
    has(
        &test(&project, &["--embed", "score.dat"]).status(1),
        &["a.replay:2: `score` differs in frame 2", "actual: 00 0a"],
    );

    for (replay, phrase) in [
        ("5 expect score 0001", "a test sees only with --embed"),
        ("5 expect scroe 0001", "a.replay:1: there is no label `scroe`"),
        ("\n5 expect score 1", "a.replay:2: `1` is not a byte or a short"),
        ("5 expect", "`expect` takes a label"),
        ("5 dance", "a.replay:1: expected an event"),
        ("2 close\n5 expect ticks 06", "a.replay:2: the program ended in frame 2"),
    ] {
        project.write("tests/a.replay", replay);
        has(&test(&project, &[]).status(1), &[phrase, "b.replay ... ok"]);
    }
}

#[test]
fn screens_and_output_are_saved_and_then_compared() {
    let project =
        game(&[("a.replay", "3 down 01\n4 expect screen\n"), ("plain.replay", "0 stdin\n3 down 01\n6 close\n")]);
    has(&test(&project, &[]).status(1), &["there is no picture `tests/a.4.png`", "plain.replay ... ok"]);
    has(&test(&project, &["--update"]).success(), &["updated tests/a.4.png", "updated tests/plain.png"]);
    assert_eq!(project.read("tests/a.out"), b"!");
    assert!(!test(&project, &["--update"]).success().stdout().contains("updated"));
    assert!(!project.path("tests/failures").exists());

    // A screenshot has a palette, unlike the pictures that `--update` writes.
    let mut run = project.uxnc(&["run", "--runtime", "console", "--frames", "5", "--replay", "tests/a.replay"]);
    run.args(["--screenshot", "tests/a.4.png", "game.tal"]).finish().success();
    test(&project, &[]).success();

    project.write("game.tal", GAME.replace("#000a", "#000b").replace("#2118", "#3f18"));
    let run = test(&project, &[]).status(1);
    has(&run, &["a.replay:2: the screen differs from `tests/a.4.png` in 2 pixels", "`tests/plain.png` in 2 pixels"]);
    has(&run, &["the output differs from `tests/a.out` in line 1\n  expected: \"!\"\n    actual: \"?\""]);
    let pictures =
        ["expected", "actual", "difference"].map(|name| project.read(format!("tests/failures/a.4.{name}.png")));
    assert!(pictures[0] != pictures[1] && pictures[1] != pictures[2]);
}

#[test]
fn a_long_replay_gives_the_same_verdicts() {
    let project = game(&[("a.replay", "30000 down 01\n30000 expect score 000a\n30001 expect ticks 00")]);
    has(&test(&project, &[]).status(1), &["a.replay:3: `ticks` differs in frame 30001", "actual: 32"]);
    project.write("game.tal", GAME.replace("#2118 DEO", "POP"));
    has(&test(&project, &[]).status(1), &["in frame 30000, working stack underflow in POP", "game.tal:6"]);
    // Only the first frames are checked in the interpreter, so this loop is native code.
    let busy = GAME.replace("@on-frame", "@on-frame #00 &wait INC DUP ?&wait POP");
    project.write("game.tal", busy.replace("#2118 DEO", "&spin !&spin"));
    has(
        &test(&project, &["--limit", "5000", "-A", "memory-fault"]).status(1),
        &["in frame 30000, it is still running", "on-button/spin"],
    );
}

#[test]
fn coverage_lists_what_no_test_reached() {
    let project = game(&[("a.tal", "@test-zero ( -- 00 ) #00 !Halve"), ("a.replay", "1 expect ticks 02")]);
    let run = test(&project, &["--coverage"]).success();
    has(&run, &["game.tal:10: no test reached `sum`", "no test reached the lines 6-8, 11, 14-15", "3 of 6 routines"]);
    let lcov = String::from_utf8(project.read("lcov.info")).unwrap();
    for line in ["SF:game.tal", "FN:12,Halve", "FNDA:2,on-frame", "DA:13,1", "DA:14,0", "LH:5", "end_of_record"] {
        assert!(lcov.lines().any(|own| own == line), "{line} is not in:\n{lcov}");
    }
    test(&project, &["--coverage=tests/a.tal"]).fails_saying(&["name another file"]);
}

#[test]
fn watching_runs_the_tests_after_each_change() {
    let (project, logs) = (game(&[("a.tal", "@test-sum ( -- 03 ) #0102 !sum")]), Project::new());
    project.write("uxnc.toml", "name = 'game'\nmain = 'game.tal'");
    let stdout = fs::File::create(logs.path("out")).unwrap();
    let _uxnc = Background::start(
        project
            .uxnc(&["test", "game.tal", "--watch", "-A", "unused-label"])
            .stdout(stdout)
            .stderr(std::process::Stdio::null()),
    );
    let expect = |text: &str| eventually(text, || String::from_utf8_lossy(&logs.read("out")).contains(text));
    expect("1 passed; 0 failed");
    project.write("game.tal", GAME.replace("ADD JMP2r", "SUB JMP2r  "));
    expect("0 passed; 1 failed");
    project.write("tests/b.replay", "0 expect ticks 01");
    expect("1 passed; 1 failed");
    project.write("more/sum.tal", GAME);
    project.write("game.tal", "~sum.tal");
    project.write("uxnc.toml", "name = 'game'\nmain = 'game.tal'\ninclude = ['more']");
    expect("2 passed; 0 failed");
}

#[test]
fn meteors_passes_its_tests() {
    let project = Project::new();
    let mut uxnc = project.uxnc(&["test", "--deny-warnings"]);
    let run = uxnc.current_dir(repository("roms")).arg("meteors.tal").finish();
    has(&run, &["test game.replay ... ok", "test rules.tal::test-new-game ... ok", " 0 failed"]);
    run.success();
}
