//! A label or path cannot steer the terminal or reorder a line, in any listing or message.

use crate::common::{Finish, Project};

/// Right-to-left override, right-to-left mark, zero-width space, and the one-character form of ESC `[`.
const CONTROLS: [char; 4] = ['\u{202e}', '\u{200f}', '\u{200b}', '\u{9b}'];

/// Checks that uxnc shows a disguised name somewhere, with its controls spelt out.
#[track_caller]
fn shows_escaped(project: &Project, arguments: &[&str]) {
    let output = project.uxnc(arguments).finish();
    let text = output.stdout() + &output.stderr();
    assert!(!text.contains(CONTROLS), "{arguments:?} gave:\n{text}");
    assert!(text.contains(r"\u{202e}") || text.contains(r"\u202e"), "{arguments:?} gave:\n{text}");
}

fn disguised(start: &str, end: &str) -> String {
    format!("{start}{}{end}", String::from_iter(CONTROLS))
}

#[test]
fn in_labels() {
    let project = Project::new();
    let (routine, variable) = (disguised("a", "z"), disguised("v", "z"));
    let source = format!("|100 #01 ;{variable} STA !{routine}\n@{routine} ( -- ) [ LIT @{variable} 00 ] ADD JMP2r");
    project.write("a.tal", source);
    // In a quoted source line each control has a stand-in of its own width, to keep the marks under it in place.
    assert!(!project.uxnc(&["a.tal", "-o", "a.rom"]).finish().success().stderr().contains(CONTROLS));
    for stage in ["ir", "clif", "asm"] {
        shows_escaped(&project, &["a.rom", "--emit", stage]);
    }
    shows_escaped(&project, &["explain", "a.rom"]);
    shows_escaped(&project, &["explain", "a.rom", "--dot"]);
    shows_escaped(&project, &["check", "a.rom"]);
    shows_escaped(&project, &["run", "--checked", "a.rom"]);
    for format in ["human", "short", "json"] {
        shows_escaped(&project, &["check", "a.tal", "--message-format", format]);
    }
    assert!(!project.uxnc(&["dis", "a.rom"]).finish().success().stdout().contains(CONTROLS));
}

#[test]
fn in_paths_and_source_lines() {
    let project = Project::new();
    let (faulty, fine, missing) = (disguised("a", ".tal"), disguised("b", ".tal"), disguised("no", "/such"));
    project.write(&faulty, format!("|100 ADD #12 DEI2 JMP2 ( {} )", disguised("", "")));
    project.write(&fine, "|100 #01 POP BRK");
    for arguments in [
        &["check", &faulty][..],
        &["explain", &faulty],
        &["run", "--checked", &faulty],
        &["bench", "--json", "--runs", "1", &fine],
        &["run", "--stats", &missing, &fine],
        &["run", "--replay", &missing, &fine],
        &["run", "--clock", &missing, &fine],
        &["fmt", "--check", &missing],
        &[&missing],
        // Mistakes in the command line.
        &[&fine, &missing],
        &["check", &fine, &missing],
        &[&fine, "--emit", &missing],
    ] {
        shows_escaped(&project, arguments);
    }
}

#[test]
fn in_paths_that_a_program_opens() {
    let project = Project::new();
    let name: Vec<String> = disguised("../", "z").bytes().map(|byte| format!("{byte:02x}")).collect();
    project
        .write("a.tal", format!("|100 ;name #a8 DEO2 #0001 #aa DEO2 #8000 #ac DEO2 BRK @name {} 00", name.join(" ")));
    shows_escaped(&project, &["run", "a.tal"]);
}
