//! Maps an image into this process, which is far quicker than starting an executable.

use crate::codegen::native::{Backend, Platform};
use crate::ir::Module;
use memmap2::{Mmap, MmapMut};
use std::io::Write;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;
use uxnc_runtime::image::Image;
use uxnc_runtime::machine::{Machine, Native, Stats};

/// What `--cpu` says.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cpu {
    Baseline,
    /// It has the later SSE instructions but not AVX, so Cranelift encodes vectors for it as for neither of the others.
    X86V2,
    Native,
}

impl Cpu {
    pub const ALL: [Self; 3] = [Self::Baseline, Self::X86V2, Self::Native];

    pub fn name(self) -> Option<&'static str> {
        match self {
            Self::Baseline => None,
            Self::X86V2 => Some("x86-64-v2"),
            Self::Native => Some("native"),
        }
    }
}

/// Hands `test` a machine with the module's machine code.
pub fn run(
    module: &Module,
    rom: &[u8],
    cpu: Cpu,
    test: impl FnOnce(&mut Machine) -> Result<(), String>,
) -> Result<Stats, String> {
    let image = mapped(&host(cpu).image(module, &[]).map_err(|error| format!("{error:?}"))?.bytes);
    let code = Image::parse(&image).and_then(|image| image.code).ok_or("the image has no code")?;
    // SAFETY: the image was generated for this ISA and ROM, and outlives the machine.
    let native = unsafe { Native::new(code) }.ok_or("the image's tables are damaged")?;
    let mut machine = Machine::new(module.isa, rom, Some(native));
    test(&mut machine).map(|()| machine.stats())
}

pub fn host(cpu: Cpu) -> Backend {
    Backend::new(&Platform { triple: target_lexicon::Triple::host(), cpu: cpu.name().map(String::from) }, false)
        .unwrap()
}

/// An image, ready to run.
pub fn mapped(image: &[u8]) -> Mmap {
    let mut memory = MmapMut::map_anon(image.len()).unwrap();
    memory.copy_from_slice(image);
    memory.make_exec().unwrap()
}

/// Ends the process with the seed if `work` never returns: nothing else can stop wrong native code.
pub fn watched<T>(seed: u64, work: impl FnOnce() -> T) -> T {
    let (done, waiting) = channel::<()>();
    std::thread::spawn(move || {
        if waiting.recv_timeout(Duration::from_secs(120)) == Err(RecvTimeoutError::Timeout) {
            // The test harness would hold back what `eprintln` prints.
            writeln!(std::io::stderr(), "the program of seed {seed} never ends natively").unwrap();
            std::process::abort();
        }
    });
    let result = work();
    drop(done);
    result
}
