//! The host of `UXNC_FRAMES`: every device, no display, and no waiting between frames.

use super::io::stdio;
use super::io::wav::Wav;
use super::{Result, console, stop};
use crate::emulator::session::Session;
use crate::replay::{Event, Replay};

pub fn run(session: &mut Session, replay: &mut Replay, frames: u64, mut wav: Option<&mut Wav>) -> Result<()> {
    if !replay.has_stdin() && (stdio::has_terminal_input() || stdio::has_no_input()) {
        // A run of no frames stands for uxncli, which has no window.
        session.do_without_stdin(frames > 0);
    }
    while session.takes_stdin() && !replay.has_stdin() && !stop::is_requested() {
        console::feed(session);
    }
    while session.frame() < frames && !stop::is_requested() {
        session.begin_frame(replay);
        if session.is_over() {
            break;
        }
        let block = session.end_frame();
        if let Some(wav) = &mut wav {
            wav.push(block.as_ref())?;
        }
    }
    Ok(())
}

/// For `--resume`: repeats the input of the earlier builds, with no sound and no waiting, and leaves the replay empty.
pub fn catch_up(session: &mut Session, replay: &mut Replay) {
    let mut past = std::mem::take(replay);
    while !session.is_over() && !stop::is_requested() && past.next_frame().is_some() {
        match past.next_due(session.frame()) {
            // Each build's input ends with a `close`, which only marks how far that build ran.
            Some(Event::Close | Event::Quit | Event::Screenshot | Event::Debug) => {}
            Some(event) => session.deliver(&event),
            None => {
                session.begin_frame(replay);
                session.end_frame();
            }
        }
    }
    session.devices.datetime.end_script();
}
