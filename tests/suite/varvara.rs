//! The version of Varvara, which the ROM names or the user chooses, and the two things that it decides.

use crate::common::{Finish, Project};

const UNNAMED: &str = "0001 a\n\0";
const K80: &str = "0001 a\n\n";
const K79: &str = "0001\ta\n\n";

/// Prints the listing of a folder, and then the byte that ends its input. `fields` are those of its metadata.
fn source(fields: &str) -> String {
    format!(
        "|0100 ;meta #06 DEO2 ;on-console #10 DEO2
            ;folder #a8 DEO2 #0040 #aa DEO2 ;text #ac DEO2 ;text
            @print LDAk #18 DEO INC2 LDAk ,print JCN POP2 BRK
        @on-console #12 DEI #18 DEO BRK
        @meta 00 \"Name 00 {fields} @folder \"box 00 @text"
    )
}

fn output(fields: &str, flags: &[&str], variable: &str) -> String {
    let project = Project::new();
    project.write("box/a", "1");
    project.command(project.build(&source(fields), flags)).env("UXNC_VARVARA", variable).finish().success().stdout()
}

#[test]
fn the_rom_names_its_version() {
    for (fields, expected) in [
        ("00", UNNAMED),
        ("01 56 004f", K79),
        ("02 83 0000 56 0050", K80),
        ("01 56 004e", K79),
        ("01 56 0051", UNNAMED),
        ("01 83 004f 56 004f", UNNAMED),
    ] {
        assert_eq!(output(fields, &[], ""), expected, "{fields}");
    }
}

#[test]
fn the_flag_is_over_the_rom_and_the_variable_over_the_flag() {
    for (name, expected) in [("79", K79), ("80", K80), ("none", UNNAMED)] {
        let (fields, other) = if name == "79" { ("01 56 0050", "80") } else { ("01 56 004f", "79") };
        assert_eq!(output(fields, &["--varvara", name], ""), expected);
        assert_eq!(output(fields, &["--varvara", other], name), expected);
    }
}

#[test]
fn the_machine_of_2023_has_no_versions() {
    assert_eq!(output("01 56 004f", &["--dialect", "2023"], "79"), "0001 a\n");
}

#[test]
fn run_takes_the_flag() {
    let project = Project::new();
    project.write("box/a", "1");
    project.write("program.tal", source("00"));
    assert_eq!(project.uxnc(&["run", "--varvara", "79", "program.tal"]).finish().success().stdout(), K79);
}

#[test]
fn an_unknown_version_is_refused() {
    let project = Project::new();
    let program = project.build(&source("00"), &[]);
    project.command(program).env("UXNC_VARVARA", "81").finish().fails_saying(&["UXNC_VARVARA must be 79, 80 or none"]);
    project.uxnc(&["--varvara", "81", "program.tal"]).finish().status(2);
}

#[test]
#[cfg(all(feature = "window", target_os = "linux"))]
fn a_window_with_no_input_at_all_is_not_told_of_its_end() {
    let (project, display) = (Project::new(), crate::common::Display::start());
    let start = |redirection: &str| {
        let mut shell = project.command("sh");
        shell.args(["-c", &format!("exec ./program {redirection}")]).env("DISPLAY", &display.name).finish()
    };
    let at_the_end = "@on-console #17 DEI #0f DEO BRK";
    let after_a_while = "@on-frame LIT &count 00 INC DUP ,&count STR #20 EQU #70 SFT #0f DEO BRK";
    project.build(&format!("|100 ;on-console #10 DEO2 ;on-frame #20 DEO2 BRK {at_the_end} {after_a_while}"), &[]);
    start("</dev/null").success();
    start("<&-").success();

    project.build(&format!("|100 ;on-console #10 DEO2 #012e DEO BRK {at_the_end}"), &[]);
    project.write("empty", "");
    start("<empty").status(4);
}
