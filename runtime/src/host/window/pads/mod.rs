//! Gamepads. Any number of them work the one Controller.
//!
//! SDL knows where most pads have their buttons, and names them. Of any other it can give only numbers.

use crate::devices::input::Input;
use sdl2::controller::{Axis, Button, GameController};
use sdl2::event::Event;
use sdl2::joystick::{HatState, Joystick};
use sdl2::{GameControllerSubsystem, JoystickSubsystem, Sdl};
use std::time::Duration;

const A: u8 = 0x01;
const B: u8 = 0x02;
const SELECT: u8 = 0x04;
const START: u8 = 0x08;
const UP: u8 = 0x10;
const DOWN: u8 = 0x20;
const LEFT: u8 = 0x40;
const RIGHT: u8 = 0x80;
/// How far a stick must lean, out of 32767. SDL warns that a stick at rest may report up to about 8000.
const DEAD_ZONE: i16 = 8000;

const POLL_WITH_PADS: Duration = Duration::from_millis(8);
const POLL_FOR_PADS: Duration = Duration::from_secs(1);

pub struct Pads {
    // These must be closed before the subsystems are.
    plugged: Vec<Pad>,
    controllers: GameControllerSubsystem,
    joysticks: JoystickSubsystem,
}

struct Pad {
    id: u32,
    device: Device,
    /// The Controller's buttons that each part holds down. Two parts may hold the same one.
    held: Vec<(Part, u8)>,
}

#[expect(dead_code, reason = "a pad sends events only while it is open")]
enum Device {
    Known(GameController),
    Unknown(Joystick),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Button(u8),
    Hat(u8),
    Axis { is_vertical: bool },
}

impl Pads {
    pub fn new(sdl: &Sdl) -> Option<Self> {
        Some(Self { plugged: Vec::new(), joysticks: sdl.joystick().ok()?, controllers: sdl.game_controller().ok()? })
    }

    /// Has SDL queue events for what has changed, and returns how soon to do so again.
    pub fn poll(&self) -> Duration {
        self.joysticks.update();
        if self.plugged.is_empty() { POLL_FOR_PADS } else { POLL_WITH_PADS }
    }

    /// What `event` does to the Controller.
    pub fn follow(&mut self, event: &Event) -> impl Iterator<Item = Input> + use<> {
        let before = self.held();
        match *event {
            // This also comes at the start, for each one that is already there.
            Event::JoyDeviceAdded { which: index, .. } => self.plugged.extend(self.open(index)),
            Event::JoyDeviceRemoved { which: id, .. } => self.plugged.retain(|pad| pad.id != id),
            _ => {
                for pad in &mut self.plugged {
                    pad.follow(event);
                }
            }
        }
        let (released, pressed) = (before & !self.held(), self.held() & !before);
        [(released != 0).then_some(Input::Up(released)), (pressed != 0).then_some(Input::Down(pressed))]
            .into_iter()
            .flatten()
    }

    fn open(&self, index: u32) -> Option<Pad> {
        let (id, device) = match self.controllers.open(index) {
            Ok(known) => (known.instance_id(), Device::Known(known)),
            Err(_) => {
                let unknown = self.joysticks.open(index).ok()?;
                (unknown.instance_id(), Device::Unknown(unknown))
            }
        };
        Some(Pad { id, device, held: Vec::new() })
    }

    fn held(&self) -> u8 {
        self.plugged.iter().flat_map(|pad| &pad.held).fold(0, |all, (_, buttons)| all | buttons)
    }
}

impl Pad {
    fn follow(&mut self, event: &Event) {
        // A known pad sends numbered events as well.
        let change = match self.device {
            Device::Known(_) => named_change(event),
            Device::Unknown(_) => numbered_change(event),
        };
        if let Some((_, (part, buttons))) = change.filter(|&(id, _)| id == self.id) {
            self.held.retain(|&(other, _)| other != part);
            self.held.push((part, buttons));
        }
    }
}

/// Which pad an event is from, which part, and what that now holds down.
type Change = (u32, (Part, u8));

fn named_change(event: &Event) -> Option<Change> {
    Some(match *event {
        Event::ControllerButtonDown { which, button, .. } => (which, (Part::Button(button as u8), meaning(button))),
        Event::ControllerButtonUp { which, button, .. } => (which, (Part::Button(button as u8), 0)),
        Event::ControllerAxisMotion { which, axis: axis @ (Axis::LeftX | Axis::LeftY), value, .. } => {
            (which, tilt(axis == Axis::LeftY, value))
        }
        _ => return None,
    })
}

fn numbered_change(event: &Event) -> Option<Change> {
    Some(match *event {
        Event::JoyButtonDown { which, button_idx, .. } => (which, (Part::Button(button_idx), 1 << (button_idx % 4))),
        Event::JoyButtonUp { which, button_idx, .. } => (which, (Part::Button(button_idx), 0)),
        Event::JoyHatMotion { which, hat_idx, state, .. } => (which, (Part::Hat(hat_idx), hat_directions(state))),
        // Further axes differ between pads. Many are triggers, which rest at one end of their range.
        Event::JoyAxisMotion { which, axis_idx: axis @ (0 | 1), value, .. } => (which, tilt(axis == 1, value)),
        _ => return None,
    })
}

fn meaning(button: Button) -> u8 {
    match button {
        Button::A => A,
        Button::B => B,
        Button::Back | Button::X => SELECT,
        Button::Start | Button::Y => START,
        Button::DPadUp => UP,
        Button::DPadDown => DOWN,
        Button::DPadLeft => LEFT,
        Button::DPadRight => RIGHT,
        _ => 0,
    }
}

fn tilt(is_vertical: bool, value: i16) -> (Part, u8) {
    let (low, high) = if is_vertical { (UP, DOWN) } else { (LEFT, RIGHT) };
    let direction = match value {
        _ if value < -DEAD_ZONE => low,
        _ if value > DEAD_ZONE => high,
        _ => 0,
    };
    (Part::Axis { is_vertical }, direction)
}

fn hat_directions(state: HatState) -> u8 {
    let directions = [(HatState::Up, UP), (HatState::Down, DOWN), (HatState::Left, LEFT), (HatState::Right, RIGHT)];
    directions.iter().filter(|(side, _)| state.to_raw() & side.to_raw() != 0).map(|(_, direction)| direction).sum()
}

#[cfg(test)]
mod tests;
