//! Links the runtime's library into a player.

use super::workspace::lock;
use super::{RuntimeBuild, macos};
use crate::toolchain::failure::{Result, run};
use crate::toolchain::library::{Flavour, Library};
use crate::toolchain::linker::{LinkJob, Linker, NO_STATIC_LIBC};
use crate::toolchain::target::System;
use std::fs;
use std::path::Path;

/// The runtime's function that finds the image and runs it.
pub const ENTRY: &str = "uxnc_player_main";

/// The sources that a link may read.
const LINK_SOURCES: [&str; 3] = ["player.c", "player.ld", "string.c"];

impl RuntimeBuild<'_> {
    /// The runtime as an executable that lacks only a program's image.
    pub fn player(&self, library: &Library) -> Result<Vec<u8>> {
        let folder = &self.folder.join("link");
        let _lock = lock(folder)?;
        for name in LINK_SOURCES {
            fs::write(folder.join(name), self.source(name))?;
        }
        if self.target.is_macos_from_elsewhere() {
            return macos::link_player(&self.rust_tool("rust-lld")?, self.target, library, folder);
        }

        let linker = Linker::find(self.target, None)?;
        let inputs: &[&str] = if self.target.is_msvc() {
            self.compile_main_with_msvc(folder)?;
            &["player.obj"]
        } else {
            &["-O2", "-fPIE", "player.c"]
        };
        let job = LinkJob { folder, inputs, library, flags: &self.player_flags(), shared_libc: false };
        if self.target.system == System::Linux && self.flavour == Flavour::Console {
            match self.link_with_musl(&linker, &job) {
                Ok(player) => return Ok(player),
                Err(why) => (self.warn)(&format!("console programs will hold glibc and be 900 KB larger: {why}")),
            }
        }
        let shared_libc = linker.lacks_static_libc(self.flavour);
        if shared_libc {
            (self.warn)(NO_STATIC_LIBC);
        }
        let is_dynamic = shared_libc || self.flavour == Flavour::Window;
        let sysroot = if is_dynamic { self.sysroot_flags() } else { Vec::new() };
        linker.link(&LinkJob { shared_libc, flags: &[job.flags, &sysroot].concat(), ..job })
    }

    /// Microsoft's linker compiles no C. Without this object it would take `main` from SDL's `SDL2main`, which is in the
    /// library. The object also tells it the processor.
    fn compile_main_with_msvc(&self, folder: &Path) -> Result<()> {
        let missing = || format!("cannot find `cl.exe`\n{}", self.target.how_to_install_tools());
        let mut compiler = find_msvc_tools::find(&self.target.name, "cl.exe").ok_or_else(missing)?;
        run(compiler.args(["/nologo", "/c", "/O1", "/MT", "player.c"]).current_dir(folder), "compiling player.c")
    }

    fn player_flags(&self) -> Vec<String> {
        match self.target.system {
            System::Windows if self.target.is_msvc() => Vec::new(),
            System::Windows => vec!["-s".into()],
            System::MacOs => vec!["-Wl,-S,-x,-headerpad,0x200,-no_fixup_chains".into()],
            System::Linux | System::Other => {
                // The largest page that Linux uses on the processor.
                let page_size = if self.target.is_x86_64() { 0x1000 } else { 0x10000 };
                // `-S` keeps the symbols, for `-g`. The build ID gives the player a note segment, whose program header
                // the image will take over.
                vec![format!("-Wl,-S,--build-id,--no-eh-frame-hdr,-z,max-page-size={page_size},-T,player.ld")]
            }
        }
    }

    fn sysroot_flags(&self) -> Vec<String> {
        let Some(sysroot) = self.sysroot() else { return Vec::new() };
        let mut flags = vec![format!("--sysroot={}", sysroot.display())];
        // The compiler would otherwise search its own folders first, for libraries and for start-up code.
        for folder in ["lib64", "usr/lib64", "lib", "usr/lib"] {
            flags.extend(["-B", "-L"].map(|flag| format!("{flag}{}", sysroot.join(folder).display())));
        }
        flags
    }
}
