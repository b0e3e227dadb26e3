//! Stopping, looking and changing.

use super::{LETTERS, answers, answers_in, assert_has, debug_in, project_of, stops};
use crate::common::Finish;

#[test]
fn a_stop_shows_the_source_and_both_stacks() {
    let answers = answers(LETTERS, "break emit; run; where; delete 1; continue");
    assert_eq!(answers[0], "Breakpoint 1 at 011b emit (p.tal:14)\n");
    let position = "011b emit (p.tal:14): LIT 18\n  | .Console/write DEO JMP2r\n  | ^^^^^^^^^^^^^^\n";
    assert_eq!(answers[1], format!("Breakpoint 1\n{position}wst 41\nrst 0105<on-reset+5> 011a<show+a>\n"));
    let calls = "called from 0117 show+7 (p.tal:11)\ncalled from 0102 on-reset+2 (p.tal:5)\n";
    assert_eq!(answers[2], format!("{position}{calls}"));
    assert_eq!(answers[4], "AB\nThe program ended with status 0\n");
}

#[test]
fn a_breakpoint_is_at_a_label_a_line_or_an_address() {
    let commands = "break on-reset; break p.tal:9; break 0116; break emit+2; break :7; run; c; c; c; c 4";
    let answers = answers(LETTERS, commands);
    assert_eq!(stops(&answers), "0100 0110 0116 011d 010a");
    assert_has(&answers[9], "ABBreakpoint 5\n010a on-reset+a (p.tal:7)");
}

#[test]
fn a_condition_picks_the_stop() {
    for condition in ["wst == 42", "count >= 1", "count = 5 or wst > 41 and rst* == ;on-reset+a", "0000^ != 0", "count"]
    {
        let answers = answers(LETTERS, &format!("break show if {condition}; run; continue"));
        assert_has(&answers[1], "wst 42\n");
        assert_has(&answers[2], "ended");
    }
}

#[test]
fn each_way_of_stepping_goes_its_own_distance() {
    assert_eq!(stops(&answers(LETTERS, "step; step; step 2; line; line; step")), "0102 0110 0113 0117 011a 0105");
    let answers = answers(LETTERS, "next; next; step 8; finish; finish; finish");
    assert_has(&answers[1], "A0105 on-reset+5");
    assert_has(&answers[2], "011b emit");
    assert_has(&answers[3], "B011a show+a");
    assert_eq!(stops(&answers[4..]), "010a 010f");
    assert_has(&answers[5], "010f on-reset+f (p.tal:8): BRK");
}

#[test]
fn next_passes_over_recursion_and_over_data() {
    let source = "|100 #03 down { \"ab } STH2r POP2 BRK  @down DUP ?{ JMP2r } #01 SUB down JMP2r";
    assert_eq!(stops(&answers(source, "step; next; next; next")), "0102 0105 010a 010b");
    let answers = answers(source, "break down+8 if wst == 2; run; next");
    assert_has(&answers[2], "JMP2r\n  |");
    assert_has(&answers[2], "wst 00\nrst 0105\n");
}

#[test]
fn variables_and_ports_are_shown_and_set_by_name() {
    let answers = answers(
        LETTERS,
        "set total 1234; set pos/y = ;emit; print pos total^ 0002 Console/write; set Screen/x fffe; print port:28*; \
         step; set wst 5a; set count ff; dump count 8; finish; print count",
    );
    assert_eq!(answers[0], "total = 1234 (4660)\n");
    let values =
        "pos/x = 0000 (0)\npos/y = 011b<emit> (283)\ntotal^ = 12 (18)\n0002 = 34 (52)\nConsole/write = 00 (0)\n";
    assert_eq!(answers[2], values);
    assert_eq!(answers[4], "port:28* = fffe (65534)\n");
    assert_has(&answers[8], "0000  ff 12 34 00 00 01 1b 00 ");
    assert_has(&answers[9], "ZB\n");
    assert_eq!(answers[10], "count = 01 (1)\n");
}

#[test]
fn ports_variables_and_constants_are_told_apart() {
    let source =
        "|00 @Mode &title $1 &play $1  |00 @speed $2 @lives $1 @Best $1  |20 @lcd |26 &auto $1  |c0 @DateTime &year $2
        |100 #0102 .speed STZ2 #03 .Best STZ #04 .lcd/auto DEO BRK";
    let project = project_of(source);
    project.uxnc(&["p.tal", "p.rom"]).finish().success();
    let values = "speed = 0102 (258)\nDateTime/year = (known only to a DEI)\n";
    assert_eq!(answers_in(&project, &["p.rom"], "run; print speed DateTime/year")[1], values);
    let answers = answers(source, "run; print speed DateTime/year; print Best lcd/auto");
    assert_eq!(answers[1..], [values, "Best = 03 (3)\nlcd/auto = 04 (4)\n"]);
}

#[test]
fn what_is_set_reaches_the_real_program() {
    let source = "|100 [ LIT @letter \"a ] #18 DEO #29 DEI #18 DEO BRK";
    let answers = answers(source, "set letter 62; set Screen/x 0063; continue");
    assert_eq!(answers[0], "letter = 62 (98)\n");
    assert_has(&answers[2], "bcThe program ended");
}

#[test]
fn a_watchpoint_names_the_writer() {
    let answers = answers(LETTERS, "watch count if count == 2; run; delete; watch Console/write; c; c; c");
    assert_has(&answers[1], "Watchpoint 1: count = 02, was 01, by 0116 show+6 (p.tal:10)\n0117 ");
    assert_has(&answers[4], "Watchpoint 2: Console/write = 42, was 41, by 011d emit+2");
    assert_has(&answers[5], "Console/write = 0a, was 42");
    assert_has(&answers[6], "ended");
}

