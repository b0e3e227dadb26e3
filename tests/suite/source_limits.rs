//! Each stated limit admits what is within it, and refuses the rest by name.

use crate::common::Project;
use crate::common::assembling::{assemble, assemble_file, makes, refuses};

/// Macros `M0` to `M{count}`, each made of `uses` of the one before, and then a use of the last.
fn macro_tower(base: &str, count: usize, uses: usize) -> String {
    let storeys: String = (0..count).map(|n| format!("%M{} {{ {}}}\n", n + 1, format!("M{n} ").repeat(uses))).collect();
    format!("%M0 {{ {base} }}\n{storeys}M{count}")
}

#[test]
fn file_size() {
    let largest = format!("01{}", " ".repeat((8 << 20) - 2));
    makes(&largest, &[], "01");
    refuses(largest + " ", &[], &["too large", "8388608 bytes"]);
}

#[test]
fn rom_size() {
    let project = Project::new();
    project.write("full.rom", vec![1; 0xfff00]);
    project.write("over.rom", vec![1; 0xfff01]);
    assemble_file(&project, "full.rom", &[]).success();
    assemble_file(&project, "over.rom", &[]).fails_saying(&["too large", "1048320 bytes"]);
}

#[test]
fn macro_depth_and_recursion() {
    makes(&macro_tower("01", 255, 1), &[], "01");
    let messages = refuses(macro_tower("01", 256, 1), &[], &["more than 256 deep"]);
    assert!(messages.lines().count() < 40, "{messages}");
    refuses("%M { 01 M } M", &[], &["`M` expands to itself"]);
    refuses("%Ping { Pong } %Pong { Ping } Ping", &[], &["expands to itself"]);
}

#[test]
fn exponential_expansion() {
    refuses(macro_tower("", 60, 2), &[], &["more than 500000 words"]);
    refuses(macro_tower("|100 ;Top", 60, 2), &[], &["more than 500000 words"]);
    refuses(macro_tower(&format!("( {})", "x ".repeat(10_000)), 60, 2), &[], &["more than 16777216 bytes"]);
}

#[test]
fn include_cycles_depth_and_number() {
    let project = Project::new();
    project.write("one.tal", "~sub/two.tal");
    project.write("sub/two.tal", "~../one.tal");
    assemble_file(&project, "one.tal", &[]).fails_saying(&["`one.tal` includes itself"]);

    for n in 0..257 {
        project.write(format!("deep{n}.tal"), format!("~deep{}.tal", n + 1));
    }
    project.write("deep257.tal", "01");
    assemble_file(&project, "deep1.tal", &[]).success();
    assemble_file(&project, "deep0.tal", &[]).fails_saying(&["more than 256 deep"]);

    project.write("wide.tal", macro_tower("~deep257.tal", 60, 2));
    assemble_file(&project, "wide.tal", &[]).fails_saying(&["more than 4096 times"]);
}

#[test]
fn nesting() {
    let lambdas = |depth| "{ ".repeat(depth) + &"} ".repeat(depth);
    assemble(lambdas(4096), &[]).1.success();
    refuses(lambdas(4097), &[], &["more than 4096 lambdas"]);
    makes(&format!("{}{}01", "( ".repeat(100_000), ") ".repeat(100_000)), &[], "01");
}

#[test]
fn names() {
    let labels = |count| (0..count).map(|n| format!("@L{n} ")).collect::<String>() + "01";
    makes(&labels(65_536), &[], "01");
    refuses(labels(65_537), &[], &["more than 65536 labels"]);
    makes(&format!("@{} 01", "N".repeat(255)), &[], "01");
    refuses(format!("@{} &n", "N".repeat(254)), &[], &["longer than 255 bytes"]);
}

#[test]
fn an_enormous_word_or_line_gives_a_short_message() {
    for rune in ["", "#", "@", ";", "|", "%", "~", "\"", "("] {
        for letter in ["x", "1"] {
            let messages = refuses(format!("{rune}{} 01", letter.repeat(100_000)), &[], &["main.tal:1:1"]);
            assert!(messages.len() < 1000, "{rune}{letter}… gave {} bytes", messages.len());
        }
    }
}
