//! What the assembler says about broken source.

use crate::common::Project;
use crate::common::assembling::{assemble_file, refuses};

/// Each source must give exactly one error, which holds the phrase.
#[track_caller]
fn check(cases: &[(&str, &str)]) {
    for (source, phrase) in cases {
        let messages = refuses(source, &["--message-format=short"], &[phrase]);
        assert_eq!(messages.matches("error: ").count(), 1, "{source:?} gave:\n{messages}");
    }
}

#[test]
fn each_fault_is_named() {
    check(&[
        ("#123", "1:1: error: `#123` is not a valid number"),
        ("decade", "`decade` is not a valid number"),
        ("#", "`#` is not a valid number"),
        ("@beef", "it is a hex number"),
        ("%ADD2 { }", "it is an opcode"),
        ("@", "needs a name"),
        (";", "`;` needs a name"),
        ("@x @x", "`x` is defined twice"),
        ("%M { &x } M M", "`Top/x` is defined twice"),
        ("%M { } %M { }", "`M` is defined twice"),
        ("%M { } @M", "`M` is defined twice"),
        ("@M %M { }", "`M` is defined twice"),
        ("M %M { }", "used before its definition"),
        ("%M { } ;M", "has no address"),
        ("?{ 01", "lambda is never closed"),
        ("01 }", "closes nothing"),
        ("_on $81 @on", "too far away"),
        ("|81 @Back |100 _Back", "too far away"),
        (",{ $100 }", "the lambda's end is too far away"),
        ("|later @later", "nor a label defined above"),
        ("|10200 01", "`|10200` is beyond `ffff`"),
        (";far $10000 $2 @far", "`$10000` is beyond `ffff`"),
        ("|100000000000000000100 @far |far 01", "is beyond `ffff`"),
        ("!{ |10200 }", "is beyond `ffff`"),
        (";on 01 @on |100 !on", "`!on` is written over a reference to a later label"),
        ("?{ 01 } |102 ff", "`ff` is written over a reference"),
        ("|00 00 00 #01", "zero page"),
        ("|ffff 0102", "does not fit"),
        ("|ff00 $200 01", "does not fit"),
        ("missing ( ( )", "comment is never closed"),
        ("%M { 01}", "`M` is never closed"),
        ("%M", "has no body"),
        ("~absent.tal missing", "cannot find the included file `absent.tal`"),
        ("~", "names no file"),
        ("~.", "it is a folder"),
    ]);
}

#[test]
fn a_slip_gets_the_likely_cure() {
    check(&[
        ("@print-line prnit-line", "did you mean `print-line`?"),
        ("@main &loop ?&lop", "did you mean `main/loop`?"),
        ("@main &loop ?loop", "did you mean `main/loop`?"),
        ("%EMIT { } emit", "did you mean `EMIT`?"),
        ("DPU2k", "did you mean `DUP2k`?"),
        ("dup2K", "write `DUP2k`"),
        ("ADD3", "only the modes"),
        ("JSI", "has no mnemonic"),
        ("#FF", "write `#ff`"),
        ("FF", "write `ff`"),
        ("#0x1f", "write `#1f`"),
        ("#5", "write `#05`"),
        ("|01A0", "write `|01a0`"),
        (";1234", "write `#1234`"),
        ("\"two words\"", "no closing quote"),
        ("//", "( like this )"),
        ("?{ INC} }", "`}` needs white space"),
    ]);
}

#[test]
fn an_error_shows_its_line_and_the_way_there() {
    let project = Project::new();
    project.write("main.tal", "%SHOW { ;pritn JSR2 }\n@print\n~part.tal\n");
    project.write("part.tal", "( a comment )\n  #01 SHOW\n");
    let expected = "\
error: the label `pritn` is not defined
 --> main.tal:1:9
  |
1 | %SHOW { ;pritn JSR2 }
  |         ^^^^^^
  |
 ::: part.tal:2:7
  |
2 |   #01 SHOW
  |       ---- in this use of the macro
  |
 ::: main.tal:3:1
  |
3 | ~part.tal
  | --------- in the file included here
  |
  = help: did you mean `print`?";
    assemble_file(&project, "main.tal", &[]).fails_saying(&[expected]);
}

#[test]
fn one_run_gives_several_errors_but_not_a_flood() {
    let messages = refuses("#1 gone gone gone\n@x @x", &[], &["`#1`", "`gone`", "happens 2 more times", "`x`"]);
    assert_eq!(messages.matches("error: ").count(), 3);

    let many: String = (0..500).map(|n| format!("gone{n} ")).collect();
    assert_eq!(refuses(many, &[], &["too many errors"]).matches("is not defined").count(), 20);
}

#[test]
fn json_has_one_object_a_line() {
    let messages = refuses("%M { #FF }\n é M", &["--message-format=json"], &[]);
    let objects: Vec<serde_json::Value> = messages.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let via = serde_json::json!([{ "kind": "macro", "file": "main.tal", "line": 2 }]);
    let place =
        serde_json::json!({ "file": "main.tal", "line": 1, "column": 6, "end_column": 9, "label": "", "via": via });
    assert_eq!((&objects[0]["severity"], &objects[0]["spans"][0]), (&"error".into(), &place));
    assert_eq!(objects[1]["spans"][0]["end_column"], 3);
}

#[test]
fn names_cannot_command_the_terminal() {
    let project = Project::new();
    project.write("a\x1b[2J.tal", "( a long enough comment with an escape in it \x1b[2J ) x\u{9b}2J\u{202e}");
    for format in ["human", "short", "json"] {
        let finished = assemble_file(&project, "a\x1b[2J.tal", &["--message-format", format]);
        let messages = finished.fails_saying(&["is not defined"]).stderr();
        assert!(!messages.contains(['\x1b', '\u{9b}', '\u{202e}']), "{messages:?}");
    }
}
