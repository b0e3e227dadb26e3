//! The sound card, and doing without one.

use crate::common::{Finish, Project};

/// Plays a note once, which takes a quarter of a second.
const NOTE: &str = "|100 #0202 #38 DEO2 ;wave #3c DEO2 #0004 #3a DEO2 #f83c #3e DEO2 BRK @wave ff 80 00 40";

#[test]
fn the_sound_card_gets_the_samples_of_a_headless_run() {
    let project = Project::new();
    let program = project.build(NOTE, &[]);
    project.command(&program).env("UXNC_FRAMES", "20").env("UXNC_WAV", "sound.wav").finish().success();
    project.command(&program).env("SDL_AUDIODRIVER", "disk").env("SDL_DISKAUDIOFILE", "card.raw").finish().success();
    let audible = |bytes: &[u8]| {
        let sounds = |byte: &u8| *byte != 0;
        bytes[bytes.iter().position(sounds).unwrap()..=bytes.iter().rposition(sounds).unwrap()].to_vec()
    };
    let expected = audible(&project.read("sound.wav")[44..]);
    assert!(expected.len() > 40_000 && audible(&project.read("card.raw")) == expected);
}

#[test]
fn with_no_sound_card_notes_still_end() {
    let project = Project::new();
    let source = NOTE.replace("|100", "|100 ;on-end #30 DEO2") + " @on-end #850f DEO BRK";
    project.command(project.build(&source, &[])).env("SDL_AUDIODRIVER", "none").finish().status(5);
}

#[test]
fn with_no_sound_card_alsa_prints_nothing() {
    let project = Project::new();
    // With nothing configured there is no default device, whatever this machine has.
    let mut command = project.command(project.build(NOTE, &[]));
    command.env("SDL_AUDIODRIVER", "alsa").env("ALSA_CONFIG_PATH", project.write("alsa.conf", ""));
    assert_eq!(command.finish().success().stderr(), "");
}
