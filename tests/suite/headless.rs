//! Headless runs: frames, replays, recordings, screenshots and sound.

use crate::common::{ENGINES, Finish, Project};
use std::process::Command;

/// Prints a dot for each frame, and the ports at each Controller and Mouse event, in hex on the error stream.
const WITNESS: &str = "
    |100 ;on-frame #20 DEO2 ;on-button #80 DEO2 ;on-mouse #90 DEO2 BRK
    @on-frame #2e19 DEO BRK
    @on-button #82 DEI2 #1a DEO2 #2019 DEO BRK
    @on-mouse #93 DEI #95 DEI #1a DEO2 #96 DEI #9d DEI #1a DEO2 #2019 DEO BRK";

/// Plays a square-like wave in a loop, from the second frame on.
const TONE: &str = "
    |100 ;wait #20 DEO2 BRK
    @wait ;play #20 DEO2 BRK
    @play #0000 #20 DEO2 ;wave #3c DEO2 #0004 #3a DEO2 #f83c #3e DEO2 BRK
    @wave ff 80 00 40";

fn headless(project: &Project, source: &str, frames: u32) -> Command {
    let mut command = project.command(project.build(source, &[]));
    command.env("UXNC_FRAMES", frames.to_string());
    command
}

fn samples(wav: &[u8]) -> Vec<[i16; 2]> {
    let side = |low, high| i16::from_le_bytes([low, high]);
    wav[44..].as_chunks().0.iter().map(|&[a, b, c, d]| [side(a, b), side(c, d)]).collect()
}

#[test]
fn each_event_runs_its_vector_before_its_frame() {
    let project = Project::new();
    let replay = "0 down 11\n1 text hi\n1 up 01\n3 move 5 6\n3 press 02\n3 scroll 0 -1\n3 release 02\n4 key 41\n";
    let mut command = headless(&project, WITNESS, 4);
    command.env("UXNC_REPLAY", project.write("replay", replay));
    for engine in ENGINES {
        let output = command.env("UXNC_ENGINE", engine).finish().success();
        assert_eq!(output.stderr(), "1100 .1168 1169 1000 ..05060000 05060200 050602ff 05060000 .");
    }
    project.write("replay", "0 down 11\n\n2 wiggle\n");
    command.finish().fails_saying(&["UXNC_REPLAY", "line 3", "wiggle"]);
}

#[test]
fn screenshots_hold_the_same_pixels_in_both_formats() {
    let project = Project::new();
    let source = "|100 #0f12 #08 DEO2 #00f3 #0a DEO2 #1004 #0c DEO2 #0004 #22 DEO2 #0001 #24 DEO2
        #0126 DEO #002e DEO #012e DEO #422e DEO #032e DEO BRK";
    let mut command = headless(&project, source, 1);
    let pixels = [0, 0, 17, 255, 0, 0, 17, 255, 0, 34, 51, 68];
    project.write("screen.ppm", "an older and much longer file, which must not show through");
    command.env("UXNC_SCREENSHOT", "screen.ppm").finish().success();
    assert_eq!(project.read("screen.ppm"), [&b"P6\n4 1\n255\n"[..], &pixels].concat());

    command.env("UXNC_SCREENSHOT", "screen.PNG").finish().success();
    let decoded = project.command("convert").args(["png:screen.PNG", "-depth", "8", "rgb:-"]).finish().success();
    assert_eq!(decoded.0.stdout, pixels);
}

#[test]
fn a_screenshot_that_does_not_fit_leaves_the_older_one_whole() {
    let project = Project::new();
    project.build(WITNESS, &[]);
    project.write("screen.ppm", "older");
    let script = "ulimit -f 8; UXNC_FRAMES=1 UXNC_SCREENSHOT=screen.ppm exec ./program";
    project.command("sh").args(["-c", script]).finish().fails_saying(&["UXNC_SCREENSHOT: cannot write"]);
    assert_eq!(project.read("screen.ppm"), b"older");
    assert_eq!(project.listing(), ["program", "program.tal", "screen.ppm"]);
}

#[test]
fn sound_is_exact_to_the_sample() {
    let project = Project::new();
    headless(&project, TONE, 3).env("UXNC_WAV", "sound.wav").finish().success();
    let wav = project.read("sound.wav");
    assert_eq!(
        &wav[..44],
        b"RIFF\x98\x22\0\0WAVEfmt \x10\0\0\0\x01\0\x02\0\x44\xac\0\0\x10\xb1\x02\0\x04\0\x10\0data\x74\x22\0\0"
    );
    let samples = samples(&wav);
    assert_eq!((samples.len(), &samples[..735]), (3 * 735, &[[0, 0]; 735][..]));
    let expected = [[10834, 5778], [0, 0], [-10920, -5824], [-5460, -2912], [10834, 5778]];
    assert_eq!([0, 42, 84, 126, 168].map(|index| samples[735 + index]), expected);
}

