//! What `--checked` says when it stops a program.

use crate::common::{Finish, HELLO, Project, run};

const CHECKED: &[&str] = &["--checked"];

#[test]
fn a_fault_shows_its_line_the_calls_and_the_stacks() {
    let source = "|100 @start\n\t#6118 DEO #2a outer BRK\n@outer LITr 07\n\t;inner JSR2 POPr JMP2r\n@inner\n\t#1234 ADD2 JMP2r\n";
    let output = run(source, CHECKED).status(1);
    assert_eq!(output.stdout(), "a");
    let expected = "\
program: working stack underflow in ADD2
  at 0115 in inner, program.tal:6
    | #1234 ADD2 JMP2r
  called from 010f in outer, program.tal:4
    | ;inner JSR2 POPr JMP2r
  called from 0106 in start, program.tal:2
    | #6118 DEO #2a outer BRK
<wst> 2a
<rst> 01 09 07 01 10
";
    assert_eq!(output.stderr(), expected);
}

#[test]
fn a_fault_after_a_lambda_names_its_routine() {
    run("|100 @start #01 ?{ BRK } POP BRK", CHECKED).fails_saying(&["at 0106 in start,"]);
}

#[test]
fn endless_recursion_is_told_in_a_few_lines() {
    let output = run("|100 @again again", CHECKED).fails_saying(&["return stack overflow in JSI", "127 times in all"]);
    assert_eq!(output.stderr().lines().count(), 8);
}

#[test]
fn a_fault_in_a_later_vector_ends_the_run() {
    let project = Project::new();
    let source = "|100 ;on-console #10 DEO2 BRK @on-console #ff #12 DEI DIV #18 DEO BRK";
    let output = project.command(project.build(source, CHECKED)).finish_with_input(b"\x03\0\x03");
    assert_eq!(output.fails_saying(&["division by zero in DIV", "in on-console"]).stdout(), "U");
}

#[test]
fn a_rom_without_symbols_is_reported_by_address() {
    let project = Project::new();
    let program = project.build_file(project.write("bare.rom", [0x6c]), CHECKED);
    let output = project.command(program).finish();
    output.fails_saying(&["return stack underflow in JMP2r\n  at 0100\n<wst> empty\n<rst> empty\n"]);
}

#[test]
fn sound_programs_and_unchecked_ones_run_on() {
    assert_eq!(run(HELLO, CHECKED).success().stdout(), "hi\n");
    assert_eq!(run("|100 POP #0100 DIV #18 DEO BRK", &[]).success().stdout(), "\0");
}

#[test]
fn routines_that_call_each_other_are_listed_once() {
    let output = run("|100 @ping pong @pong ping", CHECKED).fails_saying(&["these 2 calls, 63 times in all"]);
    assert!(output.stderr().lines().count() < 15, "{}", output.stderr());
}
