//! Dropped files, screenshots, and the notices of reads and saves that are refused or fail.

use super::dropping::drop_files;
use super::rig::{Running, SKETCH, replay, replayed_screen};
use crate::common::{Display, Finish, Project, eventually};
use std::fs;

/// Takes a name as editors do. It logs each byte's type, and then the file's first two bytes.
const OPENER: &str = "
    |100 ;on-console #10 DEO2 #0040 #22 DEO2 BRK
    @on-console
        #17 DEI #04 EQU ?open
        #17 DEI #1b DEO #12 DEI [ LIT2 &end =name ] STAk INC2 ,&end STR2 POP BRK
    @open
        #00 ;on-console/end LDA2 STA ;name ;on-console/end STA2
        #2d2d ;text STA2 ;name #a8 DEO2 #0002 #aa DEO2 ;text #ac DEO2
        ;text LDA2 SWP #19 DEO #19 DEO BRK
    @text $2 @name";

/// On each key it saves that key as PATH, and logs the count of bytes written. Its screen is green.
const SAVER: &str = "
    |100 #f000 #0a DEO2 #0040 #22 DEO2 #0020 #24 DEO2 ;on-key #80 DEO2 BRK
    @on-key
        #83 DEI ;key STA ;name #a8 DEO2 #0001 #aa DEO2 ;key #ae DEO2 #a3 DEI #1b DEO BRK
    @key $1 @name \"PATH 00";

/// At the key `o` it reads PATH, and at any other it saves that key there. It logs the count of bytes.
const EDITOR: &str = "
    |100 #0040 #22 DEO2 #0020 #24 DEO2 ;on-key #80 DEO2 BRK
    @on-key
        #83 DEI DUP ?{ POP BRK } DUP ;key STA ;name #a8 DEO2 #0001 #aa DEO2
        LIT \"o EQU ?{ ;key #ae DEO2 !&log } ;key #ac DEO2 &log #a3 DEI #1b DEO BRK
    @key $1 @name \"PATH 00";

const WARNING_COLOUR: [u8; 3] = [0xa0, 0x10, 0x10];

fn shows_warning(running: &Running) -> bool {
    running.capture().windows(30).any(|pixels| pixels == WARNING_COLOUR.repeat(10))
}

#[test]
fn a_dropped_file_arrives_as_an_argument_does_and_replays() {
    let project = Project::new();
    project.build(OPENER, &[]);
    project.write("d/a b", "AB");
    project.write(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(b"\xff"), "FF");
    let mut running = Running::start(&project, "^program$", &[("UXNC_RECORD", "recording")]);
    let folder = project.path("").display().to_string();
    drop_files(&running, &[&format!("{folder}d/a%20b"), &format!("{folder}%FF")]);
    running.await_log("0202020202AB02FF");
    running.send("key F3");
    running.program.wait();
    assert_eq!(replay(&project).status(127).stderr(), running.log());
}

#[test]
fn a_drop_widens_the_sandbox_but_a_replay_of_it_does_not() {
    let (project, elsewhere) = (Project::new(), Project::new());
    project.build(OPENER, &[]);
    let path = elsewhere.write("note", "ok").display().to_string();
    let mut running = Running::start(&project, "^program$", &[("UXNC_RECORD", "recording")]);
    drop_files(&running, &[&path]);
    running.await_log(&("02".repeat(path.len()) + "ok"));
    running.send("key F3");
    running.program.wait();
    let replayed = replay(&project).stderr();
    assert!(replayed.contains("--allow-path") && replayed.ends_with("--"), "{replayed}");
}

#[test]
fn a_screenshot_takes_a_new_name_each_time_and_replays() {
    let project = Project::new();
    project.build(SKETCH, &[]);
    project.write("screenshot-1.png", "mine");
    std::os::unix::fs::symlink("absent", project.path("screenshot-2.png")).unwrap();
    let mut running = Running::start(&project, "^Sketch$", &[("UXNC_RECORD", "recording")]);
    // The second is taken while the window tells of the first.
    running.send("key F6 mousemove --window WINDOW 9 9 click 1 key F6 F3");
    running.program.wait();
    assert!(running.log().contains("screenshot-3.png"), "{}", running.log());

    let screen = replayed_screen(&project);
    let shot = |number: u32| project.read(format!("screenshot-{number}.png"));
    assert_eq!((shot(1), project.path("absent").exists()), (b"mine".into(), false));
    assert!(shot(3) != shot(4) && shot(3) == shot(5) && shot(4) == shot(6));
    let decoded = project.command("convert").args(["screenshot-4.png", "-depth", "8", "ppm:-"]).finish();
    assert!(decoded.success().0.stdout == screen);
}

