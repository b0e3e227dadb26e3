//! The machine's thread: input as it comes, and a frame every sixtieth of a second while anything needs one.

use super::shared::{Message, Shared};
use super::speaker::Mixer;
use crate::devices::Latched;
use crate::devices::datetime::FRAMES_PER_SECOND;
use crate::emulator::session::Session;
use crate::host::io::picture::Picture;
use crate::host::io::stdio;
use crate::host::ipc::jit;
use crate::host::stop;
use crate::host::system::{self, lock};
use crate::replay::{Event, Replay};
use std::sync::atomic::Ordering::SeqCst;
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

const PERIOD: Duration = Duration::from_nanos(1_000_000_000 / FRAMES_PER_SECOND);
/// An open sound card wakes the process all the time, but opening it delays a note. An idle program keeps it this long.
const SOUND_LINGER: Duration = Duration::from_secs(5);
/// The most frames to wait at the end for the sound card, which plays a little behind the machine.
const DRAIN_FRAMES: u32 = 30;

pub struct Player<'a, 'p> {
    session: &'a mut Session<'p>,
    replay: &'a mut Replay,
    shared: &'static Shared,
    mixer: Mixer,
    stdin_reader: &'a mut Option<Thread>,
    /// When the next frame should begin.
    due: Instant,
    /// Time that late frames have lost, which the voices have yet to make up.
    lost: Duration,
    /// Whether anything has run since the last frame was shown.
    is_stale: bool,
}

impl<'a, 'p> Player<'a, 'p> {
    pub fn new(
        session: &'a mut Session<'p>,
        replay: &'a mut Replay,
        shared: &'static Shared,
        mixer: Mixer,
        stdin_reader: &'a mut Option<Thread>,
    ) -> Self {
        let (due, lost) = (Instant::now(), Duration::ZERO);
        Self { session, replay, shared, mixer, stdin_reader, due, lost, is_stale: false }
    }

    pub fn run(mut self) {
        self.show();
        while !self.session.is_over() && !must_end() {
            self.session.devices.flush();
            self.forward_notices();
            self.sound();
            self.listen_to_stdin();
            if self.shared.is_paused.load(SeqCst) {
                self.handle(self.shared.receive(Duration::MAX));
                self.due = Instant::now();
            } else if self.needs_frame() {
                self.handle(self.shared.receive(self.due.saturating_duration_since(Instant::now())));
                if Instant::now() >= self.due && !stop::is_requested() {
                    self.frame();
                }
            } else if self.shared.has_window.load(SeqCst) || self.awaits_stdin() {
                self.idle();
            } else {
                self.drain_sound();
                break;
            }
        }
        if must_end() {
            self.session.deliver(&Event::Close);
        }
        self.shared.is_done.store(true, SeqCst);
        self.shared.wake();
    }

    fn needs_frame(&self) -> bool {
        let devices = &self.session.devices;
        let is_animated = devices.vector(Latched::Screen) != 0 || devices.audio.is_sounding();
        is_animated || self.is_stale || self.replay.next_frame().is_some()
    }

    fn awaits_stdin(&self) -> bool {
        self.session.takes_stdin() && !self.replay.has_stdin()
    }

    fn frame(&mut self) {
        self.session.begin_frame(self.replay);
        self.sound();
        let (on_time, now) = (self.due + PERIOD, Instant::now());
        self.due = on_time.max(now);
        self.lost += self.due - on_time;
        let lag = periods_in(self.lost);
        self.lost -= PERIOD * lag;
        if lag != 0 && self.session.devices.audio.is_sounding() {
            self.session.deliver(&Event::Lag(lag.try_into().unwrap_or(u8::MAX)));
        }
        self.session.end_frame();
        self.show();
    }

    /// Sleeps until something happens, and counts the frames that would have passed.
    fn idle(&mut self) {
        let has_sound = self.shared.wants_sound.load(SeqCst);
        let messages = self.shared.receive(if has_sound { SOUND_LINGER } else { Duration::MAX });
        let skipped = periods_in(self.due.elapsed());
        self.due += PERIOD * skipped;
        self.session.skip_to(self.session.frame() + u64::from(skipped));
        if messages.is_empty() {
            self.shared.wants_sound.store(false, SeqCst);
            self.shared.wake();
        }
        self.handle(messages);
    }

