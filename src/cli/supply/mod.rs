//! uxnc's end of the pipes to a program that `uxnc run` has started. [`uxnc_runtime::definitions::supply`] has the terms.
//!
//! A `workshop` compiles for one program, and keeps its latest code in the `cache`.

mod cache;
mod workshop;

pub use workshop::{Start, Workshop};

use super::report::say;
use crate::{Error, pipes};
use std::io::{self, PipeReader, PipeWriter, Write};
use std::process::Command;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};
use uxnc_runtime::definitions::supply::{Delivery, Kind, Report, Study, VARIABLE};
use uxnc_runtime::host::tether;
use uxnc_runtime::profile::Profile;

/// How long a program has to end its vector and make way for a new build, and that build to start.
const HANDOVER: Duration = Duration::from_millis(500);

pub struct Supply {
    outlet: Outlet,
    /// Where the orders of the current program go.
    counter: Arc<Mutex<Counter>>,
    /// The other reports.
    news: Receiver<Report>,
    is_in_window: bool,
    /// The program's ends of the pipes, until it has them.
    theirs: Option<(PipeReader, PipeWriter)>,
}

#[derive(Default)]
struct Counter {
    program: u32,
    orders: Option<Sender<Study>>,
}

/// The way to one program.
#[derive(Clone)]
struct Outlet {
    pipe: Arc<Mutex<PipeWriter>>,
    program: u32,
}

impl Supply {
    /// Makes `command` start a program that is joined to uxnc. [`Self::let_go`] follows once it has started.
    pub fn offer_to(command: &mut Command, may_order: bool) -> Result<Self, Error> {
        let pipe = || io::pipe().map_err(|error| Error::toolchain(format!("cannot make a pipe: {error}")));
        let ((their_deliveries, deliveries), (reports, their_reports)) = (pipe()?, pipe()?);
        let [reading, writing] = pipes::hand_down(command, &their_deliveries, &their_reports);
        command.env(VARIABLE, format!("{reading},{writing},{}", u8::from(may_order)));

        let (counter, (sender, news)) = (Arc::<Mutex<Counter>>::default(), mpsc::channel());
        let listeners_counter = counter.clone();
        thread::spawn(move || listen(reports, &listeners_counter, &sender));
        Ok(Self {
            outlet: Outlet { pipe: Arc::new(Mutex::new(deliveries)), program: 0 },
            counter,
            news,
            is_in_window: false,
            theirs: Some((their_deliveries, their_reports)),
        })
    }

    /// Has `workshop` take the orders of the program that is next to start.
    pub fn open(&mut self, workshop: &Arc<Workshop>) {
        let mut counter = lock(&self.counter);
        *counter = Counter { program: self.outlet.program, orders: workshop.open(self.outlet.clone()) };
    }

    /// The program has started, and has its own copies of the pipes.
    pub fn let_go(&mut self) {
        self.theirs = None;
    }

    /// Puts a new build in the window of the one that is running. If this fails, the process is of no more use.
    pub fn replace_program(&mut self, image: &[u8], workshop: &Arc<Workshop>) -> bool {
        while self.hear(Duration::ZERO) {}
        if !std::mem::take(&mut self.is_in_window) {
            return false;
        }
        self.outlet.program += 1;
        // No order of the new program may come before its workshop is there, nor any code before the program.
        let mut counter = lock(&self.counter);
        self.outlet.deliver(Kind::Program, image);
        *counter = Counter { program: self.outlet.program, orders: workshop.open(self.outlet.clone()) };
        drop(counter);
        let deadline = Instant::now() + HANDOVER;
        while !self.is_in_window && self.hear(deadline.saturating_duration_since(Instant::now())) {}
        self.is_in_window
    }

    /// Takes in one report, and returns whether there was any.
    fn hear(&mut self, patience: Duration) -> bool {
        match self.news.recv_timeout(patience) {
            Ok(Report::InWindow { program }) => self.is_in_window = program == self.outlet.program,
            Ok(Report::Order { .. } | Report::CannotMap) => {}
            Err(_) => return false,
        }
        true
    }
}

/// Returns when the process has gone.
fn listen(mut reports: PipeReader, counter: &Mutex<Counter>, news: &Sender<Report>) {
    while let Some(report) = tether::receive(&mut reports) {
        match report {
            Report::Order { program, memory, profile } => {
                let study = Study { memory, profile: Profile::decode(&profile).unwrap_or_default() };
                let counter = lock(counter);
                if let Some(orders) = counter.orders.as_ref().filter(|_| counter.program == program) {
                    let _ = orders.send(study);
                }
            }
            Report::CannotMap => say("note: this system runs no code that is made on the way; try --engine native\n"),
            other => drop(news.send(other)),
        }
    }
    lock(counter).orders = None;
}

impl Outlet {
    /// A program that has ended needs nothing, so a failure is none.
    fn deliver(&self, kind: Kind, image: &[u8]) {
        let pipe = &mut *lock(&self.pipe);
        let delivery = Delivery { program: self.program, kind, size: image.len() };
        tether::send(pipe, &delivery).and_then(|()| pipe.write_all(image).ok());
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