#[test]
fn a_refused_save_is_shown_and_a_key_allows_it() {
    let (project, elsewhere) = (Project::new(), Project::new());
    let path = elsewhere.path("work");
    project.build(&SAVER.replace("PATH", path.to_str().unwrap()), &[]);
    let mut running = Running::start(&project, "^program$", &[("UXNC_SCREENSHOT", "last.ppm")]);
    let plain = [&b"P6\n64 32\n255\n"[..], &[0, 0xff, 0].repeat(64 * 32)].concat();

    // With nothing shown, the key allows nothing.
    running.send("key F8 a");
    running.await_size(320, 120);
    eventually("the warning is shown", || shows_warning(&running));
    assert!(!path.exists());
    running.send("key F8 b");
    eventually("the file is saved", || fs::read(&path).is_ok_and(|saved| saved == b"b"));
    running.send("key F9");
    eventually("the window is as it was", || running.capture() == plain);
    running.send("key F3");
    running.program.wait();
    assert!(project.read("last.ppm") == plain);
}

#[test]
fn a_warning_is_no_part_of_the_screen_and_hiding_it_allows_nothing() {
    let (project, elsewhere) = (Project::new(), Project::new());
    project.build(&SAVER.replace("PATH", elsewhere.path("work").to_str().unwrap()), &[]);
    let mut running = Running::start(&project, "^program$", &[]);
    running.send("key F6 a");
    eventually("the warning is shown", || shows_warning(&running));
    running.send("key F6 F9");
    running.await_size(64, 32);
    running.send("key F8 b F3");
    running.program.wait();
    assert!(project.read("screenshot-1.png") == project.read("screenshot-2.png"));
    assert_eq!(elsewhere.listing(), [""; 0]);
}

#[test]
fn a_file_that_could_not_be_read_is_not_lost_to_the_key_that_allows_it() {
    let (project, elsewhere) = (Project::new(), Project::new());
    let path = elsewhere.write("thesis", "years of work");
    project.build(&EDITOR.replace("PATH", path.to_str().unwrap()), &[]);
    let running = Running::start(&project, "^program$", &[]);
    let await_counts = |counts: &str| eventually(counts, || running.log().ends_with(&format!("\n{counts}")));

    running.send("key o");
    eventually("the refused read is shown", || shows_warning(&running));
    running.send("key a");
    await_counts("0000");
    running.send("key F8 b");
    await_counts("000000");
    eventually("the save is refused again", || shows_warning(&running));
    assert_eq!(elsewhere.read("thesis"), b"years of work");
    running.send("key o c");
    await_counts("0000000101");
    assert_eq!(elsewhere.read("thesis"), b"c");
}

#[test]
fn a_save_that_fails_is_shown() {
    let project = Project::new();
    project.build(&EDITOR.replace("PATH", "/dev/full"), &["--allow-path", "/dev/full"]);
    let running = Running::start(&project, "^program$", &[]);
    running.send("key a");
    eventually("the warning is shown", || shows_warning(&running));
    assert!(running.log().starts_with("program: cannot write \"/dev/full\": No space left"), "{}", running.log());
}

#[test]
fn a_file_that_is_dropped_from_the_home_folder_grants_no_folder_of_it() {
    let (project, home) = (Project::new(), Project::new());
    let thesis = home.write("docs/thesis", "no").display().to_string();
    let note = home.write("note", "ok").display().to_string();
    project.build(
        &OPENER
            .replace("#19 DEO BRK", "#19 DEO ;other #a8 DEO2 ;text #ac DEO2 BRK @other \"PATH 00")
            .replace("PATH", &thesis),
        &[],
    );
    let mut command = project.command(project.path("program"));
    command.env("HOME", home.path(""));
    let running = Running::launch(Display::start(), &project, "^program$", command);
    drop_files(&running, &[&note]);
    eventually("the other file is refused", || running.log().contains(&format!("okprogram: {thesis:?} is outside")));
}
