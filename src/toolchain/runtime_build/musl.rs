//! Links a Linux console player with musl.
//!
//! A console program is fully static, and glibc would be more than half of it. So its player is compiled for Rust's musl
//! target, where that is available. `string.c` replaces the routines that musl has made small rather than fast.

use super::RuntimeBuild;
use super::cargo::StandardLibrary;
use crate::toolchain::failure::Result;
use crate::toolchain::library::Library;
use crate::toolchain::linker::{LinkJob, Linker};
use crate::toolchain::target::Target;
use std::path::PathBuf;

/// The start-up code of a static, position-independent executable.
const START: &str = "rcrt1.o";

impl RuntimeBuild<'_> {
    /// Does `job` with the musl build of the runtime in place of its library.
    pub(super) fn link_with_musl(&self, linker: &Linker, job: &LinkJob) -> Result<Vec<u8>> {
        let target = &Target::new(&self.target.name.replace("-gnu", "-musl"))?;
        let build = RuntimeBuild { target, ..*self };
        let musl = build.find_musl()?;
        let [start, prologue, libc, epilogue] =
            [START, "crti.o", "libc.a", "crtn.o"].map(|name| musl.join(name).display().to_string());
        let system_libraries = ["-Wl,--start-group", &libc, "-lgcc", "-Wl,--end-group", &epilogue].map(String::from);
        // The compiler must not turn the loop in `memset` into a call of `memset`. musl also calls `memcpy` before it has
        // set up the stack protector.
        let flags = ["-nostdlib", "-ffreestanding", "-fno-stack-protector"].map(String::from);
        linker.link(&LinkJob {
            inputs: &[&[&*start, &prologue, "string.c"], job.inputs].concat(),
            library: &Library { system_libraries: system_libraries.into(), ..build.library()? },
            flags: &[job.flags, &flags].concat(),
            ..*job
        })
    }

    /// The folder of musl's static library. Rust's installed target comes with one, and its source does not.
    fn find_musl(&self) -> Result<PathBuf> {
        let target = self.target;
        let processor = target.triple.architecture.to_string();
        let bundled = match self.standard_library()? {
            StandardLibrary::Installed(folder) => Some(folder.join("self-contained")),
            StandardLibrary::Source(_) => None,
        };
        let debian = format!("/usr/lib/{processor}-linux-musl").into();
        let fedora = format!("/usr/{processor}-linux-musl/lib64").into();
        let arch_linux = (processor == std::env::consts::ARCH).then(|| "/usr/lib/musl/lib".into());
        let mut folders = bundled.into_iter().chain([debian, fedora]).chain(arch_linux);
        let found = folders.find(|folder| folder.join("libc.a").is_file() && folder.join(START).is_file());
        found.ok_or_else(|| format!("musl is not installed\nrun: rustup target add {target}").into())
    }
}
