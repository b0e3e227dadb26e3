//! Linking a library into a player.
//!
//! The linker sees only fixed names inside one folder, so that the player holds no path of this machine.

use super::{Flavour, Library, Player, Recipe, find_library, musl, processor};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::{fs, io};

pub const ARCHIVE: &str = "runtime.a";
/// MinGW would add the suffix if it were not there.
pub const EXECUTABLE: &str = "player.exe";

/// The runtime's function that finds the image and runs it.
pub const ENTRY: &str = "uxnc_player_main";

/// The sources that a link may read.
const MAIN: &str = "player.c";
const SCRIPT: &str = "player.ld";

impl Recipe<'_> {
    pub fn player(&self, library: &Library) -> Result<Player, String> {
        let _lock = self.lock().map_err(|error| self.in_folder(error))?;
        self.stage_link(library).map_err(|error| self.in_folder(error))?;
        let mut shortfall = None;
        if self.is_msvc() {
            self.link_with_microsofts_linker(library)?;
        } else if self.is_macos() && !self.host.contains("apple") {
            self.link_without_a_mac()?;
        } else if self.is_linux() && self.flavour == Flavour::Console {
            shortfall = self.link_to_stand_alone(library)?;
        } else {
            self.run_linker(self.with_system_libraries(library, false))?;
        }
        let executable = fs::read(self.link_folder().join(EXECUTABLE)).map_err(|error| self.in_folder(error))?;
        Ok(Player { executable, shortfall })
    }

    pub(super) fn link_folder(&self) -> PathBuf {
        self.folder.join("link")
    }

    fn stage_link(&self, library: &Library) -> io::Result<()> {
        let folder = self.link_folder();
        if folder.exists() {
            fs::remove_dir_all(&folder)?;
        }
        fs::create_dir(&folder)?;
        for name in [MAIN, SCRIPT].into_iter().chain(musl::SOURCES) {
            fs::write(folder.join(name), self.source(name))?;
        }
        fs::write(folder.join(ARCHIVE), &library.archive)
    }

    /// Links a Linux console player with the best C library that is there, and says how it falls short.
    fn link_to_stand_alone(&self, library: &Library) -> Result<Option<String>, String> {
        let larger = "console programs are some 700 KB larger than they would be with musl's C library";
        let shortfall = match musl::find(self.target) {
            Some(folder) => match self.run_linker(musl::link(self.compiler_command(true), &folder)) {
                Ok(()) => return Ok(None),
                Err(reason) => format!("{larger}, but {reason}"),
            },
            None => format!("{larger}\n{}", musl::how_to_install(self.target, self.is_cross())),
        };
        if find_library(&self.compiler(), "libc.a").is_some() {
            self.run_linker(self.with_system_libraries(library, true))?;
            return Ok(Some(shortfall));
        }
        self.run_linker(self.with_system_libraries(library, false))?;
        let how = musl::how_to_install(self.target, self.is_cross());
        Ok(Some(format!("the C library has no static edition here, so console programs need the shared one\n{how}")))
    }

    /// The C compiler, with all but its libraries.
    fn compiler_command(&self, fully_static: bool) -> Command {
        let mut command = Command::new(self.compiler());
        command.args(["-O2", "-fPIE", "-o", EXECUTABLE, MAIN]);
        command.args(compiler_flags(self.target, self.flavour, fully_static));
        if self.is_linux() {
            // The symbols stay for `-g`, and a note for the image to take the place of.
            command.arg(format!("-Wl,-S,--build-id,--no-eh-frame-hdr,-z,max-page-size={}", self.page_size()));
            command.arg(format!("-Wl,-T,{SCRIPT}"));
        } else if self.is_macos() {
            command.arg("-Wl,-S,-x,-headerpad,0x200,-no_fixup_chains");
        } else {
            command.arg("-s");
        }
        command
    }

    /// The largest that Linux uses on the processor.
    fn page_size(&self) -> usize {
        if processor(self.target) == "x86_64" { 0x1000 } else { 0x10000 }
    }

    fn with_system_libraries(&self, library: &Library, fully_static: bool) -> Command {
        let mut command = self.compiler_command(fully_static);
        if let Some(sysroot) = self.sysroot().filter(|_| !fully_static) {
            command.arg(format!("--sysroot={}", sysroot.display()));
            // The compiler would look in its own folders first, for libraries and for start-up code.
            for folder in ["lib64", "usr/lib64", "lib", "usr/lib"].map(|folder| sysroot.join(folder)) {
                command.arg("-B").arg(&folder).arg("-L").arg(&folder);
            }
        }
        command.arg(ARCHIVE).args(without_shared_unwinder(library.system_libraries.split_whitespace()));
        command
    }

    fn link_with_microsofts_linker(&self, library: &Library) -> Result<(), String> {
        let linker = find_msvc_tools::find_tool(self.target, "link.exe").ok_or(
            "cannot find `link.exe`\n\
             on Windows, install Visual Studio's C++ build tools; elsewhere, use --target x86_64-pc-windows-gnu",
        )?;
        let mut command = Command::new(linker.path());
        command.envs(linker.env().into_iter().cloned());
        command.arg(ARCHIVE).arg(format!("/OUT:{EXECUTABLE}")).args(microsofts_flags(self.flavour));
        command.args(["/MACHINE:X64".to_owned(), format!("/INCLUDE:{ENTRY}"), format!("/ALTERNATENAME:main={ENTRY}")]);
        command.args(library.system_libraries.split_whitespace());
        self.run_linker(command)
    }

    /// What the linker prints matters only if it fails.
    pub(super) fn run_linker(&self, mut command: Command) -> Result<(), String> {
        let name = command.get_program().to_string_lossy().into_owned();
        let output = command.current_dir(self.link_folder()).stdin(Stdio::null()).output();
        let output = output.map_err(|error| format!("cannot run `{name}`: {error}"))?;
        if output.status.success() {
            return Ok(());
        }
        // Microsoft's linker complains on standard output.
        let log = [output.stdout, output.stderr].concat();
        let (flavour, log) = (self.flavour.name(), String::from_utf8_lossy(&log));
        Err(format!("`{name}` could not link the {flavour} player for {}\n{log}", self.target))
    }
}

