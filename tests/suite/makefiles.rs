//! uxnc in the place of other tools: two file names, standard input, `-I`, `--depfile` and the links.

use crate::common::{ECHO, Finish, HELLO, Project};

#[test]
fn a_second_name_is_the_rom_to_write() {
    let project = Project::new();
    project.write("in.tal", "|100 @start 01 00");
    project.uxnc(&["in.tal", "out.rom"]).finish().success();
    assert_eq!(project.read("out.rom"), [1, 0]);
    assert_eq!(project.listing(), ["in.tal", "out.rom", "out.rom.sym"]);

    project.write("first.rom", [0x80, 2]);
    for words in [&["first.rom", "out.rom"][..], &["out.rom", "in.tal"], &["in.tal", "out.rom", "-o", "other"]] {
        project.uxnc(words).finish().status(2);
    }
    assert_eq!(project.read("out.rom"), [1, 0]);
}

#[test]
fn a_dash_is_standard_input() {
    let project = Project::new();
    project.write("part.tal", "02");
    project.uxnc(&["-", "out.rom"]).finish_with_input(b"01 ~part.tal").success();
    assert_eq!(project.read("out.rom"), [1, 2]);
    project.uxnc(&["check", "-"]).finish_with_input(b"\n#0g").fails_saying(&["<stdin>:2:1"]);
    project.uxnc(&["-", "--emit", "rom"]).finish_with_input(b"01").fails_saying(&["name it with -o"]);
    project.uxnc(&["run", "--watch", "-"]).finish().fails_saying(&["needs a file"]);
    assert_eq!(project.uxnc(&["run", "-"]).finish_with_input(HELLO.as_bytes()).success().stdout(), "hi\n");
}

#[test]
fn include_folders_are_tried_last_and_in_order() {
    let project = Project::new();
    for (name, text) in
        [("a.tal", "01"), ("one/a.tal", "ff"), ("one/b.tal", "02"), ("two/b.tal", "ff"), ("two/c.tal", "03")]
    {
        project.write(name, text);
    }
    project.write("main.tal", "~a.tal ~b.tal ~c.tal");
    project.uxnc(&["main.tal", "out.rom", "-I", "one"]).finish().fails_saying(&["`c.tal`"]);
    project.uxnc(&["main.tal", "out.rom", "-I", "one", "-Itwo"]).finish().success();
    assert_eq!(project.read("out.rom"), [1, 2, 3]);
}

#[test]
fn a_binary_include_leads_to_embed() {
    for bytes in [&[0, 1, 2, 3][..], &[0xff, 0x81, 0x7e, 0x3c]] {
        let project = Project::new();
        project.write("tiles.chr", bytes);
        project.write("main.tal", "@tiles ~tiles.chr");
        project.uxnc(&["check", "main.tal"]).finish().fails_saying(&["binary", "--embed tiles.chr", "main.tal:1:8"]);
    }
}

#[test]
fn make_follows_a_depfile() {
    let project = Project::new();
    project.write("game.tal", "~part.tal");
    let part = project.write("my $lib #1/part.tal", "01");
    let recipe = format!("'{}' $< $@ -I 'my $$lib #1' --depfile $@.d", env!("CARGO_BIN_EXE_uxnc"));
    project.write("Makefile", format!("game.rom: game.tal\n\t{recipe}\n-include game.rom.d\n"));
    let make = |flags: &[&str]| project.command("make").env_remove("MAKEFLAGS").args(flags).finish();
    make(&[]).success();
    make(&["--question"]).success();
    make(&["--question", "--what-if", "my $lib #1/part.tal"]).status(1);

    std::fs::remove_file(part).unwrap();
    project.write("game.tal", "02");
    make(&[]).success();
    assert_eq!(project.read("game.rom"), [2]);

    for taken in ["game.tal", "./new.rom", "new.rom.sym"] {
        project.uxnc(&["game.tal", "new.rom", "--depfile", taken]).finish().fails_saying(&["a file of its own"]);
    }
    assert_eq!(project.read("game.tal"), b"02");
}

#[cfg(unix)]
mod links {
    use super::*;
    use std::process::Command;

    fn tool(project: &Project, name: &str, arguments: &[&str]) -> Command {
        let link = project.path(name);
        if !link.exists() {
            std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_uxnc"), &link).unwrap();
        }
        let mut command = project.command(link);
        command.args(arguments);
        command
    }

    fn project_with_rom(source: &str) -> Project {
        let project = Project::new();
        project.write("in.tal", source);
        tool(&project, "uxnasm", &["in.tal", "out.rom"]).finish().success();
        project
    }

    #[test]
    fn uxnasm_leaves_out_the_last_zeros_unless_they_are_an_address() {
        for (source, rom) in
            [("01 #00 0000 BRK", &[1, 0x80][..]), ("@a ;a 00", &[0xa0, 1, 0]), ("?{ } BRK", &[0x20, 0, 0])]
        {
            assert_eq!(project_with_rom(source).read("out.rom"), rom);
        }
    }

    #[test]
    fn uxnasm_fails_with_status_one_and_spares_sources() {
        let project = project_with_rom(HELLO);
        project.write("bad.tal", "#0g");
        for arguments in [&["bad.tal", "out.rom"][..], &["in.tal"], &["out.rom", "in.tal"], &["in.tal", "bad.tal"]] {
            tool(&project, "uxnasm", arguments).finish().status(1);
        }
        assert_eq!([project.read("in.tal"), project.read("bad.tal")], [HELLO.as_bytes(), b"#0g"]);
        assert_eq!(tool(&project, "uxnasm", &["in.tal", "-"]).finish().success().0.stdout, project.read("out.rom"));
        assert!(tool(&project, "uxnasm", &["-v"]).finish().success().stdout().contains("uxnc"));
    }

    #[test]
    fn uxncli_passes_on_arguments_input_and_status_and_opens_no_window() {
        for source in [ECHO.to_owned(), ECHO.replace("|100", "|100 ;on-console #20 DEO2 #41 #2e DEO")] {
            let project = project_with_rom(&source);
            let run = tool(&project, "uxncli", &["out.rom", "-v", "--"]).finish_with_input(b"in\0");
            assert_eq!(run.status(7).stdout(), "-v\n--\nin");
            tool(&project, "uxncli", &["missing.rom"]).finish().fails_saying(&["missing.rom"]);
        }
    }

    #[test]
    fn uxncli_tells_even_a_rom_that_draws_that_there_is_no_input() {
        let project = project_with_rom("|100 ;on #10 DEO2 #01 #2e DEO BRK @on #17 DEI #30 ADD #18 DEO BRK");
        let run = tool(&project, "uxncli", &["out.rom"]).stdin(std::process::Stdio::null()).finish();
        assert_eq!(run.success().stdout(), "4");
    }

    #[test]
    fn uxnemu_takes_its_flags() {
        let project = project_with_rom(HELLO);
        project.write("boot.rom", project.read("out.rom"));
        for arguments in [&["-2x", "out.rom"][..], &["-s", "3", "out.rom"], &["-f"], &[]] {
            assert_eq!(tool(&project, "uxnemu", arguments).finish().success().stdout(), "hi\n");
        }
        tool(&project, "uxnemu", &["-s", "0", "out.rom"]).finish().fails_saying(&["UXNC_ZOOM"]);
    }
}
