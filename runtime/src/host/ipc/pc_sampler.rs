//! The PC sampler. It records where a vector is when a signal comes, so that `uxnc run` can report a hang.
//!
//! Native code never polls, and keeps the stacks in registers. So the sampler interrupts the machine's thread and
//! records the processor's own program counter, which only the compiler can map back to the source. If the machine then
//! passes through the dispatcher, where its state is exact, a second sample follows. Each sample is a line of decimal
//! numbers:
//!
//! ```text
//! native POSITION WORD... ; BYTE...    each a distance from the miss function; the words are from the native stack
//! exact PC ; BYTE...                   the bytes are the return stack's, deepest first
//! code SERIAL                          from here on, the code is that which `uxnc run` sent under this number
//! ended                                the vector ended by itself after all
//! ```
//!
//! Samples are written in signal handlers, so nothing here may allocate or lock.

use crate::definitions::stack::Stack;
use crate::host::Result;
use crate::host::io::named_file::NamedFile;
use crate::isa::Side;
use crate::machine::{PcObserver, State};
use std::fs::File;
use std::io::{self, Write};
use std::sync::OnceLock;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicPtr};

static SAMPLES: OnceLock<File> = OnceLock::new();
/// The machine's state while a vector runs, and otherwise null. The machine holds a `&mut` to it, so a signal handler
/// must make no reference of it.
static STATE: AtomicPtr<State> = AtomicPtr::new(std::ptr::null_mut());
static IS_WANTED: AtomicBool = AtomicBool::new(false);
static HAS_EXACT_SAMPLE: AtomicBool = AtomicBool::new(false);

struct Sampler;

/// `miss` is the address of the miss function.
pub fn install(file: &NamedFile, miss: usize) -> Result<&'static dyn PcObserver> {
    let samples = File::options().append(true).open(&file.path).map_err(|error| file.failure("open", error))?;
    SAMPLES.get_or_init(|| samples);
    sampling::install(miss);
    Ok(&Sampler)
}

/// Records that the JIT has replaced the machine's code.
#[cfg(not(target_family = "wasm"))]
pub fn follow_code(serial: u32, miss: usize) {
    if let Some(mut samples) = SAMPLES.get() {
        sampling::install(miss);
        let _ = samples.write_all(format!("code {serial}\n").as_bytes());
    }
}

/// Asks for a sample. It is called in a signal handler, on any thread.
pub fn request() {
    IS_WANTED.store(true, SeqCst);
    if !STATE.load(SeqCst).is_null() {
        sampling::interrupt_machine();
    }
}

/// Records that the run ended cleanly, so that there is no hang to report.
pub fn dismiss() {
    if let Some(mut samples) = SAMPLES.get().filter(|_| IS_WANTED.load(SeqCst)) {
        let _ = samples.write_all(b"ended\n");
    }
}

impl PcObserver for Sampler {
    fn observe(&self, state: &State, pc: u16) {
        sampling::remember_thread();
        STATE.store(std::ptr::from_ref(state).cast_mut(), Relaxed);
        if IS_WANTED.load(Relaxed) && !HAS_EXACT_SAMPLE.swap(true, SeqCst) {
            write_sample(&state.stacks[Side::Return], &|mut samples| write!(samples, "exact {pc}"));
        }
    }

    fn end_vector(&self) {
        STATE.store(std::ptr::null_mut(), Relaxed);
    }
}

/// Errors are ignored, since a missing sample costs only the report.
fn write_sample(return_stack: &Stack, write_position: &dyn Fn(&File) -> io::Result<()>) {
    let Some(mut samples) = SAMPLES.get() else { return };
    let _ = write_position(samples).and_then(|()| {
        samples.write_all(b" ;")?;
        return_stack.bytes().try_for_each(|byte| write!(samples, " {byte}"))?;
        samples.write_all(b"\n")
    });
}

#[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
mod sampling {
    use super::*;
    use crate::abi::NATIVE_STACK;
    use crate::host::system::handle_signal;
    use std::sync::atomic::AtomicUsize;

