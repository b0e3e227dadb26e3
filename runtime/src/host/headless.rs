//! The host of `UXNC_FRAMES`: every device, no display, and no waiting between frames.

use super::replay::{Event, Replay};
use super::session::Session;
use super::wav::Wav;
use super::{Result, console, stdio, stop};

pub fn run(session: &mut Session, replay: &mut Replay, frames: u64, mut wav: Option<&mut Wav>) -> Result<()> {
    while session.takes_stdin() && !replay.has_stdin() && !stop::is_requested() {
        if stdio::has_terminal_input() {
            session.deliver(&Event::EndOfStdin);
        } else {
            console::feed(session);
        }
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
