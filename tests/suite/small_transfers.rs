//! Compiled code prints, takes input and makes small File transfers without a call. These are the cases in which it has
//! to notice that it cannot.

#![cfg(unix)]

use crate::common::{ENGINES, Finish, Project};
use crate::node::build_both;
use std::fs::File;

/// Unit `a` reads the file `in`, and `b` writes `out`.
fn source(code: &str) -> String {
    format!("|100 ;in #a8 DEO2 ;out #b8 DEO2 {code} BRK @in \"in 00 @out \"out 00 |8000 @buffer")
}

fn noise(length: u32) -> Vec<u8> {
    (0..length).map(|index| (index * 7 % 251) as u8).collect()
}

/// Runs it as an executable and as a module, in both engines, and gives `check` what it printed.
#[track_caller]
fn in_each_way(project: &Project, code: &str, flags: &[&str], check: impl Fn(&[u8])) {
    for program in build_both(project, &source(code), flags) {
        for engine in ENGINES {
            project.write("out", "");
            check(&project.command(&program).env("UXNC_ENGINE", engine).finish().success().0.stdout);
        }
    }
}

#[test]
fn a_copy_in_pieces_is_whole_across_full_buffers_and_a_short_last_piece() {
    let (project, input) = (Project::new(), noise(100_003));
    project.write("in", &input);
    for length in [1, 3, 16, 17] {
        let code = format!(
            "@next #{length:04x} #aa DEO2 ;buffer #ac DEO2 #a2 DEI2 DUP #18 DEO DUP2 #ba DEO2
             ;buffer #be DEO2 #b3 DEI #18 DEO ORA ?next"
        );
        let counts =
            Vec::from_iter(input.chunks(length).map(<[u8]>::len).chain([0]).flat_map(|count| [count as u8; 2]));
        in_each_way(&project, &code, &[], |printed| assert!(printed == counts && project.read("out") == input));
    }
}

#[test]
fn an_embedded_file_is_read_a_byte_at_a_time() {
    let (project, input) = (Project::new(), noise(1000));
    project.write("in", &input);
    let code = "#0001 #aa DEO2 @next ;buffer #ac DEO2 #a3 DEI ?{ BRK } ;buffer LDA #18 DEO !next";
    for program in build_both(&project, &source(code), &["--embed", "in"]) {
        assert!(Project::new().command(program).finish().success().0.stdout == input);
    }
}

#[test]
fn a_read_over_compiled_code_takes_effect_at_once() {
    const ADD: u8 = 0x18;
    const MUL: u8 = 0x1a;
    let project = Project::new();
    // The first read of each pair gets the loan, since a read that the handler makes over code ends the native run.
    let pieces = [[0, 0, 3, ADD], [0, 0, 4, MUL], [0, 0, 5, MUL], [0, 0, 5, ADD]];
    project.write("in", pieces.as_flattened());
    let code = "#0002 #aa DEO2 @next ;buffer #ac DEO2 ;piece #e0 DEI2 ADD2 #ac DEO2 #a3 DEI ?{ BRK }
        #07 LIT @piece 03 ADD #18 DEO !next";
    in_each_way(&project, code, &[], |printed| assert_eq!(printed, [10, 28, 35, 12]));
}

#[test]
fn a_transfer_stops_at_the_end_of_memory() {
    let (project, input) = (Project::new(), noise(1000));
    project.write("in", &input);
    let code = "#0010 #aa DEO2 #0010 #ba DEO2 #ffe0
        @next DUP2 #ac DEO2 DUP2 #be DEO2 #a3 DEI #18 DEO #b3 DEI #18 DEO INC2 ORAk ?next POP2 #00 LDZ #18 DEO";
    let counts = (1..=0x20).rev().map(|room: u8| room.min(0x10));
    let total: usize = counts.clone().map(usize::from).sum();
    let expected = Vec::from_iter(counts.flat_map(|count| [count; 2]).chain([0]));
    in_each_way(&project, code, &[], |printed| {
        assert_eq!((printed, &project.read("out")[..]), (&expected[..], &input[..total]));
    });
}

#[test]
fn one_unit_reads_what_the_other_has_just_written() {
    let code = "#0001 #aa DEO2 #0001 #ba DEO2 ;buffer #be DEO2 ;buffer #be DEO2 ;out #a8 DEO2
        #01 @next DUP ;buffer STA ;buffer #be DEO2 #8001 #ac DEO2 #8001 LDA #18 DEO INC DUP ?next POP";
    in_each_way(&Project::new(), code, &[], |printed| {
        assert!(printed.iter().copied().eq([0, 0].into_iter().chain(1..=253)))
    });
}

#[test]
fn a_new_name_ends_a_run_of_small_transfers() {
    let project = Project::new();
    project.write("in", "abcdef");
    let code = "#0001 #aa DEO2 #00 @next ;buffer #ac DEO2 ;buffer LDA #18 DEO
        INC DUP #03 AND ?next ;in #a8 DEO2 DUP #0c LTH ?next POP";
    in_each_way(&project, code, &[], |printed| assert_eq!(printed, b"abcdabcdabcd"));
}

#[test]
fn printing_keeps_its_order_with_errors_and_with_the_runtimes_messages() {
    let project = Project::new();
    let code = "#0000 @next #6118 DEO #6218 DEO DUP #07 AND ?{ #6319 DEO } #6418 DEO
        DUP2 #5000 NEQ2 ?{ ;unknown #02 DEO2 } INC2 DUP2 #6000 LTH2 ?next POP2 BRK @unknown 07";
    let program = project.build(&source(code), &[]);
    let both = File::create(project.path("both")).unwrap();
    project.command(&program).stdout(both.try_clone().unwrap()).stderr(both).finish().success();
    let text = String::from_utf8(project.read("both")).unwrap();
    let (before, after) = text.split_once("program: unknown expansion command").unwrap();
    let eight = format!("abcd{}", "abd".repeat(7));
    assert!(before == eight.repeat(0xa00) + "abcd");
    assert!(after.split_once('\n').unwrap().1 == "abd".repeat(7) + &eight.repeat(0x1ff));
    assert!(project.command(program).finish().success().stdout() == "abd".repeat(0x6000));
}

#[test]
fn a_handler_that_another_jumps_to_does_not_take_the_next_byte() {
    let project = Project::new();
    let source = "|100 ;second #10 DEO2 ;first #10 DEO2 BRK
        @first #2d18 DEO #10 DEI2 #e0 DEI2 ADD2 ;second ;first SUB2 ADD2 JMP2
        @second #17 DEI #01 EQU ?{ BRK } #12 DEI #18 DEO BRK";
    for program in build_both(&project, source, &["--no-rehearsal"]) {
        assert_eq!(project.command(program).finish_with_input(b"abc").success().stdout(), "-a-b-c-");
    }
}
