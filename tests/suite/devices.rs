//! The System, Datetime and File devices, through built programs.

use crate::common::{Finish, Project, run};

/// `a-` and `b-` routines work a File unit; `show` prints what the last `a-` one put in the buffer.
const FILE_WORDS: &str = "
    @a-name ( path* -- ) #a8 DEO2 JMP2r
    @b-name ( path* -- ) #b8 DEO2 JMP2r
    @a-read ( length* -- ) #aa DEO2 ;buffer #ac DEO2 !show
    @a-stat ( length* -- ) #aa DEO2 ;buffer #a4 DEO2 !show
    @b-write ( byte -- ) ;buffer STA #0001 #ba DEO2 ;buffer #be DEO2 JMP2r
    @show ;buffer #a2 DEI2 OVR2 ADD2 SWP2
        &next EQU2k ?{ LDAk #18 DEO INC2 !&next } POP2 POP2 LIT \"| #18 DEO JMP2r
    @file \"file 00 @here \". 00 @folder \"folder 00 @buffer";

fn with_files(project: &Project, code: &str, flags: &[&str]) -> String {
    let program = project.build(&format!("|100 {code} BRK {FILE_WORDS}"), flags);
    project.command(program).finish().success().stdout()
}

#[test]
fn debug_prints_both_stacks() {
    let expected = "WST 00 00 00 00 00|12 34 56 <03\nRST 00 00 00 00 00 00 00 00|<00\n";
    assert_eq!(run("|100 #1234 #56 #010e DEO BRK", &[]).success().stderr(), expected);
}

#[test]
fn expansion_fills_and_copies_within_banks() {
    let source = "|100 ;fill #02 DEO2 ;fetch #02 DEO2 ;beyond #02 DEO2 ;overlap #02 DEO2 ;unknown #02 DEO2
        ;text @print LDAk DUP ?{ BRK } #18 DEO INC2 !print
        @fill 00 0010 0001 fffe \"x
        @fetch 01 0010 0001 fffe 0000 =text
        @beyond 01 0004 0010 0000 0000 =text
        @overlap 01 0003 0000 =text/rest 0000 =text/last
        @unknown 07
        @text \".. &rest \"a &last \"bcd 00";
    let output = run(source, &[]).success();
    assert_eq!(output.stdout(), "xxaabc");
    assert!(output.stderr().starts_with("program: unknown expansion command 07 at "));
}

#[test]
fn a_rom_goes_on_into_the_next_bank() {
    let project = Project::new();
    // Copies the first byte of bank 1 to the zero page, and prints it.
    let mut rom = vec![0xa0, 0x01, 0x0d, 0x80, 0x02, 0x37, 0x80, 0x00, 0x10, 0x80, 0x18, 0x17, 0x00, 1, 0, 1, 0, 1];
    rom.resize(0xff00, 0);
    rom.push(b'!');
    let program = project.build_file(project.write("large.rom", rom), &[]);
    assert_eq!(project.command(program).finish().success().stdout(), "!");
}

#[test]
fn the_clock_is_local_unless_it_is_fixed() {
    let project = Project::new();
    let program = project.build("|100 #cbc0 @next DEIk #18 DEO INC NEQk ?next POP2 BRK", &[]);
    let ports = |variable, value| project.command(&program).env(variable, value).finish().success().0.stdout;
    assert_eq!(ports("UXNC_CLOCK", "2024-12-31T23:58:07"), [0x07, 0xe8, 11, 31, 23, 58, 7, 2, 0x01, 0x6d, 0]);
    // These zones are 24 hours apart, and the first is always on summer time.
    let (east, west) = (ports("TZ", "AAA-11BBB,J1/-48,J365/72"), ports("TZ", "CCC+12"));
    assert_ne!(east[7], west[7]);
    assert_eq!([east[10], west[10]], [1, 0]);
}

#[test]
fn buffering_never_shows_between_the_two_units() {
    let code = ";file DUP2 a-name b-name
        #61 b-write #62 b-write #63 b-write #0002 a-stat #0001 a-read
        #64 b-write #0008 a-read #0008 a-read #65 b-write #66 b-write #0001 a-read
        ( truncating takes away what unit a has read ahead )
        ;file b-name #78 b-write #0008 a-read #79 b-write";
    let project = Project::new();
    assert_eq!(with_files(&project, code, &[]), "03|a|bcd||e||");
    assert_eq!(project.read("file"), b"xy");
}

#[test]
fn turning_from_reading_to_writing_starts_again() {
    let project = Project::new();
    project.write("file", "old");
    let append = "#01a7 DEO #0002 #aa DEO2 ;file #ae DEO2";
    assert_eq!(with_files(&project, &format!(";file a-name #0002 a-read {append} #0009 a-read"), &[]), "ol|oldfi|");
}

#[test]
fn a_listing_is_sorted_and_comes_in_whole_lines() {
    let project = Project::new();
    project.write("folder/large", vec![0; 0x10000]);
    project.write("folder/.dot", "12345678901");
    project.write("folder/inner/x", "");
    let listing =
        with_files(&project, ";folder a-name #0003 a-stat #0014 a-read #0007 a-read #0040 DUP2 a-read a-read", &[]);
    assert_eq!(listing, "---|000b .dot\n|---- in|ner/\n???? large\n||");
}

#[test]
fn a_write_that_fails_after_it_was_accepted_fails_the_run() {
    let project = Project::new();
    project
        .build(&format!("|100 ;file b-name #0000 @more DUP b-write INC2 DUP2 #1000 LTH2 ?more BRK {FILE_WORDS}"), &[]);
    let output = project.command("sh").args(["-c", "ulimit -f 1; exec ./program"]).finish();
    output.fails_saying(&["program: cannot write \"file\": "]);
}

#[test]
fn embedded_files_are_read_and_listed_under_real_ones() {
    let (maker, player) = (Project::new(), Project::new());
    maker.write("file", "inside");
    maker.write("folder/deep/one", "1");
    let code = ";file a-name #0002 a-stat #0020 a-read ;here a-name #0040 a-read ;folder a-name #0040 a-read
        ;file b-name #01b7 DEO #21 b-write";
    let program = maker.build(&format!("|100 {code} BRK {FILE_WORDS}"), &["--embed", "file", "--embed", "folder"]);
    let play = || player.command(&program).finish().success().stdout();
    assert_eq!(play(), "06|inside|0006 file\n---- folder/\n|---- deep/\n|");
    player.write("folder/real", "");
    assert_eq!(play(), "07|inside!|0007 file\n---- folder/\n|---- deep/\n0000 real\n|");
}

#[test]
fn embedded_names_that_sort_around_a_slash_stay_in_their_own_folders() {
    let (maker, player) = (Project::new(), Project::new());
    for name in ["folder/a/x", "folder/a.b", "folder/a0", "folder.x", "folder0/y"] {
        maker.write(name, "123");
    }
    let embed = ["folder/a/x", "folder/a.b", "folder/a0", "folder.x", "folder0"].map(|name| ["--embed", name]);
    let program = maker.build(&format!("|100 ;folder a-name #0040 a-read BRK {FILE_WORDS}"), embed.as_flattened());
    assert_eq!(player.command(program).finish().success().stdout(), "---- a/\n0003 a.b\n0003 a0\n|");
}

#[test]
#[cfg(target_os = "linux")]
fn a_save_folder_is_the_working_directory() {
    let project = Project::new();
    let program = project.build(&format!("|100 ;file b-name #21 b-write BRK {FILE_WORDS}"), &["--save-dir", "game"]);
    let command = || {
        let mut command = project.command(&program);
        command.env_remove("HOME").env_remove("XDG_DATA_HOME");
        command
    };
    command().env("XDG_DATA_HOME", project.path("data")).env("UXNC_STATS", "stats").finish().success();
    command().env("HOME", project.path("home")).finish().success();
    command().finish().fails_saying(&["XDG_DATA_HOME or HOME"]);
    assert_eq!([project.read("data/game/file"), project.read("home/.local/share/game/file")], [b"!"; 2]);
    assert_eq!(project.listing(), ["data", "home", "program", "program.tal", "stats"]);
}

#[test]
#[cfg(target_os = "linux")]
fn with_a_save_folder_an_argument_still_names_the_users_file() {
    // Takes its argument as a path, prints the file's first byte, appends `!` to it, and writes `f` to `file`.
    let source = "
        |100 ;on-console #10 DEO2 BRK
        @on-console
            #17 DEI #04 EQU ?{ #12 DEI [ LIT2 &end =path ] INC2k ,&end STR2 STA BRK }
            ;path #a8 DEO2 #0001 #aa DEO2 ;byte #ac DEO2 ;byte LDA #18 DEO
            #01 #a7 DEO ;mark #ae DEO2
            ;own #b8 DEO2 #0001 #ba DEO2 ;own #be DEO2
            #80 #0f DEO BRK
        @byte \"- @mark \"! @own \"file 00 @path";
    let project = Project::new();
    let program = project.build(source, &["--save-dir", "game"]);
    for (name, contents) in [("here/a", "u"), ("data/game/a", "s"), ("data/game/slot", "o"), ("above", "^")] {
        project.write(name, contents);
    }
    for (argument, printed, file, after) in [
        ("a", "u", "here/a", "u!"),
        ("../above", "^", "above", "^!"),
        ("new", "-", "here/new", "!"),
        ("slot", "o", "data/game/slot", "o!"),
    ] {
        let mut command = project.command(&program);
        command.arg(argument).current_dir(project.path("here")).env("XDG_DATA_HOME", project.path("data"));
        assert_eq!(command.finish().success().stdout(), printed);
        assert_eq!(project.read(file), after.as_bytes());
    }
    assert_eq!([project.read("data/game/a"), project.read("data/game/file")], [b"s", b"f"]);
    assert!(!project.path("here/file").exists());
}

#[test]
fn compiled_code_reads_what_an_action_left_in_a_port() {
    let source = "|100 #22 DEI2 #1a DEO2 #f123 #22 DEO2 #22 DEI2 #1a DEO2 #0724 DEO #24 DEI2 #1a DEO2
        #1234 #a2 DEO2 #0000 #a8 DEO2 #a2 DEI2 #1a DEO2 #800f DEO BRK";
    assert_eq!(run(source, &[]).success().stderr(), "0200012301400000");
}
