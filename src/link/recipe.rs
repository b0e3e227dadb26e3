//! Builds one flavour of the runtime for one target, with cargo.
//!
//! `build.rs` includes this file to build the host's runtimes, and uxnc uses it for other targets, so it may use
//! nothing but the standard library. Errors are sentences for the user.
//!
//! The result is a *runtime library*: the line that [`header`] gives, a line of the system libraries to link with, and
//! a static archive.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs, io};

/// The Cargo profile that the workspace's manifest defines.
pub const PROFILE: &str = "runtime";

/// The name of the CMake toolchain file among the sources.
pub const SDL_OPTIONS: &str = "sdl.cmake";

/// The one for Microsoft's compiler, which includes [`SDL_OPTIONS`].
pub const SDL_MSVC_OPTIONS: &str = "sdl-msvc.cmake";

/// The Debian packages that a full build of SDL needs.
const SDL_PACKAGES: &str = include_str!("archive/sdl-packages.txt");

/// A file of the runtime's workspace: its relative path and its bytes.
pub type Source<'a> = (&'a str, &'a [u8]);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flavour {
    Console,
    /// With SDL built in.
    Window,
}

impl Flavour {
    pub fn name(self) -> &'static str {
        match self {
            Self::Console => "console",
            Self::Window => "window",
        }
    }
}

pub struct Recipe<'a> {
    pub sources: &'a [Source<'a>],
    /// Tells these sources from any others.
    pub fingerprint: &'a str,
    /// Where to work. What is left there makes the next build quicker.
    pub folder: &'a Path,
    pub host: &'a str,
    pub target: &'a str,
    pub flavour: Flavour,
    /// Whether cargo writes to standard error as it goes.
    pub show_progress: bool,
}

/// The first line of a runtime library. Code and runtime agree on their ABI only if they come from the same sources.
pub fn header(fingerprint: &str, target: &str, flavour: Flavour) -> String {
    format!("uxnc runtime {fingerprint} {target} {}\n", flavour.name())
}

/// What the names of GCC and binutils start with when they are built for `target` on another system.
pub fn cross_prefix(target: &str) -> String {
    target.replace("-unknown-", "-").replace("-pc-windows-gnu", "-w64-mingw32")
}

/// Every file in `folder` and its subfolders, in order.
pub fn files_below(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() { files.extend(files_below(&path)?) } else { files.push(path) }
    }
    files.sort();
    Ok(files)
}

