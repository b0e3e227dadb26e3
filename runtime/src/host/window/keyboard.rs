//! What keys mean.

use super::display::Adjustment;
use crate::devices::input::Input;
use crate::package::Presentation;
use crate::replay::Event;
use sdl2::keyboard::{Keycode, Mod, Scancode};

/// The keys that are the Controller's buttons, from its lowest bit.
const BUTTONS: [Keycode; 8] = [
    Keycode::LCTRL,
    Keycode::LALT,
    Keycode::LSHIFT,
    Keycode::HOME,
    Keycode::UP,
    Keycode::DOWN,
    Keycode::LEFT,
    Keycode::RIGHT,
];
/// The first of [`BUTTONS`], as modifiers.
const MODIFIERS: [Mod; 3] = [Mod::LCTRLMOD, Mod::LALTMOD, Mod::LSHIFTMOD];
const SHIFT: Mod = Mod::LSHIFTMOD.union(Mod::RSHIFTMOD);
const ALT: Mod = Mod::LALTMOD.union(Mod::RALTMOD);
/// The right Alt is left out, since many layouts type text with it.
const CHORD: Mod = Mod::LCTRLMOD.union(Mod::RCTRLMOD).union(Mod::LALTMOD);

#[derive(Debug, PartialEq, Eq)]
pub enum KeyAction {
    Send(Event),
    Adjust(Adjustment),
    /// Type the clipboard. These buttons are released first, or the program would take the letters for shortcuts.
    Paste {
        held: u8,
    },
    AllowSave,
    HideNotice,
    /// Pause, or go on.
    Pause {
        lists_controls: bool,
    },
    Mute,
}

/// A key that has gone down, or is repeating.
pub struct KeyPress {
    pub key: Keycode,
    /// Its place on the keyboard.
    pub place: Option<Scancode>,
    pub modifiers: Mod,
    pub is_repeat: bool,
}

#[derive(Default)]
pub struct Keyboard {
    /// Whether the last key was sent as a shortcut, so that any text event for it would be a duplicate.
    was_chord: bool,
    /// The places of the keys that are down, each with the buttons that it holds.
    held: Vec<(Option<Scancode>, u8)>,
}

impl Keyboard {
    /// A key that the project has made a button still types what it did, so a press may do two things.
    pub fn press(&mut self, press: &KeyPress, presentation: &Presentation) -> [Option<KeyAction>; 2] {
        let bound = presentation.keys.iter().filter(|key| Scancode::from_i32(key.place.into()) == press.place);
        let buttons = bound.fold(button(press.key).unwrap_or(0), |all, key| all | key.button);
        if buttons != 0 && !self.held.contains(&(press.place, buttons)) {
            self.held.push((press.place, buttons));
        }
        let chord = chord_byte(press);
        self.was_chord = chord.is_some();
        let send = |input| KeyAction::Send(Event::Input(input));
        let other = match chord.or(control_byte(press.key)) {
            Some(byte) => Some(send(Input::Key(byte))),
            None if press.is_repeat => None,
            None => function(press).filter(|action| !(presentation.is_shipped && is_for_developers(action))),
        };
        [(buttons != 0).then(|| send(Input::Down(buttons))), other]
    }

    /// A button stays down while any of its keys does.
    pub fn release(&mut self, place: Option<Scancode>) -> Option<Input> {
        self.was_chord = false;
        let (_, buttons) = self.held.swap_remove(self.held.iter().position(|&(held, _)| held == place)?);
        let released = self.held.iter().fold(buttons, |released, (_, others)| released & !others);
        (released != 0).then_some(Input::Up(released))
    }

    /// The bytes to type for text that the desktop has made of the last keys.
    pub fn text<'t>(&self, text: &'t [u8]) -> &'t [u8] {
        if self.was_chord { &[] } else { text }
    }
}

/// The keys that type `text`: Enter for any kind of line end, and none that would erase or cancel.
pub fn keys_for(text: &[u8]) -> Vec<u8> {
    let mut keys = Vec::new();
    for (index, &byte) in text.iter().enumerate() {
        match byte {
            b'\n' if text[..index].ends_with(b"\r") => {}
            b'\n' | b'\r' => keys.push(b'\r'),
            _ if byte.is_ascii_control() && byte != b'\t' => {}
            _ => keys.push(byte),
        }
    }
    keys
}

