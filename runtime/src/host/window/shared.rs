//! What the two threads tell each other.

use super::notices::Notices;
use super::picture::Picture;
use super::queue;
use crate::devices::screen::Canvas;
use crate::host::courier::lock;
use crate::host::replay::Event;
use crate::machine::State;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::thread::{self, Thread};

/// From the main thread, and others, to the machine's.
pub enum Message {
    Event(Event),
    /// The path of a file that was dropped on the window.
    Dropped(Vec<u8>),
    /// The user allows this resolved path.
    Allow(Vec<u8>),
    /// A stop was requested, or a new build has come.
    Wake,
}

/// From the machine's thread to the main one.
pub struct Shared {
    /// There from the moment that the program wants a window.
    pub picture: Mutex<Option<Picture>>,
    pub notices: Mutex<Notices>,
    pub has_window: AtomicBool,
    pub wants_sound: AtomicBool,
    pub is_done: AtomicBool,
    main_thread: Thread,
}

impl Shared {
    /// To be called on the main thread.
    pub fn new() -> Self {
        Self {
            picture: Mutex::default(),
            notices: Mutex::default(),
            has_window: AtomicBool::default(),
            wants_sound: AtomicBool::default(),
            is_done: AtomicBool::default(),
            main_thread: thread::current(),
        }
    }

    /// Forgets any earlier program. Its last frame stays in the window until the next one has drawn.
    pub fn start_afresh(&self) {
        *lock(&self.picture) = None;
        *lock(&self.notices) = Notices::default();
        self.is_done.store(false, SeqCst);
    }

    /// Brings the window up to date, if there is one.
    pub fn refresh(&self, canvas: &mut Canvas, state: &State) {
        if lock(&self.picture).as_mut().is_some_and(|picture| picture.update(canvas, state)) {
            self.wake();
        }
    }

    /// Has the main thread look at all this again.
    pub fn wake(&self) {
        queue::wake_up();
        self.main_thread.unpark();
    }
}
