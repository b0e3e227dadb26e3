//! The host of a program that needs a window or sound.
//!
//! The main thread belongs to SDL, as macOS demands: that is `desktop`. The machine runs on a thread of its own,
//! `player`, so that the window answers, and can be closed, even while the program is stuck in a loop. Both threads
//! sleep when there is no work.
//!
//! With `uxnc run --watch`, one program follows another in the same window.

mod banner;
mod controls;
mod desktop;
mod display;
mod keyboard;
mod layout;
mod notices;
mod pads;
mod picture;
mod player;
mod queue;
mod shared;
mod speaker;
mod video;

use super::Result;
use super::replay::Replay;
use super::session::Session;
use super::settings::WindowSettings;
use super::{stop, supply};
use crate::metadata::Metadata;
use desktop::Desktop;
use display::Appearance;
use player::{Player, Post};
use shared::{Message, Shared};
use speaker::{Mixer, Speaker};
use std::cell::Cell;
use std::sync::mpsc;
use std::thread;

/// All that lasts from one program to the next.
///
/// It is never dropped. On X11 a wake-up travels to the window by a second connection, and Xlib exits with status 1 if
/// the window has gone when it arrives.
struct Stage {
    desktop: Desktop,
    shared: &'static Shared,
    mixer: Mixer,
    post: Post,
}

thread_local! {
    /// Between programs, on the main thread.
    static STAGE: Cell<Option<&'static mut Stage>> = const { Cell::new(None) };
}

/// Whether an earlier program has left a window, which must go on answering.
pub fn is_open() -> bool {
    let stage = STAGE.take();
    let is_open = stage.as_ref().is_some_and(|stage| stage.desktop.has_window());
    STAGE.set(stage);
    is_open
}

pub fn run(session: &mut Session, replay: &mut Replay, settings: WindowSettings) -> Result<()> {
    let Metadata { title, icon, .. } = Metadata::of(session.package.rom);
    let title = title.as_deref().unwrap_or(session.package.name).replace(char::is_control, " ");
    let appearance = Appearance { title, icon, settings };
    let stage = match STAGE.take() {
        Some(stage) => stage,
        None => Box::leak(Box::new(Stage::build(&appearance.title)?)),
    };
    let Stage { desktop, shared, mixer, post } = stage;
    shared.start_afresh();
    mixer.silence();
    if let Some(tether) = &mut session.tether {
        let shared = *shared;
        tether.show_on(Box::new(move |canvas, state| shared.refresh(canvas, state)));
    }
    supply::welcome_successor(waker(post));

    thread::scope(|scope| {
        let player = Player::new(session, replay, shared, mixer.clone(), post);
        thread::Builder::new().spawn_scoped(scope, || player.run()).map(|_| desktop.serve(&appearance))
    })
    .map_err(no_thread)?;
    STAGE.set(Some(stage));
    Ok(())
}

impl Stage {
    fn build(title: &str) -> Result<Self> {
        let sdl = Box::leak(Box::new(video::start_sdl(title)?));
        let (shared, mixer) = (&*Box::leak(Box::new(Shared::new())), Mixer::default());
        let (sender, inbox) = mpsc::channel();
        let desktop = Desktop::new(sdl, shared, sender.clone(), Speaker::new(mixer.clone()))?;
        let post = Post { sender, inbox, stdin_permit: None };
        stop::on_request(waker(&post)).map_err(no_thread)?;
        Ok(Self { desktop, shared, mixer, post })
    }
}

/// Wakes the machine's thread.
fn waker(post: &Post) -> impl Fn() + Send + Sync + use<> {
    let sender = post.sender.clone();
    move || drop(sender.send(Message::Wake))
}

fn no_thread(error: std::io::Error) -> String {
    format!("cannot start a thread: {error}")
}
