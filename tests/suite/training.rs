//! `--train`

use crate::common::{Finish, Project};

/// Reads code from the file that its argument names, or from standard input if it has none, and calls it.
const LOADER: &str = "
    |100 ;on-console #10 DEO2 #17 DEI #00 STZ BRK
    @on-console
        #17 DEI #04 EQU ?&end
        #12 DEI [ LIT2 &next 8000 ] INC2k ,&next STR2 STA BRK
    &end
        #00 LDZ #00 EQU ?{ #8000 #a8 DEO2 #0100 #aa DEO2 #8000 #ac DEO2 }
        #8000 JSR2 #80 #0f DEO BRK";

/// `#0000 &loop INC2 DUP2 ORA ?&loop POP2 JMP2r`, after `shift` instructions that do nothing.
fn routine(shift: usize) -> Vec<u8> {
    [&vec![0x86; shift][..], &[0xa0, 0, 0, 0x21, 0x26, 0x1d, 0x20, 0xff, 0xfa, 0x22, 0x6c]].concat()
}

fn interpreted(project: &Project, arguments: &[&str], input: &[u8]) -> u64 {
    let mut program = project.command(project.path("program"));
    program.args(arguments).env("UXNC_STATS", "stats").finish_with_input(input).success();
    serde_json::from_slice::<serde_json::Value>(&project.read("stats")).unwrap()["interpreted"].as_u64().unwrap()
}

#[test]
fn each_run_teaches_the_build_the_code_that_it_loads() {
    let project = Project::new();
    project.write("one", routine(0));
    project.write("the other", routine(20));
    project.build(LOADER, &[]);
    assert!(interpreted(&project, &["one"], &[]) > 200_000);

    let flags = ["--train", "one", "--train", "'the other'"];
    let first = std::fs::read(project.build(LOADER, &flags)).unwrap();
    for file in ["one", "the other"] {
        assert!(interpreted(&project, &[file], &[]) < 10_000, "{file}");
    }
    assert!(std::fs::read(project.build(LOADER, &flags)).unwrap() == first, "the build is not repeatable");
}

#[test]
fn a_run_reads_standard_input_and_says_what_it_did() {
    let project = Project::new();
    project.write("program.tal", LOADER);
    let built = project.uxnc(&["program.tal", "--train", ""]).finish_with_input(&routine(0)).success();
    assert!(built.stderr().contains("training with ``") && built.stderr().contains("the program ran 262"), "{built:?}");
    assert!(interpreted(&project, &[], &routine(0)) < 10_000);
}

#[test]
fn a_run_takes_frames_and_a_replay() {
    let project = Project::new();
    project.write("a.tal", "|100 ;tick #20 DEO2 ;key #80 DEO2 @tick BRK @key #0000 &loop INC2 ORAk ?&loop POP2 BRK");
    project.write("keys", "5 key 61\n");
    let count = |flags: &[&str]| {
        let built = project.uxnc(&["a.tal", "--runtime", "console", "--train", ""]).args(flags).finish().success();
        built.stderr().split_once("ran ").unwrap().1.split(' ').next().unwrap().parse::<u64>().unwrap()
    };
    assert_eq!(count(&[]) - count(&["--frames", "10"]), 590);
    assert!(count(&["--frames", "10", "--replay", "keys"]) > 0x10000);
    project.uxnc(&["a.tal", "--frames", "10"]).finish().status(2);
    project.uxnc(&["a.tal", "--train", "", "--replay", "none"]).finish().fails_saying(&["--train", "none"]);
    project.uxnc(&["a.tal", "--train", "'open"]).finish().fails_saying(&["open quote"]);
}

#[test]
fn a_run_sees_its_own_changes_to_files_and_leaves_none() {
    // Its status is the sum of: a byte that it appended and read back, and what a deleted file has left to read.
    let source = "|100 #0001 #aa DEO2
        ;new #a8 DEO2 ;byte #ae DEO2
        ;kept #a8 DEO2 #01 #a7 DEO ;byte #ae DEO2
        ;doomed #a8 DEO2 #01 #a6 DEO ;doomed #a8 DEO2 ;text #ac DEO2 #a3 DEI
        ;kept #a8 DEO2 #0008 #aa DEO2 ;text #ac DEO2 ;text INC2 INC2 LDA ADD #0f DEO BRK
        @new \"made/new 00 @kept \"./kept 00 @doomed \"doomed 00 @byte 07 @text";
    let project = Project::new();
    project.write("a.tal", source);
    project.write("kept", "ab");
    project.write("doomed", "x");
    let mut uxnc = project.uxnc(&["a.tal", "--train", "", "--embed", "kept", "--embed", "doomed", "--no-rehearsal"]);
    uxnc.env("UXNC_STATS", "stats").finish().success();
    let built = project.uxnc(&["a.tal", "--train", "", "--no-rehearsal"]).finish().success();
    assert!(built.stderr().contains("exit status: 7"), "{built:?}");
    assert_eq!(project.listing(), ["a", "a.tal", "doomed", "kept"]);
    assert_eq!(project.read("kept"), b"ab");
}

#[test]
#[cfg(unix)]
fn a_run_sees_one_file_under_every_spelling_of_its_name() {
    let project = Project::new();
    project.write("folder/kept", [100]);
    std::os::unix::fs::symlink("folder/kept", project.path("link")).unwrap();
    let absolute = project.path("folder/kept").display().to_string();
    let spellings = ["./folder//kept", "folder/../folder/kept", "link", &absolute];
    // It appends a byte through each spelling and deletes the link. Its status is the size of the file.
    let name = |path: &str| {
        let bytes = Vec::from_iter(path.bytes().map(|byte| format!("{byte:02x}")));
        format!("{{ {} 00 }} STH2r #a8 DEO2 ", bytes.join(" "))
    };
    let appends = spellings.map(|path| name(path) + "#01 #a7 DEO #0100 #ae DEO2 ").concat();
    let (link, file) = (name("link"), name("folder/kept"));
    let ending = "#0010 #aa DEO2 #8000 #ac DEO2 #a3 DEI #0f DEO BRK";
    project.write("a.tal", format!("|100 #0001 #aa DEO2 {appends} {link} #01 #a6 DEO {file} {ending}"));
    let built = project.uxnc(&["a.tal", "--train", "", "--no-rehearsal"]).finish().success();
    assert!(built.stderr().contains("exit status: 5"), "{built:?}");
    assert_eq!(project.read("link"), [100]);
    // A real run agrees.
    project.command(project.path("a")).finish().status(5);
}

#[test]
fn bench_names_it_when_little_ran_natively() {
    let project = Project::new();
    project.write("a.tal", LOADER);
    project.write("one", routine(0));
    let bench =
        |flags| project.uxnc(&["bench", "--runs", "1"]).args::<&[&str], _>(flags).args(["a.tal", "one"]).finish();
    assert!(bench(&[]).success().stdout().contains("--train"));
    assert!(!bench(&["--train", "one"]).success().stdout().contains("--train"));
}
