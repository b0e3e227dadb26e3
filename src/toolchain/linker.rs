//! Runs the target's C compiler or Microsoft's linker on the runtime's library, to make a player or a whole program.
//!
//! The linker sees only fixed file names inside one folder. So none of the user's names can be taken for an option, and
//! the executable holds no path of this machine.

use super::failure::{Result, run};
use super::library::{Flavour, Library};
use super::target::{OLDEST_MACOS, System, Target};
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

pub const ARCHIVE: &str = "runtime.a";
/// MinGW would add the suffix if it were not there.
pub const EXECUTABLE: &str = "program.exe";

/// The warning for when [`Linker::lacks_static_libc`].
pub const NO_STATIC_LIBC: &str = "the C library has no static edition here, so the program needs the shared one\n\
                                  for a program that stands alone, install it (on Fedora: dnf install glibc-static)";

/// A linker that is known to exist.
pub struct Linker<'a> {
    target: &'a Target,
    program: PathBuf,
    arguments: Vec<String>,
    variables: Vec<(OsString, OsString)>,
}

pub struct LinkJob<'a> {
    /// The linker runs here, and puts its temporary files here too.
    pub folder: &'a Path,
    /// The files that come before the library. One of them defines `main`.
    pub inputs: &'a [&'a str],
    pub library: &'a Library,
    /// They come after the flags that every link for the target has.
    pub flags: &'a [String],
    /// Whether a console program for Linux must use the shared C library, rather than be fully static.
    pub shared_libc: bool,
}

impl<'a> Linker<'a> {
    /// The target's usual linker, or `command`: a program, and perhaps arguments after spaces.
    pub fn find(target: &'a Target, command: Option<&str>) -> Result<Self> {
        let missing = |name: &str| {
            let how = target.how_to_install_tools();
            format!("cannot find `{name}`, which links programs for {target}\n{how}\nor name another with --linker")
        };
        // Visual Studio's `link.exe` is seldom on `PATH`, and Git for Windows puts an unrelated program of that name there.
        let visual_studio = find_msvc_tools::find_tool(&target.name, "link.exe");
        let variables = visual_studio.iter().flat_map(|tool| tool.env()).cloned().collect();
        let linker = |program, arguments| Ok(Self { target, program, arguments, variables });
        if target.is_msvc() && command.is_none() {
            return linker(visual_studio.ok_or_else(|| missing("link.exe"))?.path().into(), Vec::new());
        }
        let find_program = |name: &str| std::path::absolute(which::which(name).ok()?).ok();
        let command = command.map_or_else(|| target.compiler(), str::to_owned);
        if let Some(program) = find_program(&command) {
            return linker(program, Vec::new());
        }
        let mut words = command.split_whitespace();
        let name = words.next().unwrap_or_default();
        linker(find_program(name).ok_or_else(|| missing(name))?, words.map(str::to_owned).collect())
    }

    /// Returns the executable.
    pub fn link(&self, job: &LinkJob) -> Result<Vec<u8>> {
        let LinkJob { folder, library, .. } = job;
        fs::write(folder.join(ARCHIVE), &library.archive)?;
        let mut command = self.command();
        command.current_dir(folder).env("TMPDIR", folder).env("MACOSX_DEPLOYMENT_TARGET", OLDEST_MACOS);
        command.args(job.inputs).arg(ARCHIVE).args(self.target_flags(job)).args(job.flags);
        // The shared unwinder would be one more library that the user's machine must have.
        command.args(library.system_libraries.iter().filter(|&name| name != "-lgcc_s"));
        let name = self.program.display();
        run(&mut command, &format!("linking with `{name}`"))?;
        let executable = fs::read(folder.join(EXECUTABLE));
        executable.map_err(|error| format!("the linker `{name}` made no executable: {error}").into())
    }

    /// Whether a program of this flavour should be fully static, but cannot be.
    pub fn lacks_static_libc(&self, flavour: Flavour) -> bool {
        // The compiler prints the bare name of a file that it cannot find.
        let search = || self.command().arg("-print-file-name=libc.a").output();
        self.prefers_static(flavour) && search().is_ok_and(|found| found.stdout.trim_ascii() == b"libc.a")
    }

    /// SDL loads the desktop's libraries at run time, which a static executable cannot do.
    fn prefers_static(&self, flavour: Flavour) -> bool {
        self.target.system == System::Linux && flavour == Flavour::Console
    }

    fn command(&self) -> Command {
        let mut command = Command::new(&self.program);
        command.envs(self.variables.iter().cloned()).args(&self.arguments);
        command
    }

    fn target_flags(&self, job: &LinkJob) -> Vec<&'static str> {
        let has_window = job.library.flavour == Flavour::Window;
        match self.target.system {
            System::Windows if self.target.is_msvc() => vec![
                "/OUT:program.exe",
                "/NOLOGO",
                if has_window { "/SUBSYSTEM:WINDOWS" } else { "/SUBSYSTEM:CONSOLE" },
                // A program with no console would otherwise start at `WinMain`.
                "/ENTRY:mainCRTStartup",
                "/OPT:REF",
                "/INCREMENTAL:NO",
                // This writes a hash in place of the time, so that builds are reproducible.
                "/Brepro",
            ],
            System::Windows => {
                let subsystem = if has_window { "-mwindows" } else { "-mconsole" };
                let options = "-Wl,--gc-sections,--no-insert-timestamp,--nxcompat,--dynamicbase";
                vec!["-o", EXECUTABLE, subsystem, "-static", options]
            }
            System::MacOs => vec!["-o", EXECUTABLE, "-arch", self.target.apple_architecture(), "-Wl,-dead_strip"],
            System::Linux | System::Other => {
                let is_static = self.prefers_static(job.library.flavour) && !job.shared_libc;
                let options = "-Wl,--gc-sections,--as-needed,-z,noexecstack,-z,relro,-z,now";
                vec!["-o", EXECUTABLE, if is_static { "-static-pie" } else { "-pie" }, "-static-libgcc", options]
            }
        }
    }
}