impl Recipe<'_> {
    /// Builds the runtime library.
    pub fn build(&self) -> Result<Vec<u8>, String> {
        let in_folder = |error: io::Error| format!("cannot build in {}: {error}", self.folder.display());
        let target_libraries = self.standard_library()?;
        if self.flavour == Flavour::Window {
            self.check_sdl_prerequisites()?;
        }
        let _lock = self.lock().map_err(in_folder)?;
        self.stage().map_err(in_folder)?;

        let libraries = self.folder.join(format!("{}-{}.libraries", self.target, self.flavour.name()));
        self.compile(&libraries, &target_libraries)?;
        let archive = self.slim_archive(&target_libraries).map_err(in_folder)?;
        if self.flavour == Flavour::Window {
            self.check_sdl_drivers(&self.sdl_config().map_err(in_folder)?)?;
        }
        let libraries = fs::read_to_string(libraries).map_err(in_folder)?;
        let header = header(self.fingerprint, self.target, self.flavour);
        Ok([header.as_bytes(), libraries.trim().as_bytes(), b"\n", &archive].concat())
    }

    /// The folder of Rust's standard library for the target: `SYSROOT/lib/rustlib/TARGET/lib`.
    fn standard_library(&self) -> Result<PathBuf, String> {
        let mut rustc = Command::new(tool("RUSTC", "rustc"));
        let output = rustc.args(["--print", "target-libdir", "--target", self.target]).output();
        let output =
            output.map_err(|error| format!("cannot run rustc: {error}\ninstall Rust from https://rustup.rs"))?;
        let folder = PathBuf::from(String::from_utf8_lossy(&output.stdout).trim_end());
        if !folder.is_dir() {
            let target = self.target;
            return Err(format!("Rust's standard library for {target} is missing\nrun: rustup target add {target}"));
        }
        Ok(folder)
    }

    /// Keeps other builds out of the folder until the file is dropped.
    fn lock(&self) -> io::Result<fs::File> {
        fs::create_dir_all(self.folder)?;
        let file = fs::File::create(self.folder.join("lock"))?;
        file.lock()?;
        Ok(file)
    }

    fn workspace(&self) -> PathBuf {
        self.folder.join("workspace")
    }

    fn target_folder(&self) -> PathBuf {
        self.folder.join("target")
    }

    /// Makes the workspace hold just the sources. Files that already match keep their dates, which cargo goes by.
    fn stage(&self) -> io::Result<()> {
        let workspace = self.workspace();
        for &(name, bytes) in self.sources {
            let path = workspace.join(name);
            if fs::read(&path).is_ok_and(|old| old == bytes) {
                continue;
            }
            // Cargo does not know that SDL depends on these files.
            if [SDL_OPTIONS, self.sdl_options()].contains(&name) && self.target_folder().exists() {
                fs::remove_dir_all(self.target_folder())?;
            }
            fs::create_dir_all(path.parent().unwrap_or(&workspace))?;
            fs::write(path, bytes)?;
        }
        let is_source = |path: &PathBuf| self.sources.iter().any(|(name, _)| workspace.join(name) == *path);
        files_below(&workspace)?.into_iter().filter(|path| !is_source(path)).try_for_each(fs::remove_file)
    }

    fn cargo(&self, subcommand: &str) -> Command {
        let mut cargo = Command::new(tool("CARGO", "cargo"));
        cargo.arg(subcommand).args(["--profile", PROFILE, "--target", self.target]);
        cargo.current_dir(self.workspace()).stdin(Stdio::null());
        // An outer cargo holds the lock on its own folders, and may be running clippy in place of rustc.
        cargo.env("CARGO_TARGET_DIR", self.target_folder()).env("CARGO_BUILD_BUILD_DIR", self.target_folder());
        cargo.env_remove("RUSTC_WORKSPACE_WRAPPER");
        cargo
    }

    fn compile(&self, libraries: &Path, target_libraries: &Path) -> Result<(), String> {
        let mut cargo = self.cargo("rustc");
        cargo.env("CARGO_ENCODED_RUSTFLAGS", self.rust_flags(target_libraries).join("\x1f"));
        if self.flavour == Flavour::Window {
            cargo.args(["--features", "uxnc-runtime/sdl"]).envs(self.sdl_variables());
        }
        cargo.arg("--").arg(format!("--print=native-static-libs={}", libraries.display()));
        if self.show_progress {
            cargo.stderr(Stdio::inherit());
        }
        let output = cargo.output().map_err(|error| format!("cannot run cargo: {error}"))?;
        if !output.status.success() {
            let (flavour, log) = (self.flavour.name(), String::from_utf8_lossy(&output.stderr));
            return Err(format!("cargo could not build the {flavour} runtime for {}\n{log}", self.target));
        }
        Ok(())
    }

    /// These replace the user's flags, which might ask for more than the baseline CPU.
    fn rust_flags(&self, target_libraries: &Path) -> Vec<String> {
        let cargo_home = env::var_os("CARGO_HOME").map(PathBuf::from).or_else(|| Some(env::home_dir()?.join(".cargo")));
        let private = [
            (cargo_home.as_deref(), "cargo"),
            (target_libraries.ancestors().nth(4), "rust"),
            (Some(self.folder), "uxnc"),
        ];
        let remap = |(path, name): (Option<&Path>, _)| Some(format!("--remap-path-prefix={}={name}", path?.display()));
        let mut flags: Vec<String> = private.into_iter().filter_map(remap).collect();
        if self.is_msvc() {
            // A player should not have to install Microsoft's redistributable C library.
            flags.push("-Ctarget-feature=+crt-static".into());
        }
        flags
    }

    /// The archive without debug information and bitcode, which are most of it, if Rust came with the tool for that.
    fn slim_archive(&self, target_libraries: &Path) -> io::Result<Vec<u8>> {
        let name = if self.is_msvc() { "uxnc_archive.lib" } else { "libuxnc_archive.a" };
        let built = self.target_folder().join(self.target).join(PROFILE).join(name);
        let slim = self.folder.join("slim.a");
        let mut objcopy = Command::new(target_libraries.join("../..").join(self.host).join("bin/rust-objcopy"));
        objcopy.arg("--strip-debug");
        if !self.target.contains("apple") {
            objcopy.args(["--remove-section=.llvmbc", "--remove-section=.llvmcmd"]);
        }
        fs::read(if succeeds(objcopy.arg(&built).arg(&slim)) { slim } else { built })
    }

    fn is_cross(&self) -> bool {
        self.target != self.host
    }

    fn is_msvc(&self) -> bool {
        self.target.ends_with("-msvc")
    }

    fn sdl_options(&self) -> &'static str {
        if self.is_msvc() { SDL_MSVC_OPTIONS } else { SDL_OPTIONS }
    }

    /// What the `sdl2-sys` crate and [`SDL_OPTIONS`] read.
    fn sdl_variables(&self) -> Vec<(&'static str, OsString)> {
        let mut options = self.workspace().join(self.sdl_options()).into_os_string();
        if cfg!(windows) {
            // CMake copies the path into scripts, where a backslash is an escape.
            options = options.to_string_lossy().replace('\\', "/").into();
        }
        let mut variables = vec![("SDL2_BUILD_PROFILE", "MinSizeRel".into()), ("SDL2_TOOLCHAIN", options)];
        // CMake finds Apple's and Microsoft's compilers by itself.
        if self.is_cross() && !self.target.contains("apple") && !self.is_msvc() {
            variables.extend([
                ("UXNC_CROSS_SYSTEM", if self.target.contains("windows") { "Windows" } else { "Linux" }.into()),
                ("UXNC_CROSS_PROCESSOR", self.target.split('-').next().unwrap_or_default().into()),
                ("UXNC_CROSS_PREFIX", cross_prefix(self.target).into()),
            ]);
        }
        variables
    }

    /// Finds out in a moment what building SDL would take minutes to show.
    fn check_sdl_prerequisites(&self) -> Result<(), String> {
        let compiler = if self.is_cross() { format!("{}-gcc", cross_prefix(self.target)) } else { "cc".to_owned() };
        let has_any = |libraries: [&str; 2]| {
            libraries.into_iter().any(|library| {
                // The compiler repeats the bare name of a file that it cannot find.
                let found = Command::new(&compiler).arg(format!("-print-file-name={library}")).output();
                found.is_ok_and(|found| found.stdout.starts_with(b"/"))
            })
        };
        let is_linux = self.target.contains("linux");
        if !succeeds(Command::new(tool("CMAKE", "cmake")).arg("--version")) {
            Err(self.lacks("cmake"))
        } else if is_linux && !has_any(["libXext.so", "libwayland-client.so"]) {
            Err(self.lacks("the development files of X11 or Wayland"))
        } else if is_linux && !has_any(["libasound.so", "libpulse.so"]) {
            Err(self.lacks("the development files of ALSA or PulseAudio"))
        } else {
            Ok(())
        }
    }

    /// The `SDL_config.h` that CMake wrote. Cargo keeps those of earlier builds too.
    fn sdl_config(&self) -> io::Result<String> {
        let files = files_below(&self.target_folder().join(self.target).join(PROFILE).join("build"))?;
        let configs = files.iter().filter(|path| path.ends_with("include/SDL2/SDL_config.h"));
        let newest = configs.max_by_key(|path| fs::metadata(path).and_then(|found| found.modified()).ok());
        fs::read_to_string(newest.ok_or_else(|| io::Error::other("SDL left no SDL_config.h"))?)
    }

    /// SDL builds without complaint when it finds no video or audio system, so look at what it came out with.
    fn check_sdl_drivers(&self, config: &str) -> Result<(), String> {
        let Some(missing) = missing_sdl_driver(config) else { return Ok(()) };
        // CMake would remember what it did not find, even once that is installed.
        succeeds(self.cargo("clean").args(["--package", "sdl2-sys"]));
        Err(self.lacks(&format!("the development files of {missing}")))
    }

    fn lacks(&self, what: &str) -> String {
        let packages = SDL_PACKAGES.trim().replace('\n', " ");
        let packages = if !self.target.contains("linux") {
            "run: apt install cmake; on a Mac: brew install cmake; on Windows: winget install Kitware.CMake".to_owned()
        } else if self.is_cross() {
            let architecture = if self.target.starts_with("aarch64") { "arm64" } else { "amd64" };
            let packages = packages.replace("-dev", &format!("-dev:{architecture}"));
            format!("on Debian: dpkg --add-architecture {architecture} && apt update && apt install {packages}")
        } else {
            format!("on Debian or Ubuntu: apt install {packages}")
        };
        format!("building SDL for {} needs {what}\n{packages}", self.target)
    }
}

