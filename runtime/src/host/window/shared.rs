//! What the two threads tell each other.

use super::notices::Notices;
use super::queue;
use crate::devices::screen::Canvas;
use crate::host::io::picture::Picture;
use crate::host::system::lock;
use crate::machine::State;
use crate::replay::Event;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Condvar, Mutex, PoisonError};
use std::thread::{self, Thread};
use std::time::Duration;

/// From the main thread, and others, to the machine's.
pub enum Message {
    Event(Event),
    /// The path of a file that was dropped on the window.
    Dropped(Vec<u8>),
    /// The user allows this resolved path.
    Allow(Vec<u8>),
    /// A stop was requested, a new build has come, or the user has paused or gone on.
    Wake,
}

/// From the machine's thread to the main one.
#[derive(Default)]
pub struct Shared {
    /// There from the moment that the program wants a window.
    pub picture: Mutex<Option<Picture>>,
    pub notices: Mutex<Notices>,
    pub has_window: AtomicBool,
    pub wants_sound: AtomicBool,
    pub is_done: AtomicBool,
    /// The main thread sets these two, at the user's keys.
    pub is_paused: AtomicBool,
    pub is_muted: AtomicBool,
    main_thread: Option<Thread>,
    /// For the machine's thread. A channel of the standard library would add 20 KB to every game.
    messages: Mutex<Vec<Message>>,
    has_messages: Condvar,
}

impl Shared {
    /// To be called on the main thread.
    pub fn new() -> Self {
        Self { main_thread: Some(thread::current()), ..Self::default() }
    }

    /// Queues a message for the machine's thread.
    pub fn send(&self, message: Message) {
        lock(&self.messages).push(message);
        self.has_messages.notify_one();
    }

    /// Takes all the queued messages. If there is none, it waits up to `timeout` for the first.
    pub fn receive(&self, timeout: Duration) -> Vec<Message> {
        let waited =
            self.has_messages.wait_timeout_while(lock(&self.messages), timeout, |messages| messages.is_empty());
        std::mem::take(&mut waited.unwrap_or_else(PoisonError::into_inner).0)
    }

    /// Forgets any earlier program. Its last frame stays in the window until the next one has drawn.
    pub fn reset(&self) {
        *lock(&self.picture) = None;
        *lock(&self.notices) = Notices::default();
        self.is_done.store(false, SeqCst);
        self.is_paused.store(false, SeqCst);
    }

    /// Brings the window up to date, if there is one.
    pub fn refresh(&self, canvas: &mut Canvas, state: &State) {
        if lock(&self.picture).as_mut().is_some_and(|picture| picture.update(canvas, state)) {
            self.wake();
        }
    }

    /// Wakes the main thread, so that it acts on any change to these fields.
    pub fn wake(&self) {
        queue::wake_up();
        self.main_thread.iter().for_each(Thread::unpark);
    }
}
