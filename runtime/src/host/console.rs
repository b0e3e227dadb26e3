//! The host of a program that needs neither a window nor sound, and so no frames.

use super::io::stdio;
use super::stop;
use crate::emulator::session::Session;
use crate::replay::{Event, Replay};

/// Runs until the program ends, or until it needs more than a console, in which case it says what.
pub fn run(session: &mut Session, replay: &mut Replay) -> Option<&'static str> {
    while !session.is_over() && !stop::is_requested() {
        if session.devices.wants_window() {
            return Some("a window");
        } else if session.devices.audio.is_sounding() {
            return Some("sound");
        } else if let Some(frame) = replay.next_frame() {
            session.skip_to(frame);
            session.deliver(&replay.next_due(frame)?);
        } else if session.takes_stdin() && !replay.has_stdin() {
            feed(session);
        } else {
            break;
        }
    }
    None
}

/// Waits for some of standard input, or its end, and delivers that.
pub fn feed(session: &mut Session) {
    session.devices.flush();
    if !stop::is_requested() {
        session.deliver(&stdio::read().map_or(Event::EndOfStdin, Event::Stdin));
    }
}
