//! Compiles into this process's memory, which is hundreds of times quicker than linking.

use crate::codegen::native::Backend;
use crate::ir::Module;
use cranelift_jit::{ArenaMemoryProvider, JITBuilder, JITModule};
use cranelift_module::default_libcall_names;
use std::io::Write;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;
use uxnc_runtime::abi::Image;
use uxnc_runtime::machine::{Machine, Native, Stats};

/// Hands `test` a machine with the module's machine code.
pub fn run(
    module: &Module,
    rom: &[u8],
    test: impl FnOnce(&mut Machine) -> Result<(), String>,
) -> Result<Stats, String> {
    let (backend, target) = Backend::in_memory();
    let mut builder = JITBuilder::with_isa(target, default_libcall_names());
    builder.memory_provider(Box::new(ArenaMemoryProvider::new_with_size(64 << 20).unwrap()));
    let mut code = JITModule::new(builder);
    let (image, _) = backend.define(module, &mut code, &[0]).map_err(|error| format!("{error:?}"))?;
    code.finalize_definitions().unwrap();

    // SAFETY: the image was generated for this ISA and ROM, and the code outlives the machine.
    let native = unsafe { Native::new(&*code.get_finalized_data(image).0.cast::<Image>()) };
    let mut machine = Machine::new(module.isa, rom, native);
    let result = test(&mut machine).map(|()| machine.stats());
    drop(machine);
    // SAFETY: the only user of the code is gone.
    unsafe { code.free_memory() };
    result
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
