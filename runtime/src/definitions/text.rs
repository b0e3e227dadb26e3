//! Labels and paths come from untrusted files, so nothing is shown of them that could steer a terminal or disguise a
//! name.

use alloc::string::String;

/// Whether the character could move the cursor, restyle a terminal, reorder a line, or hide in a name.
///
/// The zero-width joiners are not among them, as some scripts and emoji are spelt with those.
pub fn is_control(character: char) -> bool {
    let breaks_line = matches!(character, '\u{2028}' | '\u{2029}');
    let sets_direction =
        matches!(character, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{206f}');
    let is_invisible = matches!(character, '\u{200b}' | '\u{2060}'..='\u{2064}' | '\u{feff}' | '\u{fff9}'..='\u{fffb}');
    character.is_control() || breaks_line || sets_direction || is_invisible
}

/// Spells out each [control](is_control), as in `\u{1b}`.
pub fn escape_controls(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        if is_control(character) {
            safe.extend(character.escape_default());
        } else {
            safe.push(character);
        }
    }
    safe
}
