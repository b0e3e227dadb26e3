//! What the keyboard, the mouse and gamepads mean.

use super::display::Adjustment;
use crate::devices::input::Input;
use crate::host::replay::Event;
use sdl2::event::Event as SdlEvent;
use sdl2::joystick::{HatState, Joystick};
use sdl2::keyboard::{Keycode, Mod};
use sdl2::mouse::MouseButton;
use sdl2::{JoystickSubsystem, Sdl};

const UP: u8 = 0x10;
const DOWN: u8 = 0x20;
const LEFT: u8 = 0x40;
const RIGHT: u8 = 0x80;
/// How far a stick must lean, out of 32767.
const DEAD_ZONE: i16 = 3200;

pub enum Intent {
    Send(Event),
    /// The pointer is at this point of the window.
    Point([i32; 2]),
    Adjust(Adjustment),
}

pub struct Controls {
    joysticks: Option<JoystickSubsystem>,
    pads: Vec<Joystick>,
    /// The Controller buttons that gamepads hold down.
    pad_buttons: u8,
    /// The last key went as part of a chord, so any text that it also typed is a repeat.
    was_chord: bool,
}

impl Controls {
    /// Without gamepad support the rest still works.
    pub fn new(sdl: &Sdl) -> Self {
        Self { joysticks: sdl.joystick().ok(), pads: Vec::new(), pad_buttons: 0, was_chord: false }
    }

    pub fn interpret(&mut self, event: &SdlEvent, emit: &mut impl FnMut(Intent)) {
        let input = |input| Intent::Send(Event::Input(input));
        match *event {
            SdlEvent::KeyDown { keycode: Some(key), keymod, repeat, .. } => {
                let chord = chord_byte(key, keymod);
                self.was_chord = chord.is_some();
                let typed = chord.or(control_byte(key)).map(Input::Key).or(button(key).map(Input::Down));
                typed.map(input).or(function(key).filter(|_| !repeat)).map(emit);
            }
            SdlEvent::KeyUp { keycode: Some(key), .. } => {
                self.was_chord = false;
                button(key).map(Input::Up).map(input).map(emit);
            }
            SdlEvent::TextInput { ref text, .. } if !self.was_chord => {
                text.bytes().map(Input::Key).map(input).for_each(emit);
            }
            SdlEvent::MouseMotion { x, y, .. } => emit(Intent::Point([x, y])),
            SdlEvent::MouseButtonDown { mouse_btn, .. } => emit(input(Input::Press(mouse_mask(mouse_btn)))),
            SdlEvent::MouseButtonUp { mouse_btn, .. } => emit(input(Input::Release(mouse_mask(mouse_btn)))),
            // Touchpads also report fractions of a step, which add up to whole ones later.
            SdlEvent::MouseWheel { x, y, .. } if (x, y) != (0, 0) => emit(input(Input::Scroll(x as i16, -y as i16))),
            _ => {
                let (before, after) = (self.pad_buttons, self.follow_pads(event));
                self.pad_buttons = after;
                let changes = [Input::Up(before & !after), Input::Down(after & !before)];
                changes
                    .into_iter()
                    .filter(|change| !matches!(change, Input::Up(0) | Input::Down(0)))
                    .map(input)
                    .for_each(emit);
            }
        }
    }

    /// The buttons that gamepads hold after `event`.
    fn follow_pads(&mut self, event: &SdlEvent) -> u8 {
        let held = self.pad_buttons;
        match *event {
            // This also comes at the start, for each one that is already there.
            SdlEvent::JoyDeviceAdded { which, .. } => {
                self.pads.extend(self.joysticks.as_ref().and_then(|joysticks| joysticks.open(which).ok()));
                held
            }
            SdlEvent::JoyDeviceRemoved { which, .. } => {
                self.pads.retain(|pad| pad.instance_id() != which);
                0
            }
            SdlEvent::JoyButtonDown { button_idx, .. } => held | 1 << (button_idx % 4),
            SdlEvent::JoyButtonUp { button_idx, .. } => held & !(1 << (button_idx % 4)),
            SdlEvent::JoyHatMotion { state, .. } => held & !(UP | DOWN | LEFT | RIGHT) | hat_directions(state),
            // Further axes differ between gamepads. Many are triggers, which rest at one end of their range.
            SdlEvent::JoyAxisMotion { axis_idx: axis_idx @ (0 | 1), value, .. } => {
                let (low, high) = if axis_idx == 0 { (LEFT, RIGHT) } else { (UP, DOWN) };
                let leaning = |is_leaning: bool, direction| if is_leaning { direction } else { 0 };
                held & !(low | high) | leaning(value < -DEAD_ZONE, low) | leaning(value > DEAD_ZONE, high)
            }
            _ => held,
        }
    }
}

