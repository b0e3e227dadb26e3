//! The keys and buttons that a project's `[keys]` can name.

use super::choices::Words;

/// Each with its bit in Controller/button.
pub const BUTTONS: Words<u8> =
    &[("a", 1), ("b", 2), ("select", 4), ("start", 8), ("up", 0x10), ("down", 0x20), ("left", 0x40), ("right", 0x80)];

/// Runs of keys in the order of USB's usage codes: the first code, the keys' names, and what a browser calls them.
const RUNS: [(u8, &str, &str); 6] = [
    (
        0x04,
        "a b c d e f g h i j k l m n o p q r s t u v w x y z",
        "KeyA KeyB KeyC KeyD KeyE KeyF KeyG KeyH KeyI KeyJ KeyK KeyL KeyM \
         KeyN KeyO KeyP KeyQ KeyR KeyS KeyT KeyU KeyV KeyW KeyX KeyY KeyZ",
    ),
    (0x1e, "1 2 3 4 5 6 7 8 9 0", "Digit1 Digit2 Digit3 Digit4 Digit5 Digit6 Digit7 Digit8 Digit9 Digit0"),
    (
        0x28,
        "enter escape backspace tab space - = [ ] \\",
        "Enter Escape Backspace Tab Space Minus Equal BracketLeft BracketRight Backslash",
    ),
    (0x33, "; ' ` , . /", "Semicolon Quote Backquote Comma Period Slash"),
    (
        0x49,
        "insert home page-up delete end page-down right left down up",
        "Insert Home PageUp Delete End PageDown ArrowRight ArrowLeft ArrowDown ArrowUp",
    ),
    (
        0xe0,
        "left-ctrl left-shift left-alt left-meta right-ctrl right-shift right-alt right-meta",
        "ControlLeft ShiftLeft AltLeft MetaLeft ControlRight ShiftRight AltRight MetaRight",
    ),
];

/// A place on the keyboard.
pub struct Key {
    /// After what an American keyboard has there.
    pub name: &'static str,
    /// As USB and SDL number it.
    pub place: u8,
}

pub fn all() -> impl Iterator<Item = Key> {
    RUNS.into_iter()
        .flat_map(|(first, names, _)| names.split(' ').zip(first..).map(|(name, place)| Key { name, place }))
}

/// A browser's `KeyboardEvent.code` for the key in that place.
pub fn code_in_browser(place: u8) -> Option<&'static str> {
    RUNS.into_iter().find_map(|(first, _, codes)| codes.split(' ').nth(place.checked_sub(first)?.into()))
}
