//! Assembling through the real `uxnc`, for the tests of the language and of its source files.

use crate::common::{Finish, Finished, Project};

/// Assembles a file of the project to `out.rom`.
pub fn assemble_file(project: &Project, name: &str, flags: &[&str]) -> Finished {
    project.uxnc(&[name, "-o", "out.rom"]).args(flags).finish()
}

/// Assembles `source` as `main.tal`, in a project of its own.
pub fn assemble(source: impl AsRef<[u8]>, flags: &[&str]) -> (Project, Finished) {
    let project = Project::new();
    project.write("main.tal", source);
    let finished = assemble_file(&project, "main.tal", flags);
    (project, finished)
}

/// The bytes of hex digits, white space aside.
pub fn bytes(hex: &str) -> Vec<u8> {
    let digits: String = hex.split_whitespace().collect();
    (0..digits.len()).step_by(2).map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap()).collect()
}

/// Checks the ROM that `source` makes, and returns the warnings.
#[track_caller]
pub fn makes(source: &str, flags: &[&str], hex: &str) -> String {
    let (project, finished) = assemble(source, flags);
    let warnings = finished.success().stderr();
    assert_eq!(project.read("out.rom"), bytes(hex), "from {source:?}");
    warnings
}

/// Checks that `source` fails with these phrases and writes nothing, and returns the messages.
#[track_caller]
pub fn refuses(source: impl AsRef<[u8]>, flags: &[&str], phrases: &[&str]) -> String {
    let (project, finished) = assemble(source, flags);
    let messages = finished.fails_saying(phrases).stderr();
    assert_eq!(project.listing(), ["main.tal"]);
    messages
}