/// The kind of system for which an `SDL_config.h` turns on no real driver.
fn missing_sdl_driver(config: &str) -> Option<&'static str> {
    let has_any = |kind: &str, drivers: &[&str]| {
        drivers.iter().any(|driver| config.contains(&format!("#define SDL_{kind}_DRIVER_{driver} 1")))
    };
    if !has_any("VIDEO", &["X11", "WAYLAND", "WINDOWS", "COCOA"]) {
        Some("a video system")
    } else if !has_any("AUDIO", &["ALSA", "PULSEAUDIO", "PIPEWIRE", "WASAPI", "DSOUND", "COREAUDIO"]) {
        Some("an audio system")
    } else {
        None
    }
}

fn tool(variable: &str, usual: &str) -> OsString {
    env::var_os(variable).unwrap_or_else(|| usual.into())
}

fn succeeds(command: &mut Command) -> bool {
    command.output().is_ok_and(|output| output.status.success())
}

#[cfg(test)]
mod tests {
    use super::missing_sdl_driver;

    #[test]
    fn an_sdl_with_only_dummy_drivers_is_refused() {
        let dummies = "#define SDL_VIDEO_DRIVER_DUMMY 1\n/* #undef SDL_VIDEO_DRIVER_X11 */\n\
                       #define SDL_AUDIO_DRIVER_DISK 1\n/* #undef SDL_AUDIO_DRIVER_ALSA */\n";
        let with_video = format!("{dummies}#define SDL_VIDEO_DRIVER_WAYLAND 1\n");
        let with_both = format!("{with_video}#define SDL_AUDIO_DRIVER_PULSEAUDIO 1\n");
        assert_eq!(missing_sdl_driver(dummies), Some("a video system"));
        assert_eq!(missing_sdl_driver(&with_video), Some("an audio system"));
        assert_eq!(missing_sdl_driver(&with_both), None);
    }
}