    /// The signal that interrupts the machine. It is ignored by default, and no profiler uses it.
    const SIGNAL: i32 = libc::SIGURG;
    /// No generated code lies further than this from the miss function.
    const CODE_REACH: usize = 1 << 26;
    /// The most stack words in a sample. Each costs a system call, and the innermost matter most.
    const MOST_WORDS: usize = 1024;

    static MISS: AtomicUsize = AtomicUsize::new(0);
    static THREAD: AtomicUsize = AtomicUsize::new(0);

    pub fn install(miss: usize) {
        MISS.store(miss, SeqCst);
        handle_signal(SIGNAL, take_sample as *const () as usize, libc::SA_SIGINFO | libc::SA_RESTART);
    }

    pub fn remember_thread() {
        // SAFETY: the call takes nothing, and cannot fail.
        THREAD.store(unsafe { libc::pthread_self() } as usize, Relaxed);
    }

    pub fn interrupt_machine() {
        // SAFETY: zero is a valid set, and the thread is running a vector. All three calls are safe in a handler.
        unsafe {
            // If this is the machine's own thread, the sample must wait until the present handler has returned.
            let mut blocked: libc::sigset_t = std::mem::zeroed();
            libc::sigaddset(&mut blocked, SIGNAL);
            libc::pthread_sigmask(libc::SIG_BLOCK, &blocked, std::ptr::null_mut());
            libc::pthread_kill(THREAD.load(SeqCst) as libc::pthread_t, SIGNAL);
        }
    }

    extern "C" fn take_sample(_: i32, _: *mut libc::siginfo_t, context: *mut libc::c_void) {
        // SAFETY: the call takes nothing, and cannot fail.
        let is_machine = unsafe { libc::pthread_self() } as usize == THREAD.load(SeqCst);
        let state = STATE.load(SeqCst);
        if !is_machine || state.is_null() || !IS_WANTED.load(SeqCst) || HAS_EXACT_SAMPLE.load(SeqCst) {
            return;
        }
        // SAFETY: the state lives while its vector runs, and the vector is suspended under this handler. The two fields
        // are copied through raw pointers, and are valid whatever part of a store to them has happened.
        let (return_stack, native_limit) = unsafe {
            let stacks = (&raw const (*state).stacks).cast::<Stack>();
            (stacks.add(Side::Return as usize).read(), (&raw const (*state).link.native_limit.0).read())
        };
        // SAFETY: the system passes a context.
        let machine = unsafe { &(*context.cast::<libc::ucontext_t>()).uc_mcontext };
        #[cfg(target_arch = "x86_64")]
        let [position, link, top] =
            [machine.gregs[libc::REG_RIP as usize], 0, machine.gregs[libc::REG_RSP as usize]].map(|word| word as usize);
        #[cfg(target_arch = "aarch64")]
        let [position, link, top] = [machine.pc, machine.regs[30], machine.sp].map(|word| word as usize);

        // Native code was last entered from `base`. If that was on another thread, it is not running now.
        let base = native_limit + NATIVE_STACK;
        let base = if base.wrapping_sub(top) <= 2 * NATIVE_STACK { base } else { top };
        let miss = MISS.load(SeqCst);
        write_sample(&return_stack, &|mut samples| {
            write!(samples, "native {}", position.wrapping_sub(miss) as isize)?;
            let slots = (top.next_multiple_of(size_of::<usize>())..base).step_by(size_of::<usize>());
            // SAFETY: the slots are part of this thread's stack, between its top and a frame further out.
            let words = slots.map(|slot| unsafe { std::ptr::with_exposed_provenance::<usize>(slot).read_volatile() });
            let distances = [link].into_iter().chain(words).map(|word| word.wrapping_sub(miss));
            let mut near = distances.filter(|&distance| distance < CODE_REACH).take(MOST_WORDS);
            near.try_for_each(|distance| write!(samples, " {distance}"))
        });
    }
}

/// On other platforms there are only exact samples.
#[cfg(not(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64"))))]
mod sampling {
    pub fn install(_miss: usize) {}

    pub fn remember_thread() {}

    pub fn interrupt_machine() {}
}
