//! The host of `UXNC_FRAMES`: every device, no display, and no waiting between frames.

use super::io::stdio;
use super::io::wav::Wav;
use super::{Result, console, stop};
use crate::emulator::session::Session;
use crate::replay::Replay;

pub fn run(session: &mut Session, replay: &mut Replay, frames: u64, mut wav: Option<&mut Wav>) -> Result<()> {
    if !replay.has_stdin() && (stdio::has_terminal_input() || stdio::has_no_input()) {
        session.do_without_stdin();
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
