//! `uxnc run` compiles as the program runs, and keeps the code in a cache. No test here depends on how long that takes.

#![cfg(unix)]

use crate::common::{Background, Finish, Project, eventually};
use std::fs::{self, File};
use std::os::unix::fs::MetadataExt;
use std::process::Command;

/// In one vector, reads a routine from the file `code` and calls it until the file `stop` is there, and then 256 times
/// more. It prints the routine's result, and the count of calls as two bytes.
const LOADER: &str = "
    |100 ;code #a8 DEO2 #0100 #aa DEO2 #8000 #ac DEO2 #0001 #aa DEO2 #0000
    @until-stop #8000 JSR2 POP INC2 ;stop #a8 DEO2 ;status #a4 DEO2 ;status LDA LIT \"! EQU ?until-stop
    #ff @last-calls #8000 JSR2 POP ROT ROT INC2 ROT #01 SUB DUP ?last-calls POP
    #8000 JSR2 #18 DEO INC2 SWP #18 DEO #18 DEO BRK
    @code \"code 00 @stop \"stop 00 @status $1";

/// The instructions in one call of [`routine`].
const CALL_LENGTH: u64 = 4 * 0x10000;

/// `#0000 &loop INC2 DUP2 ORA ?&loop POP2 LIT result JMP2r`
fn routine(result: u8) -> [u8; 14] {
    [0xa0, 0, 0, 0x21, 0x26, 0x1d, 0x20, 0xff, 0xfa, 0x22, 0x80, result, 0x6c, 0]
}

fn loader(result: u8) -> Project {
    let project = Project::new();
    project.write("loader.tal", LOADER);
    project.write("code", routine(result));
    project
}

/// Lets the loader run until `is_time`, and returns its result and its count of calls.
fn run_until(project: &Project, mut uxnc: Command, is_time: impl FnMut() -> bool) -> (u8, u64) {
    let _ = fs::remove_file(project.path("stop"));
    let [stdout, stderr] = ["stdout", "stderr"].map(|name| File::create(project.path(name)).unwrap());
    let mut process = Background::start(uxnc.arg("loader.tal").stdout(stdout).stderr(stderr));
    eventually("it is time to stop the loader", is_time);
    project.write("stop", "");
    assert!(process.wait().success());
    let [result, high, low] = project.read("stdout").try_into().unwrap();
    assert_eq!(String::from_utf8_lossy(&project.read("stderr")), "");
    (result, u16::from_be_bytes([high, low]).into())
}

/// Whether the running program has taken up code, by the notes that it keeps for a report of a hang.
fn has_code(project: &Project) -> bool {
    let notes = |folder: &String| fs::read_to_string(project.temporary_path(folder).join("pc-samples.txt"));
    project.temporary_files().iter().flat_map(notes).any(|notes| notes.contains("code "))
}

/// Runs the loader until its code is in the cache, and returns that file.
fn fill_cache(project: &Project) -> std::path::PathBuf {
    let entry = || project.cached_programs().into_iter().find(|path| path.file_name().unwrap().len() == 32);
    run_until(project, project.uxnc(&["run"]), || entry().is_some());
    entry().unwrap()
}

#[test]
fn code_that_is_loaded_runs_natively_from_the_middle_of_a_vector() {
    let project = loader(b'a');
    let (result, calls) = run_until(&project, project.uxnc(&["run", "--stats", "stats"]), || has_code(&project));
    let stats: serde_json::Value = serde_json::from_slice(&project.read("stats")).unwrap();
    assert_eq!(result, b'a');
    assert!(stats["interpreted"].as_u64().unwrap() < (calls - 250) * CALL_LENGTH, "{calls} calls: {stats}");
}

#[test]
fn a_second_run_takes_its_code_from_the_cache() {
    let project = loader(b'a');
    let entry = fill_cache(&project);
    File::open(&entry).unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
    // Open, it stays the same file even if the run replaces it.
    let file = File::open(&entry).unwrap();
    assert_eq!(run_until(&project, project.uxnc(&["run"]), || has_code(&project)).0, b'a');
    assert!(file.metadata().unwrap().mtime() > 0, "it is not marked as used");
    assert_eq!(file.metadata().unwrap().mode() & 0o077, 0, "others can read the program's code");
}

#[test]
fn cached_code_changes_no_result_and_no_build() {
    let project = loader(b'a');
    let build = || project.uxnc(&["loader.tal", "-o", "-"]).finish().success().0.stdout;
    let before = build();
    fill_cache(&project);
    project.write("code", routine(b'b'));
    assert_eq!(run_until(&project, project.uxnc(&["run"]), || has_code(&project)).0, b'b');
    assert!(build() == before);
}

