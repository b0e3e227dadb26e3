//! Compiles for one running program, on a thread of its own.

use super::cache::{self, Entry};
use super::input::Input;
use super::lock;
use crate::Error;
use crate::analysis::Job;
use crate::codegen::native::{Image, Memo};
use crate::driver::aot::Build;
use crate::driver::process::Invocation;
use crate::driver::reporter::Reporter;
use crate::support::parallel;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Condvar, Mutex};
use std::thread;
use std::time::{Duration, Instant};
use uxnc_runtime::definitions::jit::ProfileSample;

/// The worker answers this many requests in a row at once. A program that wants still more may never stop rewriting
/// itself, so from then on the worker backs off: it sleeps before each, for twice as long each time.
const REQUESTS_BEFORE_BACKOFF: u32 = 12;
/// The longest sleep, as a multiple of the time that the last compilation took.
const LONGEST_BACKOFF: u32 = 64;
/// If the program makes no request for this long, its code is good, and the count of requests starts again.
const QUIET_PERIOD: Duration = Duration::from_secs(2);
/// A run that ends before its code is ready caches nothing. Once such runs have wasted this much of the compiler's
/// time, the next one waits for its code, so that later runs gain.
const TOLERATED_WASTE: Duration = Duration::from_secs(1);
/// How many inputs `Worker::sent` keeps. The player asks again only after it has installed an image, so it always runs
/// one of the last few.
const REMEMBERED_INPUTS: usize = 3;

/// The serial number of the next image that is sent.
static SERIAL: AtomicU32 = AtomicU32::new(0);

/// What code a program starts with, and whether it gets more.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Start {
    /// It is only ever interpreted.
    Interpreted,
    /// It starts with the code of a build, and gets no more.
    AsBuilt,
    /// The default. It starts with no code, and gets some from the cache or the worker as it runs.
    Jit,
    /// It starts with the code that a build would find, and gets more from the worker.
    Prepared,
}

impl Start {
    fn choose(build: &Build, invocation: &Invocation) -> Self {
        let engine = invocation.variable("UXNC_ENGINE");
        if invocation.variable("UXNC_PROFILE").is_some() || engine.as_ref().is_some_and(|engine| engine != "native") {
            Self::Interpreted
        } else if engine.is_some() || build.has_debug_info() || build.uses_linker() || build.is_checked() {
            // A checked program warns of what it interprets, which must not depend on when code arrives.
            Self::AsBuilt
        } else if invocation.variable("UXNC_STATS").is_some() {
            // The statistics should describe the program, and not depend on how long the compiler took.
            Self::Prepared
        } else {
            Self::Jit
        }
    }

    pub(super) fn compiles_more(self) -> bool {
        matches!(self, Self::Jit | Self::Prepared)
    }
}

pub struct Worker {
    pub build: Build,
    pub reporter: &'static dyn Reporter,
    pub(super) start: Start,
    /// What a [prepared](Start::Prepared) program's first code is compiled from.
    first_input: Option<Arc<Input>>,
    /// What the latest images were compiled from, by serial number, for the report of a hang.
    sent: Mutex<Vec<(u32, Arc<Input>)>>,
    /// When the compilation that is under way began.
    busy_since: Mutex<Option<Instant>>,
    done: Condvar,
}

impl Worker {
    pub fn new(build: Build, invocation: &Invocation, reporter: &'static dyn Reporter) -> Result<Self, Error> {
        cache::remove_entries_with_data();
        let start = Start::choose(&build, invocation);
        let first_job = (start == Start::Prepared).then(|| build.job()).transpose()?;
        let first_input = first_job.map(|job| Arc::new(Input { rom: job.rom.into(), profiles: job.profiles.into() }));
        let (sent, busy_since, done) = Default::default();
        Ok(Self { build, reporter, start, first_input, sent, busy_since, done })
    }

    /// The image that the program starts with.
    pub fn first_image(&self) -> Result<Image, Error> {
        match self.start {
            Start::Interpreted | Start::Jit => self.build.image_without_code(),
            Start::AsBuilt | Start::Prepared => self.with_job(None, |job| self.build.image(job))?,
        }
    }

    /// Calls `work` with the job that the image of that serial number was compiled from, or else the first image.
    pub fn with_job<T>(&self, serial: Option<u32>, work: impl FnOnce(Job) -> T) -> Result<T, Error> {
        let found =
            lock(&self.sent).iter().find(|&&(number, _)| Some(number) == serial).map(|(_, input)| input.clone());
        Ok(match found.as_ref().or(self.first_input.as_ref()) {
            Some(input) => work(self.job(input)),
            None => work(self.build.job()?),
        })
    }