fn button(key: Keycode) -> Option<u8> {
    use Keycode as K;
    let keys = [K::LCTRL, K::LALT, K::LSHIFT, K::HOME, K::UP, K::DOWN, K::LEFT, K::RIGHT];
    keys.iter().position(|&known| known == key).map(|bit| 1 << bit)
}

/// The byte of a key that types no text.
fn control_byte(key: Keycode) -> Option<u8> {
    let key = if key == Keycode::KP_ENTER { Keycode::RETURN } else { key };
    u8::try_from(key.into_i32()).ok().filter(u8::is_ascii_control)
}

/// The byte of a key pressed with Ctrl or Alt. The right Alt is left out, since many layouts type text with it.
fn chord_byte(key: Keycode, modifiers: Mod) -> Option<u8> {
    let is_chord = modifiers.intersects(Mod::LCTRLMOD | Mod::RCTRLMOD | Mod::LALTMOD);
    let byte = u8::try_from(key.into_i32()).ok().filter(|&byte| is_chord && byte <= b'z')?;
    Some(if modifiers.intersects(Mod::LSHIFTMOD | Mod::RSHIFTMOD) { byte.to_ascii_uppercase() } else { byte })
}

fn function(key: Keycode) -> Option<Intent> {
    Some(match key {
        Keycode::F1 => Intent::Adjust(Adjustment::Zoom),
        Keycode::F2 => Intent::Send(Event::Debug),
        Keycode::F3 => Intent::Send(Event::Quit),
        Keycode::F4 => Intent::Send(Event::Restart { keep_zero_page: false }),
        Keycode::F5 => Intent::Send(Event::Restart { keep_zero_page: true }),
        Keycode::F11 => Intent::Adjust(Adjustment::Fullscreen),
        Keycode::F12 => Intent::Adjust(Adjustment::Border),
        _ => return None,
    })
}

fn mouse_mask(button: MouseButton) -> u8 {
    use MouseButton::*;
    [Left, Right, Middle, X1, X2].iter().position(|&known| known == button).map_or(0, |bit| 1 << bit)
}

fn hat_directions(state: HatState) -> u8 {
    let directions = [(HatState::Up, UP), (HatState::Down, DOWN), (HatState::Left, LEFT), (HatState::Right, RIGHT)];
    directions.iter().filter(|(side, _)| state.to_raw() & side.to_raw() != 0).map(|(_, direction)| direction).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn inputs(events: &[SdlEvent]) -> Vec<Input> {
        let mut controls = Controls { joysticks: None, pads: Vec::new(), pad_buttons: 0, was_chord: false };
        let mut inputs = Vec::new();
        for event in events {
            controls.interpret(event, &mut |intent| {
                if let Intent::Send(Event::Input(input)) = intent {
                    inputs.push(input);
                }
            });
        }
        inputs
    }

    #[test]
    fn a_gamepad_reports_each_change_once_and_lets_go_when_unplugged() {
        let (timestamp, which) = (0, 0);
        let lean = |axis_idx, value| SdlEvent::JoyAxisMotion { timestamp, which, axis_idx, value };
        let events = [
            lean(0, 3200),
            lean(0, 3201),
            lean(0, 9000),
            lean(0, -9000),
            SdlEvent::JoyHatMotion { timestamp, which, hat_idx: 0, state: HatState::LeftUp },
            SdlEvent::JoyButtonDown { timestamp, which, button_idx: 6 },
            SdlEvent::JoyDeviceRemoved { timestamp, which },
        ];
        use Input::{Down, Up};
        assert_eq!(inputs(&events), [Down(RIGHT), Up(RIGHT), Down(LEFT), Down(UP), Down(0x04), Up(LEFT | UP | 0x04)]);
    }

    #[test]
    fn a_trigger_is_not_a_direction() {
        let lean = |axis_idx, value| SdlEvent::JoyAxisMotion { timestamp: 0, which: 0, axis_idx, value };
        assert_eq!(inputs(&[lean(2, i16::MAX), lean(2, i16::MIN), lean(1, 9000)]), [Input::Down(DOWN)]);
    }
}
