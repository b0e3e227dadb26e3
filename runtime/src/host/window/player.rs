//! The machine's thread: input as it comes, and a frame every sixtieth of a second while anything needs one.

use super::picture::Picture;
use super::shared::{Message, Shared};
use super::speaker::Mixer;
use crate::devices::Latched;
use crate::devices::datetime::FRAMES_PER_SECOND;
use crate::host::courier::lock;
use crate::host::replay::{Event, Replay};
use crate::host::session::Session;
use crate::host::{stdio, stop, supply};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::{Duration, Instant};

const PERIOD: Duration = Duration::from_nanos(1_000_000_000 / FRAMES_PER_SECOND);
/// An open sound card wakes the process all the time, but opening it delays a note. An idle program keeps it this long.
const SOUND_LINGER: Duration = Duration::from_secs(5);
/// The most frames to wait at the end for the sound card, which plays a little behind the machine.
const DRAIN_FRAMES: u32 = 30;

/// How messages reach the machine's thread.
pub struct Post {
    pub sender: Sender<Message>,
    pub inbox: Receiver<Message>,
    /// Lets the thread that reads standard input, while there is one, go on to the next part.
    pub stdin_permit: Option<Sender<()>>,
}

pub struct Player<'a, 'p> {
    session: &'a mut Session<'p>,
    replay: &'a mut Replay,
    shared: &'a Shared,
    mixer: Mixer,
    post: &'a mut Post,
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
        shared: &'a Shared,
        mixer: Mixer,
        post: &'a mut Post,
    ) -> Self {
        let (due, lost) = (Instant::now(), Duration::ZERO);
        Self { session, replay, shared, mixer, post, due, lost, is_stale: false }
    }

    pub fn run(mut self) {
        self.show();
        while !self.session.is_over() && !must_end() {
            self.session.devices.flush();
            self.pass_on_news();
            self.sound();
            self.listen_to_stdin();
            if self.needs_frame() {
                self.handle(self.post.inbox.recv_timeout(self.due.saturating_duration_since(Instant::now())).ok());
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
        let first =
            if has_sound { self.post.inbox.recv_timeout(SOUND_LINGER).ok() } else { self.post.inbox.recv().ok() };
        let skipped = periods_in(self.due.elapsed());
        self.due += PERIOD * skipped;
        self.session.skip_to(self.session.frame() + u64::from(skipped));
        if first.is_none() {
            self.shared.wants_sound.store(false, SeqCst);
            self.shared.wake();
        }
        self.handle(first);
    }

    /// Handles a message and those behind it, but none that come meanwhile, so that input cannot hold off frames.
    fn handle(&mut self, first: Option<Message>) {
        let messages: Vec<_> = first.into_iter().chain(self.post.inbox.try_iter()).collect();
        for message in messages {
            match message {
                // A long paste must not outlast the grace that a stop has.
                _ if stop::is_requested() => return,
                Message::Event(event) => self.deliver(&event),
                Message::Dropped(path) => self.give_file(&path),
                Message::Allow(location) => self.session.devices.files.grant(&location),
                Message::Wake => {}
            }
        }
    }

    fn deliver(&mut self, event: &Event) {
        self.session.deliver(event);
        self.is_stale = true;
        match (event, &self.post.stdin_permit) {
            (Event::Stdin(_), Some(permit)) => drop(permit.send(())),
            (Event::EndOfStdin, _) => self.post.stdin_permit = None,
            _ => {}
        }
    }

    /// Gives a dropped file to the program. Only the user widens the sandbox so: a replay may be anyone's.
    fn give_file(&mut self, path: &[u8]) {
        if !self.session.takes_arguments() {
            self.session.remark = Some("this program takes no files".into());
            return self.pass_on_news();
        }
        let name = shortest_name(path, self.session.package.save_dir.is_none());
        self.session.devices.files.grant_argument(name);
        self.deliver(&Event::Drop(name.into()));
    }

    /// Hands the main thread whatever the user should be told.
    fn pass_on_news(&mut self) {
        if let Some(remark) = self.session.remark.take() {
            lock(&self.shared.notices).remark(remark, Instant::now());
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
        self.pass_on_news();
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
        if self.post.stdin_permit.is_some() || !self.awaits_stdin() {
            return;
        }
        let (sender, (permit, permits)) = (self.post.sender.clone(), mpsc::channel());
        self.post.stdin_permit = Some(permit);
        let reader = move || {
            while let Some(bytes) = stdio::read() {
                if sender.send(Message::Event(Event::Stdin(bytes))).is_err() || permits.recv().is_err() {
                    return;
                }
            }
            let _ = sender.send(Message::Event(Event::EndOfStdin));
        };
        if let Err(error) = thread::Builder::new().spawn(reader) {
            stdio::fail(&format!("cannot start a thread: {error}"));
        }
    }
}

fn must_end() -> bool {
    stop::is_requested() || supply::has_successor()
}

/// `path` without the working directory, if that is the program's too. Programs have little room for names, and a
/// recording should replay in a copy of the folder.
fn shortest_name(path: &[u8], shares_directory: bool) -> &[u8] {
    let directory = std::env::current_dir().ok().filter(|_| shares_directory);
    let rest = directory.and_then(|directory| path.strip_prefix(directory.as_os_str().as_encoded_bytes()));
    match rest {
        Some([separator, name @ ..]) if std::path::is_separator(char::from(*separator)) && !name.is_empty() => name,
        _ => path,
    }
}

fn periods_in(time: Duration) -> u32 {
    (time.as_nanos() / PERIOD.as_nanos()).try_into().unwrap_or(u32::MAX)
}
