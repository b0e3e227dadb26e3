//! The player's end of the JIT channel to `uxnc run`. [`crate::definitions::jit`] defines the messages.

use super::framing::{self, Pipes};
use super::pc_sampler;
use crate::definitions::jit::{ImageHeader, ImageKind, PlayerMessage, ProfileSample, VARIABLE};
use crate::host::Result;
use crate::host::system::{self, lock};
use crate::image::Image;
use crate::machine::{JitCompiler, Native, Thresholds, TierUpPolicy};
use memmap2::{Mmap, MmapMut};
use std::fs::File;
use std::io::Read;
use std::sync::{Mutex, OnceLock};

static CHANNEL: OnceLock<Channel> = OnceLock::new();

struct Channel {
    outgoing: Mutex<File>,
    may_request_code: bool,
    inbox: Mutex<Inbox>,
}

#[derive(Default)]
struct Inbox {
    /// The number of the program that is running.
    program: u32,
    /// With its serial number.
    code: Option<(u32, MmapMut)>,
    /// The program that is to run next, with its number and any code that has come for it.
    next_program: Option<Box<NextProgram>>,
    wake: Option<Box<dyn Fn() + Send>>,
}

struct NextProgram {
    program: u32,
    image: MmapMut,
    code: Option<(u32, MmapMut)>,
}

/// Starts to listen, if `uxnc run` started this process.
pub fn connect() -> Result<()> {
    let Some(Pipes { incoming, outgoing, option }) = Pipes::named_by(VARIABLE, "run")? else { return Ok(()) };
    let may_request_code = option.as_deref() == Some("1");
    let channel =
        CHANNEL.get_or_init(|| Channel { outgoing: outgoing.into(), may_request_code, inbox: Mutex::default() });
    system::spawn(Box::new(move || channel.listen(incoming).unwrap_or_default())).map(drop)
}

/// The policy for the machine of the program that is about to run, if the player may request code.
pub fn tier_up_policy() -> Option<TierUpPolicy<'static>> {
    let channel = CHANNEL.get().filter(|channel| channel.may_request_code)?;
    Some(TierUpPolicy::new(Box::new(channel), Thresholds::USUAL))
}

/// Tells uxnc, for `--watch`, of a file that the program is about to read or change.
pub fn report_file(path: &dyn Fn() -> Option<Vec<u8>>, is_changed: bool) {
    if let Some(path) = CHANNEL.get().and_then(|_| path()) {
        send(&PlayerMessage::UsesFile { path, is_changed });
    }
}

pub fn send(message: &PlayerMessage) {
    // If uxnc has gone, the program goes on with the code that it has.
    CHANNEL.get().and_then(|channel| framing::send(&mut *lock(&channel.outgoing), message));
}

/// Tells uxnc that this player can swap in a new build. `wake` is called, on another thread, when one has come.
#[cfg(feature = "sdl")]
pub fn accept_reloads(wake: impl Fn() + Send + 'static) {
    let Some(channel) = CHANNEL.get() else { return };
    let mut inbox = lock(&channel.inbox);
    inbox.wake = Some(Box::new(wake));
    let program = inbox.program;
    drop(inbox);
    send(&PlayerMessage::InWindow { program });
}

#[cfg(feature = "sdl")]
pub fn has_next_program() -> bool {
    CHANNEL.get().is_some_and(|channel| lock(&channel.inbox).next_program.is_some())
}

/// The image of the program that is to run next.
pub fn take_next_program() -> Option<Mmap> {
    let mut inbox = lock(&CHANNEL.get()?.inbox);
    let NextProgram { program, image, code } = *inbox.next_program.take()?;
    (inbox.program, inbox.code) = (program, code);
    make_executable(image)
}

impl Channel {
    /// Returns when uxnc has gone.
    fn listen(&self, mut pipe: File) -> Option<()> {
        loop {
            let ImageHeader { program, kind, size } = framing::receive(&mut pipe)?;
            let mut image = MmapMut::map_anon(size).ok()?;
            pipe.read_exact(&mut image).ok()?;
            let inbox = &mut *lock(&self.inbox);
            match (kind, &mut inbox.next_program) {
                (ImageKind::Code { serial }, Some(next)) if next.program == program => {
                    next.code = Some((serial, image))
                }
                (ImageKind::Code { serial }, _) if inbox.program == program => inbox.code = Some((serial, image)),
                (ImageKind::Code { .. }, _) => {}
                (ImageKind::Program, next_program) => {
                    *next_program = Some(Box::new(NextProgram { program, image, code: None }));
                    inbox.wake.as_ref().inspect(|wake| wake());
                }
            }
        }
    }
}

impl JitCompiler for &Channel {
    fn request_code(&mut self, sample: ProfileSample) {
        let program = lock(&self.inbox).program;
        send(&PlayerMessage::CodeRequest { program, memory: sample.memory, profile: sample.profile.encode() });
    }

    fn take(&mut self) -> Option<Native<'static>> {
        let (serial, image) = lock(&self.inbox).code.take()?;
        // SAFETY: uxnc sends whole images, for this program's ISA.
        let Some(native) = (unsafe { executable_code(image) }) else {
            send(&PlayerMessage::CannotMap);
            return None;
        };
        pc_sampler::follow_code(serial, native.miss_address());
        Some(native)
    }
}

/// The code of an image, unless the system refuses to run it. Call it on the thread that will run the code.
///
/// # Safety
/// `image` must be a whole image that this version of uxnc generated, for the ISA of the machine that gets the code.
pub unsafe fn executable_code(image: MmapMut) -> Option<Native<'static>> {
    let image = make_executable(image)?;
    // SAFETY: the caller vouches for the image. The mapping stays where it is for as long as the code that owns it.
    Some(unsafe { Native::new(Image::at(image.as_ptr())?.code?) }?.owning(Box::new(image)))
}

/// On Arm, the thread that will run the code must be the one that calls this, so that its pipeline is synchronised.
fn make_executable(image: MmapMut) -> Option<Mmap> {
    let image = image.make_exec().ok()?;
    #[cfg(target_os = "macos")]
    invalidate_instruction_cache(&image);
    Some(image)
}

/// Linux and Windows do this themselves as pages become executable.
#[cfg(target_os = "macos")]
fn invalidate_instruction_cache(code: &[u8]) {
    unsafe extern "C" {
        fn sys_icache_invalidate(start: *const u8, size: usize);
    }
    // SAFETY: the range is mapped.
    unsafe { sys_icache_invalidate(code.as_ptr(), code.len()) };
}
