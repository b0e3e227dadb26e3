//! Routes each of the desktop's events to the program, the window or the sandbox.

use super::display::Display;
use super::help;
use super::keyboard::{self, KeyAction, KeyPress, Keyboard};
use super::pads::Pads;
use super::queue::{self, QueuedEvent};
use super::shared::{Message, Shared};
use crate::devices::input::Input;
use crate::host::stop::{self, Cause};
use crate::host::system::lock;
use crate::package::Presentation;
use crate::replay::Event;
use sdl2::Sdl;
use sdl2::event::{Event as SdlEvent, WindowEvent};
use sdl2::mouse::MouseButton;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

/// How long after its last use a gamepad counts as being played.
const PLAY_TIME: Duration = Duration::from_secs(60);

pub struct Controls<'a> {
    shared: &'a Shared,

    keyboard: Keyboard,
    /// Without gamepad support the rest still works.
    pads: Option<Pads>,
    last_play: Option<Instant>,
    /// Where the program believes the pointer to be.
    pointer: Option<[u16; 2]>,
}

impl<'a> Controls<'a> {
    pub fn new(sdl: &Sdl, shared: &'a Shared) -> Self {
        Self { shared, keyboard: Keyboard::default(), pads: Pads::new(sdl), last_play: None, pointer: None }
    }

    /// Polls the gamepads, and returns how soon to do so again.
    pub fn poll(&self) -> Option<Duration> {
        self.pads.as_ref().map(Pads::poll)
    }

    /// Whether the user is playing with a gamepad. The desktop does not count that as activity, and would start the
    /// screensaver.
    pub fn is_played(&self) -> bool {
        self.last_play.is_some_and(|last| last.elapsed() < PLAY_TIME)
    }

    pub fn handle(&mut self, event: QueuedEvent, display: &mut Display, presentation: &Presentation) {
        match event {
            QueuedEvent::Text(text) => self.type_keys(self.keyboard.text(&text)),
            QueuedEvent::DroppedFile(path) => self.shared.send(Message::Dropped(path)),
            QueuedEvent::Other(event) => self.handle_other(&event, display, presentation),
            QueuedEvent::Nothing => {}
        }
    }

    fn handle_other(&mut self, event: &SdlEvent, display: &mut Display, presentation: &Presentation) {
        match *event {
            SdlEvent::Quit { .. } => drop(stop::request(Cause::Closed)),
            SdlEvent::Window { win_event: WindowEvent::Exposed | WindowEvent::SizeChanged(..), .. }
            | SdlEvent::RenderTargetsReset { .. } => display.expose(),
            SdlEvent::Window { win_event: WindowEvent::DisplayChanged(_), .. } => display.follow_monitor(),
            SdlEvent::RenderDeviceReset { .. } => display.lose_texture(),
            SdlEvent::KeyDown { keycode: Some(key), scancode: place, keymod: modifiers, repeat: is_repeat, .. } => {
                let press = KeyPress { key, place, modifiers, is_repeat };
                for action in self.keyboard.press(&press, presentation).into_iter().flatten() {
                    self.perform(action, display, presentation);
                }
            }
            SdlEvent::KeyUp { scancode: place, .. } => {
                if let Some(input) = self.keyboard.release(place) {
                    self.input(input);
                }
            }
            SdlEvent::MouseMotion { x, y, .. } => self.point(display.pixel_at([x, y])),
            SdlEvent::MouseButtonDown { mouse_btn, x, y, .. } => {
                self.input_at(display.pixel_at([x, y]), Input::Press(mouse_mask(mouse_btn)));
            }
            SdlEvent::MouseButtonUp { mouse_btn, x, y, .. } => {
                self.input_at(display.pixel_at([x, y]), Input::Release(mouse_mask(mouse_btn)));
            }
            // Touchpads also report fractions of a step, which add up to whole ones later.
            SdlEvent::MouseWheel { x, y, mouse_x, mouse_y, .. } if (x, y) != (0, 0) => {
                self.input_at(display.pixel_at([mouse_x, mouse_y]), Input::Scroll(x as i16, -y as i16));
            }
            _ => {
                for input in self.pads.as_mut().map(|pads| pads.follow(event)).into_iter().flatten() {
                    self.last_play = Some(Instant::now());
                    self.input(input);
                }
            }
        }
    }

    fn perform(&mut self, action: KeyAction, display: &mut Display, presentation: &Presentation) {
        match action {
            KeyAction::Send(event) => {
                if matches!(event, Event::Restart { .. }) {
                    self.pointer = None;
                }
                self.send(event);
            }
            KeyAction::Adjust(adjustment) => display.adjust(adjustment),
            KeyAction::Paste { held } => {
                if held != 0 {
                    self.input(Input::Up(held));
                }
                self.type_keys(&keyboard::keys_for(&queue::clipboard(display.window().subsystem())));
            }
            KeyAction::AllowSave => {
                if let Some(path) = lock(&self.shared.notices).allow(Instant::now()) {
                    self.shared.send(Message::Allow(path));
                }
            }
            KeyAction::HideNotice => lock(&self.shared.notices).dismiss(Instant::now()),
            KeyAction::Pause { lists_controls } => {
                let was_paused = self.shared.is_paused.fetch_xor(true, SeqCst);
                let text = if lists_controls { help::controls(presentation) } else { help::PAUSED.into() };
                lock(&self.shared.notices).hold((!was_paused).then_some(text));
                self.pointer = None;
                self.shared.send(Message::Wake);
            }
            KeyAction::Mute => {
                let was_muted = self.shared.is_muted.fetch_xor(true, SeqCst);
                let text = if was_muted { "Sound on" } else { "Sound off" };
                lock(&self.shared.notices).inform(text.into(), Instant::now());
            }
        }
    }

    /// Sends a move first if need be: the pixel under a still pointer changes with the zoom and the screen's size, and
    /// a restart makes the program forget it.
    fn input_at(&mut self, pixel: [u16; 2], input: Input) {
        if self.pointer != Some(pixel) {
            self.point(pixel);
        }
        self.input(input);
    }

    fn point(&mut self, pixel @ [x, y]: [u16; 2]) {
        self.pointer = Some(pixel);
        self.input(Input::Move(x, y));
    }

    fn type_keys(&self, keys: &[u8]) {
        for &key in keys {
            self.input(Input::Key(key));
        }
    }

    fn input(&self, input: Input) {
        self.send(Event::Input(input));
    }

    /// A paused program still hears of releases, so that no button is stuck when it goes on.
    fn send(&self, event: Event) {
        let is_press = matches!(event, Event::Input(input) if !matches!(input, Input::Up(_) | Input::Release(_)));
        if !(is_press && self.shared.is_paused.load(SeqCst)) {
            self.shared.send(Message::Event(event));
        }
    }
}

fn mouse_mask(button: MouseButton) -> u8 {
    use MouseButton::*;
    [Left, Right, Middle, X1, X2].iter().position(|&known| known == button).map_or(0, |bit| 1 << bit)
}