fn is_for_developers(action: &KeyAction) -> bool {
    matches!(action, KeyAction::Send(Event::Debug | Event::Quit | Event::Restart { .. }))
}

fn button(key: Keycode) -> Option<u8> {
    BUTTONS.iter().position(|&known| known == key).map(|bit| 1 << bit)
}

/// The byte of a key that types no text.
fn control_byte(key: Keycode) -> Option<u8> {
    let key = if key == Keycode::KP_ENTER { Keycode::RETURN } else { key };
    u8::try_from(key.into_i32()).ok().filter(u8::is_ascii_control)
}

/// The byte of a key pressed with Ctrl or Alt.
fn chord_byte(press: &KeyPress) -> Option<u8> {
    if !press.modifiers.intersects(CHORD) {
        return None;
    }
    let by_place = press.place.and_then(american_byte).filter(|_| !layout_is_latin());
    let byte = by_place.or(u8::try_from(press.key.into_i32()).ok()).filter(|&byte| byte <= b'z')?;
    Some(if press.modifiers.intersects(SHIFT) { byte.to_ascii_uppercase() } else { byte })
}

/// A keyboard for Cyrillic or Greek has the American letters printed on it too, and shortcuts go by those. The whole
/// layout decides, since Greek has `;` where Q is, and a German `ö` is no `;`.
fn layout_is_latin() -> bool {
    let places = (Scancode::A as i32..=Scancode::Z as i32).filter_map(Scancode::from_i32);
    let mut keys = places.filter_map(Keycode::from_scancode);
    keys.any(|key| u8::try_from(key.into_i32()).is_ok_and(|byte| byte.is_ascii_alphabetic()))
}

/// What an American keyboard has in that place.
fn american_byte(place: Scancode) -> Option<u8> {
    /// In the order of USB's codes, which are SDL's.
    const FROM_A: &[u8] = b"abcdefghijklmnopqrstuvwxyz1234567890\r\x1b\x08\t -=[]\\\\;'`,./";
    let index = (place as usize).checked_sub(Scancode::A as usize)?;
    FROM_A.get(index).copied().filter(u8::is_ascii_graphic)
}

fn function(&KeyPress { key, modifiers, .. }: &KeyPress) -> Option<KeyAction> {
    let held = MODIFIERS.iter().enumerate().map(|(bit, &held)| u8::from(modifiers.contains(held)) << bit).sum();
    Some(match key {
        Keycode::F1 => KeyAction::Adjust(Adjustment::Zoom),
        Keycode::F2 => KeyAction::Send(Event::Debug),
        Keycode::F3 => KeyAction::Send(Event::Quit),
        // With Alt it closes the window, and on Windows the key comes here first.
        Keycode::F4 if !modifiers.intersects(ALT) => KeyAction::Send(Event::Restart { keep_zero_page: false }),
        Keycode::F5 => KeyAction::Send(Event::Restart { keep_zero_page: true }),
        Keycode::F6 => KeyAction::Send(Event::Screenshot),
        Keycode::F7 => KeyAction::Paste { held },
        Keycode::INSERT if modifiers.intersects(SHIFT) => KeyAction::Paste { held },
        Keycode::F8 => KeyAction::AllowSave,
        Keycode::F9 => KeyAction::HideNotice,
        Keycode::F10 if modifiers.intersects(SHIFT) => KeyAction::Mute,
        Keycode::F10 => KeyAction::Pause { lists_controls: true },
        Keycode::PAUSE => KeyAction::Pause { lists_controls: false },
        Keycode::F11 => KeyAction::Adjust(Adjustment::Fullscreen),
        Keycode::F12 => KeyAction::Adjust(Adjustment::Border),
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_american_layout_ends_where_it_should() {
        let places =
            [Scancode::A, Scancode::Num0, Scancode::Return, Scancode::Semicolon, Scancode::Slash, Scancode::F1];
        assert_eq!(places.map(american_byte), [Some(b'a'), Some(b'0'), None, Some(b';'), Some(b'/'), None]);
    }

    #[test]
    fn alt_with_f4_does_not_restart() {
        let f4 = |modifiers| function(&KeyPress { key: Keycode::F4, place: None, modifiers, is_repeat: false });
        assert_eq!(f4(Mod::NUMMOD), Some(KeyAction::Send(Event::Restart { keep_zero_page: false })));
        assert_eq!(f4(Mod::RALTMOD), None);
    }
}
