//! `uxnc explain`

use crate::common::{Finish, Project};

const PROGRAM: &str = "|100
@on-reset #14 fib POP2 #01 uneven #18 ;patched/op STA #0102 patched #010e DEO #0a tally BRK
@fib DUP #01 GTH ?{ #00 SWP JMP2r } #01 SUB STHk fib STHr #01 SUB fib ADD2 JMP2r
@uneven ?{ #01 } JMP2r
@patched &op SUB POP JMP2r
@tally [ LIT &sum 00 ] ADD ,&sum STR !done
@done JMP2r
00 @Lost POPk JMP2r";

fn explain(project: &Project, flags: &[&str]) -> String {
    project.write("a.tal", PROGRAM);
    project.uxnc(&["explain", "a.tal"]).args(flags).finish().success().stdout()
}

/// The row of a routine and the remarks under it, with single spaces.
#[track_caller]
fn entry(table: &str, name: &str) -> String {
    let mut lines = table.lines().skip_while(|line| !line.contains(&format!("  {name}  ")));
    let row = lines.next().unwrap_or_else(|| panic!("{name} is not in:\n{table}"));
    let remarks = lines.take_while(|line| line.starts_with("        "));
    [row].into_iter().chain(remarks).flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
}

#[test]
fn each_routine_has_its_treatment_effect_and_reasons() {
    let table = explain(&Project::new(), &[]);
    for (name, phrases) in [
        ("on-reset", &["compiled ( -> )", "only the interpreter writes: a.tal:2"][..]),
        ("fib", &["compiled ( a -- b* )"]),
        ("uneven", &["varies", "the working stack's depth: a.tal:4"]),
        ("patched", &["patched opcode, interpreted unless it is SUB or ADD: a.tal:5"]),
        ("tally", &["inlined ( a -- )", "read as variables: tally/sum"]),
        ("Lost", &["interpreted", "nothing was seen to lead here"]),
    ] {
        let entry = entry(&table, name);
        assert!(phrases.iter().all(|phrase| entry.contains(phrase)), "{entry}");
    }
    assert!(!table.contains("heat"));
}

#[test]
fn only_hot_code_gets_advice() {
    let project = Project::new();
    let source = "|100 @on-reset #01 cold #0000 &loop DUP hot INC2 DUP2 #1000 NEQ2 ?&loop BRK
        @cold ?{ #01 } JMP2r
        @hot #00 AND INC ?{ #01 } JMP2r";
    project.write("a.tal", source);
    let table = project.uxnc(&["explain", "a.tal"]).finish().success().stdout();
    assert!(entry(&table, "hot").contains("depth: a.tal:3 help: give every path"), "{table}");
    assert!(entry(&table, "cold").ends_with("depth: a.tal:2"), "{table}");
    assert!(table.contains("Advice is only for code that a short rehearsal found hot"), "{table}");
}

#[test]
fn calls_through_pointers_are_followed() {
    let project = Project::new();
    let source = "|100 @on-reset ;even apply ;uneven apply ;rare #82 DEI ?{ POP2 BRK } JSR2 BRK
        @apply #01 ROT ROT JSR2 JMP2r
        @even POP JMP2r
        @uneven ?{ #01 } JMP2r
        @rare JMP2r";
    project.write("a.tal", source);
    let table = project.uxnc(&["explain", "a.tal"]).finish().success().stdout();
    let apply = entry(&table, "apply");
    assert!(apply.contains("calls through a pointer at a.tal:2, to even, uneven"), "{table}");
    assert!(apply.contains("uneven, whose effect varies"), "{table}");
    assert!(!entry(&table, "rare").contains("by a jump"), "{table}");
    let graph = project.uxnc(&["explain", "a.tal", "--dot"]).finish().success().stdout();
    assert_eq!(graph.matches("[style=dotted]").count(), 2, "{graph}");
}

#[test]
fn it_follows_the_options_of_the_build() {
    let project = Project::new();
    assert!(entry(&explain(&project, &["-O0"]), "fib").contains("compiled plainly ( a -- b* ) optimisation is off"));
}

#[test]
fn a_profile_ranks_the_routines() {
    let project = Project::new();
    let program = project.build(PROGRAM, &[]);
    project.command(program).env("UXNC_PROFILE", "run.profile").finish().success();
    let table = explain(&project, &["--profile", "run.profile"]);
    let hottest: Vec<_> = table.lines().nth(1).unwrap().split_whitespace().collect();
    assert_eq!((hottest[0], hottest[2]), ("100.0%", "fib"), "{table}");
}

#[test]
fn moved_code_is_interpreted_until_a_run_has_seen_it() {
    let project = Project::new();
    project.write("a.tal", "|100 @on-reset #016c ;copy STA2 #00 copy POP BRK |8000 @copy");
    let unseen = project.uxnc(&["explain", "a.tal", "--no-rehearsal"]).finish().success().stdout();
    assert!(unseen.contains("jumps out of the ROM") && !unseen.contains("moved1"), "{unseen}");
    let seen = project.uxnc(&["explain", "a.tal"]).finish().success().stdout();
    assert!(!seen.contains("jumps out of the ROM") && seen.contains("moved1-8000"), "{seen}");
}

#[test]
fn the_graph_has_calls_and_dashed_jumps() {
    let graph = explain(&Project::new(), &["--dot"]);
    let id = |name: &str| {
        let node = graph.lines().find(|line| line.contains(&format!("[label=\"{name}\\n"))).unwrap();
        node.split_whitespace().next().unwrap()
    };
    assert!(graph.starts_with("digraph ") && graph.ends_with("}\n"));
    for (from, to, style) in [("on-reset", "fib", ""), ("fib", "fib", ""), ("tally", "done", " [style=dashed]")] {
        assert!(graph.contains(&format!("{} -> {}{style};", id(from), id(to))), "{graph}");
    }
}

#[test]
fn a_label_stays_text() {
    let project = Project::new();
    project.write("a.rom", [0x60, 0x00, 0x01, 0x00, 0x6c]);
    project.write("a.rom.sym", "\x01\x04a\"];\\\u{9b}\0");
    let graph = project.uxnc(&["explain", "a.rom", "--dot"]).finish().success().stdout();
    assert!(graph.contains(r#"[label="a\"];\\\\u{9b}\n( -- )"#), "{graph}");
}

#[test]
fn any_rom_can_be_explained() {
    let (project, mut random) = (Project::new(), fastrand::Rng::with_seed(8));
    for _ in 0..8 {
        project.write("a.rom", (0..random.usize(1..3000)).map(|_| random.u8(1..)).collect::<Vec<_>>());
        assert!(project.uxnc(&["explain", "a.rom"]).finish().success().stdout().contains("0100  on-reset"));
    }
}

#[test]
fn a_tail_call_counts_and_a_number_patches_nothing() {
    let project = Project::new();
    assert!(entry(&explain(&project, &[]), "done").ends_with("by a jump"));
    // The first literal's operand is at 0101.
    project.write("a.tal", "|100 #0101 #0101 ADD2 #10 STZ2 BRK");
    let table = project.uxnc(&["explain", "a.tal"]).finish().success().stdout();
    assert!(!table.contains("patched"), "{table}");
}