    /// Handles these messages only, and not those that come meanwhile, so that input cannot delay frames for ever.
    fn handle(&mut self, messages: Vec<Message>) {
        for message in messages {
            match message {
                // A long paste must not outlast the grace period of a request to stop.
                _ if stop::is_requested() => return,
                Message::Event(event) => self.deliver(&event),
                Message::Dropped(path) => self.give_file(&path),
                Message::Allow(path) => self.session.devices.files.disk().map_or((), |disk| disk.grant(&path)),
                Message::Wake => {}
            }
        }
    }

    fn deliver(&mut self, event: &Event) {
        self.session.deliver(event);
        self.is_stale = true;
        match (event, &self.stdin_reader) {
            (Event::Stdin(_), Some(reader)) => reader.unpark(),
            (Event::EndOfStdin, _) => *self.stdin_reader = None,
            _ => {}
        }
    }

    /// Gives a dropped file to the program, and widens the sandbox to include it. A drop in a replay does not widen it,
    /// since a replay may come from anyone.
    fn give_file(&mut self, path: &[u8]) {
        if !self.session.takes_arguments() {
            self.session.message = Some("this program takes no files".into());
            return self.forward_notices();
        }
        let name = shortest_name(path, self.session.package.save_dir.is_none());
        if let Some(disk) = self.session.devices.files.disk() {
            disk.grant_argument(name);
        }
        self.deliver(&Event::Drop(name.into()));
    }

    /// Hands the main thread whatever the user should be told.
    fn forward_notices(&mut self) {
        if let Some(message) = self.session.message.take() {
            lock(&self.shared.notices).inform(message, Instant::now());
            self.shared.wake();
        }
        while let Some(problem) = self.session.devices.files.take_problem() {
            lock(&self.shared.notices).report(problem, Instant::now());
            self.shared.wake();
        }
    }

    /// Hands the screen to the main thread. The first time, nothing more runs until the window is open.
    fn show(&mut self) {
        self.is_stale = false;
        self.forward_notices();
        let Session { machine, devices, .. } = &mut *self.session;
        let has_window = || self.shared.has_window.load(SeqCst);
        if !devices.wants_window() && !has_window() {
            return;
        }
        if lock(&self.shared.picture)
            .get_or_insert_with(Picture::default)
            .update(&mut devices.screen.canvas, &machine.state)
        {
            self.shared.wake();
        }
        if !has_window() {
            devices.flush();
            while !has_window() && !stop::is_requested() {
                thread::sleep(Duration::from_millis(1));
            }
            self.due = Instant::now();
        }
    }

    /// Hands new notes, and the samples as they now are, to the sound card.
    fn sound(&self) {
        let audio = &self.session.devices.audio;
        if audio.is_sounding() && !self.shared.wants_sound.swap(true, SeqCst) {
            self.shared.wake();
        }
        if self.shared.wants_sound.load(SeqCst) {
            self.mixer.follow(audio, &self.session.machine.state);
        }
    }

    fn drain_sound(&self) {
        let mut frames = 0..DRAIN_FRAMES;
        while self.mixer.is_playing() && frames.next().is_some() {
            thread::sleep(PERIOD);
        }
    }

    /// Standard input is left alone until the program wants it: a background job that reads its terminal is stopped.
    fn listen_to_stdin(&mut self) {
        if self.stdin_reader.is_some() || !self.awaits_stdin() {
            return;
        }
        let shared = self.shared;
        let reader = move || {
            while let Some(bytes) = stdio::read() {
                shared.send(Message::Event(Event::Stdin(bytes)));
                // Read no further until the program has had these bytes, or a fast source would fill the memory.
                thread::park();
            }
            shared.send(Message::Event(Event::EndOfStdin));
        };
        *self.stdin_reader = system::spawn(Box::new(reader)).inspect_err(|message| stdio::fail(message)).ok();
    }
}

fn must_end() -> bool {
    stop::is_requested() || jit::has_next_program()
}

/// `path` without the working directory, if that is the program's too. Programs have little room for names, and a
/// recording should replay in a copy of the folder.
fn shortest_name(path: &[u8], shares_directory: bool) -> &[u8] {
    let directory = std::env::current_dir().ok().filter(|_| shares_directory);
    let rest = directory.and_then(|directory| path.strip_prefix(system::names::to_bytes(directory).as_slice()));
    match rest {
        Some([separator, name @ ..]) if std::path::is_separator(char::from(*separator)) && !name.is_empty() => name,
        _ => path,
    }
}

fn periods_in(time: Duration) -> u32 {
    (time.as_nanos() / PERIOD.as_nanos()).try_into().unwrap_or(u32::MAX)
}
