//! Compiles into this process's memory, which is hundreds of times quicker than linking.

use crate::analysis::Job;
use crate::codegen::{Platform, Session};
use cranelift_jit::{ArenaMemoryProvider, JITBuilder, JITModule};
use cranelift_module::{DataId, default_libcall_names};
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;
use target_lexicon::Triple;
use uxnc_runtime::abi::Image;
use uxnc_runtime::isa::Isa;
use uxnc_runtime::machine::{Machine, Native, Stats};
use uxnc_runtime::profile::Profile;

pub struct Build<'a> {
    isa: Isa,
    rom: &'a [u8],
    module: JITModule,
    image: DataId,
}

impl<'a> Build<'a> {
    pub fn new(
        isa: Isa,
        rom: &'a [u8],
        profiles: &[Profile],
        optimise: bool,
        exact_stacks: bool,
    ) -> Result<Self, String> {
        let target = Platform { triple: Triple::host(), cpu: None }.isa(false, false).unwrap();
        let mut builder = JITBuilder::with_isa(target.clone(), default_libcall_names());
        builder.memory_provider(Box::new(ArenaMemoryProvider::new_with_size(64 << 20).unwrap()));
        let mut module = JITModule::new(builder);
        let job = Job { isa, rom, profiles, optimise, exact_stacks, ..Job::default() };
        let defined = catch_unwind(AssertUnwindSafe(|| Session::new(job, target).define(&mut module, &[0])));
        let (image, _) = defined.map_err(|_| "the compiler panicked")?.map_err(|error| format!("{error:?}"))?;
        module.finalize_definitions().unwrap();
        Ok(Self { isa, rom, module, image })
    }

    /// Hands `test` a machine with this code.
    pub fn run(self, test: impl FnOnce(&mut Machine) -> Result<(), String>) -> Result<Stats, String> {
        // SAFETY: the image was generated for this ISA and ROM, and the module outlives the machine.
        let native = unsafe { Native::new(&*self.module.get_finalized_data(self.image).0.cast::<Image>()) };
        let mut machine = Machine::new(self.isa, self.rom, native);
        let result = test(&mut machine).map(|()| machine.stats());
        drop(machine);
        // SAFETY: the only user of the code is gone.
        unsafe { self.module.free_memory() };
        result
    }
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