/// What a C compiler is told whenever it links the runtime, into a player or with a program's object file.
pub fn compiler_flags(target: &str, flavour: Flavour, fully_static: bool) -> Vec<&'static str> {
    if target.contains("windows") {
        let subsystem = if flavour == Flavour::Window { "-mwindows" } else { "-mconsole" };
        vec![subsystem, "-static", "-Wl,--gc-sections,--no-insert-timestamp,--nxcompat,--dynamicbase"]
    } else if target.contains("apple") {
        vec!["-arch", super::macos::processor(target), "-Wl,-dead_strip"]
    } else {
        let kind = if fully_static { "-static-pie" } else { "-pie" };
        // The archive defines one of the unwinder's functions over again; see `archive/lib.rs`.
        vec![kind, "-static-libgcc", "-Wl,--gc-sections,--as-needed,-z,noexecstack,-z,relro,-z,now,-z,muldefs"]
    }
}

/// The same for Microsoft's linker.
pub fn microsofts_flags(flavour: Flavour) -> [&'static str; 6] {
    [
        "/NOLOGO",
        if flavour == Flavour::Window { "/SUBSYSTEM:WINDOWS" } else { "/SUBSYSTEM:CONSOLE" },
        // A program with no console would otherwise start at `WinMain`.
        "/ENTRY:mainCRTStartup",
        "/OPT:REF",
        "/INCREMENTAL:NO",
        // A hash in place of the time, so that two builds are the same.
        "/Brepro",
    ]
}

/// The shared unwinder is one more library that a user's machine might lack.
pub fn without_shared_unwinder<'a>(libraries: impl Iterator<Item = &'a str>) -> impl Iterator<Item = &'a str> {
    libraries.filter(|&library| library != "-lgcc_s")
}