#[test]
fn a_note_ends_in_its_frame_and_a_frame_cut_short_has_no_sound() {
    let project = Project::new();
    // An attack of one unit lasts four frames exactly, so the note ends in the fifth.
    let source = "|100 ;on-frame #20 DEO2 ;on-end #40 DEO2 #1000 #48 DEO2 #0010 #4a DEO2 #f03c #4e DEO2 BRK
        @on-frame #44 DEI #1a DEO BRK
        @on-end ;stop #20 DEO2 BRK
        @stop #820f DEO BRK";
    let mut command = headless(&project, source, 60);
    assert_eq!(command.env("UXNC_WAV", "sound.wav").finish().status(2).stderr(), "104080c010");
    assert_eq!(samples(&project.read("sound.wav")).len(), 5 * 735);
    // A late frame moves the note on.
    assert_eq!(command.env("UXNC_REPLAY", project.write("replay", "1 lag 2")).finish().status(2).stderr(), "104010");
}

#[test]
fn a_fixed_clock_moves_a_second_every_sixty_frames() {
    let project = Project::new();
    let mut command = headless(&project, "|100 ;on-frame #20 DEO2 BRK @on-frame #c3 DEI #18 DEO BRK", 61);
    let days = command.env("UXNC_CLOCK", "2024-02-28T23:59:59").finish().success().0.stdout;
    assert_eq!(days, [&[28; 60][..], &[29]].concat());
}

#[test]
fn a_restart_clears_all_but_the_other_banks_and_perhaps_the_zero_page() {
    let project = Project::new();
    let source = "|100 #00 LDZ INC DUP #00 STZ #1a DEO ;count LDA #1a DEO #22 DEI #1a DEO #2019 DEO
        #01 ;count STA #0100 #22 DEO2 BRK @count 00";
    let mut command = headless(&project, source, 5);
    command.env("UXNC_REPLAY", project.write("replay", "1 soft-restart\n2 restart\n3 quit\n4 restart"));
    assert_eq!(command.finish().status(127).stderr(), "010002 020002 010002 ");
}

#[test]
fn a_recording_keeps_the_clock_and_the_input() {
    let project = Project::new();
    let source = "|100 #c0 DEI2 #1a DEO2 ;on-console #10 DEO2 ;on-frame #20 DEO2 ;on-key #80 DEO2 BRK
        @on-console #12 DEI #18 DEO BRK
        @on-key #83 DEI #18 DEO BRK
        @on-frame #c6 DEI #1a DEO BRK";
    let mut command = headless(&project, source, 70);
    command.env("UXNC_CLOCK", "1999-01-02T03:04:05").env("UXNC_REPLAY", project.write("replay", "2 key 21"));
    let recorded = command.env("UXNC_RECORD", "recording").finish_with_input(b"in").success();
    assert_eq!(recorded.stdout(), "in\0!");
    let expected =
        "0 stdin\n0 clock 0 1999-01-02T03:04:05 0\n0 stdin 69 6e\n0 eof\n2 key 21\n60 clock 62 1999-01-02T03:04:06 0\n";
    assert_eq!(String::from_utf8(project.read("recording")).unwrap(), expected);

    command.env_remove("UXNC_CLOCK").env_remove("UXNC_RECORD").env("UXNC_REPLAY", "recording");
    assert_eq!(command.finish_with_input(b"other").0, recorded.0);
}

#[test]
fn a_program_with_a_window_gets_the_end_only_of_a_real_input() {
    // It prints a star at the end of the arguments, and at that of the input.
    let stars = "@on-console #17 DEI #04 NEQ ?{ #2a18 DEO } @on-frame BRK";
    let project = Project::new();
    project.write("game.tal", format!("|100 ;on-console #10 DEO2 ;on-frame #20 DEO2 BRK {stars}"));
    project.write("tool.tal", format!("|100 ;on-console #10 DEO2 BRK {stars}"));
    for (name, without_input) in [("game", "*"), ("tool", "**")] {
        let (source, module) = (format!("{name}.tal"), format!("{name}.mjs"));
        project.uxnc_with_players(&[&source, "-o", &module]).finish().success();
        let mut node = project.command("node");
        node.arg(&module);
        for mut command in [project.uxnc(&["run", "--runtime", "console", &source]), node] {
            command.arg("x").env("UXNC_FRAMES", "2");
            assert_eq!(command.finish().success().stdout(), without_input, "{command:?}");
            assert_eq!(command.finish_with_input(b"").success().stdout(), "**", "{command:?}");
        }
    }
}
