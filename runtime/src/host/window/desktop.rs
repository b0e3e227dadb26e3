//! The main thread: it waits for events, and keeps the window and the sound card as the machine's thread wants them.

use super::appearance::Appearance;
use super::controls::Controls;
use super::display::Display;
use super::shared::Shared;
use super::speaker::Speaker;
use super::{help, queue};
use crate::host::io::stdio;
use crate::host::system::lock;
use crate::host::{Result, stop};
use sdl2::render::TextureCreator;
use sdl2::video::WindowContext;
use sdl2::{EventPump, Sdl};
use std::cell::OnceCell;
use std::sync::atomic::Ordering::SeqCst;

use std::thread;
use std::time::{Duration, Instant};

/// No wait for events is longer than this, since notices must expire, and SDL can miss a [wake-up](queue::wake_up).
const LONGEST_WAIT: Duration = Duration::from_secs(1);

pub struct Desktop {
    sdl: &'static Sdl,
    pump: EventPump,
    shared: &'static Shared,

    speaker: Speaker,
    textures: &'static OnceCell<TextureCreator<WindowContext>>,
    window: Option<Window>,
}

struct Window {
    display: Display<'static>,
    controls: Controls<'static>,
    /// False if the user has told SDL otherwise.
    allows_screensaver: bool,
    /// Whether its title and icon are those of an earlier program.
    is_inherited: bool,
}

impl Desktop {
    pub fn new(sdl: &'static Sdl, shared: &'static Shared, speaker: Speaker) -> Result<Self> {
        let (pump, textures) = (sdl.event_pump()?, Box::leak(Box::default()));
        Ok(Self { sdl, pump, shared, speaker, textures, window: None })
    }

    pub fn has_window(&self) -> bool {
        self.window.is_some()
    }

    /// Handles events until the machine's thread is done.
    pub fn serve(&mut self, appearance: &Appearance) {
        while !self.shared.is_done.load(SeqCst) {
            match &mut self.window {
                Some(window) => window.handle_events(&mut self.pump, appearance),
                // With no window SDL cannot block, and would poll a thousand times a second.
                None => thread::park(),
            }
            self.speaker.set_quiet(self.shared.is_paused.load(SeqCst), self.shared.is_muted.load(SeqCst));
            self.speaker.set_open(self.sdl, self.shared.wants_sound.load(SeqCst));
            if let Err(message) = self.show(appearance) {
                stdio::fail(&message);
            }
        }
        if let Some(window) = &mut self.window {
            window.is_inherited = true;
        }
    }

    /// Opens the window if it is time, and brings it up to date.
    fn show(&mut self, appearance: &Appearance) -> Result<()> {
        let mut picture = lock(&self.shared.picture);
        let Some(drawn) = picture.as_mut().filter(|_| !stop::is_requested()) else { return Ok(()) };
        let window = match &mut self.window {
            Some(window) => window,
            missing => {
                let display = Display::open(self.sdl, self.textures, drawn, appearance)?;
                let controls = Controls::new(self.sdl, self.shared);
                let allows_screensaver = display.window().subsystem().is_screen_saver_enabled();
                if appearance.presentation.is_shipped {
                    lock(&self.shared.notices).inform(help::HINT.into(), Instant::now());
                }
                self.shared.has_window.store(true, SeqCst);
                missing.insert(Window { display, controls, allows_screensaver, is_inherited: false })
            }
        };
        if std::mem::take(&mut window.is_inherited) {
            window.display.relabel(drawn, appearance)?;
        }
        window.display.upload(drawn)?;
        // Presenting may block until the monitor refreshes. The lock is released first, so that the machine does not
        // block too.
        drop(picture);
        let notice = lock(&self.shared.notices).current(Instant::now());
        window.display.set_notice(notice);
        window.update_screensaver();
        window.display.present()
    }
}

impl Window {
    /// Waits for an event, and handles it and those behind it.
    fn handle_events(&mut self, pump: &mut EventPump, appearance: &Appearance) {
        let mut timeout = self.controls.poll().map_or(LONGEST_WAIT, |interval| interval.min(LONGEST_WAIT));
        while let Some(event) = queue::next(pump, timeout) {
            self.controls.handle(event, &mut self.display, appearance.presentation);
            timeout = Duration::ZERO;
        }
    }

    /// The screensaver is kept off only for full screen and for gamepads.
    fn update_screensaver(&self) {
        let video = self.display.window().subsystem();
        if self.allows_screensaver && !self.display.is_fullscreen() && !self.controls.is_played() {
            video.enable_screen_saver();
        } else {
            video.disable_screen_saver();
        }
    }
}