    /// The program has ended. A compilation that is under way is abandoned, unless that has happened too often.
    pub fn finish(&self) {
        let busy_since = lock(&self.busy_since);
        let Some((since, entry)) = busy_since.and_then(|since| Some((since, Entry::of(&self.build)?))) else { return };
        if entry.add_waste(since.elapsed()) > TOLERATED_WASTE {
            drop(self.done.wait_while(busy_since, |since| since.is_some()));
        }
    }

    /// Starts the thread, if the program is to get more code. It answers requests until the sender is dropped, and
    /// passes each image to `send` with its serial number.
    pub(super) fn spawn(self: &Arc<Self>, send: impl Fn(u32, &[u8]) + Send + 'static) -> Option<Sender<ProfileSample>> {
        let (worker, (sender, requests)) = (self.start.compiles_more().then(|| self.clone())?, mpsc::channel());
        let thread = thread::Builder::new().stack_size(parallel::STACK_SIZE);
        thread.spawn(move || worker.serve(&requests, &send)).ok().map(|_| sender)
    }

    fn serve(&self, requests: &Receiver<ProfileSample>, send: &dyn Fn(u32, &[u8])) {
        let entry = Entry::of(&self.build).filter(|_| self.start == Start::Jit);
        let cached = entry.as_ref().and_then(Entry::load);
        let mut is_from_cache = cached.is_some();
        let mut input = match cached {
            Some((input, image)) => {
                send(self.remember(&input), &image);
                input
            }
            None => self
                .first_input
                .as_deref()
                .cloned()
                .unwrap_or(Input { rom: Vec::new(), profiles: self.build.profiles.clone() }),
        };

        let (mut requests_in_a_row, mut last_duration, mut idle_since) = (0, Duration::ZERO, Instant::now());
        let mut memo = Memo::default();
        for sample in requests {
            requests_in_a_row = if idle_since.elapsed() > QUIET_PERIOD { 1 } else { requests_in_a_row + 1 };
            if let Some(excess @ 1..) = u32::checked_sub(requests_in_a_row, REQUESTS_BEFORE_BACKOFF) {
                thread::sleep(last_duration * 2u32.saturating_pow(excess).min(LONGEST_BACKOFF));
            }
            if std::mem::take(&mut is_from_cache) {
                input.keep_what_fits(&sample.memory);
            }
            input.add(sample);

            let busy = Busy::start(self);
            match self.compile(&input, &mut memo) {
                Ok(image) => send(self.remember(&input), &image.bytes),
                Err(error) => {
                    return self.reporter.say(&format!("{error}\nthe program goes on with the code that it has\n"));
                }
            }
            if let Some(entry) = &entry {
                // That image may hold bytes of data which the analysis took for code, so the cache gets one of its own.
                let code_only = input.without_data(self.build.job_without_profiles());
                self.compile(&code_only, &mut memo).ok().and_then(|image| entry.store(&code_only, &image.bytes));
            }
            (last_duration, idle_since) = (busy.since.elapsed(), Instant::now());
        }
    }

    /// The image has no package, since the program is already running.
    fn compile(&self, input: &Input, memo: &mut Memo) -> Result<Image, Error> {
        self.build.generate(self.job(input), |backend, module| backend.next_image(module, memo))
    }

    /// The program waits for its code, and most of a large one is cold, so it gets only the code that has run. Whatever
    /// else it then interprets often comes with the next sample. A prepared program keeps all that it started with.
    fn job<'a>(&'a self, input: &'a Input) -> Job<'a> {
        Job { only_what_ran: self.start == Start::Jit, ..input.job(self.build.job_without_profiles()) }
    }

    /// Returns the serial number for the image that was compiled from `input`.
    fn remember(&self, input: &Input) -> u32 {
        let (serial, mut sent) = (SERIAL.fetch_add(1, Ordering::Relaxed), lock(&self.sent));
        sent.insert(0, (serial, Arc::new(input.clone())));
        sent.truncate(REMEMBERED_INPUTS);
        serial
    }
}

/// Marks the worker as busy until it is dropped, by a panic too.
struct Busy<'a> {
    worker: &'a Worker,
    since: Instant,
}

impl<'a> Busy<'a> {
    fn start(worker: &'a Worker) -> Self {
        Self { worker, since: *lock(&worker.busy_since).insert(Instant::now()) }
    }
}

impl Drop for Busy<'_> {
    fn drop(&mut self) {
        *lock(&self.worker.busy_since) = None;
        self.worker.done.notify_all();
    }
}
