//! The verifier names each kind of fault.

use crate::ir::Module;

/// A routine to call, and the start of a unit that has loaded a byte, a short and a top.
const START: &str = "
    assumable 0100-01ff
    f0 = routine at 0180 -> byte
    b0(v0: top, v1: top, v2: byte):
        v3 = status #0000
        return v3, v2
    f1 = unit at 0100
    b0():
        v0: byte = load memory[#0000]
        v1: short = load memory[#0002]
        v2: top = load top[work]
";

/// `rest` has `|` between its lines.
fn verify(rest: &str) -> Result<(), String> {
    Module::parse(&format!("{START}{}", rest.replace('|', "\n"))).unwrap().verify()
}

#[track_caller]
fn assert_fault(rest: &str, fault: &str) {
    let message = verify(rest).expect_err(rest);
    assert!(message.lines().next().unwrap().contains(fault), "{message}");
}

#[test]
fn a_sound_module_passes() {
    assert_eq!(
        verify("v3: status, v4: byte = call f0(v2, v2, v0) | jump b1(v1) | b1(v5: short): | transfer v5"),
        Ok(())
    );
}

#[test]
fn types() {
    assert_fault("v3 = add v1, v0 | transfer v3", "the types do not fit");
    assert_fault("v3 = join v1, v1 | transfer v3", "the types do not fit");
    assert_fault("transfer v0", "a Byte is given for [Short]");
    assert_fault("store screen[x], v0 | transfer v1", "is used as Byte");
    assert_fault("store zero-page[v1], v1 | transfer v1", "can only be loaded");
    assert_fault("v3: short = device read v0 | transfer v1", "an effect gives [Short], not [Byte]");
}

#[test]
fn dominance() {
    let arms = "if v0 b1 else b2 | b1(): | v3: short = load memory[v1] | v4 = add v3, v1 | transfer v4 | b2():";
    assert_fault(&format!("{arms} | transfer v3"), "before it is defined");
    let joined = "if v0 b1 else b2 | b1(): | v3: short = load memory[v1] | jump b3() | b2(): | jump b3() | b3():";
    assert_fault(&format!("{joined} | transfer v3"), "may not be defined");
    assert_fault(&format!("{joined} | v4 = add v3, v1 | transfer v4"), "may not be defined");
}

#[test]
fn blocks_and_their_arguments() {
    assert_fault("jump b1(v1, v1) | b1(v3: short): | transfer v3", "2 values are given for 1");
    assert_fault("jump b1(v0) | b1(v3: short): | transfer v3", "a Byte is given for [Short]");
    assert_fault("if v0 b1 else b2 | b1(): | jump b2() | b2(): | transfer v1", "a branch leads to a join");
    assert_fault("jump b0()", "leads back to the entry");
    assert_fault("jump b1()", "it has no end");
}

#[test]
fn switch_cases() {
    let blocks = "b1(): | transfer v1 | b2(): | transfer v1";
    assert_fault(&format!("switch v0: ff05 b1, else b2 | {blocks}"), "case ff05 does not fit a byte");
    assert_fault(&format!("switch v1: 0005 b1, 0005 b1, else b2 | {blocks}"), "case 0005 is there twice");
}

#[test]
fn reach_and_reliance() {
    assert_fault("store work[v2 +47], v1 | transfer v1", "depth 47 is out of reach");
    assert_fault("assumes 0200 | transfer v1", "not assumable");
    assert_fault("pins 0010 | transfer v1", "not pinnable");
}

#[test]
fn calls_and_routines() {
    assert_fault("v3: status, v4: byte = call f0(v2, v2) | transfer v1", "2 values are given for 3");
    assert_fault("v3: status = call f1() | transfer v1", "not a routine");
    let routine = "transfer v1 | f2 = routine at 0190 | b0(v0: top, v1: top):";
    assert_fault(&format!("{routine} | transfer #0100"), "a routine transfers");
    assert_fault(&format!("{routine} | store work[v0 -1], #00 | transfer #0100"), "depth -1 is out of reach");
    assert_fault(&format!("{routine} | v2: top = load top[work] | transfer #0100"), "a routine loads a top");
}
