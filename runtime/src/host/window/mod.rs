//! The host of a program that needs a window or sound.
//!
//! The main thread belongs to SDL, as macOS demands: that is `desktop`. The machine runs on a thread of its own,
//! `player`, so that the window answers, and can be closed, even while the program is stuck in a loop. Both threads
//! sleep when there is no work.
//!
//! With `uxnc run --watch`, one program follows another in the same window.

mod appearance;
mod banner;
mod controls;
mod desktop;
mod display;
mod help;
mod keyboard;
mod layout;
mod notices;
mod pads;

mod player;
mod queue;
mod shared;
mod speaker;
mod video;

use super::Result;
use super::ipc::jit;
use super::settings::WindowSettings;
use super::stop;
use super::system::no_thread;
use crate::emulator::session::Session;
use crate::replay::Replay;
use appearance::Appearance;
use desktop::Desktop;
use player::Player;
use shared::{Message, Shared};
use speaker::{Mixer, Speaker};
use std::cell::Cell;
use std::thread::{self, Thread};

/// All that lasts from one program to the next.
///
/// It is never dropped. On X11 a wake-up travels to the window by a second connection, and Xlib exits with status 1 if
/// the window has gone when it arrives.
struct Context {
    desktop: Desktop,
    shared: &'static Shared,
    mixer: Mixer,
    /// The thread that reads standard input, while there is one.
    stdin_reader: Option<Thread>,
}

thread_local! {
    /// Between programs, on the main thread.
    static CONTEXT: Cell<Option<&'static mut Context>> = const { Cell::new(None) };
}

/// Whether an earlier program has left a window, which must go on answering.
pub fn is_open() -> bool {
    let context = CONTEXT.take();
    let is_open = context.as_ref().is_some_and(|context| context.desktop.has_window());
    CONTEXT.set(context);
    is_open
}

pub fn run(session: &mut Session, replay: &mut Replay, settings: WindowSettings) -> Result<()> {
    let appearance = Appearance::new(session.package, settings);
    let context = match CONTEXT.take() {
        Some(context) => context,
        None => Box::leak(Box::new(Context::build(&appearance.title)?)),
    };
    let Context { desktop, shared, mixer, stdin_reader } = context;
    let shared = *shared;
    shared.reset();
    mixer.silence();
    if let Some(debug_stub) = &mut session.debug_stub {
        debug_stub.show_on(Box::new(move |canvas, state| shared.refresh(canvas, state)));
    }
    jit::accept_reloads(|| shared.send(Message::Wake));

    thread::scope(|scope| {
        let player = Player::new(session, replay, shared, mixer.clone(), stdin_reader);
        thread::Builder::new().spawn_scoped(scope, || player.run()).map(|_| desktop.serve(&appearance))
    })
    .map_err(no_thread)?;
    CONTEXT.set(Some(context));
    Ok(())
}

impl Context {
    fn build(title: &str) -> Result<Self> {
        let sdl = Box::leak(Box::new(video::start_sdl(title)?));
        let (shared, mixer) = (&*Box::leak(Box::new(Shared::new())), Mixer::default());
        let desktop = Desktop::new(sdl, shared, Speaker::new(mixer.clone()))?;
        stop::on_request(|| shared.send(Message::Wake))?;
        Ok(Self { desktop, shared, mixer, stdin_reader: None })
    }
}
