//! uxnc's end of the two pipes to a player. [`uxnc_runtime::definitions::jit`] defines the messages.

use super::lock;
use super::worker::Worker;
use crate::Error;
use crate::driver::reporter::Reporter;
use crate::support::pipes;
use std::io::{self, PipeReader, PipeWriter, Write};
use std::path::PathBuf;
use std::process::Command;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};
use uxnc_runtime::definitions::jit::{ImageHeader, ImageKind, PlayerMessage, ProfileSample, VARIABLE};
use uxnc_runtime::host::ipc::framing;
use uxnc_runtime::profile::Profile;

/// The time allowed for the running program to end its vector, and for a new build to start in its window.
const HANDOVER: Duration = Duration::from_millis(500);
/// The same with `--resume`, where the new build first repeats the input so far.
const RESUMING_HANDOVER: Duration = Duration::from_secs(4);

/// A file that the running program has read, or tried to, or changed.
pub struct FileUse {
    pub path: PathBuf,
    pub is_changed: bool,
}

pub struct Channel {
    to_player: Arc<Mutex<PipeWriter>>,
    route: Arc<Mutex<Route>>,
    /// The number of each program that says that it has a window.
    windowed_programs: Receiver<u32>,
    /// The latest number that was received from `windowed_programs`.
    windowed: Option<u32>,
    /// The player's ends of the pipes, until it has started and has its own copies.
    players_ends: Option<(PipeReader, PipeWriter)>,
}

/// Which program the player is running, and the way to the worker that compiles for it.
#[derive(Default)]
struct Route {
    program: u32,
    requests: Option<Sender<ProfileSample>>,
}

impl Channel {
    /// Makes `command` start a player that is joined to `worker`. Call [`Self::close_players_ends`] once it has
    /// started.
    pub fn new(command: &mut Command, worker: &Arc<Worker>, file_uses: Sender<FileUse>) -> Result<Self, Error> {
        let pipe = || io::pipe().map_err(|error| Error::toolchain(format!("cannot make a pipe: {error}")));
        let ((players_input, to_player), (from_player, players_output)) = (pipe()?, pipe()?);
        let [reading, writing] = pipes::hand_down(command, &players_input, &players_output);
        command.env(VARIABLE, format!("{reading},{writing},{}", u8::from(worker.start.compiles_more())));

        let (sender, windowed_programs) = mpsc::channel();
        let players_ends = Some((players_input, players_output));
        let channel = Self {
            to_player: Arc::new(Mutex::new(to_player)),
            route: Arc::default(),
            windowed_programs,
            windowed: None,
            players_ends,
        };
        *lock(&channel.route) = channel.route_to(worker, 0);
        let (route, reporter) = (channel.route.clone(), worker.reporter);
        let listener = thread::Builder::new().spawn(move || listen(from_player, &route, &sender, &file_uses, reporter));
        listener.map_err(Error::no_thread)?;
        Ok(channel)
    }

    /// Until this is called, neither side would notice that the other has gone.
    pub fn close_players_ends(&mut self) {
        self.players_ends = None;
    }

    /// Puts a new build in the window of the one that is running. If this fails, the caller must start a new process.
    pub fn replace_program(&mut self, image: &[u8], worker: &Arc<Worker>, resumes: bool) -> bool {
        self.windowed = self.windowed_programs.try_iter().last().or(self.windowed);
        // While the lock is held no request is passed on, so none of the new program's can miss its worker.
        let mut route = lock(&self.route);
        if self.windowed != Some(route.program) {
            return false;
        }
        let program = route.program + 1;
        send_image(&self.to_player, program, ImageKind::Program, image);
        *route = self.route_to(worker, program);
        drop(route);
        self.await_window(program, if resumes { RESUMING_HANDOVER } else { HANDOVER })
    }

    fn route_to(&self, worker: &Arc<Worker>, program: u32) -> Route {
        let pipe = self.to_player.clone();
        let requests = worker.spawn(move |serial, image| send_image(&pipe, program, ImageKind::Code { serial }, image));
        Route { program, requests }
    }

    fn await_window(&mut self, program: u32, patience: Duration) -> bool {
        let deadline = Instant::now() + patience;
        let next = || self.windowed_programs.recv_timeout(deadline.saturating_duration_since(Instant::now())).ok();
        self.windowed = std::iter::from_fn(next).find(|&windowed| windowed == program);
        self.windowed.is_some()
    }
}

/// Passes each message from the player on, until the player has gone.
fn listen(
    mut from_player: PipeReader,
    route: &Mutex<Route>,
    windowed_programs: &Sender<u32>,
    file_uses: &Sender<FileUse>,
    reporter: &dyn Reporter,
) {
    while let Some(message) = framing::receive(&mut from_player) {
        match message {
            PlayerMessage::CodeRequest { program, memory, profile } => {
                let sample = ProfileSample { memory, profile: Profile::decode(&profile).unwrap_or_default() };
                let route = lock(route);
                if let Some(requests) = route.requests.as_ref().filter(|_| route.program == program) {
                    let _ = requests.send(sample);
                }
            }
            PlayerMessage::InWindow { program } => drop(windowed_programs.send(program)),
            PlayerMessage::UsesFile { path, is_changed } => {
                let _ =
                    file_uses.send(FileUse { path: String::from_utf8_lossy(&path).into_owned().into(), is_changed });
            }
            PlayerMessage::CannotMap => {
                reporter.say("note: this system does not let uxnc compile while a program runs; try --engine native\n")
            }
        }
    }
    lock(route).requests = None;
}

/// A program that has ended needs no image, so a failure to send is ignored.
fn send_image(pipe: &Mutex<PipeWriter>, program: u32, kind: ImageKind, image: &[u8]) {
    let pipe = &mut *lock(pipe);
    framing::send(pipe, &ImageHeader { program, kind, size: image.len() }).and_then(|()| pipe.write_all(image).ok());
}
