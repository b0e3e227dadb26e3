//! The host of a program that needs a window or sound.
//!
//! The main thread belongs to SDL, as macOS demands. The machine runs on a thread of its own, so that the window
//! answers, and can be closed, even while the program is stuck in a loop. Both threads sleep when there is no work.

mod controls;
mod display;
mod picture;
mod player;
mod speaker;

use super::replay::Replay;
use super::session::Session;
use super::settings::WindowSettings;
use super::stop::{self, Cause};
use super::{Result, stdio};
use crate::metadata::Metadata;
use controls::{Controls, Intent};
use display::Display;
use picture::Picture;
use player::{Message, Player};
use sdl2::event::{Event, EventSender, EventType, WindowEvent};
use sdl2::render::TextureCreator;
use sdl2::video::WindowContext;
use sdl2::{EventPump, Sdl};
use speaker::{Mixer, Speaker};
use std::cell::OnceCell;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::mpsc::{self, Sender};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, Thread};

/// What the two threads tell each other, apart from input.
struct Shared {
    /// There from the moment that the program wants a window.
    picture: Mutex<Option<Picture>>,
    mixer: Mixer,
    has_window: AtomicBool,
    wants_sound: AtomicBool,
    is_done: AtomicBool,
    /// Whether the main thread has yet to look at all this since it was last woken.
    is_awaited: AtomicBool,
    waker: EventSender,
    main_thread: Thread,
}

impl Shared {
    fn wake(&self) {
        if !self.is_awaited.swap(true, SeqCst) {
            let (type_, null) = (EventType::User as u32, std::ptr::null_mut());
            let event = Event::User { timestamp: 0, window_id: 0, type_, code: 0, data1: null, data2: null };
            // This fails only if the queue is full, and then the main thread is about to wake anyway.
            let _ = self.waker.push_event(event);
            self.main_thread.unpark();
        }
    }
}

pub fn run(session: &mut Session, replay: &mut Replay, settings: WindowSettings) -> Result<()> {
    sdl2::hint::set("SDL_NO_SIGNAL_HANDLERS", "1");
    sdl2::hint::set("SDL_WINDOWS_DPI_SCALING", "1");
    let sdl = sdl2::init()?;
    let events = sdl.event()?;
    let mut pump = sdl.event_pump()?;
    let shared = Shared {
        picture: Mutex::default(),
        mixer: Mixer::default(),
        has_window: AtomicBool::default(),
        wants_sound: AtomicBool::default(),
        is_done: AtomicBool::default(),
        is_awaited: AtomicBool::default(),
        waker: events.event_sender(),
        main_thread: thread::current(),
    };
    let (sender, inbox) = mpsc::channel();
    let interrupter = sender.clone();
    let no_thread = |error| format!("cannot start a thread: {error}");
    stop::on_request(move || drop(interrupter.send(Message::Wake))).map_err(no_thread)?;

    let mut metadata = Metadata::of(session.package.rom);
    metadata.title.get_or_insert_with(|| session.package.name.into());
    let textures = OnceCell::new();
    let mut desktop = Desktop {
        sdl: &sdl,
        shared: &shared,
        sender: sender.clone(),
        settings,
        metadata,
        textures: &textures,
        window: None,
        speaker: Speaker::default(),
    };
    thread::scope(|scope| {
        let player = Player::new(session, replay, &shared, sender, inbox);
        thread::Builder::new().spawn_scoped(scope, || player.run()).map_err(no_thread)?;
        desktop.serve(&mut pump);
        // On X11 a wake-up travels to the window by a second connection, and Xlib exits with status 1 if the window
        // has gone when it arrives. So the window is left to go with the process.
        std::mem::forget(desktop.window.take());
        Ok(())
    })
}

/// The main thread's side.
struct Desktop<'a> {
    sdl: &'a Sdl,
    shared: &'a Shared,
    sender: Sender<Message>,
    settings: WindowSettings,
    metadata: Metadata,
    textures: &'a OnceCell<TextureCreator<WindowContext>>,
    window: Option<(Display<'a>, Controls)>,
    speaker: Speaker,
}

impl Desktop<'_> {
    /// Handles events until the machine's thread is done.
    fn serve(&mut self, pump: &mut EventPump) {
        while !self.shared.is_done.load(SeqCst) {
            // With no window SDL cannot block, and would poll a thousand times a second.
            let first = self.window.is_some().then(|| pump.wait_event());
            if first.is_none() {
                thread::park();
            }
            for event in first.into_iter().chain(pump.poll_iter()) {
                self.handle(&event);
            }
            self.shared.is_awaited.store(false, SeqCst);
            self.speaker.set_open(self.sdl, &self.shared.mixer, self.shared.wants_sound.load(SeqCst));
            if let Err(message) = self.show() {
                stdio::fail(&message);
            }
        }
    }

    fn handle(&mut self, event: &Event) {
        let Some((display, controls)) = &mut self.window else { return };
        match event {
            Event::Quit { .. } => drop(stop::request(Cause::Closed)),
            Event::Window { win_event: WindowEvent::Exposed | WindowEvent::SizeChanged(..), .. } => display.expose(),
            Event::RenderDeviceReset { .. } => display.lose_texture(),
            _ => controls.interpret(event, &mut |intent| match intent {
                Intent::Send(event) => drop(self.sender.send(Message::Event(event))),
                Intent::Point(at) => drop(self.sender.send(Message::Event(display.pointer_event(at)))),
                Intent::Adjust(adjustment) => display.adjust(adjustment),
            }),
        }
    }

    /// Opens the window if it is time, and brings it up to date.
    fn show(&mut self) -> Result<()> {
        let mut picture = lock(&self.shared.picture);
        let Some(drawn) = picture.as_mut().filter(|_| !stop::is_requested()) else { return Ok(()) };
        if self.window.is_none() {
            let display = Display::open(self.sdl, self.textures, drawn, &self.metadata, self.settings)?;
            self.window = Some((display, Controls::new(self.sdl)));
            self.shared.has_window.store(true, SeqCst);
        }
        let Some((display, _)) = &mut self.window else { return Ok(()) };
        display.upload(drawn)?;
        // Presenting may wait for the monitor, which the machine must not.
        drop(picture);
        display.present()
    }
}

/// Panics abort the process, so a poisoned lock is never seen.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
