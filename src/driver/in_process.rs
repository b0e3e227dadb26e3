//! Native code for a machine in uxnc's own process.

use crate::driver::aot::Build;
use crate::{Error, ErrorKind};
use memmap2::MmapMut;
use uxnc_runtime::host::ipc::jit::executable_code;
use uxnc_runtime::machine::Native;

/// Compiles the build for this machine, and maps its code. Nothing can stop such code in an endless loop.
pub fn native_code(build: &Build) -> Result<Native<'static>, Error> {
    let image = build.image(build.job()?)?.bytes;
    let mapped = MmapMut::map_anon(image.len()).ok().and_then(|mut memory| {
        memory.copy_from_slice(&image);
        // SAFETY: the image is whole, and the caller runs it on a machine that has the same build's ISA.
        unsafe { executable_code(memory) }
    });
    mapped.ok_or_else(|| Error::new(ErrorKind::Toolchain, "this system runs no code that is made on the way"))
}