#[test]
fn a_watchpoint_sees_what_devices_and_events_write() {
    let project = project_of(
        "|100 ;name #a8 DEO2 #0002 #aa DEO2 ;buffer/rest #ac DEO2 ;on-input #10 DEO2 @on-input BRK
        @name \"note 00 @buffer $1 &rest $4",
    );
    project.write("note", "hi");
    let answers = answers_in(&project, &["--stdin", "note", "p.tal"], "watch buffer; watch Console/read; run; c; c");
    assert_has(&answers[2], "buffer+1 = 6869, was 0000, by 0111");
    assert_has(&answers[3], "Console/read = 68, was 00, by an event\n0118 on-input");
    assert_has(&answers[4], "Console/read = 69, was 68");
}

#[test]
fn code_that_is_made_at_run_time_can_be_stepped() {
    let source = "|100 #8021 #4000 STA2 #016c #4002 STA2 #4000 JSR2 #18 DEO #02 ;patch STA #41 @patch INC BRK";
    let answers = answers(source, "break 4000; break patch; run; dis 4000 3; step 2; finish; continue");
    assert_has(&answers[2], "Breakpoint 1\n4000 patch+");
    assert!(answers[3].lines().map(|line| line.split(": ").nth(1).unwrap()).eq(["LIT 21", "INC", "JMP2r"]));
    assert_has(&answers[4], "wst 22\nrst 0112\n");
    // The source no longer says what is there.
    assert_has(&answers[6], "patch: POP\nwst 41");
}

#[test]
fn a_rom_needs_no_source_or_symbols() {
    let project = project_of(LETTERS);
    project.uxnc(&["p.tal", "p.rom"]).finish().success();
    let answers = answers_in(&project, &["p.rom"], "break emit; run; print count total Console/write");
    assert_has(&answers[1], "011b emit: LIT 18\nwst 41\nrst 0105<on-reset+5> 011a<show+a>\n");
    assert_eq!(answers[2], "count = 01 (1)\ntotal = 0000 (0)\nConsole/write = 00 (0)\n");

    project.write("bare.rom", project.read("p.rom"));
    let answers = answers_in(&project, &["bare.rom"], "watch Console/write; run; back finish; print 0000");
    assert_has(&answers[1], "011e: JMP2r\nwst empty\nrst 0105 011a\n");
    assert_has(&answers[2], "011d: DEO");
    debug_in(&project, &["bare.rom"], "break :3").fails_saying(&["a ROM has no lines"]);
}

#[test]
fn a_checked_program_stops_before_its_fault() {
    let project = project_of("|100 #12 #34 ADD\nADD BRK");
    let answers = answers_in(&project, &["--checked", "p.tal"], "run; continue; run; set System/wst 2; continue");
    assert_has(&answers[0], "The next instruction fails: working stack underflow\n0105 (p.tal:2): ADD");
    assert_has(&answers[0], "wst 46\n");
    assert_has(&answers[1], "ended with status 1");
    assert_has(&answers[4], "ended with status 0");
}

#[test]
fn an_old_dialect_runs_as_it_would_alone() {
    let project = project_of("|0100 #41 #18 DEO #01 #0f DEO #42 #18 DEO BRK");
    let answers = answers_in(&project, &["--dialect", "2021", "p.tal"], "run; back; back 2");
    assert_eq!(answers[0], "AThe program ended with status 0\n");
    assert_eq!(stops(&answers), "0109 0105");
}

#[test]
fn a_mistake_in_a_pipe_is_named_and_ends_it() {
    let project = project_of(LETTERS);
    for (command, complaint) in [
        ("brake show", "there is no command `brake`"),
        ("break shwo", "there is no label `shwo`: is it `show`?"),
        ("break 12", "write `:12` for that line"),
        ("break :99", "no code on line 99"),
        ("break other.tal:1", "no part of this program"),
        ("break show if count==1", "operators need spaces"),
        ("break show if pos > 1", "`pos` is no number"),
        ("set count 100", "does not fit in a byte"),
        ("dump fff0 20", "past the end of memory"),
        ("print port:ff*", "past the end of the ports"),
        ("step 0", "is no count"),
        ("watch", "the command is `watch PLACE"),
        ("step 2; back; set count 1", "the past cannot be changed"),
        ("\u{1b}[2J", "no command `\\u{1b}[2J`"),
    ] {
        let finished = debug_in(&project, &["p.tal"], &format!("{command}; run")).fails_saying(&[complaint]);
        assert!(!finished.stdout().contains("(uxnc) run"), "{command}");
    }
    assert_eq!(project.temporary_files(), [""; 0]);
}

#[test]
fn a_built_program_refuses_pipes_that_are_not_a_debuggers() {
    let project = project_of(LETTERS);
    let program = project.build_file("p.tal", &[]);
    for value in ["yes", "98,99"] {
        project.command(&program).env("UXNC_DEBUG_STUB", value).finish().fails_saying(&["only for `uxnc debug`"]);
    }
}

#[test]
fn a_reader_that_has_gone_ends_it_in_silence() {
    let project = project_of("|100 #01 POP BRK");
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let commands = std::fs::File::open(project.write("commands", "step\n")).unwrap();
    let finished = project.uxnc(&["debug", "p.tal"]).stdin(commands).stdout(writer).finish();
    assert_eq!(finished.success().stderr(), "");
}
