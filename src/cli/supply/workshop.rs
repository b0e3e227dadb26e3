//! Compiles for one running program, on a thread of its own.

use super::cache::{self, Entry};
use super::{Outlet, lock};
use crate::cli::report::say;
use crate::codegen::native::{Image, Memo};
use crate::compiler::{Build, Lesson};
use crate::{Error, parallel};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Condvar, Mutex};
use std::thread;
use std::time::{Duration, Instant};
use uxnc_runtime::definitions::supply::{Kind, Study};

/// This many orders in a row are filled at once. A program that still wants more may never stop rewriting itself, so
/// from then on the workshop rests for longer and longer between them.
const EAGER_ROUNDS: u32 = 12;
const MOST_REST_PER_WORK: u32 = 64;
/// Code that has served for this long ends the row.
const GOOD_SERVICE: Duration = Duration::from_secs(2);
/// Runs that end before their code is ready leave none in the cache. When they have waited this long in all, one stays
/// to finish it.
const TOLERATED_WASTE: Duration = Duration::from_secs(1);

/// Numbers each delivery of code.
static SERIAL: AtomicU32 = AtomicU32::new(0);

/// What code a program starts with, and whether it gets more.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Start {
    /// None, and it gets none.
    Interpreted,
    /// That of a build, and no more.
    AsBuilt,
    /// None, until some is found in the cache or compiled.
    AtOnce,
    /// What a build would find, and then more.
    Prepared,
}

pub struct Workshop {
    pub build: Build,
    start: Start,
    /// What a [prepared](Start::Prepared) program's first code comes from.
    first_lesson: Option<Arc<Lesson>>,
    /// What the latest deliveries came from, by serial number. The program has one of them, or its first code.
    delivered: Mutex<Vec<(u32, Arc<Lesson>)>>,
    /// Since when an order has been in the works.
    busy_since: Mutex<Option<Instant>>,
    done: Condvar,
}

impl Start {
    pub fn learns(self) -> bool {
        matches!(self, Self::AtOnce | Self::Prepared)
    }
}

impl Workshop {
    pub fn new(build: Build, start: Start) -> Result<Self, Error> {
        cache::remove_entries_with_data();
        let first_lesson = (start == Start::Prepared).then(|| build.first_lesson()).transpose()?.map(Arc::new);
        Ok(Self {
            build,
            start,
            first_lesson,
            delivered: Mutex::default(),
            busy_since: Mutex::default(),
            done: Condvar::new(),
        })
    }

    pub fn learns(&self) -> bool {
        self.start.learns()
    }

    /// The image that the program starts with.
    pub fn first_image(&self) -> Result<Image, Error> {
        match self.start {
            Start::Interpreted | Start::AtOnce => self.build.image_without_code(),
            Start::AsBuilt | Start::Prepared => self.build.image(self.first_lesson.as_deref()),
        }
    }

    /// What the code with that serial number came from, or else the first. `None` is for that of a build.
    pub fn lesson(&self, serial: Option<u32>) -> Option<Arc<Lesson>> {
        let delivered = lock(&self.delivered);
        let found = delivered.iter().find(|&&(number, _)| Some(number) == serial);
        found.map(|(_, lesson)| lesson.clone()).or_else(|| self.first_lesson.clone())
    }

    /// Starts to take orders, until the sender is dropped.
    pub(super) fn open(self: &Arc<Self>, outlet: Outlet) -> Option<Sender<Study>> {
        let (workshop, (sender, orders)) = (self.learns().then(|| self.clone())?, mpsc::channel());
        let thread = thread::Builder::new().stack_size(parallel::STACK_SIZE);
        thread.spawn(move || workshop.work(&orders, &outlet)).ok().map(|_| sender)
    }

    /// The program has ended. Work in hand is dropped, unless that has happened too often.
    pub fn close(&self) {
        let busy_since = lock(&self.busy_since);
        let Some((since, entry)) = busy_since.and_then(|since| Some((since, Entry::of(&self.build)?))) else { return };
        if entry.add_waste(since.elapsed()) > TOLERATED_WASTE {
            drop(self.done.wait_while(busy_since, |since| since.is_some()));
        }
    }

    fn work(&self, orders: &Receiver<Study>, outlet: &Outlet) {
        let entry = Entry::of(&self.build).filter(|_| self.start == Start::AtOnce);
        let cached = entry.as_ref().and_then(Entry::load).map(|(lesson, image)| self.deliver(lesson, &image, outlet));
        let mut is_inherited = cached.is_some();
        let mut lesson = match cached.or_else(|| self.first_lesson.clone()) {
            Some(lesson) => Lesson::clone(&lesson),
            None => Lesson { rom: Vec::new(), profiles: self.build.profiles.clone() },
        };
        let (mut rounds, mut last_work, mut idle_since) = (0, Duration::ZERO, Instant::now());
        let mut memo = Memo::default();
        for study in orders {
            rounds = if idle_since.elapsed() > GOOD_SERVICE { 1 } else { rounds + 1 };
            if rounds > EAGER_ROUNDS {
                thread::sleep(last_work * 2u32.saturating_pow(rounds - EAGER_ROUNDS).min(MOST_REST_PER_WORK));
            }
            if std::mem::take(&mut is_inherited) {
                lesson.keep_what_fits(&study.memory);
            }
            lesson.add(study);
            let busy = Busy::start(self);
            let image = match self.build.code(&lesson, &mut memo) {
                Ok(image) => image.bytes,
                Err(error) => return say(&format!("{error}\nthe program goes on with the code that it has\n")),
            };
            self.deliver(lesson.clone(), &image, outlet);
            if let Some(entry) = &entry {
                // That image may hold bytes of data which the analysis took for code, so the cache gets one of its own.
                let code_only = self.build.code_only(&lesson);
                self.build.code(&code_only, &mut memo).ok().and_then(|image| entry.store(&code_only, &image.bytes));
            }
            (last_work, idle_since) = (busy.since.elapsed(), Instant::now());
        }
    }

    fn deliver(&self, lesson: Lesson, image: &[u8], outlet: &Outlet) -> Arc<Lesson> {
        let (serial, lesson) = (SERIAL.fetch_add(1, Ordering::Relaxed), Arc::new(lesson));
        let mut delivered = lock(&self.delivered);
        delivered.insert(0, (serial, lesson.clone()));
        // A program orders again only once it has taken up some code, which may be the cache's.
        delivered.truncate(3);
        drop(delivered);
        outlet.deliver(Kind::Code { serial }, image);
        lesson
    }
}

/// Marks the workshop as busy until it is dropped, by a panic too.
struct Busy<'a> {
    workshop: &'a Workshop,
    since: Instant,
}

impl<'a> Busy<'a> {
    fn start(workshop: &'a Workshop) -> Self {
        Self { workshop, since: *lock(&workshop.busy_since).insert(Instant::now()) }
    }
}

impl Drop for Busy<'_> {
    fn drop(&mut self) {
        *lock(&self.workshop.busy_since) = None;
        self.workshop.done.notify_all();
    }
}