#[test]
fn a_damaged_entry_is_replaced() {
    let project = loader(b'a');
    let entry = fill_cache(&project);
    let whole = fs::read(&entry).unwrap();
    let mut spoiled = whole.clone();
    spoiled[whole.len() / 2..].fill(0xcc);
    for damaged in [spoiled, whole[..whole.len() - 1].into(), Vec::new()] {
        fs::write(&entry, &damaged).unwrap();
        let is_replaced = || fs::read(&entry).is_ok_and(|now| now != damaged);
        assert_eq!(run_until(&project, project.uxnc(&["run"]), is_replaced).0, b'a');
    }
}

#[test]
fn a_cache_that_cannot_be_written_costs_only_time() {
    let project = loader(b'a');
    let mut uxnc = project.uxnc(&["run"]);
    uxnc.env("UXNC_CACHE", project.write("a-file", ""));
    assert_eq!(run_until(&project, uxnc, || has_code(&project)).0, b'a');
}

#[test]
fn the_cache_is_bounded_and_the_oldest_entries_go() {
    let project = loader(b'a');
    let entry = fill_cache(&project);
    let [old, recent] = ["old", "recent"].map(|name| entry.with_file_name(name));
    for path in [&old, &recent] {
        File::create(path).unwrap().set_len(40 << 20).unwrap();
    }
    File::open(&old).unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
    fs::remove_file(&entry).unwrap();
    fill_cache(&project);
    assert_eq!([old.exists(), recent.exists()], [false, true]);
}

#[test]
fn runs_side_by_side_share_one_cache() {
    let project = loader(b'a');
    let start = |index: usize| {
        let stdout = File::create(project.path(index.to_string())).unwrap();
        Background::start(project.uxnc(&["run", "loader.tal"]).stdout(stdout))
    };
    let runs = Vec::from_iter((0..4).map(start));
    eventually("one has cached its code", || !project.cached_programs().is_empty());
    project.write("stop", "");
    for (index, mut run) in runs.into_iter().enumerate() {
        assert!(run.wait().success());
        assert_eq!(project.read(index.to_string())[0], b'a');
    }
}

/// Keeps its input beside its code, and in two literals that run. Then it works until the file `stop` is there.
const KEEPS_INPUT: &str = "
    |100 ;on-console #10 DEO2 BRK
    @on-console #17 DEI #01 NEQ ?keep #12 DEI [ LIT2 &next =buffer ] INC2k ,&next STR2 STA BRK
    @keep ;buffer LDA2 ;work/one STA2 ;buffer/more LDA2 ;work/two STA2 #0001 #aa DEO2
    @work #0000 &loop [ LIT2 &one $2 LIT2 &two $2 ] MUL2 #00 STZ2 INC2 ORAk ?&loop POP2
        ;stop #a8 DEO2 ;status #a4 DEO2 ;status LDA LIT \"! EQU ?work
        #e0 DEI ?buffer ;work/one LDA #18 DEO #800f DEO BRK
    @stop \"stop 00 @status $1 @buffer $2 &more";

#[test]
fn the_cache_holds_none_of_the_programs_data() {
    let project = Project::new();
    project.write("a.tal", KEEPS_INPUT);
    let run = |secret: &str, is_time: &dyn Fn() -> bool| {
        let _ = fs::remove_file(project.path("stop"));
        let input = File::open(project.write("input", secret)).unwrap();
        let output = File::create(project.path("output")).unwrap();
        let mut process = Background::start(project.uxnc(&["run", "a.tal"]).stdin(input).stdout(output));
        eventually("it is time to stop the program", is_time);
        project.write("stop", "");
        assert!(process.wait().success());
        assert_eq!(project.read("output"), secret.as_bytes()[..1]);
    };
    let entry = || project.cached_programs().into_iter().find(|path| path.file_name().unwrap().len() == 32);
    run("Zq7KhunterTwo", &|| entry().is_some());
    let stored = fs::read(entry().unwrap()).unwrap();
    // The second is the two literals, with the opcode between them.
    for secret in [&b"hunter"[..], b"Zq\xa07K"] {
        assert!(!stored.windows(secret.len()).any(|bytes| bytes == secret), "{}", secret.escape_ascii());
    }
    run("another secret", &|| has_code(&project));
}

#[test]
fn entries_that_hold_memory_are_deleted() {
    let project = Project::new();
    project.write("a.tal", "|100 #01 BRK");
    let entry = project.write("cache/0.1.0/programs/0123456789abcdef0123456789abcdef", "hunter");
    let player = project.write("cache/0.1.0/web-page.player", "");
    project.uxnc(&["run", "a.tal"]).env("UXNC_CACHE", "cache").finish().success();
    assert_eq!([entry.exists(), player.exists()], [false, true]);
}
