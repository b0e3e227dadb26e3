//! What the window says about its keys.

use crate::package::Presentation;
use sdl2::keyboard::{Keycode, Scancode};

/// A shipped game shows this as it starts.
pub const HINT: &str = "F10 shows the controls";
pub const PAUSED: &str = "Paused. Press Pause or F10 to go on.";

/// Each button and its usual key, from the Controller's lowest bit.
const BUTTONS: [&str; 8] = [
    "A       left-ctrl",
    "B       left-alt",
    "Select  left-shift",
    "Start   home",
    "Up      up",
    "Down    down",
    "Left    left",
    "Right   right",
];

/// The list of the controls. It fits [`ROOM`](super::banner::ROOM), unless a button has very many keys.
pub fn controls(presentation: &Presentation) -> String {
    let mut text = String::from("Paused. Press F10 to go on.\n");
    for (bit, line) in BUTTONS.iter().enumerate() {
        text += line;
        for key in presentation.keys.iter().filter(|key| key.button == 1 << bit) {
            text += ", ";
            match label(key.place) {
                Some(label) => text.push(label),
                None => text += key.name,
            }
        }
        text.push('\n');
    }
    text += "F1 zoom, F11 full screen, F6 screenshot\nPause pauses, Shift+F10 mutes\n";
    if !presentation.is_shipped {
        text += "F2 stacks, F3 quit, F4 and F5 restart";
    }
    text
}

/// The character that the user's own layout has in that place, if the banner's font has it.
fn label(place: u8) -> Option<char> {
    let key = Keycode::from_scancode(Scancode::from_i32(place.into())?)?;
    u8::try_from(key.into_i32()).ok().filter(u8::is_ascii_graphic).map(char::from)
}
