//! The host of a program that needs a window or sound.
//!
//! The main thread belongs to SDL, as macOS demands: that is `desktop`. The machine runs on a thread of its own,
//! `player`, so that the window answers, and can be closed, even while the program is stuck in a loop. Both threads
//! sleep when there is no work.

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
use super::stop;
use crate::metadata::Metadata;
use desktop::Desktop;
use display::Appearance;
use player::Player;
use shared::{Message, Shared};
use speaker::{Mixer, Speaker};
use std::sync::{Arc, mpsc};
use std::thread;

pub fn run(session: &mut Session, replay: &mut Replay, settings: WindowSettings) -> Result<()> {
    let Metadata { title, icon, .. } = Metadata::of(session.package.rom);
    let title = title.as_deref().unwrap_or(session.package.name).replace(char::is_control, " ");
    let sdl = video::start_sdl(&title)?;
    let mut pump = sdl.event_pump()?;

    let (shared, mixer) = (Arc::new(Shared::new()), Mixer::default());
    if let Some(tether) = &mut session.tether {
        let shared = shared.clone();
        tether.show_on(Box::new(move |canvas, state| shared.refresh(canvas, state)));
    }
    let (sender, inbox) = mpsc::channel();
    let interrupter = sender.clone();
    let no_thread = |error| format!("cannot start a thread: {error}");
    stop::on_request(move || drop(interrupter.send(Message::Wake))).map_err(no_thread)?;

    let desktop = Desktop {
        sdl: &sdl,
        shared: &shared,
        sender: sender.clone(),
        appearance: Appearance { title, icon, settings },
        speaker: Speaker::new(mixer.clone()),
    };
    thread::scope(|scope| {
        let player = Player::new(session, replay, &shared, mixer, sender, inbox);
        thread::Builder::new().spawn_scoped(scope, || player.run()).map_err(no_thread)?;
        desktop.serve(&mut pump);
        Ok(())
    })
}
