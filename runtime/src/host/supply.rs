//! The player's end of the pipes to `uxnc run`. [`crate::definitions::supply`] has the terms.

use super::courier::lock;
use super::{Result, tether, whereabouts};
use crate::definitions::supply::{Delivery, Kind, Report, Study, VARIABLE};
use crate::image::Image;
use crate::machine::{Learner, Native, Patience, Supplier};
use memmap2::{Mmap, MmapMut};
use std::fs::File;
use std::io::Read;
use std::sync::{Mutex, OnceLock};
use std::thread;

static LINE: OnceLock<Line> = OnceLock::new();

struct Line {
    reports: Mutex<File>,
    may_order: bool,
    inbox: Mutex<Inbox>,
}

#[derive(Default)]
struct Inbox {
    /// The number of the program that is running.
    program: u32,
    /// With its serial number.
    code: Option<(u32, MmapMut)>,
    /// The program that is to run next, with its number and any code that has come for it.
    successor: Option<Box<Successor>>,
    wake: Option<Box<dyn Fn() + Send>>,
}

struct Successor {
    program: u32,
    image: MmapMut,
    code: Option<(u32, MmapMut)>,
}

/// Starts to listen, if `uxnc run` started this process.
pub fn connect() -> Result<()> {
    let Some(value) = std::env::var(VARIABLE).ok().filter(|value| !value.is_empty()) else { return Ok(()) };
    let mut fields = value.split(',');
    let mut pipe = || fields.next().and_then(tether::inherited);
    let (deliveries, reports) =
        pipe().zip(pipe()).ok_or_else(|| format!("{VARIABLE} is only for `uxnc run` to set"))?;
    let may_order = fields.next() == Some("1");
    let line = LINE.get_or_init(|| Line { reports: reports.into(), may_order, inbox: Mutex::default() });
    let listener = thread::Builder::new().spawn(move || line.listen(deliveries));
    listener.map(drop).map_err(|error| format!("cannot start a thread: {error}"))
}

/// For the machine of the program that is to run now.
pub fn learner() -> Option<Learner<'static>> {
    let line = LINE.get().filter(|line| line.may_order)?;
    Some(Learner::new(Box::new(line), Patience::USUAL))
}

pub fn report(report: &Report) {
    // If uxnc has gone, the program goes on with the code that it has.
    LINE.get().and_then(|line| tether::send(&mut *lock(&line.reports), report));
}

/// Offers to make way for a new build. `wake` is called, on another thread, when one has come.
#[cfg(feature = "sdl")]
pub fn welcome_successor(wake: impl Fn() + Send + 'static) {
    let Some(line) = LINE.get() else { return };
    let mut inbox = lock(&line.inbox);
    inbox.wake = Some(Box::new(wake));
    let program = inbox.program;
    drop(inbox);
    report(&Report::InWindow { program });
}

#[cfg(feature = "sdl")]
pub fn has_successor() -> bool {
    LINE.get().is_some_and(|line| lock(&line.inbox).successor.is_some())
}

/// The image of the program that is to run next.
pub fn take_successor() -> Option<Mmap> {
    let mut inbox = lock(&LINE.get()?.inbox);
    let Successor { program, image, code } = *inbox.successor.take()?;
    (inbox.program, inbox.code) = (program, code);
    image.make_exec().ok()
}

impl Line {
    /// Returns when uxnc has gone.
    fn listen(&self, mut pipe: File) -> Option<()> {
        loop {
            let Delivery { program, kind, size } = tether::receive(&mut pipe)?;
            let mut image = MmapMut::map_anon(size).ok()?;
            pipe.read_exact(&mut image).ok()?;
            let inbox = &mut *lock(&self.inbox);
            match (kind, &mut inbox.successor) {
                (Kind::Code { serial }, Some(next)) if next.program == program => next.code = Some((serial, image)),
                (Kind::Code { serial }, _) if inbox.program == program => inbox.code = Some((serial, image)),
                (Kind::Code { .. }, _) => {}
                (Kind::Program, successor) => {
                    *successor = Some(Box::new(Successor { program, image, code: None }));
                    inbox.wake.as_ref().inspect(|wake| wake());
                }
            }
        }
    }
}

impl Supplier for &Line {
    fn order(&mut self, study: Study) {
        let program = lock(&self.inbox).program;
        report(&Report::Order { program, memory: study.memory, profile: study.profile.encode() });
    }

    fn take(&mut self) -> Option<Native<'static>> {
        let (serial, image) = lock(&self.inbox).code.take()?;
        // On Arm, the thread that is to run new code should be the one that asks the system for it.
        let image = image.make_exec().inspect_err(|_| report(&Report::CannotMap)).ok()?;
        #[cfg(target_os = "macos")]
        forget_instructions(&image);
        // SAFETY: uxnc delivers whole images, for this program's ISA. The mapping stays where it is for as long as the
        // code that owns it.
        let native = unsafe { Native::new(Image::at(image.as_ptr())?.code?) }?.owning(Box::new(image));
        whereabouts::follow_code(serial, native.miss_address());
        Some(native)
    }
}

/// Linux and Windows do this themselves as pages become executable.
#[cfg(target_os = "macos")]
fn forget_instructions(code: &[u8]) {
    unsafe extern "C" {
        fn sys_icache_invalidate(start: *const u8, size: usize);
    }
    // SAFETY: the range is mapped.
    unsafe { sys_icache_invalidate(code.as_ptr(), code.len()) };
}
