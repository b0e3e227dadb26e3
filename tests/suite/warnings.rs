//! The names of warnings, `-A`, and the slips that `uxnc check` finds without following a path.

use crate::common::{Finish, Project, repository};
use std::fs;

fn check(source: &str, flags: &[&str]) -> String {
    let project = Project::new();
    project.write("a.tal", source);
    project.uxnc(&["check", "a.tal"]).args(flags).finish().stderr()
}

/// The message of each warning of that name.
fn named(name: &str, source: &str) -> Vec<String> {
    let json = check(source, &["--message-format", "json"]);
    let all = json.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap());
    let all = all.inspect(|diagnostic| assert_eq!(diagnostic["severity"], "warning", "{diagnostic}"));
    all.filter(|warning| warning["name"] == name).map(|warning| warning["message"].as_str().unwrap().into()).collect()
}

fn unused_labels(count: usize) -> String {
    format!("|100 #01 BRK {}", String::from_iter((0..count).map(|number| format!("@spare{number} 00 "))))
}

#[test]
fn a_warning_shows_its_name_and_can_be_allowed() {
    let source = unused_labels(30);
    assert!(check(&unused_labels(1), &[]).starts_with("warning: the label `spare0` is never used [unused-label]\n"));
    let rest = check(&source, &["-A", "unused-label", "--message-format", "short"]);
    assert!(rest.lines().count() == 1 && rest.ends_with("[stack-leak]\n"), "{rest}");
    assert!(check(&source, &["-A", "unused-label", "--deny-warnings"]).contains("--deny-warnings was given"));
    assert_eq!(check(&source, &["-A", "unused-label", "--allow", "stack-leak", "--deny-warnings"]), "");
    assert!(check(&source, &["-A", "unused-lable"]).contains("unused-label"));
}

#[test]
fn the_manual_lists_every_name() {
    let refusal = check("BRK", &["-A", "?"]);
    let names = refusal.split_once("possible values:").unwrap().1.split_once(']').unwrap().0;
    let manual = fs::read_to_string(repository("docs/warnings.md")).unwrap();
    for name in names.split(',').map(str::trim) {
        assert!(manual.contains(&format!("| `{name}` |")), "{name}");
    }
}

#[test]
fn many_of_one_kind_take_one_line() {
    let summary = check(&unused_labels(30), &["-A", "stack-leak"]);
    assert!(summary.lines().count() == 1 && summary.contains("`spare0` is never used, and 29 more"), "{summary}");
    assert_eq!(named("unused-label", &unused_labels(6)).len(), 6);

    let project = Project::new();
    project.write("a.tal", unused_labels(2));
    std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_uxnc"), project.path("uxnasm")).unwrap();
    let assembled = project.command(project.path("uxnasm")).args(["a.tal", "a.rom"]).finish().success();
    assert_eq!(assembled.stderr().lines().count(), 2);
}

#[test]
fn a_call_of_a_variable_is_found() {
    let found = |code: &str| named("call-to-variable", &format!("|00 @total $2 |100 {code} BRK @count $2 @buffer $40"));
    assert_eq!(found("#0007 total STZ2"), ["this calls `total`, which is in the zero page"]);
    assert_eq!(found("#01 ?count"), ["this jumps to `count`, which is in reserved room"]);
    for slip in ["count LDA2", "buffer", "!total", ";total JSR2", ",count JMP", "@go /x BRK [ LIT &x $1 ] POP"] {
        assert_eq!(found(slip).len(), 1, "{slip}");
    }
    for meant in [";count LDA2 POP2 .total LDZ POP", "#6c ;buffer STA ;buffer JSR2", "#01 ?&op &op $1 #01 POP"] {
        assert_eq!(found(meant), [""; 0], "{meant}");
    }
}

#[test]
fn room_over_assembled_bytes_is_found() {
    let found = |source: &str| named("room-over-bytes", source);
    for slip in
        ["|100 BRK \"abcdef |104 @line $40", "|104 @line $40 |100 BRK 01 02 03 04 05", "|f0 @line $20 |100 #01 POP"]
    {
        assert_eq!(found(slip), ["the room of `line` lies over assembled bytes"], "{slip}");
    }
    for meant in
        ["|100 BRK \"abc |104 @line $40", "|00 @Level &map $400 |100 #01 POP", "|100 LIT2 &x $2 POP2 BRK |&x 1234"]
    {
        assert_eq!(found(meant), [""; 0], "{meant}");
    }
}

#[test]
fn a_port_at_the_wrong_address_is_found() {
    let found = |ports: &str, code: &str| named("misplaced-port", &format!("{ports} |100 {code} BRK"));
    let shifted = "|10 @Console &vector $2 &read $1 &pad $6 &write $1 &error $1";
    let both = "#01 .Console/error DEO #01 .Console/write DEO";
    assert_eq!(found(shifted, both), ["`Console/write` is at `19`, but that port is at `18`"]);
    assert_eq!(found(shifted, ".Console/read DEI POP"), [""; 0]);
    assert_eq!(found("|b0 @File1 &vector $2 &success $2", ".File1/success DEI2 POP2"), [""; 0]);
    assert_eq!(found("|00 @Mouse &x $2", ".Mouse/x LDZ2 POP2"), [""; 0]);
}

#[test]
fn a_decimal_number_is_given_in_hex() {
    let errors = check("|100 #+65 #++10 +200", &[]);
    for advice in ["`#+65` are buxn's own; in hex, write `#41`", "write `#000a`", "write `c8`"] {
        assert!(errors.contains(advice), "{errors}");
    }
}
