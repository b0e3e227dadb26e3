//! The main thread: it waits for events, and keeps the window and the sound card as the machine's thread wants them.

use super::controls::Controls;
use super::display::{Appearance, Display};
use super::queue;
use super::shared::{Message, Shared};
use super::speaker::Speaker;
use crate::host::courier::lock;
use crate::host::{Result, stdio, stop};
use sdl2::render::TextureCreator;
use sdl2::video::WindowContext;
use sdl2::{EventPump, Sdl};
use std::cell::OnceCell;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::mpsc::Sender;
use std::thread;
use std::time::{Duration, Instant};

/// Notices must go in time, and see [`queue::wake_up`].
const LONGEST_WAIT: Duration = Duration::from_secs(1);

pub struct Desktop<'a> {
    pub sdl: &'a Sdl,
    pub shared: &'a Shared,
    pub sender: Sender<Message>,
    pub appearance: Appearance,
    pub speaker: Speaker,
}

struct Window<'a> {
    display: Display<'a>,
    controls: Controls<'a>,
    /// False if the user has told SDL otherwise.
    allows_screensaver: bool,
}

impl<'a> Desktop<'a> {
    /// Handles events until the machine's thread is done.
    pub fn serve(mut self, pump: &mut EventPump) {
        let textures = OnceCell::new();
        let mut window: Option<Window> = None;
        while !self.shared.is_done.load(SeqCst) {
            match &mut window {
                Some(window) => window.handle_events(pump),
                // With no window SDL cannot block, and would poll a thousand times a second.
                None => thread::park(),
            }
            self.speaker.set_open(self.sdl, self.shared.wants_sound.load(SeqCst));
            if let Err(message) = self.show(&mut window, &textures) {
                stdio::fail(&message);
            }
        }
        // On X11 a wake-up travels to the window by a second connection, and Xlib exits with status 1 if the window
        // has gone when it arrives. So the window is left to go with the process.
        std::mem::forget(window);
    }

    /// Opens the window if it is time, and brings it up to date.
    fn show<'w>(
        &self,
        window: &mut Option<Window<'w>>,
        textures: &'w OnceCell<TextureCreator<WindowContext>>,
    ) -> Result<()>
    where
        'a: 'w,
    {
        let mut picture = lock(&self.shared.picture);
        let Some(drawn) = picture.as_mut().filter(|_| !stop::is_requested()) else { return Ok(()) };
        let window = match window {
            Some(window) => window,
            None => {
                let display = Display::open(self.sdl, textures, drawn, &self.appearance)?;
                let controls = Controls::new(self.sdl, self.shared, self.sender.clone());
                let allows_screensaver = display.window().subsystem().is_screen_saver_enabled();
                self.shared.has_window.store(true, SeqCst);
                window.insert(Window { display, controls, allows_screensaver })
            }
        };
        window.display.upload(drawn)?;
        // Presenting may wait for the monitor, which the machine must not.
        drop(picture);
        let notice = lock(&self.shared.notices).current(Instant::now());
        window.display.set_notice(notice);
        window.mind_screensaver();
        window.display.present()
    }
}

impl Window<'_> {
    /// Waits for an event, and handles it and those behind it.
    fn handle_events(&mut self, pump: &mut EventPump) {
        let mut patience = self.controls.poll().map_or(LONGEST_WAIT, |interval| interval.min(LONGEST_WAIT));
        while let Some(arrival) = queue::next(pump, patience) {
            self.controls.handle(arrival, &mut self.display);
            patience = Duration::ZERO;
        }
    }

    /// The screensaver is kept off only for full screen and for gamepads.
    fn mind_screensaver(&self) {
        let video = self.display.window().subsystem();
        if self.allows_screensaver && !self.display.is_fullscreen() && !self.controls.is_played() {
            video.enable_screen_saver();
        } else {
            video.disable_screen_saver();
        }
    }
}
